"""Putting orders and quotes in their places, and taking them out. Nothing here trades."""

from mypy_extensions import i64

from exchange.engine.auctions.auction import Auction
from exchange.engine.book import BookSide
from exchange.engine.interest import Interest, Order, Quote
from exchange.engine.market import Market
from exchange.engine.members import Appointment
from exchange.engine.reporting import report_canceled
from exchange.engine.series import Series
from exchange.engine.terms import MILLISECOND, AuctionEvent, CancelReason, Mechanism, Place, Refusal
from exchange.engine.timers import Alarm


def book_order(order: Order, shown: i64) -> None:
    order.series.book_for(order.side).add(order, shown)
    order.place = Place.BOOK
    order.port.open_orders[order.client_id] = order


def first_display(order: Order) -> i64:
    return min(order.size, order.first_display) if order.first_display else order.size


def rest_order(market: Market, order: Order) -> None:
    book_order(order, first_display(order))
    order.series.market_data.order_rested(order)


def park_order(order: Order, place: Place) -> None:
    """Keep it open, off the book."""
    order.place, order.shown = place, 0
    order.series.off_book.append(order)
    order.port.open_orders[order.client_id] = order


def lift_order(market: Market, order: Order) -> None:
    """Take an open order out of its place, to be worked again or cancelled."""
    place, order.place = order.place, Place.NOWHERE
    del order.port.open_orders[order.client_id]
    if place is Place.BOOK:
        order.series.book_for(order.side).remove(order)
        order.series.market_data.order_withdrawn(order)
    else:
        order.series.off_book.remove(order)
        if place is Place.CONTINGENT:
            order.series.market_data.contingent_changed(order, False)


def open_auction(market: Market, auction: Auction, duration_ms: i64) -> None:
    agency, series = auction.agency, auction.agency.series
    market.auctions[agency.auction_id] = auction
    park_order(agency, Place.EXPOSED)
    if auction.contra is not None:
        park_order(auction.contra, Place.RESPONDING)
    if auction.mechanism is Mechanism.PIM and agency.multileg is None:
        series.pim = auction
    due = market.clock.epoch_ns + duration_ms * MILLISECOND
    market.clock.set_timer(due, Alarm.EXPOSURE_ENDS, series.instrument_id, agency.auction_id)
    market.bulletin.auction(auction, AuctionEvent.START)


def close_auction(market: Market, auction: Auction, contra_reason: CancelReason) -> None:
    """The agency order has left it. Cancel what is left of the others."""
    agency, contra = auction.agency, auction.contra
    if contra is not None and contra.place is Place.RESPONDING:
        lift_order(market, contra)
        report_canceled(contra, contra_reason)
    for response in auction.responses():
        lift_order(market, response)
        report_canceled(response, CancelReason.AUCTION_ENDED)
    market.bulletin.auction(auction, AuctionEvent.END)
    del market.auctions[agency.auction_id]
    if agency.series.pim is auction:
        agency.series.pim = None
    agency.auction_id = 0
    auction.dismiss()


def cancel_order(market: Market, order: Order, reason: CancelReason) -> None:
    """Cancel all that is open of an order. The two sides of a cross go together.

    A Directed Order is another member's, so it outlives its counter-side: `follow_up` releases it.
    """
    auction = order.auction
    if auction is not None and order is auction.contra:
        if auction.agency.is_directed:
            auction.contra = None
        else:
            order = auction.agency
    lift_order(market, order)
    report_canceled(order, reason)
    if auction is not None and order is auction.agency:
        close_auction(market, auction, reason)
    market.settled(order.series)


def cancel_orders(market: Market, orders: list[Order], reason: CancelReason) -> int:
    """Return how many were open. Some may go with an auction, ahead of their turn."""
    still_open = [order for order in orders if order.place is not Place.NOWHERE]
    for order in still_open:
        if order.place is not Place.NOWHERE:
            cancel_order(market, order, reason)
    return len(still_open)


def check_cancel(order: Order) -> Refusal | None:
    """723(b)(4) and (c)(3)."""
    auction = order.auction
    if auction is None:
        return None
    if auction.mechanism is Mechanism.PIM:
        return Refusal.IN_PIM
    if auction.is_directed and auction.contra is not None:  # Topaz's 723.08: its PIM is to come.
        return Refusal.IN_PIM if order is auction.agency or order is auction.contra else None
    return Refusal.COUNTER_SIDE if order is auction.contra else None


def refill(market: Market, interest: Interest) -> None:
    """715(g)(4): after a trade, a reserve order shows more, and takes a new time."""
    if not (isinstance(interest, Order) and interest.first_display and interest.is_public):
        return
    if interest.level is None:
        return
    if interest.shown and not (interest.refills_at_once and interest.size > interest.shown):
        return
    old_reference = interest.reference if interest.shown else 0
    book = interest.series.book_for(interest.side)
    book.remove(interest)
    interest.reference = market.next_reference()
    spread = interest.display_high - interest.display_low + 1
    scrambled = interest.reference * 2_654_435_761 % 4_294_967_291  # Replay must draw the same.
    display = max(interest.shown, interest.display_low + scrambled % spread)
    book.add(interest, min(interest.size, display))
    market.market_data.order_refilled(interest, old_reference)


def withdraw_legging_order(market: Market, book: BookSide) -> None:
    legging_order, book.legging = book.legging, None
    if legging_order is not None and legging_order.level is not None:
        book.remove(legging_order)
        market.market_data.legging_order_withdrawn(legging_order)
        market.published(legging_order.series)


def withdraw_quote(quote: Quote | None) -> bool:
    """Take both sides off the book. Return whether there was anything to take."""
    if quote is None or (quote.bid.level is None and quote.ask.level is None):
        return False
    old_bid, old_ask = _withdraw_side(quote.bid), _withdraw_side(quote.ask)
    quote.bid.series.market_data.quote_changed(quote, old_bid, old_ask, False, False)
    return True


def _withdraw_side(side: Interest) -> i64:
    if side.level is None:
        return 0
    side.series.book_for(side.side).reduce(side, side.size)
    return side.reference


def pull_quote(
    market: Market, appointment: Appointment, series: Series, is_self_trade: bool = False
) -> None:
    """Remove a market maker's quote in one series, and tell it so."""
    if withdraw_quote(appointment.quotes[series.place]):
        announce_pull(appointment, series, is_self_trade)


def announce_pull(appointment: Appointment, series: Series, is_self_trade: bool) -> None:
    sequence = series.option_class.next_quote_sequence()
    for port in appointment.badge.quote_ports:
        port.quote_pulled(appointment, series, sequence, is_self_trade)
