"""The front's commands on their way to whichever core leads."""

import secrets
from collections import deque
from collections.abc import Callable

from exchange.cluster import records
from exchange.cluster.records import Ticket
from exchange.logs import StorageError

RESEND_TICKS = 5


class Parcels:
    """Numbers each, and keeps it until the stream shows that it has run. Owns no socket."""

    def __init__(self, send: Callable[[bytes], None], piece_size: int) -> None:
        self.confirmed = 0
        self.last = 0
        self._send = send
        self._piece_size = piece_size
        self._identity = 1 + secrets.randbits(62)
        self._unconfirmed: deque[bytes] = deque()
        self._waited_ticks = 0

    def send(self, whole_commands: bytes) -> None:
        for kind, piece in records.pieces(whole_commands, self._piece_size):
            self.last += 1
            self._unconfirmed.append(records.encode(kind, self._identity, self.last, piece))
            self._send(self._unconfirmed[-1])

    def confirm(self, ticket: Ticket) -> None:
        if ticket.front != self._identity:
            if self.confirmed:
                raise StorageError(
                    "another `core` process has taken over this journal: run one for each"
                    " venue.journal_name"
                )
            return
        while self.confirmed < ticket.number:
            self._unconfirmed.popleft()
            self.confirmed += 1
            self._waited_ticks = 0

    def tick(self) -> None:
        self._waited_ticks += bool(self._unconfirmed)
        if self._waited_ticks >= RESEND_TICKS:
            self.resend()

    def resend(self) -> None:
        self._waited_ticks = 0
        for parcel in self._unconfirmed:
            self._send(parcel)
