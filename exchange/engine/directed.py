"""Topaz's Rule 811: a Directed Order is held for its market maker, and then released.

The hold and the broadcast are each an exposure that nothing but time ends. Only the Directed
Market Maker, which is the order's `preferred` member, is told of the hold.
"""

from typing import Final

from mypy_extensions import i64

from exchange.engine import exposure
from exchange.engine.auctions import life_cycle
from exchange.engine.auctions.auction import COUNTER_SIDE_PERCENT, Auction
from exchange.engine.backup import backup_in
from exchange.engine.booking import cancel_order, close_auction, lift_order, open_auction
from exchange.engine.interest import Interest, Order, QuoteSide
from exchange.engine.maker_checks import DIRECTED_MS
from exchange.engine.market import Market
from exchange.engine.matching import match, quote_at_nbbo
from exchange.engine.prior import look
from exchange.engine.terms import CancelReason, Mechanism, is_within, opposite, tighter
from exchange.engine.working import local_reach, prepare, reach, work

_SHOWS_FIRM: Final[i64] = 1


def hold(market: Market, order: Order) -> None:
    """(b) and (d): tell the market maker who sent it, and fix the Guarantee."""
    prepare(order)
    auction, quote = _new_auction(market, order, order.price), _makers_quote(order)
    auction.is_held = True
    if quote is not None and is_within(order.side, quote.price, order.limit):
        auction.guarantor = quote.firm.name
        auction.guarantee_price, auction.guarantee_size = quote.price, quote.size
    disclosure = order.disclosure
    order.disclosure |= _SHOWS_FIRM
    open_auction(market, auction, DIRECTED_MS)
    order.disclosure = disclosure


def start_pim(market: Market, held: Auction, contra: Order) -> None:
    """(c)(3): the market maker's response, which has been accepted, is the counter-side."""
    order = held.agency
    lift_order(market, order)
    close_auction(market, held, CancelReason.AUCTION_ENDED)
    order.auction_id = contra.auction_id = market.next_auction_id()
    auction = Auction(Mechanism.PIM, order, contra, contra.price)
    auction.contra_percent = COUNTER_SIDE_PERCENT
    life_cycle.note_best_interest(market, auction)
    open_auction(market, auction, market.timers.auction_ms)


def time_is_up(market: Market, auction: Auction) -> None:
    order = auction.agency
    if order.is_market and order.series.option_class.is_in_limit_state:
        cancel_order(market, order, CancelReason.UNPROTECTED)  # 702(d)(2)
        return
    lift_order(market, order)
    if auction.is_held:
        _release(market, auction)
    else:
        _end_broadcast(market, auction)
    market.settled(order.series)


def _release(market: Market, held: Auction) -> None:
    """(e). Nobody trades ahead of the Guarantee at a worse price, which is our choice."""
    order, series = held.agency, held.agency.series
    book = series.book_against(order.side)
    close_auction(market, held, CancelReason.AUCTION_ENDED)
    prepare(order)
    if series.pim is not None:
        life_cycle.meet_pim(market, order)
    if order.size:
        exposure.meet_exposed_orders(market, order)
    price = book.national_price()
    is_marketable = price != 0 and is_within(order.side, price, reach(order))
    is_owed = is_marketable and (_makers_quote(order) is not None or _is_for_primary(order))
    if held.guarantee_size:
        guaranteed = held.guarantee_price
        price = tighter(order.side, price, guaranteed) if is_marketable else guaranteed
    elif not is_owed:
        _sweep(market, order, 0)
        _work_balance(market, order, True)
        return
    _match_others(market, order, tighter(order.side, price, local_reach(order)), 0)
    if order.size:
        auction = _new_auction(market, order, price)
        auction.guarantor, auction.guarantee_size = held.guarantor, held.guarantee_size
        auction.guarantee_price = held.guarantee_price
        open_auction(market, auction, DIRECTED_MS)


def _end_broadcast(market: Market, auction: Auction) -> None:
    """(e)(1)(i) to (iv), (2)(i) and (3): the responses and the Guarantee join the book for it."""
    order, series = auction.agency, auction.agency.series
    book, floor = series.book_against(order.side), series.book_for(order.side).national_price()
    look(series)
    guests: list[Interest] = [
        each for each in auction.responses() if is_within(order.side, each.price, auction.price)
    ]
    limits = [guest.price for guest in guests]
    for guest in guests:
        if floor and is_within(order.side, guest.price, floor):
            guest.price = floor  # It trades at the other side of the NBBO, and no further.
        guest.is_public = False
        book.add(guest, guest.size)
    shortfall = _shortfall(market, auction)
    if shortfall is not None:
        book.add(shortfall, shortfall.size)
    _sweep(market, order, order.auction_id)
    if shortfall is not None and shortfall.size:
        book.remove(shortfall)
    for guest, limit in zip(guests, limits, strict=True):
        if guest.size:
            book.remove(guest)
        guest.price, guest.is_public = limit, True
    close_auction(market, auction, CancelReason.AUCTION_ENDED)
    _work_balance(market, order, auction.price != book.away_price)


def _shortfall(market: Market, auction: Auction) -> QuoteSide | None:
    """Return, as an unseen quote, as much of the Guarantee as the market maker no longer offers."""
    order, series, price = auction.agency, auction.agency.series, auction.guarantee_price
    if not auction.guarantee_size:
        return None
    floor = series.book_for(order.side).away_price
    if floor and is_within(order.side, price, floor):
        price = floor  # Rule 1901(a): an away market has moved through it.
    offered: i64 = sum([each.size for each in _makers_interest(order, price)])
    if offered >= auction.guarantee_size:
        return None
    appointment = market.firms[auction.guarantor].appointments[series.option_class.product_id]
    side = QuoteSide(appointment, series, opposite(order.side))
    side.price, side.reference, side.is_public = price, market.next_reference(), False
    side.size = side.quantity = auction.guarantee_size - offered
    return side


def _sweep(market: Market, order: Order, auction_id: i64) -> None:
    """Take one price after another, with the Directed Market Maker last at each."""
    book, limit = order.series.book_against(order.side), local_reach(order)
    while order.size and book.reaches(limit):
        price = book.tradable_price()
        _match_others(market, order, price, auction_id)
        if order.size:
            match(market, order, price, auction_id)


def _match_others(market: Market, order: Order, limit: i64, auction_id: i64) -> None:
    """The market maker's interest steps aside, and comes back with its time priority."""
    book = order.series.book_against(order.side)
    if not (order.size and book.reaches(limit)):
        return
    look(order.series)
    aside = [(each, each.shown, each.hidden_price) for each in _makers_interest(order, limit)]
    for interest, _, _ in aside:
        book.remove(interest)
    match(market, order, limit, auction_id)
    for interest, shown, hidden_price in aside:
        interest.hidden_price = hidden_price
        book.add(interest, shown)


def _work_balance(market: Market, order: Order, may_expose: bool) -> None:
    if order.size:
        if order.series.pim is not None:
            life_cycle.end_pim_if_outbid(market, order.series.pim, order.side, order.limit)
        order.reference = market.next_reference()
        work(market, order, may_expose)


def _new_auction(market: Market, order: Order, price: i64) -> Auction:
    order.auction_id = market.next_auction_id()
    auction = Auction(Mechanism.EXPOSURE, order, None, price)
    auction.is_directed = True
    return auction


def _makers_quote(order: Order) -> QuoteSide | None:
    assert order.preferred is not None
    return quote_at_nbbo(order.series.book_against(order.side), order.series, order.preferred)


def _makers_interest(order: Order, limit: i64) -> list[Interest]:
    """Return what its badges have on the other side that trades within `limit`."""
    return [
        each
        for level in order.series.book_against(order.side).levels
        for each in level.entries
        if each.firm.is_badge
        and each.firm.member is order.preferred
        and is_within(order.side, each.hidden_price or each.price, limit)
    ]


def _is_for_primary(order: Order) -> bool:
    """(e)(3): an away market is better, and the order is directed to who would handle it."""
    series = order.series
    if series.book_against(order.side).reaches(local_reach(order)):
        return False
    acting = backup_in(series) or series.option_class.appointments[0]
    is_primary = acting.is_primary or acting is backup_in(series)
    return is_primary and acting.badge.member is order.preferred
