"""What every mechanism asks of the orders that start it."""

from exchange.engine.auctions.auction import COUNTER_SIDE_PERCENT, Auction
from exchange.engine.auctions.bounds import is_on_increment
from exchange.engine.interest import Order
from exchange.engine.market import Market
from exchange.engine.order_checks import check_order, is_appointed
from exchange.engine.terms import (
    MARKET_MAKER,
    MAX_PRICE,
    Mechanism,
    Refusal,
    TimeInForce,
    TradingState,
    is_better,
)

_SHARED = (Mechanism.FACILITATION, Mechanism.PIM)
_TIMED_CROSSES = (*_SHARED, Mechanism.SOLICITATION)


def check_entry(market: Market, auction: Auction, minimum_size: int) -> Refusal | None:
    agency, contra = auction.agency, auction.contra
    if not _is_plain(agency):
        return Refusal.BAD_AUCTION_ORDER
    for order in (agency,) if contra is None else (agency, contra):
        if (refusal := check_order(market, order)) is not None:
            return refusal
    if agency.series.state is not TradingState.TRADING:
        return Refusal.NOT_TRADING
    if not is_on_increment(auction, auction.price):
        return Refusal.BAD_PRICE
    if agency.smallest_leg < minimum_size:
        return Refusal.TOO_SMALL
    if contra is None:
        return None
    if contra.size != agency.size:
        return Refusal.UNEQUAL_SIDES
    return _check_parties(auction, contra) or _check_elections(auction)


def _is_plain(order: Order) -> bool:
    return not (
        order.is_market
        or order.stop_price
        or order.first_display
        or order.adds_liquidity
        or order.is_sweep
        or order.time_in_force is TimeInForce.OPENING
    )


def _check_parties(auction: Auction, contra: Order) -> Refusal | None:
    """716.03 and 723.06. The other bars on this exchange's market makers are FIX's."""
    agency, mechanism = auction.agency, auction.mechanism
    if auction.is_stopped:
        if agency.firm.is_badge:
            return Refusal.BARRED_TO_MARKET_MAKER  # 805(a)
        is_barred = mechanism in (Mechanism.PIM, Mechanism.QCC) or agency.is_iso
        if is_barred or agency.multileg or not agency.is_public_customer:
            return Refusal.BAD_STOPPED
    if mechanism not in _TIMED_CROSSES:
        return None
    is_barred = mechanism is not Mechanism.PIM or is_appointed(contra.firm.member, contra.series)
    if agency.capacity == MARKET_MAKER or (contra.capacity == MARKET_MAKER and is_barred):
        return Refusal.BAD_CAPACITY
    return None


def _check_elections(auction: Auction) -> Refusal | None:
    is_shared, limit = auction.mechanism in _SHARED, auction.auto_match_limit
    if not 0 <= auction.contra_percent <= (COUNTER_SIDE_PERCENT if is_shared else 0):
        return Refusal.BAD_SHARE
    if auction.auto_matches and not is_shared:
        return Refusal.BAD_AUTO_MATCH
    if limit is not None and not (
        (limit > 0 or auction.agency.multileg is not None)
        and abs(limit) <= MAX_PRICE
        and is_on_increment(auction, limit)
        and is_better(auction.agency.side, limit, auction.price)
    ):
        return Refusal.BAD_AUTO_MATCH
    return None
