"""Makes a screenshot smaller without loss: text on flat colour compresses best unfiltered."""

import struct
import zlib
from collections.abc import Iterator

_SIGNATURE = b"\x89PNG\r\n\x1a\n"
_PIXEL = 3
_PLAIN_RGB = bytes((8, 2, 0, 0, 0))
"""The end of the header: 8 bits a colour, no alpha, and not interlaced."""


def _chunks(png: bytes) -> Iterator[tuple[bytes, bytes]]:
    at = len(_SIGNATURE)
    while at < len(png):
        size, kind = struct.unpack_from(">I4s", png, at)
        yield kind, png[at + 8 : at + 8 + size]
        at += 12 + size


def _chunk(kind: bytes, body: bytes) -> bytes:
    return struct.pack(">I", len(body)) + kind + body + struct.pack(">I", zlib.crc32(kind + body))


def _predicted(kind: int, left: int, up: int, corner: int) -> int:
    if kind == 4:  # Paeth's.
        return min(left, up, corner, key=lambda near: abs(left + up - corner - near))
    return (0, left, up, (left + up) // 2)[kind]


def unfiltered(png: bytes) -> bytes:
    header = next(_chunks(png))[1]
    if not header.endswith(_PLAIN_RGB):
        raise ValueError("the picture is not 8-bit RGB without interlacing")
    lines = zlib.decompress(b"".join(body for kind, body in _chunks(png) if kind == b"IDAT"))
    width = int.from_bytes(header[:4]) * _PIXEL
    pixels, above = bytearray(), bytearray(_PIXEL + width)
    for start in range(0, len(lines), 1 + width):
        kind, line = lines[start], bytearray(_PIXEL) + lines[start + 1 : start + 1 + width]
        for at in range(_PIXEL, len(line)):
            near = line[at - _PIXEL], above[at], above[at - _PIXEL]
            line[at] = (line[at] + _predicted(kind, *near)) % 256
        pixels += b"\0" + line[_PIXEL:]
        above = line
    parts = (b"IHDR", header), (b"IDAT", zlib.compress(pixels, 9)), (b"IEND", b"")
    return _SIGNATURE + b"".join(_chunk(*part) for part in parts)
