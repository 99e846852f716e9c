"""Rule 713.02: all-or-none and minimum-quantity orders that rest, unseen and without priority."""

from mypy_extensions import i64

from exchange.engine.booking import park_order
from exchange.engine.fills import Fill
from exchange.engine.interest import Order
from exchange.engine.market import Market
from exchange.engine.matching import available, find_entitlement, is_own, match, record_trade, take
from exchange.engine.prior import look
from exchange.engine.reporting import report_canceled
from exchange.engine.series import Series
from exchange.engine.split_price import SplitPrice
from exchange.engine.terms import (
    BUY,
    CancelReason,
    Liquidity,
    Mechanism,
    Place,
    TimeInForce,
    is_better,
    is_within,
    opposite,
)


class Meeting:
    """A trade with a contingent order, due once all else at its price has traded."""

    def __init__(self, resting: Order, price: i64, contracts: i64) -> None:
        self.resting = resting
        self.price = price
        self.contracts = contracts


def rest(market: Market, order: Order) -> None:
    """717.04: it is broadcast, though it is no part of any quote."""
    park_order(order, Place.CONTINGENT)
    market.market_data.contingent_changed(order, True)


def resting_on(series: Series, side: i64) -> list[Order]:
    """Best price first. At one price, our choice: Priority Customers, and then time."""
    return sorted([o for o in series.orders_in(Place.CONTINGENT) if o.side == side], key=_rank)


def _rank(order: Order) -> tuple[int, bool, int]:
    price: int = order.price
    return -price if order.side == BUY else price, not order.is_customer, order.reference


def locked_price(order: Order) -> i64:
    """715(n): return the best price of those that `order` would lock or cross, or else 0."""
    waiting = resting_on(order.series, opposite(order.side))
    if waiting and is_within(order.side, waiting[0].price, order.price):
        return waiting[0].price
    return 0


def arrive(market: Market, order: Order, limit: i64) -> bool:
    """Trade an incoming order. Return whether what is left of it goes on as an ordinary one.

    Our choice: what is still contingent is neither exposed nor routed.
    """
    trade(market, order, limit)
    if not order.size or not order.least_execution:
        return True
    if order.time_in_force is TimeInForce.IOC or order.is_market:
        report_canceled(order, CancelReason.UNFILLED)
    elif not is_within(order.side, order.price, order.range_limit):
        report_canceled(order, CancelReason.TRADE_RANGE)
    else:
        rest(market, order)
    return False


def trade(market: Market, order: Order, limit: i64, split: SplitPrice | None = None) -> bool:
    """Trade with the book and the contingent orders, if together they meet its own minimum.

    `split` is that of a sweep which this continues.
    """
    meetings = _plan(market, order, limit)
    contracts = available(market, order, limit)
    for meeting in meetings:
        contracts += meeting.contracts
    if not contracts or contracts < order.least_execution:
        return False
    look(order.series)
    entitlement = find_entitlement(order.series.book_against(order.side), order)
    if split is None and market.has_split_price_priority:
        split = SplitPrice()
    for meeting in meetings:
        take(market, order, meeting.price, 0, entitlement, split)
        _execute(market, order, meeting, split)
    take(market, order, limit, 0, entitlement, split)
    return True


def match_all(market: Market, order: Order, limit: i64) -> None:
    """Trade an order that has no minimum with the book, and with any contingent orders.

    If all that it reaches is its owner's, `trade` does nothing and `match` cancels that.
    """
    if market.rests_contingent_orders and order.size:
        trade(market, order, limit)
    match(market, order, limit)


def end_exposure(market: Market, order: Order, limit: i64) -> None:
    """Trade an exposed order with the book, which holds its responses too, and with these.

    803.02 shares each price pro-rata, so there is no entitlement and no split-price priority.
    """
    for resting in resting_on(order.series, opposite(order.side)):
        price = _price_of(resting)
        if not is_within(order.side, price, limit):
            break
        take(market, order, price, order.auction_id, None, None)
        if order.size >= max(1, resting.least_execution):
            _execute(market, order, Meeting(resting, price, min(order.size, resting.size)), None)
    take(market, order, limit, order.auction_id, None, None)


def _price_of(resting: Order) -> i64:
    """One that is priced through the market trades at that market's price, and not through it."""
    price, book = resting.price, resting.series.book_against(resting.side)
    for bound in [book.tradable_price(), book.away_price]:
        if bound and is_better(book.side, price, bound):
            price = bound
    return price


def _plan(market: Market, order: Order, limit: i64) -> list[Meeting]:
    side = order.side
    meetings: list[Meeting] = []
    unplanned = order.size
    for resting in resting_on(order.series, opposite(side)):
        price = _price_of(resting)
        if not is_within(side, price, limit):
            break
        left = unplanned - available(market, order, price)
        if left >= max(1, resting.least_execution) and not is_own(order, resting):
            contracts = min(left, resting.size)
            meetings.append(Meeting(resting, price, contracts))
            unplanned -= contracts
    return meetings


def _execute(market: Market, incoming: Order, meeting: Meeting, split: SplitPrice | None) -> None:
    resting, price, contracts = meeting.resting, meeting.price, meeting.contracts
    if split is not None:
        split.note(resting, price, contracts)
    resting.size -= contracts
    incoming.size -= contracts
    incoming.series.tally.record(price, contracts)
    cross_id = market.next_cross_id()
    made = Fill(price, contracts, cross_id, market.next_match_id(), Liquidity.HIDDEN)
    taken = Fill(price, contracts, cross_id, market.next_match_id(), Liquidity.TAKER)
    taken.trade_id, made.is_iso = made.trade_id, incoming.is_iso
    if incoming.auction is not None and incoming.auction.mechanism is Mechanism.EXPOSURE:
        made.auction_id = taken.auction_id = incoming.auction_id
        made.mechanism = taken.mechanism = Mechanism.EXPOSURE
        taken.liquidity = Liquidity.AUCTIONED
    record_trade(market, resting, made, incoming, taken)
    market.market_data.traded(resting, made, False)
    market.market_data.contingent_changed(resting, True)
