"""The trades of one step, told one price at a time."""

from collections import Counter
from collections.abc import Iterator
from itertools import groupby
from typing import Final

from exchange.engine.complex.strategy import Strategy
from exchange.engine.market import Market
from exchange.engine.terms import BUY, SELL, Mechanism, Place, opposite
from exchange.explain import allocations, citations, continuous, hindsight
from exchange.explain.continuous import Taker
from exchange.explain.progress import Progress, fills_of, party_on, resting_side
from exchange.explain.requests import Request
from exchange.explain.shares import Share, Sharing
from exchange.explain.story import Event, Table, dollars, symbol_of, time_of, two_sided, verb_of
from exchange.explain.views import Audience, Claim, View, mechanism_in_words
from exchange.ledger import NO_PORT, Trade

# Liquidity codes, as every protocol has them.
_MET_EXPOSURE: Final = 9
_COMPLEX_MAKER: Final = 12
_COMPLEX_OPENING: Final = 16
_LEGGING_ORDER: Final = 23
_AT_ONCE: Final = (41, 42, 49, 50)

CHECKED: Final = "These shares are the fills in the ledger."
UNCHECKED: Final = (
    "The shares cannot be worked out from the book as it stood before or after this message, so"
    " only the trades are shown."
)


def _execution(trade: Trade) -> tuple[int, ...]:
    """What one incoming order traded at one price, or at one net price."""
    leg = trade.leg
    if leg is not None and trade.buyer.terms and trade.seller.terms:
        return leg.strategy_id, leg.net_price, trade.auction_id
    if leg is not None:
        return (leg.transaction,)
    return trade.instrument_id, trade.cross_id or -trade.trade_id


class Fills:
    def __init__(
        self, market: Market, views: dict[int, View], requests: list[Request], audience: Audience
    ) -> None:
        self._market, self._views, self._audience = market, views, audience
        self._requests, self._progress = requests, Progress(market, requests)
        self._trades: list[Trade] = []

    def tell(self, trades: list[Trade]) -> Iterator[Event]:
        """Others' trades are not told, but they leave less on the book for those that follow."""
        self._trades = trades
        for _, group in groupby(trades, _execution):
            together = list(group)
            if together[0].leg is None:
                yield from self._at_one_price(together)
            else:
                yield from self._complex(together)

    def _own(self, trades: list[Trade]) -> list[tuple[int, Trade]]:
        return [
            (side, trade)
            for trade in trades
            for side in (BUY, SELL)
            if party_on(trade, side).order_id in self._audience.own_ids
            and party_on(trade, side).port_id != NO_PORT
        ]

    def _at_one_price(self, trades: list[Trade]) -> Iterator[Event]:
        first, view = trades[0], self._views.get(trades[0].instrument_id)
        if view and first.leg is None:
            self._progress.add_arrivals(view, trades)
        if own := self._own(trades):
            side, contracts = own[0][0], sum(trade.contracts for _, trade in own)
            heading = f"{'Bought' if side == BUY else 'Sold'} {contracts} at {dollars(first.price)}"
            if first.leg is not None:
                heading += f" in {first.symbol.decode().replace(' ', '')}"
            event = Event(time_of(first.epoch_ns), heading)
            self._account_for(event, trades, side, view)
            yield event
        if view:
            self._progress.note(view, trades)

    def _account_for(self, event: Event, trades: list[Trade], side: int, view: View | None) -> None:
        first, sharing = trades[0], None
        codes = first.buyer.liquidity, first.seller.liquidity
        if first.is_routed:
            event.rule = "Rule 714(a)"
            event.lines.append(
                f"Routed to exchange {first.away_market.decode()}, and filled there."
            )
            return
        national = two_sided(first.national_bid or None, first.national_ask or None)
        event.lines.append(f"Cross {first.cross_id}. The NBBO was {national}.")
        if codes[0] in _AT_ONCE:
            event.rule = "Rule 721"
            event.lines.append("The two sides of the cross traded with each other at once.")
            return
        if _LEGGING_ORDER in codes:
            event.rule = "Options 3, Section 7(k)"
            event.lines.append("A legging order traded, which comes after all else at its price.")
            return
        if first.is_opening:
            event.rule = "Rule 701(k)"
            is_in_time = view is not None and view.series.option_class.is_price_time
            event.lines.append(
                f"The series opened with {sum(trade.contracts for trade in trades)} contracts."
                " Market orders come first, then the best limits, and at one limit"
                f" {'the oldest' if is_in_time else 'Rule 713'}."
            )
            sharing = (
                allocations.opening(view, side, first.price, fills_of(trades, side))
                if view
                else None
            )
        elif view and first.auction_id in view.auctions and first.leg is None:
            fills = fills_of(trades, opposite(view.auctions[first.auction_id].side))
            sharing = self._auction(event, view, first.auction_id, first.price, fills)
        elif view and (resting := resting_side(view, first)):
            sharing = self._continuous(event, view, trades, resting)
        if sharing is None and view:
            sharing = self._in_hindsight(event, view, trades, side)
        self._show(event, sharing, trades, side)

    def _in_hindsight(
        self, event: Event, before: View, trades: list[Trade], own_side: int
    ) -> Sharing | None:
        """The step changed the book, or began the exposure, before this cross."""
        first = trades[0]
        since = self._trades[self._trades.index(first) :]
        if first.is_opening:
            view = hindsight.book_opened(before, since)
            return allocations.opening(view, own_side, first.price, fills_of(trades, own_side))
        met = (side for side in (BUY, SELL) if party_on(first, side).liquidity == _MET_EXPOSURE)
        if not (side := next(met, 0) or resting_side(before, first)):
            return None
        view = hindsight.book_met(self._market, before, since, side)
        if not first.auction_id:
            return self._continuous(Event(event.time, event.heading), view, trades, side)
        event.rule = event.rule or mechanism_in_words(Mechanism.EXPOSURE)[1]
        taker = Taker(auction_id=first.auction_id)
        return continuous.at_price(view, side, first.price, fills_of(trades, side), taker)

    def _auction(
        self, event: Event, view: View, auction_id: int, price: int, fills: Counter[int]
    ) -> Sharing | None:
        terms = view.auctions[auction_id]
        name, event.rule = mechanism_in_words(terms.mechanism)
        is_secret = terms.hides_size and not self._audience.knows(terms.firm)
        order = verb_of(terms.side) + ("" if is_secret else f" {terms.quantity}")
        event.lines.append(f"Auction {auction_id} ended: {name} to {order}.")
        if terms.mechanism is not Mechanism.EXPOSURE or view.derived:
            return allocations.auction(self._market.rulebook, view, auction_id, price, fills)
        side, right = opposite(terms.side), None
        if terms.is_broadcast:
            event.rule = "Rule 811(e)"
            event.lines[-1] = f"The broadcast of a Directed Order to {order} ended."
            right = continuous.find_right(view, side, price, None, terms.quantity)
        earned = self._progress.earned(terms.agency_key, price)
        taker = Taker(None, right, terms.directed_to, earned, auction_id, entitles_maker=False)
        return continuous.at_price(view, side, price, fills, taker)

    def _continuous(
        self, event: Event, view: View, trades: list[Trade], side: int
    ) -> Sharing | None:
        """`side` is the resting one."""
        taker, fills = party_on(trades[0], opposite(side)), fills_of(trades, side)
        firm, is_leg = self._market.firms[taker.firm_name], taker.terms is not None
        is_in_time = view.series.option_class.is_price_time
        event.rule = citations.PRICE_TIME if is_in_time else "Rule 713"
        if taker.order_id not in self._audience.own_ids:
            kind = "complex order" if is_leg else "quote" if taker.port_id == NO_PORT else "order"
            whose = f"{firm.name}'s" if self._audience.knows(firm) else "Another member's"
            event.lines.append(f"{whose} incoming {kind} took {fills.total()} at this price.")
        price = trades[0].price
        sent = [r for r in self._requests if (r.firm, r.name) == (firm.name, taker.name)]
        if is_leg or taker.port_id == NO_PORT or (sent and sent[0].is_quo):
            right = continuous.find_right(view, side, price, None, None)
        else:
            source = sent[0] if sent else view.find(taker.order_id)
            preferred = source.preferred if source else None
            is_received = bool(sent) or (
                isinstance(source, Claim) and source.place is Place.STOPPED
            )
            if is_received and not continuous.is_at_nbbo(view, side, preferred):
                preferred = None
            right = continuous.find_right(view, side, price, preferred, taker.quantity)
        terms = Taker(firm, right, earned=self._progress.earned(taker.order_id, price))
        stage = view.auction_of(taker.order_id)
        if stage is not None and stage.directed_to is not None:
            event.rule = "Rule 811(e)(1)"
            broadcast_id = stage.auction_id if stage.is_broadcast else 0
            terms = terms._replace(directed_to=stage.directed_to, auction_id=broadcast_id)
        return continuous.at_price(view, side, price, fills, terms)

    def _complex(self, trades: list[Trade]) -> Iterator[Event]:
        own = [(side, trade) for side, trade in self._own(trades) if party_on(trade, side).terms]
        first = trades[0]
        assert first.leg is not None
        view, is_legged = self._views.get(first.leg.strategy_id), first.leg.is_legged
        event = self._net_price(own) if own else None
        if is_legged:
            yield from filter(None, [event])
            for _, group in groupby(trades, lambda trade: (trade.instrument_id, trade.price)):
                if (of_one_leg := list(group))[0].instrument_id:
                    yield from self._at_one_price(of_one_leg)
            return
        units = _units(trades)
        if event is not None:
            sharing = self._complex_shares(event, view, trades, units) if view else None
            yield event
            if sharing is not None:
                shares = Event(event.time, "How the units were shared", event.rule, [CHECKED])
                shares.table = self._table(sharing)
                yield shares
        for fills in units.values():
            _reduce(view, fills)

    def _complex_shares(
        self, event: Event, view: View, trades: list[Trade], units: dict[int, Counter[int]]
    ) -> Sharing | None:
        first = trades[0]
        assert first.leg is not None
        price = first.leg.net_price
        if first.auction_id in view.auctions:
            fills = units[opposite(view.auctions[first.auction_id].side)]
            sharing = self._auction(event, view, first.auction_id, price, fills)
            event.rule = citations.COMPLEX_AUCTIONS
            return sharing
        for party in (first.buyer, first.seller):
            if party.liquidity == _COMPLEX_MAKER and party.terms:
                side = ord(party.terms.strategy_side)
                return allocations.complex_book(view, side, price, units[side])
        if first.buyer.liquidity == _COMPLEX_OPENING:
            event.lines.append("It traded in the strategy's opening.")
        return None

    def _net_price(self, own: list[tuple[int, Trade]]) -> Event:
        """List the legs' prices, and add them up if each leg had one and they make the net."""
        side, first = own[0]
        terms = party_on(first, side).terms
        assert first.leg is not None
        assert terms is not None
        strategy = self._market.find_strategy(first.leg.strategy_id)
        assert isinstance(strategy, Strategy)
        net = first.leg.net_price
        units = sum({t.leg.transaction: t.leg.units for _, t in own if t.leg}.values())
        sizes: Counter[tuple[int, int, int]] = Counter()
        for leg_side, trade in own:
            assert trade.leg is not None
            sizes[trade.leg.number, trade.price, leg_side] += trade.contracts
        legs = [(strategy.legs[number], price) for number, price, _ in sorted(sizes)]
        rows = [
            [symbol_of(strategy.legs[number].series), verb_of(way), str(size), dollars(price)]
            for (number, price, way), size in sorted(sizes.items())
        ]
        against = "its legs' own books" if first.leg.is_legged else "complex interest"
        lines = [f"It traded with {against}."]
        if len(legs) == len(strategy.legs) and sum(leg.value(at) for leg, at in legs) == net:
            parts = (
                f"{leg.sign * leg.ratio:+} x {dollars(at)}{'/100' * leg.series.is_stock}"
                for leg, at in legs
            )
            lines.append(f"{' '.join(parts)} = {dollars(net)}")
        verb = "Bought" if ord(terms.strategy_side) == BUY else "Sold"
        table = Table(["leg", "side", "quantity", "price"], rows)
        heading = f"{verb} {units} at {dollars(net)} net"
        return Event(time_of(first.epoch_ns), heading, "Options 3, Section 14", lines, table)

    def _show(self, event: Event, sharing: Sharing | None, trades: list[Trade], side: int) -> None:
        if sharing is not None:
            event.lines += [*sharing.notes, CHECKED]
            event.table = self._table(sharing)
            return
        rows = []
        for _, trade in self._own(trades):
            other = self._market.firms[party_on(trade, opposite(side)).firm_name]
            name = other.name if self._audience.knows(other) else "another member"
            rows.append([str(party_on(trade, side).match_id), name, str(trade.contracts)])
        event.lines.append(UNCHECKED)
        event.table = Table(["match", "with", "contracts"], rows)

    def _table(self, sharing: Sharing) -> Table:
        """A member is not shown working that would tell it what others still hide."""
        audience = self._audience

        def row(share: Share) -> list[str]:
            is_withheld = not all(map(audience.knows, share.reveals))
            working = "by sizes that are not displayed" if is_withheld else share.working
            return [share.step, audience.call(share.claim), str(share.contracts), working]

        return Table(["step", "who", "gets", "arithmetic"], [row(s) for s in sharing.shares])


def _units(trades: list[Trade]) -> dict[int, Counter[int]]:
    """Return each party's units, by its side of the strategy."""
    units: dict[int, Counter[int]] = {BUY: Counter(), SELL: Counter()}
    for trade in {trade.leg.transaction: trade for trade in trades if trade.leg}.values():
        for party in (trade.buyer, trade.seller):
            if party.terms and trade.leg:
                units[ord(party.terms.strategy_side)][party.order_id] += trade.leg.units
    return units


def _reduce(view: View | None, fills: Counter[int]) -> None:
    for claim in view.claims if view else ():
        claim.reduce(fills[claim.key])
