"""The present state of each Spread Feed stream, kept as `images` keeps the others'."""

from collections.abc import Iterator
from typing import Final

from protocols.feeds import spread
from protocols.feeds.codecs import CODECS
from protocols.layout import layout_of

_PART: Final = 256
_STRATEGY: Final = layout_of(spread.StrategyTradingAction).slice_of("strategy_id")
_REFERENCE: Final = layout_of(spread.ComplexAddOrder).slice_of("order_reference_number")
_STATUS: Final = layout_of(spread.ComplexAddOrder).slice_of("order_status")
_BID_AT: Final = layout_of(spread.StrategyBestBidAndAskUpdate).offsets["bid_market_size"]
_ASK_AT: Final = layout_of(spread.StrategyBestBidAndAskUpdate).offsets["ask_market_size"]
_SIDES: Final = {"L": {"O": "B", "P": "S"}, "M": {"B": "O", "S": "P"}}
"""How a replacement's order type changes the side that it inherits."""


class SpreadImage:
    """What all four have: system events, the strategies and their states."""

    def __init__(self) -> None:
        self.next_sequence = 1
        self._events: list[bytes] = []
        self._directory: dict[bytes, bytes] = {}
        self._states: dict[bytes, bytes] = {}

    def apply(self, messages: list[bytes]) -> None:
        for message in messages:
            match message[:1]:
                case b"S":
                    self._events.append(message)
                case b"s":
                    self._directory[message[_STRATEGY]] = message
                case b"H":
                    self._states[message[_STRATEGY]] = message
                case kind:
                    self._apply(kind, message)
        self.next_sequence += len(messages)

    def snapshot(self) -> list[bytes]:
        """Return messages that stand for every message before `next_sequence`."""
        return [message for part in self.snapshot_in_parts() for message in part]

    def snapshot_in_parts(self) -> Iterator[list[bytes]]:
        messages = [*self._events, *self._directory.values(), *self._states.values(), *self._book()]
        for at in range(0, len(messages), _PART):
            yield messages[at : at + _PART]

    def _apply(self, kind: bytes, message: bytes) -> None:
        """Trade reports leave no state."""

    def _book(self) -> list[bytes]:
        return []


class SpreadTopImage(SpreadImage):
    def __init__(self) -> None:
        super().__init__()
        self._tops: dict[bytes, bytes] = {}
        """A two-sided message for each strategy."""

    def _apply(self, kind: bytes, message: bytes) -> None:
        strategy = message[_STRATEGY]
        if kind != b"E":
            old = self._tops.get(strategy) or bytes(2 * _ASK_AT - _BID_AT)
            side = message[_BID_AT:]
            sides = side + old[_ASK_AT:] if kind == b"c" else old[_BID_AT:_ASK_AT] + side
            message = b"E" + message[1:_BID_AT] + sides
        self._tops[strategy] = message

    def _book(self) -> list[bytes]:
        return list(self._tops.values())


class SpreadOrderImage(SpreadImage):
    def __init__(self) -> None:
        super().__init__()
        self._open: dict[bytes, bytes] = {}

    def _apply(self, kind: bytes, message: bytes) -> None:
        if kind != b"C":  # An auction.
            return
        if message[_STATUS] == b"O":
            self._open[message[_REFERENCE]] = message
        else:
            del self._open[message[_REFERENCE]]

    def _book(self) -> list[bytes]:
        return list(self._open.values())


class SpreadDepthImage(SpreadImage):
    def __init__(self) -> None:
        super().__init__()
        self._adds: dict[int, bytes] = {}
        """The message that would add each entry as it now stands."""

    def _apply(self, kind: bytes, message: bytes) -> None:
        match CODECS["spread-depth"].decode(message):
            case spread.AddOrder() as add:
                self._adds[add.order_reference_number] = message
            case spread.SingleSideDelete() as delete:
                del self._adds[delete.order_reference_number]
            case spread.SingleSideReplace() as new:
                entry = self._pop(new.original_order_reference_number)
                entry.order_reference_number = new.new_order_reference_number
                entry.side = _SIDES[new.order_type].get(entry.side, entry.side)
                entry.timestamp, entry.price, entry.scope = new.timestamp, new.price, new.scope
                self._put(entry, new.volume)
            case spread.SingleSideUpdate() as update:
                self._put(self._pop(update.order_reference_number), update.volume)
            case spread.SingleSideExecuted() as trade:
                entry = self._pop(trade.order_reference_number)
                self._put(entry, entry.volume - trade.executed_volume)
            case spread.SingleSideExecutedWithPrice() as priced:
                entry = self._pop(priced.order_reference_number)
                self._put(entry, entry.volume - priced.volume)

    def _pop(self, reference: int) -> spread.AddOrder:
        entry = CODECS["spread-depth"].decode(self._adds.pop(reference))
        assert isinstance(entry, spread.AddOrder)
        return entry

    def _put(self, entry: spread.AddOrder, volume: int) -> None:
        if volume:
            entry.volume, is_short = volume, spread.is_short(entry.price, volume)
            form = spread.AddOrderShort if is_short else spread.AddOrderLong
            fields = (getattr(entry, name) for name in entry.__struct_fields__)
            self._adds[entry.order_reference_number] = form(*fields).encode()

    def _book(self) -> list[bytes]:
        """Reference numbers rise, so their order is time priority."""
        return [self._adds[reference] for reference in sorted(self._adds)]


SPREAD_IMAGES: Final[dict[str, type[SpreadImage]]] = {
    "spread-top": SpreadTopImage,
    "spread-depth": SpreadDepthImage,
    "spread-order": SpreadOrderImage,
    "spread-trades": SpreadImage,
}
