"""What faults do to the packets of one line of a feed."""

import asyncio
import hashlib
import heapq
from collections.abc import Callable
from itertools import count

from msgspec.structs import replace

from exchange.faults import DelayPackets, Drop, Duplicate, FeedFault, Reorder
from protocols.mold.packets import END_OF_SESSION, HEADER

MAX_DELAYED = 10_000
"""Packets that a line may have waiting. One more sends the first that is due, early."""


def draw(fault: FeedFault, sequence: int) -> float:
    """Return the fault's number from 0 up to 1 for the packet that begins at `sequence`.

    It is a hash, so a packet's fate depends on no other packet, fault or timer.
    """
    subject = f"{fault.seed} {fault.stream} {fault.line} {fault.name} {sequence}"
    return int.from_bytes(hashlib.sha256(subject.encode()).digest()[:6]) / (1 << 48)


class LineFaults:
    """A packet meets them in this order: drop, reorder, duplicate, delay."""

    def __init__(self, transmit: Callable[[bytes], None]) -> None:
        self.faults: dict[type[FeedFault], FeedFault] = {}
        self._transmit = transmit
        self._loop = asyncio.get_running_loop()
        self._overtaken: bytes | None = None
        self._delayed: list[tuple[float, int, bytes]] = []
        """A heap of when each is due, its place in the order of arrival, and the packet."""
        self._arrivals = count()
        self._timer: asyncio.TimerHandle | None = None

    @property
    def is_spent(self) -> bool:
        return not self.faults and self._overtaken is None and not self._delayed

    def send(self, packet: bytes) -> None:
        if self._strike(Drop, packet):
            return
        if self._overtaken is None and self._strike(Reorder, packet):
            self._overtaken = packet
            return
        self._pass_on(packet)
        if (overtaken := self._overtaken) is not None:
            self._overtaken = None
            self._pass_on(overtaken)

    def release(self) -> None:
        """Send at once whatever is being kept back."""
        while self._delayed:
            self._send_first()
        self._arm()
        if (overtaken := self._overtaken) is not None:
            self._overtaken = None
            self._transmit(overtaken)

    def _strike(self, kind: type[FeedFault], packet: bytes) -> FeedFault | None:
        """Return the fault of that kind, if there is one and it takes this packet."""
        if (fault := self.faults.get(kind)) is None:
            return None
        _, sequence, messages = HEADER.unpack_from(packet)
        if messages in (0, END_OF_SESSION):
            # Heartbeats come by the clock, so only a line that is wholly dead or slow harms them.
            is_total = fault.probability == 1 and fault.count is None
            return fault if is_total and kind in (Drop, DelayPackets) else None
        if draw(fault, sequence) >= fault.probability:
            return None
        if fault.count == 1:
            del self.faults[kind]
        elif fault.count is not None:
            self.faults[kind] = replace(fault, count=fault.count - 1)
        return fault

    def _pass_on(self, packet: bytes) -> None:
        copies = 2 if self._strike(Duplicate, packet) else 1
        delay = self._strike(DelayPackets, packet)
        for _ in range(copies):
            if isinstance(delay, DelayPackets):
                self._keep(packet, self._loop.time() + delay.ms / 1000)
            else:
                self._transmit(packet)

    def _keep(self, packet: bytes, due: float) -> None:
        is_first = not self._delayed or due < self._delayed[0][0]
        heapq.heappush(self._delayed, (due, next(self._arrivals), packet))
        if len(self._delayed) > MAX_DELAYED:
            self._send_first()
        if is_first:
            self._arm()

    def _send_first(self) -> None:
        self._transmit(heapq.heappop(self._delayed)[2])

    def _arm(self) -> None:
        if self._timer is not None:
            self._timer.cancel()
        if self._delayed:
            wait = max(0.001, self._delayed[0][0] - self._loop.time())
            self._timer = self._loop.call_later(wait, self._wake)

    def _wake(self) -> None:
        now = self._loop.time()
        while self._delayed and self._delayed[0][0] <= now:
            self._send_first()
        self._arm()
