"""The latest auctions, as the Order Feed and the Spread Feed tell of them."""

from collections import OrderedDict
from collections.abc import Callable
from typing import Any, Final

from gateways.console.words import SIDES, time_of_day
from protocols.feeds import order, spread

KEPT: Final = 30
_MECHANISMS: Final = {
    "O": "opening", "R": "reopening", "I": "exposure", "E": "exposure", "B": "block",
    "C": "facilitation", "S": "solicitation", "P": "PIM",
}  # fmt: skip
_OPENINGS: Final = ("opening", "reopening")


class Auctions:
    def __init__(self) -> None:
        self._rows: OrderedDict[int, dict[str, Any]] = OrderedDict()

    def take(self, message: order.Auction | spread.ComplexStrategyAuction, symbol: str) -> None:
        row = self._rows.get(message.auction_id)
        if message.auction_event == "E":
            (row or {})["state"] = "ended"
            return
        is_simple = isinstance(message, order.Auction)
        if isinstance(message, order.Auction):
            size, best, best_size = message.quantity, message.price, message.imbalance_volume
        else:
            size, best, best_size = message.size, message.response_price, message.response_size
        if row is not None and row["kind"] not in _OPENINGS:
            # On the Order Feed, a PIM's update has the best price where its start had its own.
            row |= {"best_price": best if best_size else None, "best_size": best_size or None}
            return
        kind = _MECHANISMS.get(message.auction_type, message.auction_type)
        self._rows[message.auction_id] = {
            "time": time_of_day(message.timestamp),
            "symbol": symbol,
            "kind": kind,
            "side": SIDES.get(message.side, "") if size or kind not in _OPENINGS else "",
            "price": message.price or None,
            "size": size or None,
            "best_price": None,
            "best_size": None,
            # The end of a single order's exposure is on no feed.
            "state": "broadcast" if is_simple and kind == "exposure" else "running",
        }
        if len(self._rows) > KEPT:
            self._rows.popitem(last=False)

    def newest_first(self, state_of: Callable[[str], str]) -> list[dict[str, Any]]:
        """An opening has no last message. It is over when its series' state has changed."""
        return [
            row | {"state": "ended"}
            if row["kind"] in _OPENINGS and state_of(row["symbol"]) not in _OPENINGS
            else row
            for row in reversed(self._rows.values())
        ]
