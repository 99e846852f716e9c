"""Topaz's Rule 811(d) and (e)(1): how a Directed Order trades, with its market maker last."""

from mypy_extensions import i64

from exchange.engine import contingent
from exchange.engine.auctions.auction import Auction
from exchange.engine.interest import Interest, Order, QuoteSide
from exchange.engine.market import Market
from exchange.engine.matching import find_entitlement, match, take
from exchange.engine.preference import quote_at_nbbo
from exchange.engine.prior import look
from exchange.engine.routing import route
from exchange.engine.split_price import SplitPrice
from exchange.engine.terms import TimeInForce, improved, is_within, opposite, tighter
from exchange.engine.working import local_reach, reach, work


class Sweep:
    """One pass of a Directed Order through the book, never beyond what it may reach here."""

    def __init__(self, market: Market, order: Order, by_rule_713: bool = True) -> None:
        """An exposure (803.02) has neither its entitlements nor its split-price priority."""
        self._market = market
        self._order = order
        self._book = order.series.book_against(order.side)
        self._split = SplitPrice() if market.has_split_price_priority and by_rule_713 else None
        self._entitles = by_rule_713
        self.with_maker: i64 = 0
        """The contracts that it has traded with the Directed Market Maker."""

    def through(self, price: i64, auction_id: i64 = 0) -> None:
        """Take one price after another, as far as this one."""
        order, book = self._order, self._book
        limit = tighter(order.side, price, local_reach(order))
        while order.size and book.reaches(limit):
            best = book.tradable_price()
            self._take_others(best, auction_id)
            if left := order.size:
                match(self._market, order, best, auction_id)
                self.with_maker += left - order.size
        self._take_contingent(limit)

    def up_to_the_maker(self, price: i64) -> None:
        """The same, but stop at the market maker's best price, shown or not, and leave its part."""
        order = self._order
        limit = tighter(order.side, price, local_reach(order))
        for interest in _makers_interest(order, limit):
            limit = tighter(order.side, limit, interest.hidden_price or interest.price)
        self.through(improved(order.side, limit, 1))
        if order.size:
            self._take_others(limit, 0)

    def send_away(self, price: i64) -> None:
        """803(c)(2): route it as far as this price, and take each price here that that frees."""
        order, book = self._order, self._book
        if not order.may_route or order.time_in_force is TimeInForce.IOC:
            return
        while order.size and book.away_reaches(tighter(order.side, price, reach(order))):
            route(self._market, order, book.away_price)
            self.through(price)

    def _take_others(self, price: i64, auction_id: i64) -> None:
        """The market maker's interest steps aside, and comes back with its time priority."""
        market, order, book = self._market, self._order, self._book
        look(order.series)
        aside = [(each, each.shown, each.hidden_price) for each in _makers_interest(order, price)]
        for interest, _, _ in aside:
            book.remove(interest)
        self._take_contingent(improved(order.side, price, 1))
        entitlement = find_entitlement(book, order) if self._entitles else None
        take(market, order, price, auction_id, entitlement, self._split)
        self._take_contingent(price)
        for interest, shown, hidden_price in aside:
            interest.hidden_price = hidden_price
            book.add(interest, shown)

    def _take_contingent(self, limit: i64) -> None:
        if self._market.rests_contingent_orders and self._order.size:
            contingent.trade(self._market, self._order, limit, self._split)


def work_directed(market: Market, order: Order, may_expose: bool) -> None:
    """It has taken what it may of the book. Its market maker is last after routing too."""
    if not (may_expose and order.may_be_exposed):
        Sweep(market, order).send_away(order.limit)
    if order.size:
        work(market, order, may_expose)


def trade_broadcast(market: Market, broadcast: Auction, limit: i64) -> None:
    """(e)(1)(i) to (iv), (2)(i) and (3): the responses and the Guarantee join the book for it.

    Our choice: better away prices that stand before the Guarantee are taken at once.
    """
    order, series = broadcast.agency, broadcast.agency.series
    book, floor = series.book_against(order.side), series.book_for(order.side).national_price()
    look(series)
    guests = broadcast.responses()
    limits = [guest.price for guest in guests]
    for guest in guests:
        if floor and is_within(order.side, guest.price, floor):
            guest.price = floor  # It trades at the other side of the NBBO, and no further.
        guest.is_public = False
        book.add(guest, guest.size)
    shortfall = _shortfall(market, broadcast)
    if shortfall is not None:
        book.add(shortfall, shortfall.size)
    sweep = Sweep(market, order)
    sweep.through(broadcast.price, order.auction_id)
    sweep.through(limit)
    if broadcast.guarantee_size > sweep.with_maker and broadcast.contra is None:
        sweep.send_away(limit)
    broadcast.guarantee_size = max(0, broadcast.guarantee_size - sweep.with_maker)
    if shortfall is not None and shortfall.size:
        book.remove(shortfall)
    for guest, own_price in zip(guests, limits, strict=True):
        if guest.size:
            book.remove(guest)
        guest.price, guest.is_public = own_price, True


def makers_quote(order: Order) -> QuoteSide | None:
    """Return the Directed Market Maker's quote on the other side, if it is at the NBBO."""
    assert order.preferred is not None
    return quote_at_nbbo(order.series.book_against(order.side), order.series, order.preferred)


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
