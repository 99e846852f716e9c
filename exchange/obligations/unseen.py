"""Rule 717: the orders whose exposure begins later than their entry."""

from collections import defaultdict
from collections.abc import Iterable

from exchange.engine.interest import Order
from exchange.engine.series import Series
from exchange.engine.terms import Place


class Unseen:
    def __init__(self) -> None:
        self.shown_ns: dict[int, int] = {}
        """By order id: when a stop order was elected, or a Directed Order released."""
        self._orders: dict[Series, list[Order]] = defaultdict(list)

    def note(self, order: Order) -> None:
        if _is_unseen(order):
            self._orders[order.series].append(order)

    def look(self, changed: Iterable[Series] | None, now_ns: int) -> None:
        """With None, look at every series."""
        for series in list(self._orders) if changed is None else self._orders.keys() & changed:
            for order in self._orders.pop(series):
                if _is_unseen(order):
                    self._orders[series].append(order)
                else:
                    self.shown_ns[order.order_id] = now_ns


def _is_unseen(order: Order) -> bool:
    is_held = order.place is Place.EXPOSED and order.auction is not None and order.auction.is_held
    return is_held or order.place is Place.STOPPED
