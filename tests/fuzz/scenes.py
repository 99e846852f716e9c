"""A series between two commands, as plain values that the next command cannot change."""

from typing import NamedTuple

from exchange.engine.interest import Order
from exchange.engine.terms import (
    BUY,
    SELL,
    Mechanism,
    Place,
    TimeInForce,
    TradingState,
    is_within,
    opposite,
)


class Seen(NamedTuple):
    """An order or one side of a quote, between two commands."""

    side: int
    price: int
    """At which it would trade."""
    displayed: int
    size: int
    shown: int
    reference: int
    maker: str
    """Its member, if it is a market maker's."""
    place: Place = Place.BOOK
    port: str = ""
    capacity: str = "M"
    least: int = 0
    auction_id: int = 0
    participation_price: int = 0
    is_overnight: bool = False

    @property
    def is_quote(self):
        return not self.port

    @property
    def is_customer(self):
        return self.capacity == "C"


class Stage(NamedTuple):
    """An auction, an exposure, a hold or a broadcast."""

    agency: int
    side: int
    contra: int
    start_price: int
    """Both are 0 without a counter-side."""
    is_held: bool
    directed_to: str
    is_pim: bool


def _seen(interest):
    maker = interest.firm.member.name if interest.firm.is_badge else ""
    price, displayed = interest.hidden_price or interest.price, interest.price
    sizes = interest.size, interest.shown
    quote = Seen(interest.side, price, displayed, *sizes, interest.reference, maker)
    if not isinstance(interest, Order):
        return quote
    return quote._replace(
        place=interest.place,
        port=interest.port.name,
        capacity=chr(interest.capacity),
        least=interest.least_execution,
        auction_id=interest.auction_id,
        participation_price=interest.participation_price,
        is_overnight=interest.time_in_force in (TimeInForce.GTC, TimeInForce.GTD),
    )


def _stage(auction):
    order, contra = auction.agency, auction.contra
    return Stage(
        agency=order.order_id,
        side=order.side,
        contra=contra.order_id if contra else 0,
        start_price=contra.price if contra else 0,
        directed_to=order.preferred.name if order.is_directed else "",
        is_held=auction.is_held,
        is_pim=auction.mechanism is Mechanism.PIM,
    )


class Scene:
    def __init__(self, series):
        self.is_trading = series.state is TradingState.TRADING
        self.is_closed = series.state is TradingState.CLOSED
        self.away = {side: series.book_for(side).away_price for side in (BUY, SELL)}
        self.seen = {
            each.order_id if isinstance(each, Order) else each.reference: _seen(each)
            for each in series.interests() + series.off_book
        }
        """By the id that the ledger gives it."""
        self.stages = {it.auction_id: _stage(it.auction) for it in series.orders_in(Place.EXPOSED)}

    def on_book(self, side):
        return [it for it in self.seen.values() if it.place is Place.BOOK and it.side == side]

    def best(self, side, *others):
        """Return the best displayed price, or 0."""
        shown = [it.displayed for it in self.on_book(side)] + list(others)
        return (max if side == BUY else min)(filter(None, shown), default=0)

    def national(self, side):
        return self.best(side, self.away[side])

    def guarantee(self, maker, side, limit):
        """811(d): the price and size that an order arriving on `side` is owed, or None."""
        best = self.national(opposite(side))
        for it in self.on_book(opposite(side)):
            is_at_nbbo = it.is_quote and it.maker == maker and it.displayed == best
            if is_at_nbbo and (not limit or is_within(side, it.price, limit)):
                return it.price, it.size
        return None
