"""A gateway's part in faults on demand: those of its logins and their connections."""

from collections.abc import Iterable, Iterator
from typing import Protocol, cast, runtime_checkable

from msgspec.structs import replace

from exchange import faults
from exchange.config import schema
from exchange.events import Outcome
from exchange.faults import Clear, Cut, DelayAcks, Gap, LoginFault, Stall
from gateways.connection import Connection
from gateways.register import Entry, Register


@runtime_checkable
class Lossy(Protocol):
    """A connection whose protocol can mend a gap."""

    def lose(self, count: int, inbound: bool) -> None: ...
    def left_to_lose(self, inbound: bool) -> int: ...


class LoginFaults:
    def __init__(self, protocol: str, users: Iterable[str], register: Register) -> None:
        self._protocol = cast(schema.Protocol, protocol)
        self._users = {user.upper(): user for user in users}
        self._register = register
        self._delays: dict[str, DelayAcks] = {}
        """By user. Every other fault is kept by its connection, and ends with it."""

    def logged_on(self, user: str, connection: Connection) -> None:
        if (delay := self._delays.get(user)) is not None:
            connection.hold_up().delay(delay.ms)

    def act(self, payload: bytes) -> Outcome:
        """Carry out a request, and name the faults that it has made, found or cleared."""
        try:
            request = faults.decode_request(payload)
            if isinstance(request, LoginFault):
                concerned = self._make(replace(request, user=self._find_user(request.user)))
            elif isinstance(request, Clear):
                concerned = self._clear(request)
            else:
                concerned = self._list(self._users.values())
        except ValueError as error:
            return Outcome(False, str(error))
        return Outcome(True, "", {"faults": [faults.as_data(each) for each in concerned]})

    def _make(self, fault: LoginFault) -> list[LoginFault]:
        if isinstance(fault, DelayAcks):
            self._delays[fault.user] = fault
            for entry in self._register.of(fault.user):
                self.logged_on(fault.user, entry.connection)
            return [fault]
        if isinstance(fault, Gap):
            (entry,) = self._find_connections(fault.user, None)  # A FIX port takes only one.
            cast(Lossy, entry.connection).lose(fault.count, fault.inbound)
            return [fault]
        assert isinstance(fault, Cut | Stall)
        entries = self._find_connections(fault.user, fault.connection)
        for entry in entries:
            if isinstance(fault, Stall):
                entry.connection.hold_up().stall(fault.ms)
            else:
                entry.connection.cut()
        return [replace(fault, connection=entry.id) for entry in entries]

    def _clear(self, request: Clear) -> list[LoginFault]:
        if request.user is None:
            users = list(self._users.values())
        elif request.protocol is None and request.user.upper() not in self._users:
            users = []  # It may be another gateway's.
        else:
            users = [self._find_user(request.user)]
        cleared = self._list(users)
        for user in users:
            self._delays.pop(user, None)
            for entry in self._register.of(user):
                entry.connection.lift_faults()
        return cleared

    def _list(self, users: Iterable[str]) -> list[LoginFault]:
        return [fault for user in users for fault in self._faults_of(user)]

    def _faults_of(self, user: str) -> Iterator[LoginFault]:
        protocol = self._protocol
        if user in self._delays:
            yield self._delays[user]
        for id_, _, _, connection in self._register.of(user):
            if (holdup := connection.holdup) is not None and holdup.is_stalled:
                yield Stall(protocol=protocol, user=user, connection=id_, ms=holdup.stall_left_ms)
            if isinstance(connection, Lossy):
                for inbound in (False, True):
                    if count := connection.left_to_lose(inbound):
                        gap = Gap(user=user, count=count, inbound=inbound)
                        yield replace(gap, protocol=protocol)

    def _find_user(self, name: str) -> str:
        if name.upper() not in self._users:
            users = ", ".join(self._users.values()) or "none"
            raise ValueError(f"there is no {self._protocol} login {name!r}; the users are {users}")
        return self._users[name.upper()]

    def _find_connections(self, user: str, wanted: int | None) -> list[Entry]:
        entries = self._register.of(user)
        if not entries:
            raise ValueError(f"{user} is not connected to {self._protocol}")
        if chosen := [entry for entry in entries if wanted in (None, entry.id)]:
            return chosen
        ids = ", ".join(str(entry.id) for entry in entries)
        raise ValueError(f"{user} has no {self._protocol} connection {wanted}; it has {ids}")
