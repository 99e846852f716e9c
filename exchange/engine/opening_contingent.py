"""Topaz's Rule 713.02 in a rotation: contingent orders trade after all else at the price."""

from mypy_extensions import i64

from exchange.engine.allocation import Share
from exchange.engine.contingent import resting_on
from exchange.engine.interest import Interest, Order, QuoteSide
from exchange.engine.opening_price import Claims
from exchange.engine.series import Series
from exchange.engine.terms import BUY, MAX_PRICE, SELL, Place, is_within


class Remainder:
    """What contingent orders add to a cross at `price`, where others would buy and sell so many."""

    def __init__(self, series: Series, price: i64, buying: i64, selling: i64) -> None:
        self.buys: list[Share] = []
        self.sells: list[Share] = []
        bids = [each for each in resting_on(series, BUY) if is_within(BUY, price, each.price)]
        asks = [each for each in resting_on(series, SELL) if is_within(SELL, price, each.price)]
        self.bought = min(buying, selling)
        self.sold = self.bought
        """By the others, with each other and with these."""
        if buying >= selling:
            self.bought += _fill(asks, self.sells, buying - selling, bids, self.buys)
        else:
            self.sold += _fill(bids, self.buys, selling - buying, asks, self.sells)
        if self.bought == buying and self.sold == selling:  # Those passed over may yet combine.
            if buying >= selling:
                _fill(bids, self.buys, 0, asks, self.sells)
            else:
                _fill(asks, self.sells, 0, bids, self.buys)

    @property
    def volume(self) -> i64:
        return self.bought + sum([share.contracts for share in self.buys])


def _fill(
    takers: list[Order], taken: list[Share], excess: i64, contra: list[Order], given: list[Share]
) -> i64:
    """Serve each from the `excess`, and then from `contra`. Return how much of the first is used.

    An order that trades leaves its list for the shares, and so trades only once.
    """
    left = excess
    for order in list(takers):
        plain = min(left, order.size)
        wanted = order.size - plain
        shares: list[Share] = []
        for other in contra:
            if wanted >= max(1, other.least_execution):
                shares.append(Share(other, min(wanted, other.size)))
                wanted -= shares[-1].contracts
        if order.size - wanted >= max(1, order.least_execution):
            left -= plain
            taken.append(Share(order, order.size - wanted))
            given += shares
            takers.remove(order)
            met = [share.interest for share in shares]
            contra[:] = [other for other in contra if other not in met]
    return excess - left


def contingent_price(series: Series, eligible: list[Interest], bids: Claims, asks: Claims) -> i64:
    """Nothing else crosses. Return the price at which most would trade with them, or 0.

    Our choice: it is somebody's limit, within the quotes here and away, and leaves no better limit
    unfilled. In a tie, an ordinary limit goes before a contingent one, and then the oldest.
    """
    waiting = series.orders_in(Place.CONTINGENT)
    if not waiting:
        return 0
    quotes = [each for each in eligible if isinstance(each, QuoteSide)]
    low: i64 = max([each.price for each in quotes if each.side == BUY] + [series.bids.away_price])
    high: i64 = min(
        [each.price for each in quotes if each.side == SELL] + [series.asks.away_price or MAX_PRICE]
    )
    limits = [each.price for each in eligible] + [order.price for order in waiting]
    best: i64 = 0
    most: i64 = 0
    for price in dict.fromkeys([each for each in limits if each and low <= each <= high]):
        remainder = Remainder(series, price, _size(bids, BUY, price), _size(asks, SELL, price))
        passes_bid = remainder.bought < _size(bids, BUY, price + 1)
        passes_ask = remainder.sold < _size(asks, SELL, price - 1)
        if remainder.volume > most and not (passes_bid or passes_ask):
            best, most = price, remainder.volume
    return best


def _size(claims: Claims, side: i64, price: i64) -> i64:
    return sum([size for limit, size in claims if is_within(side, price, limit)])
