"""Capture files: pcap is written, and pcap and pcapng are read, a packet at a time."""

import struct
from collections.abc import Iterator
from typing import IO, Final, NamedTuple

ETHERNET: Final = 1
SECOND: Final = 10**9

_NANOSECOND_MAGIC: Final = 0xA1B23C4D
_FORMS: Final = {
    struct.pack(f"{order}I", magic): (order, tick_ns)
    for order in "<>"
    for magic, tick_ns in ((0xA1B2C3D4, 1000), (_NANOSECOND_MAGIC, 1))
}
_SECTION: Final = b"\n\r\r\n"
_SECTION_ORDERS: Final = {b"\x1a\x2b\x3c\x4d": ">", b"\x4d\x3c\x2b\x1a": "<"}
_INTERFACE, _OLD_PACKET, _SIMPLE_PACKET, _PACKET = 1, 2, 3, 6
_RESOLUTION_OPTION, _OFFSET_OPTION = 9, 14
_MAX_RECORD: Final = 1 << 24


class DamagedFile(ValueError):
    """Nothing beyond this point can be found."""

    def __init__(self, offset: int, cause: str) -> None:
        super().__init__(cause)
        self.offset = offset


class Frame(NamedTuple):
    epoch_ns: int | None
    link_type: int
    data: bytes


class PcapWriter:
    """Ethernet frames, stamped to the nanosecond."""

    def __init__(self, file: IO[bytes]) -> None:
        self.packets = 0
        self._file = file
        file.write(struct.pack("<IHHiIII", _NANOSECOND_MAGIC, 2, 4, 0, 0, 1 << 18, ETHERNET))

    def write(self, epoch_ns: int, frame: bytes) -> None:
        header = struct.pack("<IIII", *divmod(epoch_ns, SECOND), len(frame), len(frame))
        self._file.write(header + frame)
        self.packets += 1

    def flush(self) -> None:
        self._file.flush()


def is_capture(head: bytes) -> bool:
    return head[:4] in _FORMS or head[:4] == _SECTION


def read_frames(file: IO[bytes]) -> Iterator[Frame]:
    magic = file.read(4)
    return _read_pcapng(file) if magic == _SECTION else _read_pcap(file, *_FORMS[magic])


def _exactly(data: bytes, size: int, offset: int, what: str) -> bytes:
    if len(data) < size:
        raise DamagedFile(offset, f"the file ends within {what}")
    return data


def _read_pcap(file: IO[bytes], order: str, tick_ns: int) -> Iterator[Frame]:
    (link_type,) = struct.unpack(f"{order}16xI", _exactly(file.read(20), 20, 0, "its header"))
    offset = 24
    while header := file.read(16):
        _exactly(header, 16, offset, "a packet's header")
        seconds, ticks, size, _ = struct.unpack(f"{order}IIII", header)
        if size > _MAX_RECORD:
            raise DamagedFile(offset, f"a packet claims {size:,} bytes")
        data = file.read(size)
        yield Frame(seconds * SECOND + ticks * tick_ns, link_type & 0xFFFF, data)
        _exactly(data, size, offset, "a packet")
        offset += 16 + size


class _Interface(NamedTuple):
    link_type: int
    ticks_per_second: int
    offset_seconds: int

    @classmethod
    def decode(cls, body: bytes, order: str) -> "_Interface":
        ticks, offset, at = 10**6, 0, 8
        while at + 4 <= len(body):
            code, size = struct.unpack_from(f"{order}HH", body, at)
            if code == _RESOLUTION_OPTION:
                (power,) = struct.unpack_from("B", body, at + 4)
                ticks = (2 if power & 0x80 else 10) ** (power & 0x7F)
            elif code == _OFFSET_OPTION:
                (offset,) = struct.unpack_from(f"{order}q", body, at + 4)
            at += 4 + size + -size % 4
        return cls(struct.unpack_from(f"{order}H", body)[0], ticks, offset)

    def frame(self, ticks: int, data: bytes) -> Frame:
        epoch_ns = ticks * SECOND // self.ticks_per_second + self.offset_seconds * SECOND
        return Frame(epoch_ns if 0 <= epoch_ns < 1 << 63 else None, self.link_type, data)


def _read_pcapng(file: IO[bytes]) -> Iterator[Frame]:
    interfaces: list[_Interface] = []
    for offset, order, kind, body in _blocks(file):
        try:
            if kind == int.from_bytes(_SECTION):
                interfaces = []
            elif kind == _INTERFACE:
                interfaces.append(_Interface.decode(body, order))
            elif kind in (_PACKET, _OLD_PACKET):
                layout = "IIII" if kind == _PACKET else "H2xIII"
                number, high, low, size = struct.unpack_from(order + layout, body)
                yield interfaces[number].frame(high << 32 | low, body[20 : 20 + size])
            elif kind == _SIMPLE_PACKET:
                (size,) = struct.unpack_from(f"{order}I", body)
                yield Frame(None, interfaces[0].link_type, body[4 : 4 + size])
        except struct.error:
            raise DamagedFile(offset, "a block is too short for its type") from None
        except IndexError:
            raise DamagedFile(offset, "a packet names an interface that there is not") from None


def _blocks(file: IO[bytes]) -> Iterator[tuple[int, str, int, bytes]]:
    """Yield each block's offset, byte order, type and body. The first type has been read."""
    offset, order, head = 0, "", _SECTION + file.read(8)
    while head:
        _exactly(head, 12, offset, "a block's header")
        if head.startswith(_SECTION) and not (order := _SECTION_ORDERS.get(head[8:], "")):
            raise DamagedFile(offset, "a section has no byte order mark")
        kind, size = struct.unpack_from(f"{order}II", head)
        if size % 4 or not 12 <= size <= _MAX_RECORD:
            raise DamagedFile(offset, f"a block claims {size:,} bytes")
        block = _exactly(head + file.read(size - 12), size, offset, "a block")
        if block[-4:] != head[4:8]:
            raise DamagedFile(offset, "a block's two lengths differ")
        yield offset, order, kind, block[8:-4]
        offset, head = offset + size, file.read(12)
