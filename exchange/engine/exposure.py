"""Exposure before routing: the ways in which it ends.

MRX leaves this to a rule that we do not have, so it follows Topaz's Rule 803.02.
"""

from exchange.engine import contingent
from exchange.engine.auctions import life_cycle
from exchange.engine.booking import cancel_order, close_auction, lift_order
from exchange.engine.directed_checks import limit_in_auctions
from exchange.engine.directed_matching import Sweep, work_directed
from exchange.engine.interest import Order
from exchange.engine.market import Market
from exchange.engine.matching import match
from exchange.engine.prior import look
from exchange.engine.protections import trade_range_limit
from exchange.engine.series import Series
from exchange.engine.terms import CancelReason, Mechanism, Place, is_within, tighter
from exchange.engine.working import local_reach, work


def exposed_orders(series: Series) -> list[Order]:
    return [
        order
        for order in series.orders_in(Place.EXPOSED)
        if order.auction is not None
        and order.auction.mechanism is Mechanism.EXPOSURE
        and not order.auction.is_directed
    ]


def end_if_executable(market: Market, series: Series) -> None:
    """(b): the exchange has come to be at the NBBO."""
    for order in exposed_orders(series):
        if order.place is Place.EXPOSED and series.book_against(order.side).reaches(
            local_reach(order)
        ):
            end_exposure(market, order, None)


def meet_exposed_orders(market: Market, incoming: Order) -> None:
    """(c): an unrelated order that can trade with an exposed one at the NBBO ends it."""
    for order in exposed_orders(incoming.series):
        if order.side == incoming.side or not incoming.size or order.place is not Place.EXPOSED:
            continue
        price = incoming.series.book_against(order.side).national_price()
        own_best = incoming.series.book_for(order.side).national_price()
        is_no_worse = not own_best or is_within(incoming.side, price, own_best)
        is_mutual = is_within(order.side, price, local_reach(order)) and is_within(
            incoming.side, price, limit_in_auctions(incoming)
        )
        if price and is_mutual and is_no_worse:
            end_exposure(market, order, incoming)


def end_exposure(market: Market, order: Order, unrelated: Order | None) -> None:
    """Trade it with the responses and the book together, and then work what is left of it."""
    series, side, auction = order.series, order.side, order.auction
    assert auction is not None
    if order.is_market and series.option_class.is_in_limit_state:
        cancel_order(market, order, CancelReason.UNPROTECTED)  # 702(d)(2)
        return
    book = series.book_against(side)
    # 714(b)(2)(A)(ii): the range starts again from an NBBO that has improved.
    order.range_limit = tighter(side, order.range_limit, trade_range_limit(series, side))
    # A response priced through the other side of the NBBO trades there, and no further.
    floor = series.book_for(side).national_price()
    guests = [
        (response, floor if floor and is_within(side, response.price, floor) else response.price)
        for response in auction.responses()
    ]
    for response, _ in guests:
        response.has_priority = False  # (a) and (b): every response shares pro-rata.
    if unrelated is not None:
        guests.append((unrelated, book.national_price()))
    look(series)
    limits = [guest.price for guest, _ in guests]
    for guest, price in guests:
        guest.price, guest.is_public = price, False
        book.add(guest, guest.size)
    lift_order(market, order)
    if order.is_directed:
        Sweep(market, order, by_rule_713=False).through(order.limit, order.auction_id)
    elif market.rests_contingent_orders:
        contingent.end_exposure(market, order, local_reach(order))
    else:
        match(market, order, local_reach(order), order.auction_id)
    for (guest, _), limit in zip(guests, limits, strict=True):
        if guest.size:
            book.remove(guest)
        guest.price, guest.is_public = limit, True
    close_auction(market, auction, CancelReason.AUCTION_ENDED)
    if order.size:
        if series.pim is not None:
            life_cycle.end_pim_if_outbid(market, series.pim, side, order.limit)
        order.reference = market.next_reference()
        if order.is_directed:
            work_directed(market, order, may_expose=False)
        else:
            work(market, order, may_expose=False)
    market.settled(series)
