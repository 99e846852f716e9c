"""One connection's place in what a session has sent: new messages, and resends."""

from collections import deque
from typing import Final

from protocols.fix.dialect import SESSION_TYPES
from protocols.fix.framing import body_of, envelop
from protocols.fix.ledger import Ledger

MAX_RESENDS: Final = 64
"""Resend requests that may wait their turn."""


class Outbound:
    """Reads from the ledger only as fast as it is asked, so a slow member costs no memory."""

    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        self._next = ledger.next_out
        self._resends: deque[tuple[int, int]] = deque()
        self._skipped_from = 0
        """The first of a run of session messages that the resend in hand has yet to cover."""

    @property
    def is_behind(self) -> bool:
        return self._next < self._ledger.next_out or len(self._resends) > 0

    def resend(self, first: int, last: int) -> bool:
        """Return False if too many are waiting already."""
        newest = self._ledger.next_out - 1
        last = newest if last <= 0 or last > newest else last
        if max(first, 1) <= last:
            self._resends.append((max(first, 1), last))
        return len(self._resends) <= MAX_RESENDS

    def take(self, sending_time: bytes) -> bytes:
        """Return the next messages. A resend waits until all that it covers has gone out once."""
        is_resend_due = len(self._resends) > 0 and self._resends[0][1] < self._next
        if is_resend_due:
            return self._take_resend(sending_time)
        if self._next == self._ledger.next_out:
            return b""
        messages = self._ledger.read(self._next)
        if self._resends:
            messages = messages[: self._resends[0][1] + 1 - self._next]
        self._next += len(messages)
        return b"".join(messages)

    def _take_resend(self, sending_time: bytes) -> bytes:
        number, last = self._resends.popleft()
        again: list[bytes] = []
        for message in self._ledger.read(number)[: last + 1 - number]:
            body = body_of(message)
            if body[3 : body.index(b"\x01")].decode() in SESSION_TYPES:
                self._skipped_from = self._skipped_from or number
            else:
                again += self._gap_fill(number, sending_time)
                marks = b"\x0143=Y\x0152=%b\x01122=" % sending_time
                again.append(envelop(body.replace(b"\x0152=", marks, 1)))
            number += 1
        if number <= last:
            self._resends.appendleft((number, last))
        else:
            again += self._gap_fill(number, sending_time)
        return b"".join(again)

    def _gap_fill(self, next_number: int, sending_time: bytes) -> list[bytes]:
        first, self._skipped_from = self._skipped_from, 0
        if not first:
            return []
        rest = f"43=Y\x01122={sending_time.decode()}\x0136={next_number}\x01123=Y\x01"
        return [self._ledger.compose("4", first, sending_time, rest)]
