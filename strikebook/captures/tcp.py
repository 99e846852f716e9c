"""TCP, both ways: making a conversation's segments, and putting captured ones back in order."""

from collections.abc import Iterator
from heapq import heappop, heappush
from typing import Final

from strikebook.captures.network import ACK, FIN, PSH, SYN, TCP, WINDOW, Address, Segment, build
from strikebook.captures.pcap import PcapWriter

CLIENT, SERVER = 0, 1
_SEGMENT_SIZE: Final = 1460
_MAX_HELD: Final = 1 << 22
_WRAP: Final = 1 << 32


class Conversation:
    """Writes one connection, from its handshake on."""

    def __init__(self, out: PcapWriter, client: Address, server: Address, epoch_ns: int) -> None:
        self._out = out
        self._ends = (client, server)
        self._next = [epoch_ns // 4000 % _WRAP, epoch_ns // 1000 % _WRAP]
        self._unacknowledged = [0, 0]
        self.last_sent_ns = [epoch_ns, epoch_ns]
        for sender, flags in ((CLIENT, SYN), (SERVER, SYN | ACK), (CLIENT, ACK)):
            self._segment(sender, flags, epoch_ns)

    def send(self, sender: int, data: bytes, epoch_ns: int) -> None:
        self.last_sent_ns[sender] = epoch_ns
        for at in range(0, len(data), _SEGMENT_SIZE):
            self._segment(sender, PSH | ACK, epoch_ns, data[at : at + _SEGMENT_SIZE])
            if self._unacknowledged[sender] > WINDOW // 2:
                self._segment(1 - sender, ACK, epoch_ns)

    def close(self, closer: int, epoch_ns: int) -> None:
        for sender, flags in ((closer, FIN | ACK), (1 - closer, FIN | ACK), (closer, ACK)):
            self._segment(sender, flags, epoch_ns)

    def _segment(self, sender: int, flags: int, epoch_ns: int, payload: bytes = b"") -> None:
        peer = 1 - sender
        numbers = self._next[sender], self._next[peer] if flags & ACK else 0
        segment = Segment(TCP, self._ends[sender], self._ends[peer], payload, *numbers, flags)
        self._out.write(epoch_ns, build(segment))
        self._next[sender] += len(payload) + bool(flags & (SYN | FIN))
        self._unacknowledged[sender] += len(payload)
        self._unacknowledged[peer] = 0


class Reassembler:
    """One direction. It yields each byte once and in order, with how many were lost before it."""

    def __init__(self, first: Segment) -> None:
        self.first_sequence = first.sequence
        self._next = first.sequence + bool(first.flags & SYN)
        self._held: list[tuple[int, bytes]] = []
        self._held_size = 0

    def add(self, segment: Segment) -> Iterator[tuple[int, bytes]]:
        if segment.payload:
            start = segment.sequence + bool(segment.flags & SYN)
            ahead = (start - self._next + _WRAP // 2) % _WRAP - _WRAP // 2
            heappush(self._held, (self._next + ahead, segment.payload))
            self._held_size += len(segment.payload)
        return self._release(_MAX_HELD)

    def finish(self) -> Iterator[tuple[int, bytes]]:
        return self._release(0)

    def _release(self, may_hold: int) -> Iterator[tuple[int, bytes]]:
        while self._held and (self._held[0][0] <= self._next or self._held_size > may_hold):
            start, data = heappop(self._held)
            self._held_size -= len(data)
            if new := data[max(0, self._next - start) :]:
                lost, self._next = max(0, start - self._next), start + len(data)
                yield lost, new
