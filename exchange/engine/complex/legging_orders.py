"""Section 7(k): legging orders.

Our choices: each side of a series holds one at most, for the oldest order at a strategy's best
price; there are none in a series, or for a strategy, during its auction; and only single-leg
interest trades with one.
"""

from mypy_extensions import i64

from exchange.engine.book import BookSide
from exchange.engine.booking import withdraw_legging_order
from exchange.engine.complex.execution import Execution
from exchange.engine.complex.strategy import Leg, Strategy
from exchange.engine.interest import ImpliedOrder, Interest, Order
from exchange.engine.market import Market
from exchange.engine.series import Series
from exchange.engine.terms import (
    BUY,
    MAX_PRICE,
    SELL,
    Place,
    TradingState,
    improved,
    is_better,
    is_within,
    opposite,
)


class LeggingOrder(ImpliedOrder):
    def __init__(self, strategy: Strategy, order: Order, leg: Leg, price: i64, size: i64) -> None:
        super().__init__(order.firm, leg.series, leg.side_for(order.side), price, size, 0x20)
        self.strategy = strategy
        self.order = order
        self.leg = leg

    def firm_size(self, market: Market) -> i64:
        """The other leg may have moved within this same event."""
        if self.order.level is None:
            return 0
        price, size = _terms(market, self.strategy, self.order, self.leg)
        return min(size, self.size) if size and is_within(self.side, self.price, price) else 0

    def execute(self, market: Market, incoming: Interest) -> None:
        units = min(incoming.size, self.firm_size(market))
        if not units:
            withdraw_legging_order(market, self.series.book_for(self.side))
            return
        other = self.strategy.legs[1 - self.leg.number]
        other_price = other.series.book_against(other.side_for(self.order.side)).outright_price()
        net = self.leg.value(self.price) + other.value(other_price)
        Execution(market, self.strategy, self.order).fill_legging_order(
            self.leg, incoming, units, net
        )


def _terms(market: Market, strategy: Strategy, order: Order, leg: Leg) -> tuple[i64, i64]:
    """(1)(ii): return the best price that achieves the net, and the size, which may be 0."""
    other = strategy.legs[1 - leg.number]
    other_side = other.side_for(order.side)
    book = other.series.book_against(other_side)
    level = book.outright_level()
    if level is None or other.series.state is not TradingState.TRADING:
        return 0, 0
    if book.outright_price() != level.price:  # A re-priced quote is not displayed at its price.
        return 0, 0
    if book.away_price:
        is_strict = order.multileg is not None and order.multileg.is_strict
        allowed: i64 = 0 if is_strict else market.limits.leg_trade_through(book.away_price)
        if is_better(other_side, book.away_price, improved(other_side, level.price, allowed)):
            return 0, 0
    price, ticks = (
        leg.sign * (order.price - other.value(level.price)),
        leg.series.option_class.ticks,
    )
    if not 0 < price < MAX_PRICE - 1000:
        return 0, 0
    price = ticks.round_down(price) if leg.side_for(order.side) == BUY else ticks.round_up(price)
    legging = book.legging
    shown = level.size - (legging.size if legging is not None and legging.level is level else 0)
    return price, min(order.size, shown) if price else 0


def _may_stand(series: Series, side: i64, price: i64) -> bool:
    """(1) and (3)(i): at or ahead of the best, and locking no market."""
    own, against = series.book_for(side).outright_level(), series.book_against(side)
    best_against = against.outright_price()
    return not (
        series.state is not TradingState.TRADING
        or (own is not None and is_better(side, price, own.price))
        or (best_against != 0 and is_within(side, best_against, price))
        or against.away_reaches(price)
        or (len(series.off_book) > 0 and len(series.orders_in(Place.EXPOSED)) > 0)
    )


def _lead(strategy: Strategy, side: i64) -> Order | None:
    level = strategy.book_for(side).best()
    if level is None or strategy.state is not TradingState.TRADING:
        return None
    if strategy.running_auction() is not None:
        return None
    first: Order | None = None
    for interest in level.entries:
        if isinstance(interest, Order) and (first is None or interest.reference < first.reference):
            first = interest
            if interest.slot == 0:  # The oldest of all.
                break
    return None if first is None or first.is_market else first


def refresh(market: Market, strategies: list[Strategy]) -> None:
    """Remove those of theirs that no longer hold, and generate the best that now do."""
    wanted: dict[BookSide, LeggingOrder] = {}
    for strategy in strategies:
        if strategy.has_legging_orders:
            for leg in strategy.legs:
                _reconsider(market, strategy, BUY, leg, wanted)
                _reconsider(market, strategy, SELL, leg, wanted)
    for book, new in wanted.items():
        facing = new.series.book_for(opposite(new.side)).legging
        if facing is None or not is_within(new.side, facing.price, new.price):
            withdraw_legging_order(market, book)
            new.reference = market.next_reference()
            put_on_book(new)
            new.series.market_data.legging_order_rested(new)
            market.published(new.series)


def put_on_book(legging_order: LeggingOrder) -> None:
    book = legging_order.series.book_for(legging_order.side)
    book.legging = legging_order
    book.add(legging_order, legging_order.size)


def _reconsider(
    market: Market, strategy: Strategy, side: i64, leg: Leg, wanted: dict[BookSide, LeggingOrder]
) -> None:
    order, leg_side = _lead(strategy, side), leg.side_for(side)
    book = leg.series.book_for(leg_side)
    price: i64 = 0
    size: i64 = 0
    if order is not None:
        price, size = _terms(market, strategy, order, leg)
        if size and not _may_stand(leg.series, leg_side, price):
            size = 0
    standing = book.legging
    if isinstance(standing, LeggingOrder) and standing.strategy is strategy:
        if standing.order is order and standing.price == price and standing.size == size:
            return
        withdraw_legging_order(market, book)
    if order is None or not size:
        return
    rival: Interest | None = wanted.get(book)
    if rival is None:
        rival = book.legging
    if rival is None or is_better(leg_side, rival.price, price):
        wanted[book] = LeggingOrder(strategy, order, leg, price, size)
