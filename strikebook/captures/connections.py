"""Capturing a login's SoupBinTCP connections from a stored session."""

from collections.abc import Iterator
from itertools import cycle
from typing import Final

from exchange.logs import Position
from protocols.frames import whole
from protocols.soup import packets
from strikebook.captures.feeds import VENUE_HOST, usual_port
from strikebook.captures.history import Happening, PortHistory, What
from strikebook.captures.network import Address
from strikebook.captures.pcap import SECOND, PcapWriter
from strikebook.captures.stored import Session
from strikebook.captures.tcp import CLIENT, SERVER, Conversation

_MEMBER_HOST: Final = "198.51.100.1"
_HEARTBEATS: Final = (
    packets.packet(packets.CLIENT_HEARTBEAT),
    packets.packet(packets.SERVER_HEARTBEAT),
)


def addresses(service: str) -> Iterator[tuple[Address, Address]]:
    """Yield the client's and the server's for each connection in turn."""
    server = VENUE_HOST, usual_port(service)
    return (((_MEMBER_HOST, port), server) for port in cycle(range(49152, 65536)))


class SoupCapture:
    """The number that a login asked for is not stored. Each is shown asking for the first message
    that no connection has had, so that the capture holds the port's stream with no gap."""

    def __init__(
        self, session: Session, history: PortHistory, out: PcapWriter, heartbeats: bool
    ) -> None:
        self._session = session
        self._history = history
        self._out = out
        self._has_heartbeats = heartbeats
        self._addresses = addresses(history.service)
        self._open: dict[int, Conversation] = {}
        self._delivered = self._end = Position()

    def run(self) -> None:
        for happening in self._history:
            if self._has_heartbeats:
                self._beat_until(happening.epoch_ns)
            self._show(happening)

    def _show(self, happening: Happening) -> None:
        now, what, connection, data = happening
        if what is What.LOGON:
            self._log_on(connection, now)
        elif what in (What.SEQUENCED, What.NOTICE):
            for conversation in self._open.values():
                conversation.send(SERVER, data, now)
            if what is What.SEQUENCED:
                self._end = Position(self._end[0] + whole(data)[0], self._end[1] + len(data))
                self._delivered = self._end if self._open else self._delivered
        elif what is What.SESSION_END:
            for conversation in self._open.values():
                conversation.send(SERVER, packets.packet(packets.END_OF_SESSION), now)
        elif connection not in self._open:
            return
        elif what in (What.REQUESTS, What.REPLY):
            self._open[connection].send(CLIENT if what is What.REQUESTS else SERVER, data, now)
        else:
            self._open.pop(connection).close(CLIENT if what is What.LOGOFF else SERVER, now)

    def _log_on(self, connection: int, now: int) -> None:
        if connection in self._open:  # A gateway that has restarted counts from 1 again.
            self._open[connection].close(SERVER, now)
        conversation = self._open[connection] = Conversation(self._out, *next(self._addresses), now)
        first = self._delivered.messages + 1
        conversation.send(
            CLIENT, packets.LoginRequest(self._history.user, "", "", first).encode(), now
        )
        accepted = packets.LoginAccepted(self._session.opening.session, first)
        conversation.send(SERVER, accepted.encode(), now)
        for missed in self._session.log(self._history.name, self._delivered, self._end.size):
            conversation.send(SERVER, missed, now)
        self._delivered = self._end

    def _beat_until(self, now: int) -> None:
        while self._open:
            last_ns, connection, side = min(
                (conversation.last_sent_ns[side], connection, side)
                for connection, conversation in self._open.items()
                for side in (CLIENT, SERVER)
            )
            if last_ns + SECOND >= now:
                return
            self._open[connection].send(side, _HEARTBEATS[side], last_ns + SECOND)
