"""Why an order was rejected or cancelled: the rule, and the figures that it was judged by."""

from typing import Final

from exchange.engine.complex.strategy import Strategy
from exchange.engine.market import Market
from exchange.engine.members import Firm
from exchange.engine.terms import BUY, SELL, CancelReason, Refusal, is_within, opposite
from exchange.explain import citations
from exchange.explain.requests import Request
from exchange.explain.story import dollars, two_sided
from exchange.explain.views import View

_RULES: Final[dict[Refusal | CancelReason, str]] = {
    Refusal.NOT_YET_OPEN: "Rule 700",
    Refusal.CLOSED: "Rule 700",
    Refusal.KILL_SWITCH: "Rule 711(c)",
    Refusal.BAD_PRICE: "Rule 710",
    Refusal.TOO_WIDE: "Rule 805(b)",
    Refusal.NOT_APPOINTED: "Rule 713.03",
    Refusal.BARRED_TO_MARKET_MAKER: "Rule 805",
    Refusal.NOT_TAKING_DIRECTED: "Rule 811(b)",
    Refusal.BAD_DIRECTED: "Rule 811(a)",
    Refusal.BAD_PARTICIPATION: "Rule 715(f)",
    Refusal.BAD_IMPROVER: "Rule 723(c)(2)",
    Refusal.JUST_RELEASED: "Rule 811(e)(2)",
    Refusal.BAD_MINIMUM: "Rule 715",
    Refusal.BAD_CONTINGENCY: "Rule 715",
    Refusal.NO_RESERVE: citations.NO_RESERVE,
    Refusal.NOT_ASSIGNED: citations.QUO,
    Refusal.NOT_A_QUOTE: citations.QUO,
    Refusal.NOT_AS_MARKET_MAKER: citations.QUO,
    Refusal.REENTRY_NEEDED: citations.QUO,
    Refusal.SIZE_LIMIT: "Rule 714(b)(1)",
    Refusal.PRICE_PROTECTION: "Rule 714(b)(1)",
    Refusal.MARKET_TOO_WIDE: "Rule 714(b)(1)",
    Refusal.LIMIT_STATE: "Rule 702(d)",
    Refusal.NO_VALID_QUOTE: "Rule 701(b)",
    Refusal.IN_PIM: "Rule 723",
    Refusal.NO_IMPROVEMENT: "Rule 723(c)",
    Refusal.BELOW_MINIMUM_NET: "Options 3, Section 16(a)",
    Refusal.SPREAD_PROTECTION: "Options 3, Section 16(b)",
    CancelReason.UNFILLED: "Rule 715",
    CancelReason.REPLACE_REJECTED: "Rule 715.02",
    CancelReason.KILL_SWITCH: "Rule 711(c)",
    CancelReason.PURGED: citations.QUO,
    CancelReason.DISCONNECT: "Rule 711(d)",
    CancelReason.BETTER_AWAY: "Rule 714(a)",
    CancelReason.TRADE_RANGE: "Rule 714(b)(2)",
    CancelReason.INTERNALIZATION: "Rule 714(b)(3)",
    CancelReason.WOULD_TAKE: "Rule 715(n)",
    CancelReason.OPENING: "Rule 701",
    CancelReason.PRICE_LEVELS: "Options 3, Section 16(c)(3)",
}
_RATES_RULE: Final = "Rule 714(b)(1)(D)"


def judge_reject(
    market: Market, cause: str, request: Request, view: View | None
) -> tuple[str, list[str]]:
    refusal = next((each for each in Refusal if each.value in cause), None)
    if refusal is Refusal.KILL_SWITCH or "kill switch" in cause:
        return _block(market.firms[request.firm])
    if refusal is None:
        return "", []
    rule = _RULES.get(refusal, "")
    if view is None:
        return rule, []
    if view.derived and refusal in (Refusal.PRICE_PROTECTION, Refusal.SIZE_LIMIT):
        rule = "Options 3, Section 16(c)"
    return rule, _figures(market, refusal, request, view)


def _figures(market: Market, refusal: Refusal, request: Request, view: View) -> list[str]:
    limits, series, price = market.limits, view.series, request.price
    if refusal is Refusal.MARKET_TOO_WIDE:
        bid, ask = view.national[BUY], view.national[SELL]
        return [
            f"{dollars(ask)} - {dollars(bid)} = {dollars(ask - bid)}, and a market order is taken"
            f" only up to {dollars(limits.market_order_spread)}."
        ]
    if refusal is Refusal.SIZE_LIMIT and isinstance(series, Strategy):
        return [
            f"{request.quantity} x {leg.ratio} = {request.quantity * leg.ratio} in one leg, and"
            f" the limit is {most}."
            for leg in series.legs
            for most in [limits.max_order_shares if leg.series.is_stock else limits.max_order_size]
            if request.quantity * leg.ratio > most
        ]
    if refusal is Refusal.SIZE_LIMIT:
        return [f"It is for {request.quantity}, and the limit is {limits.max_order_size}."]
    if price is None:
        return []
    if refusal is Refusal.PRICE_PROTECTION and request.side:
        return _price_protection(market, request.side, price, view)
    if refusal is Refusal.SPREAD_PROTECTION and isinstance(series, Strategy):
        worth = two_sided(series.lowest, series.highest)
        return [f"Its price is {dollars(price)}. With the buffer, the spread is worth {worth}."]
    if refusal is Refusal.BELOW_MINIMUM_NET and isinstance(series, Strategy):
        contracts = sum(leg.ratio for leg in series.options)
        return [f"Its price is {dollars(price)}, and a unit holds {contracts} contracts."]
    if refusal is Refusal.BAD_PRICE and not view.derived:
        ticks = series.option_class.ticks
        if price > 0 and not ticks.allow(price):
            nearest = [ticks.behind(side, price) for side in (BUY, SELL)]
            if all(map(ticks.allow, nearest)):
                return [f"{dollars(price)} is off the tick; {two_sided(*nearest)} is one step."]
    return []


def _price_protection(market: Market, side: int, price: int, view: View) -> list[str]:
    best = (view.derived or view.own)[opposite(side)]
    if best is None:
        return []
    amount, percent = market.limits.limit_price_amount, market.limits.limit_price_percent
    through, part = price - best if side == BUY else best - price, abs(best) * percent // 100
    if through <= max(amount, part):
        return []
    return [
        f"{dollars(price)} is {dollars(through)} through the {'offer' if side == BUY else 'bid'}"
        f" of {dollars(best)}. The most allowed is the greater of {dollars(amount)} and"
        f" {percent}% of it ({dollars(part)})."
    ]


def _block(firm: Firm) -> tuple[str, list[str]]:
    """A breach of the rates blocks a firm as the kill switch does, and the counts tell which."""
    group = firm.rate_group
    lines = [
        f"{firm.name}'s group had {total} {what} within {count.period_ms} ms; its limit is {most}."
        for what, count, most in (
            ("orders", group.orders, group.max_orders),
            ("contracts traded", group.contracts, group.max_contracts),
        )
        if (total := sum(amount for _, amount in count.entries())) > most
    ]
    rule = _RATES_RULE if lines else _RULES[Refusal.KILL_SWITCH]
    return rule, [*lines, "Only exchange operations can let the firm enter orders again."]


def judge_cancel(
    reason: CancelReason, firm: Firm, side: int, order_id: int, view: View | None
) -> tuple[str, list[str]]:
    if reason is CancelReason.KILL_SWITCH:
        return _block(firm)
    rule = _RULES.get(reason, "")
    if view is None or not side or reason is CancelReason.USER:
        return rule, []
    if reason is CancelReason.TRADE_RANGE and not view.derived:
        limit, claim = view.range_limit[side], view.find(order_id)
        if claim is not None and claim.range_limit and is_within(side, claim.range_limit, limit):
            return rule, [f"Its range, fixed on arrival, ended at {dollars(claim.range_limit)}."]
        if (best := view.national[opposite(side)]) and view.is_trading:
            working = f"{'+' if side == BUY else '-'} {dollars(abs(limit - best))}"
            return rule, [
                f"The NBBO's {dollars(best)} {working} = {dollars(limit)}, and no further."
            ]
    if reason in (CancelReason.BETTER_AWAY, CancelReason.WOULD_TAKE, CancelReason.UNPROTECTED):
        return rule, [view.market_in_words()]
    return rule, []
