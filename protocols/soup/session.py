"""The server's end of one SoupBinTCP connection."""

from enum import Enum, auto
from typing import NamedTuple

from protocols.frames import span_of_type, whole
from protocols.layout import MalformedMessage
from protocols.soup import packets
from protocols.soup.packets import LoginAccepted, LoginRefusal, LoginRequest, packet

LOGIN_TIMEOUT_MS = 30_000
_MS = 1_000_000


class Requests(NamedTuple):
    """Whole Unsequenced Data packets, as the client sent them."""

    packets: bytes


class Ended(NamedTuple):
    """The session is over: send what output remains and close the socket."""

    reason: str


SessionEvent = LoginRequest | Requests | Ended


class _State(Enum):
    AWAITING_LOGIN = auto()
    AWAITING_VERDICT = auto()
    LOGGED_IN = auto()
    ENDED = auto()


class SoupSession:
    """Takes bytes and the time, and returns what happened. Owns no socket and no clock.

    After a `LoginRequest` event it reads no further until `accept` or `reject` is called. Whatever
    came behind the login is then read by the next `receive`, which may be given no bytes.
    """

    def __init__(self, now_ns: int) -> None:
        self._state = _State.AWAITING_LOGIN
        self._unread = b""
        self._output: list[bytes] = []
        self._timeout_ms = LOGIN_TIMEOUT_MS
        self._heard_ns = now_ns
        self._sent_ns = now_ns
        self.packets_read = 0
        """Of every type, by the last `receive`."""

    def receive(self, data: bytes, now_ns: int) -> list[SessionEvent]:
        if self._state is _State.LOGGED_IN:
            self._heard_ns = now_ns  # Rule 711(d), our reading: any bytes are a heartbeat.
        data = self._unread + data
        events: list[SessionEvent] = []
        at = self.packets_read = 0
        while self._state in (_State.LOGGED_IN, _State.AWAITING_LOGIN) and at + 2 <= len(data):
            if self._state is _State.LOGGED_IN:
                end = span_of_type(data, at, packets.UNSEQUENCED)
                if end > at:
                    requests = data[at:end]
                    events.append(Requests(requests))
                    self.packets_read += whole(requests)[0]
                    at = end
                    continue
            length = int.from_bytes(data[at : at + 2])
            end = at + 2 + length
            try:
                self._check_type(length, data[at + 2 : at + 3])
                if end > len(data):
                    break
                self.packets_read += 1
                events += self._read(data[at + 2], data[at + 3 : end])
            except MalformedMessage as error:
                events.append(self.end(str(error)))
            at = end
        self._unread = b"" if self._state is _State.ENDED else data[at:]
        return events

    def _check_type(self, length: int, kind: bytes) -> None:
        """Refuse a packet by its header, so that a stranger's bytes are never waited for."""
        if length == 0:
            raise MalformedMessage("packet of length 0")
        if self._state is _State.LOGGED_IN:
            if kind not in b"URO+":
                raise MalformedMessage(f"unexpected packet type {kind!r}")
        elif kind not in b"LO+":
            raise MalformedMessage(f"packet type {kind!r} before login")

    def _read(self, kind: int, payload: bytes) -> list[SessionEvent]:
        if kind == packets.LOGIN_REQUEST:
            self._state = _State.AWAITING_VERDICT
            return [LoginRequest.decode(payload)]
        if kind == packets.LOGOUT_REQUEST:
            self._state = _State.ENDED
            return [Ended("logout")]
        return []

    def accept(self, login: LoginAccepted, timeout_ms: int, now_ns: int) -> None:
        self._state = _State.LOGGED_IN
        self._timeout_ms = timeout_ms
        self._heard_ns = now_ns
        self.send(login.encode(), now_ns)

    def reject(self, refusal: LoginRefusal, explanation: str = "") -> None:
        if explanation:
            self.end(explanation)
        self._state = _State.ENDED
        self._output.append(packet(packets.LOGIN_REJECTED, refusal.encode()))

    def send(self, framed: bytes, now_ns: int) -> None:
        """Queue whole packets."""
        self._output.append(framed)
        self._sent_ns = now_ns

    def end(self, reason: str) -> Ended:
        """Hang up. SoupBinTCP has no packet for the reason, so it goes in a Debug packet."""
        self._state = _State.ENDED
        self._output.append(packet(packets.DEBUG, reason.encode("ascii", "backslashreplace")))
        return Ended(reason)

    def excuse_silence(self, now_ns: int) -> None:
        """Restart the timeout, because it was the server that was not listening."""
        if self._state is _State.LOGGED_IN:
            self._heard_ns = now_ns

    def advance(self, now_ns: int) -> list[SessionEvent]:
        """Send the heartbeat or apply the timeout that is due."""
        if self._state is _State.ENDED:
            return []
        logged_in = self._state is _State.LOGGED_IN
        if now_ns >= self._silence_deadline_ns:
            missing = "heartbeat" if logged_in else "login"
            return [self.end(f"no {missing} for {self._timeout_ms} ms")]
        if logged_in and now_ns >= self._heartbeat_deadline_ns:
            self.send(packet(packets.SERVER_HEARTBEAT), now_ns)
        return []

    def take_output(self) -> bytes:
        output = b"".join(self._output)
        self._output.clear()
        return output

    @property
    def deadline_ns(self) -> int | None:
        """When `advance` next has something to do."""
        if self._state is _State.ENDED:
            return None
        if self._state is _State.LOGGED_IN:
            return min(self._silence_deadline_ns, self._heartbeat_deadline_ns)
        return self._silence_deadline_ns

    @property
    def _silence_deadline_ns(self) -> int:
        return self._heard_ns + self._timeout_ms * _MS

    @property
    def _heartbeat_deadline_ns(self) -> int:
        return self._sent_ns + packets.HEARTBEAT_INTERVAL_MS * _MS
