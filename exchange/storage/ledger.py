"""The ledger's file."""

from exchange.logs import LogWriter


class LedgerFile:
    """A batch's records are held back until its output is logged, so a replay that goes wrong
    overwrites nothing. The core can read them meanwhile."""

    def __init__(self, log: LogWriter) -> None:
        self._log = log
        self._held = bytearray()

    @property
    def size(self) -> int:
        return self._log.size + len(self._held)

    def append(self, frames: bytes) -> None:
        self._held += frames

    def read(self, start: int, size: int) -> bytes:
        written = self._log.size
        held = self._held[max(0, start - written) : max(0, start + size - written)]
        return (self._log.read(start, size) if start < written else b"") + held

    def commit(self) -> None:
        if self._held:
            self._log.append(bytes(self._held))
            self._held.clear()
