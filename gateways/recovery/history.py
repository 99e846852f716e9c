"""What is kept of one feed's messages in one session."""

from pathlib import Path
from typing import Final

from exchange.logs import Freed, LogReader, Position
from protocols.frames import bodies
from protocols.mold import packets as mold

SLICE: Final = 1 << 16
"""Bytes of log read at a time, so that no one client keeps the others waiting."""
_EVERYTHING: Final = 1 << 62


class FeedHistory:
    def __init__(self, stream: str, session: str, folder: Path) -> None:
        self.stream = stream
        self.session = session
        self.reader = LogReader(folder, stream)
        self.oldest = self.reader.oldest()
        """Nothing before this is read. It moves on before the disk is freed, never after."""

    def retransmit(self, request: bytes) -> bytes | None:
        """Return the packet that answers a MoldUDP64 request, unless it is bad or too late."""
        if len(request) != mold.HEADER.size:
            return None
        session, first, count = mold.HEADER.unpack(request)
        if session != self.session.encode() or not first:
            return None
        try:
            start = self.seek(first)
            blocks, end = self.reader.read(start, count, mold.MAX_PAYLOAD_SIZE)
        except Freed:
            return None
        if not blocks or start.messages != first - 1:
            return None
        return mold.HEADER.pack(session, first, end.messages - start.messages) + blocks

    def seek(self, sequence: int) -> Position:
        """Return the position of that message; for 0, or one yet to come, the end."""
        if sequence:
            self._require(sequence)
        return self.reader.seek(sequence or _EVERYTHING)

    def read(self, start: Position) -> tuple[list[bytes], Position]:
        """Return a slice of messages and the position after them."""
        self._require(start.messages + 1)
        blocks, end = self.reader.read(start, _EVERYTHING, SLICE)
        messages = bodies(blocks)[0]
        if not all(messages):
            raise Freed(f"{self.reader.path} has a gap after message {start.messages}")
        return messages, end

    def _require(self, sequence: int) -> None:
        if sequence <= self.oldest.messages:
            raise Freed(f"{self.reader.path}: message {sequence} is no longer kept")
