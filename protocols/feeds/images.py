"""A stream's present state, kept from its messages and given back as a snapshot."""

from collections.abc import Iterator
from typing import Final

from librt.strings import BytesWriter, read_i64_be, read_u16_be, read_u32_be
from mypy_extensions import i64, mypyc_attr

from protocols.feeds import fast
from protocols.feeds.spread_images import SPREAD_IMAGES, SpreadImage
from protocols.frames import bodies

_PART: Final = 1024


def _u32(message: bytes, at: i64) -> i64:
    return i64(read_u32_be(message, at))


def _size(message: bytes, at: i64, short: bool) -> i64:
    return i64(read_u16_be(message, at)) if short else _u32(message, at)


def _price(message: bytes, at: i64, short: bool) -> i64:
    return _size(message, at, short) * (100 if short else 1)


def _timestamp(message: bytes) -> i64:
    return read_i64_be(message, 3)


def _instrument(message: bytes) -> i64:
    return _u32(message, 11)


class Image:
    """What every stream has: system events, the directory, trading states and perhaps tickers."""

    def __init__(self) -> None:
        self.next_sequence: i64 = 1
        self._events: list[bytes] = []
        self._directory: dict[int, bytes] = {}
        self._states: dict[int, bytes] = {}
        self._tickers: dict[int, bytes] = {}

    def apply(self, messages: list[bytes]) -> None:
        for message in messages:
            kind = message[0]
            if kind == ord("S"):
                self._events.append(message)
            elif kind == ord("m"):
                self._directory[_instrument(message)] = message
            elif kind == ord("H"):
                self._states[_instrument(message)] = message
            elif kind == ord("t"):
                self._tickers[_instrument(message)] = message
            else:
                self._apply(kind, message)
        self.next_sequence += len(messages)

    def snapshot(self) -> list[bytes]:
        """Return messages that stand for every message before `next_sequence`.

        Applied to a new image, they make it equal to this one.
        """
        return [message for part in self.snapshot_in_parts() for message in part]

    def snapshot_in_parts(self) -> Iterator[list[bytes]]:
        """Yield the snapshot a little at a time. Apply nothing until the last part is taken."""
        reference = [*self._events, *self._directory.values(), *self._states.values()]
        for at in range(0, len(reference), _PART):
            yield reference[at : at + _PART]
        keys = self._keys()
        for at in range(0, len(keys), _PART):
            yield self._book(keys[at : at + _PART])
        tickers = list(self._tickers.values())
        for at in range(0, len(tickers), _PART):
            yield tickers[at : at + _PART]

    def _apply(self, kind: i64, message: bytes) -> None:
        """Trade reports leave no state."""

    def _keys(self) -> list[int]:
        """Name what the book holds, in the snapshot's order."""
        return []

    def _book(self, keys: list[int]) -> list[bytes]:
        return []


class _Top:
    def __init__(self) -> None:
        self.timestamp: i64 = 0
        self.condition: i64 = 0
        self.bid = fast.Best()
        self.ask = fast.Best()


class TopImage(Image):
    def __init__(self) -> None:
        super().__init__()
        self._tops: dict[int, _Top] = {}

    def _apply(self, kind: i64, message: bytes) -> None:
        if kind == ord("O"):  # An imbalance.
            return
        top = self._tops.get(_instrument(message))
        if top is None:
            top = self._tops[_instrument(message)] = _Top()
        top.timestamp = _timestamp(message)
        top.condition = message[15]
        short = kind >= ord("a")
        if kind in (ord("q"), ord("Q")):
            self._read(top.bid, message, 16, short)
            self._read(top.ask, message, 26 if short else 36, short)
        else:
            self._read(top.bid if kind in (ord("b"), ord("B")) else top.ask, message, 16, short)

    def _read(self, best: fast.Best, message: bytes, at: i64, short: bool) -> None:
        width: i64 = 2 if short else 4
        best.update(
            _price(message, at + width, short),
            _size(message, at + 2 * width, short),
            _size(message, at + 3 * width, short),
            _size(message, at + 4 * width, short),
        )

    def _keys(self) -> list[int]:
        return list(self._tops)

    def _book(self, keys: list[int]) -> list[bytes]:
        out = BytesWriter()
        for instrument_id in keys:
            top = self._tops[instrument_id]
            fast.write_best_bid_and_ask(
                out, top.timestamp, instrument_id, top.condition, top.bid, top.ask
            )
        return bodies(out.getvalue())[0]


class Depth5Image(Image):
    def __init__(self) -> None:
        super().__init__()
        self._sides: dict[int, bytes] = {}

    def _apply(self, kind: i64, message: bytes) -> None:
        if kind == ord("L"):
            side: i64 = message[15]
            self._sides[_instrument(message) << 8 | side] = message

    def _keys(self) -> list[int]:
        return list(self._sides)

    def _book(self, keys: list[int]) -> list[bytes]:
        return [self._sides[key] for key in keys]


class OrderImage(Image):
    def __init__(self) -> None:
        super().__init__()
        self._open: dict[int, bytes] = {}

    def _apply(self, kind: i64, message: bytes) -> None:
        if kind != ord("O"):  # An auction.
            return
        reference = read_i64_be(message, 15)
        if message[32] == ord("O"):
            self._open[reference] = message
        else:
            del self._open[reference]

    def _keys(self) -> list[int]:
        return list(self._open)

    def _book(self, keys: list[int]) -> list[bytes]:
        return [self._open[reference] for reference in keys]


@mypyc_attr(acyclic=True)
class _Entry:
    """An order or, with no capacity, one side of a quote."""

    def __init__(self, instrument_id: i64, side: i64, capacity: i64) -> None:
        self.instrument_id = instrument_id
        self.side = side
        self.capacity = capacity
        self.timestamp: i64 = 0
        self.price: i64 = 0
        self.size: i64 = 0


class DepthImage(Image):
    def __init__(self) -> None:
        super().__init__()
        self._entries: dict[int, _Entry] = {}

    def _apply(self, kind: i64, message: bytes) -> None:
        short = kind >= ord("a") and kind != ord("o")
        side_size: i64 = 4 if short else 8
        if kind in (ord("k"), ord("K")):
            self._put(self._pop(message, 15), message, 23, 47, short)
            self._put(self._pop(message, 31), message, 39, 47 + side_size, short)
        elif kind in (ord("u"), ord("U")):
            self._put(self._pop(message, 15), message, 23, 31, short)
        elif kind in (ord("r"), ord("o")):
            entry = _Entry(_instrument(message), message[23], message[24])
            self._put(entry, message, 15, 25, short)
        elif kind in (ord("j"), ord("J")):
            self._put(_Entry(_instrument(message), ord("B"), 0), message, 15, 31, short)
            self._put(_Entry(_instrument(message), ord("S"), 0), message, 23, 31 + side_size, short)
        elif kind == ord("G"):
            self._put(self._pop(message, 15), message, 15, 24, False)
        elif kind == ord("D"):
            self._pop(message, 15)
        elif kind == ord("Y"):
            self._pop(message, 15)
            self._pop(message, 23)
        elif kind == ord("X"):
            self._reduce(message, 15, 23)
        elif kind == ord("e"):
            self._reduce(message, 19, 27)
        elif kind == ord("c"):
            self._reduce(message, 19, 40)

    def _pop(self, message: bytes, reference_at: i64) -> _Entry:
        return self._entries.pop(read_i64_be(message, reference_at))

    def _put(
        self, entry: _Entry, message: bytes, reference_at: i64, price_at: i64, short: bool
    ) -> None:
        entry.timestamp = _timestamp(message)
        entry.price = _price(message, price_at, short)
        entry.size = _size(message, price_at + (2 if short else 4), short)
        if entry.size:
            self._entries[read_i64_be(message, reference_at)] = entry

    def _reduce(self, message: bytes, reference_at: i64, size_at: i64) -> None:
        entry = self._entries[read_i64_be(message, reference_at)]
        entry.size -= _u32(message, size_at)
        if not entry.size:
            self._pop(message, reference_at)

    def _keys(self) -> list[int]:
        """Reference numbers rise, so their order is time priority."""
        return sorted(self._entries)

    def _book(self, keys: list[int]) -> list[bytes]:
        """The feed does not keep a quote's sides together, so each is an AddQuote of its own."""
        out = BytesWriter()
        for reference in keys:
            entry = self._entries[reference]
            now, series, price, size = entry.timestamp, entry.instrument_id, entry.price, entry.size
            if entry.capacity:
                fast.write_add_order(
                    out, now, series, reference, entry.side, entry.capacity, price, size
                )
            elif entry.side == ord("B"):
                fast.write_add_quote(out, now, series, reference, 0, price, size, 0, 0)
            else:
                fast.write_add_quote(out, now, series, 0, reference, 0, 0, price, size)
        return bodies(out.getvalue())[0]


def new_image(stream: str) -> Image | SpreadImage:
    if stream in SPREAD_IMAGES:
        return SPREAD_IMAGES[stream]()
    images = {
        "top": TopImage,
        "depth5": Depth5Image,
        "depth": DepthImage,
        "order": OrderImage,
        "trades": Image,
    }
    return images[stream]()
