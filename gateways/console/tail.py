"""Reading a stream log a slice at a time."""

from pathlib import Path
from typing import Final

from exchange.logs import Freed, LogReader, Position
from gateways.recovery.checkpoint import UnusableCheckpoint, read_checkpoint
from protocols.frames import bodies

SLICE_BYTES: Final = 1 << 14
_LARGEST_FRAME: Final = (1 << 16) + 2
_FAR_BEHIND: Final = 1 << 23


class Tail:
    def __init__(self, folder: Path, stream: str, position: Position | None = None) -> None:
        self.position = position or Position()
        self._reader = LogReader(folder, stream)

    @property
    def size(self) -> int:
        return self._reader.size

    def read(self) -> list[bytes]:
        """Return the next few messages, or none at the end."""
        frames, after = self._reader.read(self.position, SLICE_BYTES, SLICE_BYTES)
        if not frames:
            frames, after = self._reader.read(self.position, 1, _LARGEST_FRAME)
        self.position = after
        return bodies(frames)[0]

    def close(self) -> None:
        self._reader.close()


class FeedTail(Tail):
    """Starts from the feed's checkpoint when the log is long, or its beginning has been freed."""

    def __init__(self, folder: Path, stream: str) -> None:
        super().__init__(folder, stream)
        self._parts: list[bytes] = []
        if self._reader.size > _FAR_BEHIND:
            self._skip()

    def has_reached(self, size: int) -> bool:
        return not self._parts and self.position.size >= size

    def read(self) -> list[bytes]:
        if self._parts:
            return bodies(self._parts.pop())[0]
        try:
            return super().read()
        except Freed:
            self._skip()
            return bodies(self._parts.pop())[0] if self._parts else []

    def _skip(self) -> None:
        try:
            checkpoint = read_checkpoint(self._reader.path)
        except UnusableCheckpoint:
            self.position = max(self.position, self._reader.oldest())
        else:
            self._parts, self.position = checkpoint.parts[::-1], checkpoint.position
