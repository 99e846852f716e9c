"""The subscriber's end of a MoldUDP64 stream."""

from protocols.mold.packets import HEADER, MAX_COUNT, Packet

MAX_HELD = 200_000
"""Messages kept while a gap is open. Later ones are dropped, and requested in their turn."""


class SessionChanged(ConnectionError):
    """The stream now belongs to another session, whose numbers mean something else."""


class Receiver:
    """Puts messages in order, each once, and knows which to ask for again."""

    def __init__(self, session: bytes = b"", next_sequence: int = 0) -> None:
        """Either argument, if left out, is taken from the first packet."""
        self.session = session
        self.next_sequence = next_sequence
        self._published = 0
        self._held: dict[int, bytes] = {}
        self._session_ended = False

    def receive(self, packet: Packet) -> list[bytes]:
        """Return the messages that are now in order; the last is numbered `next_sequence - 1`."""
        self.session = self.session or packet.session
        if packet.session != self.session:
            if self._session_ended:  # The next has begun, and ours can still be completed.
                return []
            raise SessionChanged(f"expected session {self.session!r}, got {packet.session!r}")
        self.next_sequence = self.next_sequence or packet.sequence
        self._published = max(self._published, packet.sequence + len(packet.messages) - 1)
        self._session_ended |= packet.ends_session
        if packet.sequence > self.next_sequence:
            if len(self._held) < MAX_HELD:
                self._held.update(enumerate(packet.messages, packet.sequence))
            return []
        ready = packet.messages[self.next_sequence - packet.sequence :]
        if self._held:
            for sequence in range(self.next_sequence, self.next_sequence + len(ready)):
                self._held.pop(sequence, None)
            while (message := self._held.pop(self.next_sequence + len(ready), None)) is not None:
                ready.append(message)
        self.next_sequence += len(ready)
        return ready

    def request(self) -> bytes | None:
        """Return the request packet for what is missing, if anything is."""
        missing = self._published - self.next_sequence + 1
        if not self.next_sequence or missing <= 0:
            return None
        return HEADER.pack(self.session, self.next_sequence, min(missing, MAX_COUNT))

    @property
    def finished(self) -> bool:
        """The session has ended, and every message of it has been returned."""
        return self._session_ended and self.next_sequence > self._published
