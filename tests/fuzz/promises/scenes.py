"""A series between two commands, as plain values that the next command cannot change."""

from collections import Counter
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
    client_id: str = ""
    capacity: str = "M"
    least: int = 0
    auction_id: int = 0
    participation_price: int = 0
    is_overnight: bool = False
    limit: int = 0
    """0 for a market order. A quote's is not kept, and is taken to be its displayed price."""
    stop_price: int = 0
    is_quo: bool = False
    is_iso: bool = False
    may_route: bool = False
    is_opening_only: bool = False

    @property
    def is_quote(self):
        return not self.port

    @property
    def is_customer(self):
        return self.capacity == "C"

    @property
    def is_hidden(self):
        return self.price != self.displayed


class Stage(NamedTuple):
    """An auction, an exposure, a hold or a broadcast."""

    agency: int
    side: int
    contra: int
    start_price: int
    """Both are 0 without a counter-side."""
    is_held: bool
    directed_to: str
    mechanism: Mechanism
    contra_percent: int
    auto_matches: bool
    ignores_away: bool

    @property
    def is_pim(self):
        return self.mechanism is Mechanism.PIM


def _seen(interest):
    maker = interest.firm.member.name if interest.firm.is_badge else ""
    price, displayed = interest.hidden_price or interest.price, interest.price
    sizes = interest.size, interest.shown
    quote = Seen(
        interest.side, price, displayed, *sizes, interest.reference, maker, limit=displayed
    )
    if not isinstance(interest, Order):
        return quote
    return quote._replace(
        place=interest.place,
        port=interest.port.name,
        client_id=interest.client_id.decode().rstrip(),
        capacity=chr(interest.capacity),
        least=interest.least_execution,
        auction_id=interest.auction_id,
        participation_price=interest.participation_price,
        is_overnight=interest.time_in_force in (TimeInForce.GTC, TimeInForce.GTD),
        limit=interest.price if interest.adds_liquidity else interest.entered_price,
        stop_price=interest.stop_price,
        is_quo=interest.port.enters_quotes,
        is_iso=interest.is_iso,
        may_route=interest.may_route,
        is_opening_only=interest.time_in_force is TimeInForce.OPENING,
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
        mechanism=auction.mechanism,
        contra_percent=auction.contra_percent,
        auto_matches=auction.auto_matches,
        ignores_away=auction.is_stopped or order.is_iso,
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

    def stage_of(self, order_id):
        """Return the auction of which that is the agency order, or None."""
        seen = self.seen.get(order_id)
        is_agency = seen is not None and seen.place is Place.EXPOSED
        return self.stages[seen.auction_id] if is_agency else None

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


class Change:
    """What one command has done to a series."""

    def __init__(self, before, after, trades, is_quiet):
        self.before, self.after, self.trades = before, after, trades
        self.is_quiet = is_quiet
        """The command itself has withdrawn nothing: it is time, or news of another market."""
        self.fills = fills_in(trades)

    def stayed(self, side):
        """Return what has kept its place on the book throughout, as it is now."""
        references = {it.reference for it in self.before.on_book(side)}
        return [it for it in self.after.on_book(side) if it.reference in references]

    def left_after(self, key, count):
        """Return the least that was left of an order once the first `count` trades were done."""
        was, now = self.before.seen[key], self.after.seen.get(key)
        later = fills_in(self.trades[count:])[key]
        if was.place is Place.RESPONDING or (self.is_quiet and not self.before.is_trading):
            return was.size - self.fills[key] + later
        return later + (now.size if now else 0)

    def away_at(self, side, number):
        """Return that side's away price at a trade. In a command it moves only by routing."""
        for trade in self.trades[number:]:
            if trade.is_routed and not trade.party(chr(side)).match_id:
                return trade.price
        return self.after.away[side]


def fills_in(trades):
    """Return the contracts by order id."""
    fills = Counter()
    for trade in trades:
        for _, party, _ in trade.sides():
            fills[party.order_id] += trade.contracts
    return fills
