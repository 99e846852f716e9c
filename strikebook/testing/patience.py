"""An auction never ends while the clock stands still, so a wait for an order's end has a limit."""

from collections.abc import Iterator
from contextlib import contextmanager

from protocols.clients.orders import Order
from strikebook.testing.blocking import Limit

_wait_for_ever = Order.done
_limits: list[Limit] = []


async def _done(order: Order) -> Order:
    waiting = _wait_for_ever(order)
    await (_limits[-1](waiting) if _limits else waiting)
    return order


@contextmanager
def limiting_orders(limit: Limit) -> Iterator[None]:
    """Put `Order.done` under a limit. With several venues, it is that of the last to start."""
    _limits.append(limit)
    Order.done = _done  # type: ignore[method-assign, assignment]
    try:
        yield
    finally:
        _limits.remove(limit)
        if not _limits:
            Order.done = _wait_for_ever  # type: ignore[method-assign]
