"""Topaz's Rule 811: a Directed Order is held for its market maker, then auctioned or released.

The hold and the broadcast are each an exposure that no other order ends. Only the Directed Market
Maker, which is the order's `preferred` member, is told of the hold. Each stage is an auction of
its own, and hands the Guarantee on to the next.
"""

from typing import Final

from mypy_extensions import i64

from exchange.engine import exposure
from exchange.engine.auctions import life_cycle
from exchange.engine.auctions.auction import COUNTER_SIDE_PERCENT, Auction
from exchange.engine.backup import backup_in
from exchange.engine.booking import (
    cancel_order,
    close_auction,
    lift_order,
    open_auction,
    park_order,
)
from exchange.engine.directed_checks import DIRECTED_MS, is_inside_market, note_release
from exchange.engine.directed_matching import Sweep, makers_quote, trade_broadcast, work_directed
from exchange.engine.interest import Order
from exchange.engine.market import Market
from exchange.engine.reporting import report_canceled
from exchange.engine.repricing import on_tick
from exchange.engine.series import Series
from exchange.engine.terms import CancelReason, Mechanism, Place, is_within, opposite, tighter
from exchange.engine.working import local_reach, prepare, reach

_SHOWS_FIRM: Final[i64] = 1


def hold(market: Market, order: Order) -> None:
    """(b) and (d): tell the market maker who sent it, and fix the Guarantee.

    Our choice: the notice's best response, which no other exposure has, marks it as a hold.
    """
    prepare(order)
    order.auction_id = market.next_auction_id()
    held, quote = Auction(Mechanism.EXPOSURE, order, None, order.price), makers_quote(order)
    held.is_directed = held.is_held = True
    if quote is not None and is_within(order.side, quote.hidden_price or quote.price, order.limit):
        held.guarantor = quote.firm.name
        held.guarantee_price, held.guarantee_size = quote.hidden_price or quote.price, quote.size
    held.announced_response = held.guarantee_price, order.size
    disclosure = order.disclosure
    order.disclosure |= _SHOWS_FIRM
    open_auction(market, held, DIRECTED_MS)
    order.disclosure = disclosure


def start_pim(market: Market, held: Auction, contra: Order) -> None:
    """(c)(3): the market maker's response, which has been accepted, is the counter-side.

    At this book's best price the order first trades there, as (e)(1) and Rule 723.08 have it.
    """
    order, price = held.agency, contra.price
    _leave(market, held)
    if price == order.series.book_against(order.side).displayed_price():
        prepare(order)
        sweep, is_owed = Sweep(market, order), makers_quote(order) is not None
        sweep.up_to_the_maker(price)
        if order.size and (is_owed or held.guarantee_size):
            _broadcast(market, held, price, contra)
            return
        sweep.through(price)
    _auction_balance(market, held, contra)


def improve_counter_side(market: Market, pim: Auction, contra: Order) -> None:
    """723(b)(3): a response that `is_new_counter_side` has been accepted."""
    old = pim.contra
    assert old is not None
    lift_order(market, old)
    report_canceled(old, CancelReason.USER)
    park_order(contra, Place.RESPONDING)
    pim.contra = contra


def move_on(market: Market, stage: Auction) -> None:
    """Its second is up, the market maker has released it, or its PIM has lost its counter-side."""
    order = stage.agency
    if order.is_market and order.series.option_class.is_in_limit_state:
        cancel_order(market, order, CancelReason.UNPROTECTED)  # 702(d)(2)
        return
    if stage.is_directed and not stage.is_held:
        _end_broadcast(market, stage)
    else:
        _leave(market, stage)
        _release(market, stage)
    market.settled(order.series)


def release_if_abandoned(market: Market, series: Series) -> None:
    """Call it once protections have acted, before anything else meets the series' PIM."""
    if series.pim is not None and series.pim.contra is None:
        move_on(market, series.pim)


def _leave(market: Market, stage: Auction) -> None:
    lift_order(market, stage.agency)
    close_auction(market, stage, CancelReason.AUCTION_ENDED)


def _release(market: Market, last: Auction) -> None:
    """(e). Nobody trades ahead of the Guarantee at a worse price, which is our choice."""
    order, series = last.agency, last.agency.series
    note_release(order, market.clock.epoch_ns)
    _meet_auctions(market, order, last.guarantee_price if last.guarantee_size else order.limit)
    book = series.book_against(order.side)
    price = book.national_price()
    is_marketable = book.reaches(reach(order)) or book.away_reaches(reach(order))
    is_owed = is_marketable and (makers_quote(order) is not None or _is_for_primary(order))
    if last.guarantee_size:
        guaranteed = last.guarantee_price
        price = tighter(order.side, price, guaranteed) if is_marketable else guaranteed
    elif not is_owed:
        _work_balance(market, order, True)
        return
    Sweep(market, order).up_to_the_maker(price)
    if order.size:
        _broadcast(market, last, _as_displayed(order, price), None)


def _meet_auctions(market: Market, order: Order, worst: i64) -> None:
    """It ends a PIM or an exposure as any order would, but trades there at `worst` or better."""
    prepare(order)
    range_limit, order.range_limit = (
        order.range_limit,
        tighter(order.side, worst, order.range_limit),
    )
    life_cycle.meet_pim(market, order)
    if order.size:
        exposure.meet_exposed_orders(market, order)
    order.range_limit = range_limit


def _as_displayed(order: Order, price: i64) -> i64:
    """715(b)(4) and 804(b)(1): a broadcast gives away neither a penny quote nor a penny limit."""
    series, side = order.series, order.side
    if price == series.book_against(side).away_price:
        return price
    ticks = series.option_class.ticks
    shown = on_tick(ticks, opposite(side), price)
    return shown if is_within(side, shown, order.limit) else on_tick(ticks, side, order.limit)


def _broadcast(market: Market, last: Auction, price: i64, contra: Order | None) -> None:
    """A counter-side waits in it, for a PIM of whatever is left."""
    broadcast = _next_stage(market, last, Mechanism.EXPOSURE, contra, price)
    broadcast.is_directed = True
    open_auction(market, broadcast, DIRECTED_MS)


def _end_broadcast(market: Market, broadcast: Auction) -> None:
    order, contra = broadcast.agency, broadcast.contra
    lift_order(market, order)
    trade_broadcast(market, broadcast, order.limit if contra is None else broadcast.price)
    if contra is not None:
        lift_order(market, contra)  # It outlives this stage.
    close_auction(market, broadcast, CancelReason.AUCTION_ENDED)
    if contra is None:
        away_price = order.series.book_against(order.side).away_price
        _work_balance(market, order, broadcast.price != away_price and not broadcast.guarantee_size)
    else:
        _auction_balance(market, broadcast, contra)


def _auction_balance(market: Market, last: Auction, contra: Order) -> None:
    """723.08. Our choice: if a PIM can no longer start at its price, the order is released."""
    order = last.agency
    if order.size and order.series.pim is None and is_inside_market(last, contra.price):
        pim = _next_stage(market, last, Mechanism.PIM, contra, contra.price)
        pim.contra_percent = COUNTER_SIDE_PERCENT
        if contra.participation_price:  # 723(d)(4), in the only other price that OTTO can give.
            pim.auto_matches, pim.auto_match_limit = True, contra.participation_price
        life_cycle.announce(market, pim)
        return
    report_canceled(contra, CancelReason.AUCTION_ENDED)
    if order.size:
        _release(market, last)


def _work_balance(market: Market, order: Order, may_expose: bool) -> None:
    Sweep(market, order).through(order.limit)
    if order.size:
        if order.series.pim is not None:
            life_cycle.end_pim_if_outbid(market, order.series.pim, order.side, order.limit)
        order.reference = market.next_reference()
        work_directed(market, order, may_expose)


def _next_stage(
    market: Market, last: Auction, mechanism: Mechanism, contra: Order | None, price: i64
) -> Auction:
    order = last.agency
    order.auction_id = market.next_auction_id()
    if contra is not None:
        contra.auction_id = order.auction_id
    stage = Auction(mechanism, order, contra, price)
    stage.guarantor, stage.guarantee_size = last.guarantor, last.guarantee_size
    stage.guarantee_price = last.guarantee_price
    return stage


def _is_for_primary(order: Order) -> bool:
    """(e)(3): an away market is better, and the order is directed to who would handle it."""
    series = order.series
    if series.book_against(order.side).reaches(local_reach(order)):
        return False
    acting = backup_in(series) or series.option_class.appointments[0]
    is_primary = acting.is_primary or acting is backup_in(series)
    return is_primary and acting.badge.member is order.preferred
