"""The headers between a capture's frames and our protocols: link, IP, UDP and TCP."""

import struct
from ipaddress import ip_address
from socket import inet_aton
from typing import Final, NamedTuple

from strikebook.captures.pcap import ETHERNET, Frame

Address = tuple[str, int]

TCP, UDP = 6, 17
FIN, SYN, RST, PSH, ACK = 1, 2, 4, 8, 16
WINDOW: Final = 0xFFFF

_IPV4, _IPV6 = b"\x08\x00", b"\x86\xdd"
_VLAN_TAGS: Final = (b"\x81\x00", b"\x88\xa8", b"\x91\x00")
_TYPED_LINKS: Final = {ETHERNET: (12, 14), 113: (14, 16), 276: (0, 20)}
"""Where the EtherType is and where the header ends. The last two are Linux's cooked forms."""
_IP_LINKS: Final = {0: 4, 108: 4, 12: 0, 101: 0, 228: 0, 229: 0}
"""Where IP begins: BSD's two loopback forms, and then raw IP."""
_IPV6_OPTIONS: Final = (0, 43, 60)
_FRAGMENT_OFFSET, _DONT_FRAGMENT = 0x1FFF, 0x4000


class UnreadableFrame(ValueError):
    pass


class Segment(NamedTuple):
    """A UDP datagram or a TCP segment."""

    transport: int
    source: Address
    destination: Address
    payload: bytes
    sequence: int = 0
    acknowledged: int = 0
    flags: int = 0


def _checksum(data: bytes) -> bytes:
    """RFC 1071's sum of 16-bit words is the whole number modulo 0xFFFF."""
    return (-int.from_bytes(data + bytes(len(data) % 2)) % 0xFFFF).to_bytes(2)


def _mac(host: bytes) -> bytes:
    if host[0] >> 4 == 0xE:  # Multicast, by RFC 1112.
        return b"\x01\x00\x5e" + bytes((host[1] & 0x7F,)) + host[2:]
    return b"\x02\x00" + host


def build(segment: Segment) -> bytes:
    """Return the Ethernet frame that carries it over IPv4."""
    source, destination = inet_aton(segment.source[0]), inet_aton(segment.destination[0])
    header = struct.pack(">HH", segment.source[1], segment.destination[1])
    if segment.transport == UDP:
        header, rest = header + (8 + len(segment.payload)).to_bytes(2), segment.payload
    else:
        numbers = (segment.sequence & 0xFFFF_FFFF, segment.acknowledged & 0xFFFF_FFFF)
        header += struct.pack(">IIBBH", *numbers, 5 << 4, segment.flags, WINDOW)
        rest = bytes(2) + segment.payload
    size, hosts = len(header) + 2 + len(rest), source + destination
    checksum = _checksum(hosts + struct.pack(">HH", segment.transport, size) + header + rest)
    if segment.transport == UDP and not any(checksum):
        checksum = b"\xff\xff"  # Zero would mean that there is none.
    ip = struct.pack(">BxHHHBB", 0x45, 20 + size, 0, _DONT_FRAGMENT, 64, segment.transport)
    link = _mac(destination) + _mac(source) + _IPV4
    return b"".join((link, ip, _checksum(ip + hosts), hosts, header, checksum, rest))


def parse(frame: Frame) -> Segment | None:
    """Return None if it is neither UDP nor TCP.

    Checksums are not judged, since a capture on the sender is made before they are filled in.
    """
    packet = _ip_packet(frame)
    try:
        if packet and packet[0] >> 4 == 4:
            return _parse_ipv4(packet)
        if packet and packet[0] >> 4 == 6:
            return _parse_ipv6(packet)
    except (struct.error, IndexError):
        raise UnreadableFrame("it ends within its IP, UDP or TCP header") from None
    return None


def _ip_packet(frame: Frame) -> bytes:
    data = frame.data
    if frame.link_type in _IP_LINKS:
        return data[_IP_LINKS[frame.link_type] :]
    if frame.link_type not in _TYPED_LINKS:
        raise UnreadableFrame(
            f"link type {frame.link_type} is not Ethernet, Linux cooked, loopback or raw IP"
        )
    type_at, end = _TYPED_LINKS[frame.link_type]
    while data[type_at : type_at + 2] in _VLAN_TAGS:
        type_at, end = end + 2, end + 4
    return data[end:] if data[type_at : type_at + 2] in (_IPV4, _IPV6) else b""


def _parse_ipv4(packet: bytes) -> Segment | None:
    size, fragment, transport, source, destination = struct.unpack_from(">2xH2xHxB2x4s4s", packet)
    if fragment & _FRAGMENT_OFFSET:
        return None  # The first fragment is read, and shows as cut short.
    body = packet[(packet[0] & 0xF) * 4 : size or None]  # Segmentation offload leaves a size of 0.
    return _parse_transport(transport, source, destination, body)


def _parse_ipv6(packet: bytes) -> Segment | None:
    size, transport, source, destination = struct.unpack_from(">4xHBx16s16s", packet)
    body = packet[40 : 40 + size]
    while transport in _IPV6_OPTIONS:
        transport, body = body[0], body[8 + 8 * body[1] :]
    return _parse_transport(transport, source, destination, body)


def _parse_transport(
    transport: int, source: bytes, destination: bytes, body: bytes
) -> Segment | None:
    if transport not in (TCP, UDP):
        return None
    ports = struct.unpack_from(">HH4x", body)
    ends = (str(ip_address(source)), ports[0]), (str(ip_address(destination)), ports[1])
    if transport == UDP:
        return Segment(UDP, *ends, body[8:])
    sequence, acknowledged, words, flags = struct.unpack_from(">4xIIBB6x", body)
    return Segment(TCP, *ends, body[(words >> 4) * 4 :], sequence, acknowledged, flags)
