"""Rule 720 as it was before the exchanges harmonised it, in Topaz's numbering.

What becomes of an obvious error turns on whether both parties are market makers. Size, a
Customer's limit and the width of the NBBO play no part.
"""

from datetime import datetime, time

from exchange.config.listing import EASTERN
from exchange.engine.market import Market
from exchange.engine.terms import MARKET_MAKER
from exchange.engine.trades.amendments import series_of
from exchange.engine.trades.errors import (
    Action,
    Amounts,
    Error,
    Mispricing,
    Ruling,
    band_of,
    obvious_adjustment,
)
from exchange.engine.trades.filings import Filing, moment, next_morning
from exchange.engine.trades.transactions import SpreadMarket
from exchange.ledger import ADJUSTED, Party, Trade

_AMOUNTS = Amounts(
    obvious=(2_500, 4_000, 5_000, 8_000, 10_000, 10_000, 10_000),  # (a)(1)
    catastrophic=(10_000, 20_000, 50_000, 100_000, 100_000, 200_000, 300_000),  # (a)(2)
)
_CATASTROPHIC_ADJUSTMENTS = (10_000, 20_000, 30_000, 50_000, 50_000, 70_000, 100_000)  # (d)(3)


def check_filing(filing: Filing) -> None:
    if filing.ground == "underlying":
        raise ValueError("this rulebook has no review for an error in the underlying")
    if filing.is_linkage:
        raise ValueError("this rulebook gives a linkage trade no more time")


def why_undetermined(trade: Trade) -> str:
    """(a)(3)(ii). A price below the bid needs no offer."""
    if trade.national_ask or trade.price < trade.national_bid:
        return ""
    return "720(a)(3)(ii): there was no quote to compare it with"


def against_the_nbbo(trade: Trade) -> Mispricing:
    """(a)(3)(i). Our choice: every series counts as traded on another exchange too."""
    bid, ask = trade.national_bid, trade.national_ask
    is_buy = ask and (not bid or 2 * trade.price >= bid + ask)
    return Mispricing(trade, ask, 1, _AMOUNTS) if is_buy else Mispricing(trade, bid, -1, _AMOUNTS)


def against(trade: Trade, theoretical: int) -> Mispricing:
    return Mispricing(trade, theoretical, 1 if trade.price >= theoretical else -1, _AMOUNTS)


def obvious_deadline(market: Market, found: Mispricing, is_linkage: bool) -> datetime:
    """(b)(1), for the party that the price has hurt."""
    return _deadline(market, found.trade, found.aggrieved)


def no_bid_deadline(market: Market, trade: Trade) -> datetime | None:
    """.05: return the buyer's, if the series was quoted no bid."""
    is_no_bid = trade.turn in market.ledger.trades().no_bid
    return _deadline(market, trade, trade.buyer) if is_no_bid else None


def _deadline(market: Market, trade: Trade, party: Party) -> datetime:
    minutes = 5 if _is_market_maker(market, party) else 20
    return moment(trade.epoch_ns + minutes * 60_000_000_000)


def rule_no_bid(
    market: Market, trade: Trade, found: Mispricing | None, filing: Filing
) -> Ruling | None:
    """.05, which needs no Theoretical Price. Return None if it does not settle the matter.

    Our choice: it is the buyer's relief, so an erroneous sell is judged as any other is.
    """
    deadline = no_bid_deadline(market, trade)
    if deadline is None or filing.ground == "catastrophic":
        return None
    if found is not None and found.sign < 0 and found.error is not Error.NONE:
        return None
    if filing.ground == "own-motion" or filing.received <= deadline:
        return Ruling(Action.BUST, "720.05: the series was quoted no bid")
    return None


def catastrophic_deadline(market: Market, trade: Trade) -> datetime:
    """(d)(1). Our choice: any day on which the series expires counts as its expiration Friday."""
    day = moment(trade.epoch_ns).date()
    if series_of(market, trade).expiration == day:
        return datetime.combine(day, time(17), EASTERN)
    return next_morning(market, trade)


def decide(
    market: Market, found: Mispricing, filing: Filing, is_in_bulk: bool, spread: SpreadMarket | None
) -> Ruling:
    """Our choice: an Official's own motion is the relief of (b)(1) in unusual circumstances."""
    error, ground = found.error, filing.ground
    if error is Error.NONE:
        return Ruling(Action.STAND, "720(a)(1): the price is too near the Theoretical Price")
    if ground == "own-motion":
        if found.trade.status == ADJUSTED:
            return Ruling(Action.STAND, "720(b)(2): its price has been adjusted already")
        return _rule_obvious(market, found)
    if ground == "error" and filing.received <= obvious_deadline(market, found, False):
        return _rule_obvious(market, found)
    if error is not Error.CATASTROPHIC:
        if ground == "error":
            return Ruling(Action.STAND, "720(b)(1): the filing is late")
        return Ruling(Action.STAND, "720(a)(2): the price is too near the Theoretical Price")
    if filing.received > catastrophic_deadline(market, found.trade):
        return Ruling(Action.STAND, "720(d)(1): the filing is late")
    return _adjust(found, _CATASTROPHIC_ADJUSTMENTS[band_of(found.theoretical)], "720(d)(3)")


def _is_market_maker(market: Market, party: Party) -> bool:
    return party.capacity[0] == MARKET_MAKER or market.firms[party.firm_name].is_badge


def _rule_obvious(market: Market, found: Mispricing) -> Ruling:
    """(b)(2)."""
    if not all(_is_market_maker(market, each) for each in (found.trade.buyer, found.trade.seller)):
        return Ruling(Action.BUST, "720(b)(2)(ii): a party is not a market maker")
    amount = obvious_adjustment(found.theoretical)
    return _adjust(found, amount, "720(b)(2)(i): both parties are market makers")


def _adjust(found: Mispricing, amount: int, why: str) -> Ruling:
    price = found.theoretical + found.sign * amount
    if price == found.trade.price:
        return Ruling(Action.STAND, "720(d)(3): it traded at the adjusted price")
    return Ruling(Action.ADJUST, why, price)
