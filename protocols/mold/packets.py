"""MoldUDP64 packets."""

import struct
from typing import Final, NamedTuple

from protocols.frames import bodies, span
from protocols.layout import MalformedMessage

HEADER: Final = struct.Struct(">10sQH")
"""Session, first sequence number, message count. A request is this header alone."""

END_OF_SESSION: Final = 0xFFFF
MAX_COUNT: Final = END_OF_SESSION - 1
MAX_PACKET_SIZE: Final = 1400
MAX_PAYLOAD_SIZE: Final = MAX_PACKET_SIZE - HEADER.size


class Packet(NamedTuple):
    session: bytes
    sequence: int
    messages: list[bytes]
    """Empty in a heartbeat."""
    ends_session: bool = False

    @classmethod
    def decode(cls, datagram: bytes) -> "Packet":
        if len(datagram) < HEADER.size:
            raise MalformedMessage(f"{len(datagram)} bytes are too few for a MoldUDP64 packet")
        session, sequence, count = HEADER.unpack_from(datagram)
        if count == END_OF_SESSION:
            return cls(session, sequence, [], ends_session=True)
        messages, end = bodies(datagram, HEADER.size)
        if len(messages) != count or end != len(datagram):
            raise MalformedMessage(f"the packet does not hold the {count} messages it announces")
        return cls(session, sequence, messages)


def pack(session: bytes, sequence: int, blocks: bytes) -> list[bytes]:
    """Cut message blocks, the first of them numbered `sequence`, into full packets."""
    packets = []
    at = 0
    while at < len(blocks):
        count, end = span(blocks, at, MAX_COUNT, MAX_PAYLOAD_SIZE)
        assert count, "no message is larger than a packet"
        packets.append(HEADER.pack(session, sequence, count) + blocks[at:end])
        sequence += count
        at = end
    return packets
