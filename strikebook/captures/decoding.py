"""Decoding any input: a capture, hex, a FIX log or raw bytes, told apart by content."""

import codecs
import gzip
import io
import zlib
from collections.abc import Iterator
from typing import IO, TYPE_CHECKING, Final

from protocols.feeds import STREAMS
from protocols.frames import bodies
from strikebook.captures import fix
from strikebook.captures.binary import BINARY_PROTOCOLS, MessageReader, Symbols
from strikebook.captures.flows import Flows
from strikebook.captures.hexes import Run, read_hex
from strikebook.captures.items import Decoded, Item, Place, Remark
from strikebook.captures.pcap import ETHERNET, Frame, is_capture, read_frames
from strikebook.captures.transports import MoldFlow, SoupStream, is_mold

if TYPE_CHECKING:
    from _typeshed import WriteableBuffer

PROTOCOLS: Final = (*BINARY_PROTOCOLS, "fix")
_GZIP: Final = b"\x1f\x8b"


class _Rewound(io.RawIOBase):
    """A stream whose first bytes have been read already, since a pipe cannot seek."""

    def __init__(self, head: bytes, rest: io.BufferedIOBase) -> None:
        self._head = head
        self._rest = rest

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: "WriteableBuffer") -> int:
        view = memoryview(buffer)
        data, self._head = self._head or self._rest.read1(len(view)), b""
        view[: len(data)] = data
        return len(data)


def _lines(file: IO[bytes], head: bytes) -> Iterator[bytes]:
    """UTF-16 becomes UTF-8. Other bytes stay as they are, since FIX's checksum counts them."""
    is_zero = [not byte for byte in head]
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif is_zero in ([False, True] * 2, [True, False] * 2):
        encoding = "utf-16-be" if is_zero[0] else "utf-16-le"
    else:
        encoding = "latin-1"
    for line in io.TextIOWrapper(file, encoding, "replace", newline=""):
        yield line.encode(encoding if encoding == "latin-1" else "utf-8")


def _is_sound(items: list[Item]) -> bool:
    return bool(items) and not any(isinstance(item, Remark) and item.is_damage for item in items)


class Decoder:
    def __init__(self, protocol: str | None = None) -> None:
        if protocol is not None and protocol not in PROTOCOLS:
            raise ValueError(f"there is no protocol {protocol!r}; try {', '.join(PROTOCOLS)}")
        self._protocol = protocol
        self._symbols = Symbols()

    def read(self, source: io.BufferedIOBase) -> Iterator[Item]:
        head = source.read(4)
        file = io.BufferedReader(_Rewound(head, source))
        if head.startswith(_GZIP):
            try:
                yield from self.read(gzip.GzipFile(fileobj=file))
            except (EOFError, zlib.error, gzip.BadGzipFile) as error:
                yield Remark(Place("end"), f"the gzip file is damaged: {error}")
        elif is_capture(head):
            yield from Flows(self._protocol, self._symbols).read(read_frames(file))
        else:
            yield from self._read_text(_lines(file, head))

    def _read_text(self, lines: Iterator[bytes]) -> Iterator[Item]:
        """A FIX log is read as it comes. Anything else has to be seen whole."""
        others: list[bytes] = []
        is_log = False
        for number, line in enumerate(lines, 1):
            if is_log := is_log or fix.is_logged(line):
                yield from fix.read_line(line, Place(f"line {number}"))
            else:
                others.append(line)
        if is_log:
            return
        if any(b"\0" in line for line in others):
            yield from self._read_bytes(b"".join(others), Place("byte 0"))
            return
        for found in read_hex(line.decode("utf-8-sig", "replace") for line in others):
            yield from self._read_run(found) if isinstance(found, Run) else (found,)

    def _read_run(self, run: Run) -> list[Item]:
        """Its lines are a message each, or else one run of bytes that has been wrapped."""
        whole = self._read_bytes(b"".join(data for _, data in run.parts), run.parts[0][0])
        if len(run.parts) == 1:
            return whole
        apart = [item for place, data in run.parts for item in self._read_bytes(data, place)]
        if _is_sound(whole) and not _is_sound(apart):
            return whole
        return max(apart, whole, key=lambda items: sum(isinstance(x, Decoded) for x in items))

    def _reader(self, among: tuple[str, ...] = BINARY_PROTOCOLS) -> MessageReader:
        return MessageReader([self._protocol] if self._protocol in among else among, self._symbols)

    def _read_bytes(self, data: bytes, place: Place) -> list[Item]:
        """Return the first reading that is sound, or else the one that makes out the most."""
        if is_capture(data):
            return list(self.read(io.BytesIO(data)))
        best: list[Item] = []
        best_count = -1
        for items in self._readings(data, place):
            if _is_sound(items) and any(isinstance(item, Decoded) for item in items):
                return items
            count = sum(isinstance(item, Decoded) for item in items)
            if items and count > best_count:
                best, best_count = items, count
        return best

    def _readings(self, data: bytes, place: Place) -> Iterator[list[Item]]:
        if is_mold(data):
            yield list(MoldFlow(self._reader(STREAMS)).read(data, place))
        if int.from_bytes(data[:2]) < 1 << 13:  # A length, and no type letter.
            soup = SoupStream(self._reader(), is_in_step=True)
            yield [*soup.read(data, place), *soup.finish(place)]
        yield [self._reader().read(data, place)]
        blocks, end = bodies(data)
        if end == len(data) and all(blocks):
            reader = self._reader()
            yield [reader.read(block, place) for block in blocks]
        framed = Flows(self._protocol, self._symbols).read([Frame(None, ETHERNET, data)])
        yield [item._replace(place=item.place._replace(name=place.name)) for item in framed]
        if fix.BEGINNING.search(data):
            stream = fix.FixStream()
            yield [*stream.read(data, place), *stream.finish(place)]
