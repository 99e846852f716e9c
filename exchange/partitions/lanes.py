"""One gateway's commands on their way to one partition, kept until that has run them.

The router numbers all that it sends with tickets. On the link a ticket is multiplied by `STRIDE`,
which leaves numbers between any two for the logons that a partition may have to be told again.
"""

from collections import deque
from collections.abc import Iterable
from typing import Final, NamedTuple

from exchange.commands import Command, Kind

STRIDE: Final = 1 << 24


class Pending(NamedTuple):
    ticket: int
    cause: int
    """The gateway's number for the command that it came of."""
    command: Command


class Lane:
    def __init__(self, gateway: int) -> None:
        self.pending: deque[Pending] = deque()
        self.size = 0
        """Of the pending payloads."""
        self.has_ended = False
        self._gateway = gateway
        self._unsent: list[Command] = []
        self.logged_on: dict[int, bytes] = {}
        """Each connection's port, as of the last command that has run."""

    def add(self, ticket: int, cause: int, kind: int, connection: int, payload: bytes) -> None:
        command = Command(kind, self._gateway, ticket * STRIDE, connection, payload)
        self.pending.append(Pending(ticket, cause, command))
        self._unsent.append(command)
        self.size += len(payload)

    def take_unsent(self) -> list[Command]:
        unsent, self._unsent = self._unsent, []
        return unsent

    def confirm(self, last_number: int) -> None:
        while self.pending and self.pending[0].command.number <= last_number:
            kind, _, _, connection, payload = self.pending.popleft().command
            self.size -= len(payload)
            if kind == Kind.LOGON:
                self.logged_on[connection] = payload
            elif kind == Kind.LOGOFF:
                self.logged_on.pop(connection, None)

    def resume(self, last_number: int, known: Iterable[int], revives: bool) -> list[Command]:
        """Return what to send on a new link, given the connections that the partition knows.

        It forgets them when its link closes, and would then ignore their requests.
        """
        repairs = [(Kind.LOGOFF, each, b"") for each in known if each not in self.logged_on]
        if revives:
            lost = self.logged_on.keys() - set(known)
            repairs += [(Kind.LOGON, each, self.logged_on[each]) for each in sorted(lost)]
        self._unsent.clear()
        return [
            Command(kind, self._gateway, number, connection, payload)
            for number, (kind, connection, payload) in enumerate(repairs, last_number + 1)
        ] + [each.command for each in self.pending]
