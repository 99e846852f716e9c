"""Rule 720(a) to (d): whether a trade's price was an error, and what becomes of it."""

from bisect import bisect_left
from enum import StrEnum
from typing import NamedTuple

from exchange.engine.prior import wide_quote_amount
from exchange.ledger import Party, Trade

_BANDS = (19_999, 50_000, 100_000, 200_000, 500_000, 1_000_000)
"""The top of each but the last: below $2, to $5, to $10, to $20, to $50, to $100."""
_OBVIOUS = (2_500, 4_000, 5_000, 8_000, 10_000, 15_000, 20_000)
_CATASTROPHIC = (5_000, 10_000, 15_000, 20_000, 25_000, 30_000, 40_000)


class Amounts(NamedTuple):
    """How far from the Theoretical Price an error is, at least, in each band."""

    obvious: tuple[int, ...]
    catastrophic: tuple[int, ...]


class Error(StrEnum):
    NONE = "none"
    OBVIOUS = "obvious"
    CATASTROPHIC = "catastrophic"
    """It is an obvious error too."""


class Action(StrEnum):
    STAND = "stand"
    ADJUST = "adjust"
    BUST = "bust"


class Ruling(NamedTuple):
    action: Action
    why: str
    price: int | None = None
    size_modifier: float = 1
    limits_rule: str = ""
    """The rule, if there is one, by which this adjustment must respect a Customer's net limit."""


class Mispricing(NamedTuple):
    trade: Trade
    theoretical: int
    sign: int
    """1 if it is judged as an erroneous buy transaction, and -1 as an erroneous sell."""
    amounts: Amounts = Amounts(_OBVIOUS, _CATASTROPHIC)

    @property
    def aggrieved(self) -> Party:
        return self.trade.buyer if self.sign > 0 else self.trade.seller

    @property
    def error(self) -> Error:
        """(c)(1) and (d)(1)."""
        band, distance = (
            band_of(self.theoretical),
            (self.trade.price - self.theoretical) * self.sign,
        )
        if distance >= self.amounts.catastrophic[band]:
            return Error.CATASTROPHIC
        return Error.OBVIOUS if distance >= self.amounts.obvious[band] else Error.NONE


def obvious_amount(theoretical: int) -> int:
    """(c)(1)."""
    return _OBVIOUS[band_of(theoretical)]


def band_of(price: int) -> int:
    return bisect_left(_BANDS, price)


def why_undetermined(trade: Trade) -> str:
    """(b)(1) to (3): say why the NBBO gives no Theoretical Price. It is blank if it does."""
    bid, ask = trade.national_bid, trade.national_ask
    is_wide = ask - bid >= wide_quote_amount(bid)
    if trade.is_opening and (not bid or not ask or is_wide):
        return "720(b)(1): at the opening the NBBO was missing or wide"
    if ask and bid > ask:
        return "720(b)(2)(A): the market was crossed"
    is_high, is_low = 0 < trade.valid_ask < trade.price, trade.price < trade.valid_bid
    if not (is_high or is_low or (trade.valid_ask and (trade.valid_bid or not bid))):
        return "720(b)(2): there was no quote but the parties' own"
    if is_wide and trade.was_narrow:
        return "720(b)(3): the NBBO was wide, and had not been within 10 seconds"
    return ""


def against_the_nbbo(trade: Trade) -> Mispricing:
    """(b): the offer for a price that may be too high, the bid for one too low.

    A price between the two is wrong in neither way, and gets the nearer.
    """
    bid, ask = trade.valid_bid, trade.valid_ask
    is_buy = ask and (not bid or 2 * trade.price >= bid + ask)
    return Mispricing(trade, ask, 1) if is_buy else Mispricing(trade, bid, -1)


def against(trade: Trade, theoretical: int) -> Mispricing:
    """.06: the exchange has determined the Theoretical Price."""
    return Mispricing(trade, theoretical, 1 if trade.price >= theoretical else -1)


def size_modifier(contracts: int) -> float:
    """(a)(4)."""
    return (1, 2, 2.5, 3)[bisect_left((50, 250, 1000), contracts)]


def has_customer(trade: Trade) -> bool:
    return trade.buyer.is_customer or trade.seller.is_customer


def rule_obvious(found: Mispricing, is_in_bulk: bool) -> Ruling:
    """(c)(4). A trade is in bulk if it is among the 200 or more of (C)."""
    trade = found.trade
    if not has_customer(trade):
        return _adjust_by_size(found, "720(c)(4)(A): neither party is a Customer")
    if is_in_bulk and not (trade.buyer.is_customer and trade.seller.is_customer):
        return _adjust_by_size(found, "720(c)(4)(C): 200 or more Customer trades are under review")
    return Ruling(Action.BUST, "720(c)(4)(B): a party is a Customer")


def rule_obvious_leg(found: Mispricing, is_in_bulk: bool) -> Ruling:
    """.05(a) and (c) adjust a Customer's trade too. Any other falls under (c)(4)."""
    leg = found.trade.leg
    if leg is None or not (leg.is_legged or leg.has_stock):
        return rule_obvious(found, is_in_bulk)
    rule = "720.05(c)" if leg.has_stock else "720.05(a)"
    ruling = _adjust_by_size(found, f"{rule}: a leg is adjusted, whoever the parties are")
    return _within_customers_limits(found.trade, ruling, rule)


def rule_catastrophic(found: Mispricing) -> Ruling:
    """(d)(3), which has no size modifier."""
    ruling = _adjust(found, _CATASTROPHIC[band_of(found.theoretical)], 1, "720(d)(3)")
    return _within_customers_limits(found.trade, ruling, "720(d)(3)")


def rule_in_event(found: Mispricing) -> Ruling:
    """(e)(3)."""
    ruling = _adjust_by_size(found, "720(e)(3)(A)")
    return _within_customers_limits(found.trade, ruling, "720(e)(3)(B)")


def obvious_adjustment(theoretical: int) -> int:
    return 1_500 if theoretical < 30_000 else 3_000


def _adjust_by_size(found: Mispricing, why: str) -> Ruling:
    amount = obvious_adjustment(found.theoretical)
    return _adjust(found, amount, size_modifier(found.trade.executed), why)


def _adjust(found: Mispricing, amount: int, modifier: float, why: str) -> Ruling:
    price = found.theoretical + found.sign * round(amount * modifier)
    if (found.trade.price - price) * found.sign <= 0:
        return Ruling(Action.STAND, "720.02: the adjusted price would be no better", None, modifier)
    return Ruling(Action.ADJUST, why, price, modifier)


def _within_customers_limits(trade: Trade, ruling: Ruling, rule: str) -> Ruling:
    """A complex order's limit is on all of its legs together, and is left for `Transactions`."""
    buyer, seller, price = trade.buyer, trade.seller, ruling.price
    if price is None:
        return ruling
    if (buyer.is_customer and not buyer.terms and 0 < buyer.limit < price) or (
        seller.is_customer and not seller.terms and price < seller.limit
    ):
        why = f"{rule}: the adjusted price would be beyond a Customer's limit"
        return Ruling(Action.BUST, why, None, ruling.size_modifier)
    return ruling._replace(limits_rule=rule)
