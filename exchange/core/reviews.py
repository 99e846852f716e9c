"""The operations that examine trades and amend them. A refusal is a ValueError."""

from collections.abc import Callable
from datetime import datetime
from decimal import Decimal
from itertools import islice
from typing import Any, NamedTuple

from msgspec.structs import astuple

from exchange import verbs
from exchange.config.listing import EASTERN
from exchange.engine.market import Market
from exchange.engine.terms import MAX_PRICE
from exchange.engine.trades import errors, filings, maker_errors, market_events
from exchange.engine.trades.amendments import MAX_CORRECTIONS, has_ids_for, reprice
from exchange.engine.trades.errors import Action, Error, Mispricing, Ruling
from exchange.engine.trades.procedures import Procedure, procedure_of
from exchange.engine.trades.tape import Change
from exchange.engine.trades.transactions import Transactions
from exchange.events import Outcome
from exchange.ledger import Trade
from protocols.prices import from_units, to_units

MAX_TRADES = 25_000
_MAX_DESCRIBED = 20


class Case(NamedTuple):
    """A trade under review. Without a Theoretical Price it has no mispricing."""

    trade: Trade
    mispricing: Mispricing | None


def amend_by_agreement(market: Market, operation: verbs.Bust | verbs.Adjust) -> str:
    """Rule 711(b) and the head of Rule 720; also 720(f), (i), (j) and Rule 720A."""
    trades = _find(market, [verbs.Run(operation.cross_id, operation.cross_id)], operation.match_id)
    price = _price(operation.price) if isinstance(operation, verbs.Adjust) else None
    if price is None:
        trades += Transactions(market.ledger.trades()).rest_of(trades)
    else:
        trades = [trade for trade in trades if trade.instrument_id or operation.match_id]
        if len({trade.instrument_id for trade in trades}) != 1:
            raise ValueError("the cross is not of one series: name a trade by its match id")
        trades = [trade for trade in trades if trade.price != price]
        if not trades:
            raise ValueError(f"its price is {from_units(price)} already")
    _apply(market, [(trade, price) for trade in trades])
    what = "busted" if price is None else f"adjusted to {from_units(price)}"
    count = "1 trade is" if len(trades) == 1 else f"{len(trades)} trades are"
    return f"cross {operation.cross_id}: {count} {what}"


def review(market: Market, operation: verbs.Review) -> Outcome:
    cases, now = _open_cases(market, operation), filings.moment(market.clock.epoch_ns)
    received = datetime.combine(now, operation.filed, EASTERN) if operation.filed else now
    if received > now:
        raise ValueError(f"the filing cannot have come at {operation.filed}: it is {now:%T}")
    traded = filings.moment(max(case.trade.epoch_ns for case in cases))
    if received < traded.replace(microsecond=0):
        raise ValueError(f"the filing cannot have come before the trade, at {traded:%T}")
    filing = filings.Filing(operation.ground, received, operation.linkage)
    procedure = procedure_of(market)
    procedure.check_filing(filing)
    bulk = filings.in_bulk(market, [case.mispricing for case in cases if case.mispricing])
    wholes = Transactions(market.ledger.trades())

    def rule(trade: Trade, found: Mispricing | None) -> Ruling | None:
        no_bid = maker_errors.rule_no_bid(market, trade, found, filing)
        if no_bid is not None or found is None:
            return no_bid
        spread = wholes.spread_market(found.trade)
        return procedure.decide(market, found, filing, found.trade.turn in bulk, spread)

    return _conclude(market, operation, wholes, cases, rule, [], {})


def examine_event(market: Market, operation: verbs.MarketEvent) -> Outcome:
    if not procedure_of(market).has_market_events:
        raise ValueError("this rulebook has no significant market events: use review")
    cases = _open_cases(market, operation)
    figures = market_events.measure([case.trade for case in cases])
    figures = figures.plus(astuple(operation.elsewhere))
    shares = dict(zip(figures._fields, map(float, figures.percentages), strict=True))
    verdict = "a" if figures.is_significant else "no"
    heading = [f"{verdict} significant market event: {sum(shares.values()):.1f}% in all"] + [
        f"  {name} {float(figure):,.0f}, {shares[name]:.1f}% of its threshold"
        for name, figure in figures._asdict().items()
    ]
    details = {
        "significant": figures.is_significant,
        "statistics": {name: float(figure) for name, figure in figures._asdict().items()},
        "percentages": shares,
    }
    if not figures.is_significant:
        if operation.apply:
            raise ValueError(f"{heading[0]}, so nothing is applied")
        return Outcome(True, "\n".join(heading), details)

    def rule(trade: Trade, found: Mispricing | None) -> Ruling | None:
        if found is None:
            return None
        if found.error is Error.NONE:
            return Ruling(Action.STAND, "720(e)(3): it is no obvious error")
        return errors.rule_in_event(found)

    wholes = Transactions(market.ledger.trades())
    return _conclude(market, operation, wholes, cases, rule, heading, details)


def _price(dollars: Decimal) -> int:
    price = to_units(dollars)
    if not 0 < price <= MAX_PRICE:
        raise ValueError(f"{dollars} is not a price")
    return price


def _find(market: Market, runs: list[verbs.Run], match_id: int) -> list[Trade]:
    ledger, found = market.ledger.trades(), list[Trade]()
    if match_id:
        trade = ledger.with_match_id(match_id)
        if trade is None or not any(run.first <= trade.cross_id <= run.last for run in runs):
            raise _nothing_in(runs[0].first, runs[0].last, f" with match id {match_id}")
        return [trade]
    for first, last in _merged(runs):
        trades = list(islice(ledger.in_crosses(max(first, 1), last), MAX_TRADES + 1 - len(found)))
        if not trades:
            raise _nothing_in(first, last, "" if last else ": name a routed fill by its match id")
        found += trades
        if len(found) > MAX_TRADES:
            raise ValueError(f"that is more than {MAX_TRADES:,} trades: take them in parts")
    return found


def _merged(runs: list[verbs.Run]) -> list[tuple[int, int]]:
    """Join those that overlap, so that no record is read twice."""
    merged: list[tuple[int, int]] = []
    for first, last in sorted(map(astuple, runs)):
        if first > last:
            raise ValueError(f"the run from {first} to {last} goes backwards")
        if merged and first <= merged[-1][1]:
            merged[-1] = merged[-1][0], max(merged[-1][1], last)
        else:
            merged.append((first, last))
    return merged


def _nothing_in(first: int, last: int, more: str) -> ValueError:
    cross = f"cross {first}" if first == last else f"crosses {first} to {last}"
    return ValueError(f"no trade of this session stands in {cross}{more}")


def _apply(market: Market, changes: list[Change]) -> None:
    for trade, price in changes:
        if price is not None and trade.correction >= MAX_CORRECTIONS:
            raise ValueError(f"cross {trade.cross_id} has been changed too often")
    if not has_ids_for(market, sum(price is not None for _, price in changes)):
        raise ValueError("the session has too few match ids left to adjust: a bust needs none")
    reprice(market, changes)


def _open_cases(market: Market, operation: verbs.Examination) -> list[Case]:
    runs = [verbs.Run(each, each) for each in operation.cross_ids] + operation.runs
    if not runs:
        raise ValueError("name the trades, by cross_ids or by runs of them")
    trades = _find(market, runs, operation.match_id)
    trades = [trade for trade in trades if trade.is_public]
    if not trades:
        raise ValueError("only options that traded here are reviewed: use bust or adjust")
    procedure = procedure_of(market)
    if operation.theoretical_price is None:
        return [_by_the_nbbo(procedure, trade) for trade in trades]
    if len({trade.instrument_id for trade in trades}) > 1:
        raise ValueError("a Theoretical Price is for one series, and these trades are in several")
    price = _price(operation.theoretical_price) if operation.theoretical_price else 0
    return [Case(trade, procedure.against(trade, price)) for trade in trades]


def _by_the_nbbo(procedure: Procedure, trade: Trade) -> Case:
    is_undetermined = procedure.why_undetermined(trade)
    return Case(trade, None if is_undetermined else procedure.against_the_nbbo(trade))


def _conclude(
    market: Market,
    operation: verbs.Examination,
    wholes: Transactions,
    cases: list[Case],
    rule: Callable[[Trade, Mispricing | None], Ruling | None],
    heading: list[str],
    details: dict[str, Any],
) -> Outcome:
    rulings = [rule(*case) for case in cases]
    rulings = wholes.reconcile([case.trade for case in cases], rulings)
    is_linkage = isinstance(operation, verbs.Review) and operation.linkage
    findings = [
        _finding(market, case, ruling, is_linkage) | _place_of(case.trade, wholes)
        for case, ruling in zip(cases, rulings, strict=True)
    ]
    changes = [
        (case.trade, ruling.price)
        for case, ruling in zip(cases, rulings, strict=True)
        if ruling and ruling.action is not Action.STAND
    ]
    others = wholes.rest_of([trade for trade, price in changes if price is None])
    if operation.apply:
        if None in rulings:
            trade = cases[rulings.index(None)].trade
            why = procedure_of(market).why_undetermined(trade)
            raise ValueError(f"cross {trade.cross_id} needs a theoretical price. {why}")
        _apply(market, changes + [(trade, None) for trade in others])
    lines = heading + [line for finding in findings[:_MAX_DESCRIBED] for line in _describe(finding)]
    if len(findings) > _MAX_DESCRIBED:
        lines.append(f"and {len(findings) - _MAX_DESCRIBED:,} more")
    tense = "changed" if operation.apply else "to change, if this is applied"
    lines.append(f"{len(changes):,} of {len(cases):,} {tense}")
    if others:
        lines.append(
            f"and {len(others):,} more of the same transactions, to be nullified with them"
        )
        details = details | {"also_nullified": list(map(_match_ids, others))}
    return Outcome(True, "\n".join(lines), details | {"trades": findings})


def _match_ids(trade: Trade) -> list[int]:
    return [trade.buyer.match_id, trade.seller.match_id]


def _place_of(trade: Trade, wholes: Transactions) -> dict[str, Any]:
    """Return what a finding says of a leg's transaction."""
    leg, spread = trade.leg, wholes.spread_market(trade)
    if leg is None:
        return {}
    return {
        "strategy_id": leg.strategy_id,
        "transaction": leg.transaction,
        "net_price": from_units(leg.net_price),
        "spread_market": spread and [None if net is None else from_units(net) for net in spread],
    }


def _finding(market: Market, case: Case, ruling: Ruling | None, is_linkage: bool) -> dict[str, Any]:
    trade, found, procedure = case.trade, case.mispricing, procedure_of(market)
    finding: dict[str, Any] = {
        "cross_id": trade.cross_id,
        "match_ids": _match_ids(trade),
        "series": trade.symbol.decode().replace(" ", ""),
        "time": _in_words(filings.moment(trade.epoch_ns)),
        "price": from_units(trade.price),
        "contracts": trade.contracts,
        "buyer": trade.buyer.firm_name,
        "seller": trade.seller.firm_name,
        "nbbo": [from_units(trade.national_bid), from_units(trade.national_ask)],
    }
    if deadline := maker_errors.no_bid_deadline(market, trade):
        finding["no_bid_deadline"] = _in_words(deadline)
    if ruling is None:
        return finding | {"theoretical_price": None, "why": procedure.why_undetermined(trade)}
    if found is None:  # It falls with its transaction, or for want of a bid.
        return finding | {
            "theoretical_price": None,
            "action": ruling.action.value,
            "why": ruling.why,
        }
    return finding | {
        "theoretical_price": from_units(found.theoretical),
        "error": found.error.value,
        "side": "buy" if found.sign > 0 else "sell",
        "obvious_deadline": _in_words(procedure.obvious_deadline(market, found, is_linkage)),
        "catastrophic_deadline": _in_words(procedure.catastrophic_deadline(market, trade)),
        "action": ruling.action.value,
        "adjusted_price": None if ruling.price is None else from_units(ruling.price),
        "size_modifier": ruling.size_modifier,
        "why": ruling.why,
    }


def _in_words(moment: datetime) -> str:
    return moment.isoformat(" ", "milliseconds")[:-6]


def _describe(finding: dict[str, Any]) -> list[str]:
    lines = [
        "cross {cross_id}, match ids {match_ids[0]} and {match_ids[1]}: {buyer} bought {contracts}"
        " {series} at {price} from {seller}",
        "  at {time}, with the NBBO {nbbo[0]} to {nbbo[1]}",
    ]
    if "strategy_id" in finding:
        lines.append("  a leg of strategy {strategy_id}, at a net price of {net_price}")
    if spread := finding.get("spread_market"):
        bid, ask = ("none" if net is None else net for net in spread)
        lines[-1] += f", with the National Spread Market {bid} to {ask}"
    if "no_bid_deadline" in finding:
        lines.append("  the series was quoted no bid: the buyer must file by {no_bid_deadline}")
    if "action" not in finding:
        lines.append("  the exchange must give a theoretical price. {why}")
    elif finding["theoretical_price"] is None:
        lines.append("  {action}. {why}")
    else:
        error = "no error" if finding["error"] == Error.NONE else "{error} error on the {side} side"
        result = "adjust to {adjusted_price}" if finding["adjusted_price"] else "{action}"
        lines += [
            "  theoretical price {theoretical_price}: " + error,
            "  file by {obvious_deadline}, or as catastrophic by {catastrophic_deadline}",
            "  " + result + ", size modifier {size_modifier:g}. {why}",
        ]
    return [line.format_map(finding) for line in lines]
