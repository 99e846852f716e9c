"""Runs of frames: a two-byte length, then that many bytes.

SoupBinTCP packets and MoldUDP64 message blocks are both framed this way, and so are the logs.
"""

from librt.strings import BytesWriter, read_u16_be, write_u16_be
from mypy_extensions import i64, u8, u16


def frame(body: bytes) -> bytes:
    return len(body).to_bytes(2) + body


def emptied(out: BytesWriter) -> BytesWriter:
    """Return it for reuse, unless it has grown to the size of a whole directory."""
    if len(out) > 1 << 20:
        return BytesWriter()
    out.truncate(0)
    return out


def span(data: bytes, start: i64, max_frames: i64, max_bytes: i64) -> tuple[i64, i64]:
    """Return how many whole frames from `start` fit both limits, and where they end."""
    limit: i64 = min(len(data), start + max_bytes)
    count: i64 = 0
    at = start
    while count < max_frames and at + 2 <= limit:
        end = at + 2 + i64(read_u16_be(data, at))
        if end > limit:
            break
        at = end
        count += 1
    return count, at


def whole(data: bytes) -> tuple[i64, i64]:
    """Return how many whole frames `data` begins with, and where they end."""
    return span(data, 0, len(data), len(data))


def span_of_type(data: bytes, start: i64, kind: i64) -> i64:
    """Return the end of the whole frames from `start` whose first byte is `kind`."""
    limit: i64 = len(data)
    at = start
    while at + 3 <= limit and data[at + 2] == kind:
        length = i64(read_u16_be(data, at))
        if length == 0 or at + 2 + length > limit:
            break
        at += 2 + length
    return at


def bodies(data: bytes, start: i64 = 0) -> tuple[list[bytes], i64]:
    """Return the bodies of the whole frames from `start`, and where they end."""
    found: list[bytes] = []
    limit: i64 = len(data)
    at = start
    while at + 2 <= limit:
        end = at + 2 + i64(read_u16_be(data, at))
        if end > limit:
            break
        found.append(data[at + 2 : end])
        at = end
    return found, at


def framed(messages: list[bytes]) -> bytes:
    out = BytesWriter()
    for message in messages:
        write_u16_be(out, u16(len(message)))
        out.write(message)
    return out.getvalue()


def with_type(messages: list[bytes], kind: i64) -> bytes:
    """Frame each message behind the byte `kind`."""
    out = BytesWriter()
    for message in messages:
        write_u16_be(out, u16(len(message) + 1))
        out.append(u8(kind))
        out.write(message)
    return out.getvalue()
