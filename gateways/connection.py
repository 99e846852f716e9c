"""A client's TCP connection: it moves bytes for a session, and sleeps until its deadline."""

import asyncio
from abc import ABC, abstractmethod
from time import monotonic_ns
from typing import cast

import structlog

from gateways.admission import Lobby
from gateways.holdup import Holdup
from gateways.pacing import SLICE, Pacer
from gateways.sockets import has_unread_bytes, limit_unacknowledged

WRITE_BUFFER = 1 << 18
"""Unsent bytes at which a connection stops being fed."""
MAX_BACKLOG = 1 << 23
MAX_STALL_SECONDS = 30
"""A client that has this much unread, or reads nothing for this long, is dropped."""
MAX_BEFORE_LOGIN = 1 << 15
"""Bytes within which a login must come."""

_LINGER_SECONDS = 2
_LATE_NS = 5_000_000

log = structlog.get_logger()


class Connection(asyncio.Protocol, ABC):
    """It is read a slice a turn. What is not yet taken waits here, and the rest in the socket."""

    def __init__(self, service: str, lobby: Lobby | None = None) -> None:
        self.service = service
        self.log = log.bind(service=service)
        self.source = ""
        self.is_open = True
        self.is_backed_up = False
        self.heard_ns = monotonic_ns()
        """When the client's bytes were last read. The protocol's part keeps it, and the next."""
        self.timeout_ms = 0
        """The silence after which the client is logged off."""
        self.holdup: Holdup | None = None
        """Only under a fault."""
        self._is_socket_full = False
        self._loop = asyncio.get_running_loop()
        self._timer: asyncio.TimerHandle | None = None
        self._stall_timer: asyncio.TimerHandle | None = None
        self._lobby = lobby
        self._pacer: Pacer | None = None
        self._unread = b""
        self._is_listening = True
        """False while `_unread` awaits a turn. The client's silence then does not count."""
        self._is_logged_in = False
        self._awaits_verdict = False
        self._size_before_login = 0

    # ---- the protocol's part

    @abstractmethod
    def received(self, data: bytes) -> None: ...

    @abstractmethod
    def hang_up(self, reason: str) -> None:
        """Tell the client why, as well as the protocol can, and close."""

    @abstractmethod
    def flush(self) -> None:
        """Write what the session has to say."""

    @abstractmethod
    def deadline_ns(self) -> int | None: ...

    @abstractmethod
    def advance(self, now_ns: int) -> None: ...

    @abstractmethod
    def excuse_silence(self, now_ns: int) -> None: ...

    def turn_away(self, reason: str) -> None:
        """Refuse a login that may succeed later."""
        self.hang_up(reason)

    def writable(self) -> None:
        """The client has caught up with what was written to it."""

    def closed(self, reason: str) -> None:
        """Called once, as soon as the connection is known to be over."""

    # ---- for subclasses

    def write(self, data: bytes) -> None:
        if data and not self._transport.is_closing():
            if self.holdup is None:
                self._transport.write(data)
            else:
                self.holdup.write(data)
            if self.is_backed_up and self._backlog() > MAX_BACKLOG:
                self._drop_as_slow()

    def close(self, reason: str) -> None:
        if not self.is_open:
            return
        self._stop_reading()
        self.lift_faults()
        self.flush()
        self._transport.close()
        self._cancel_timers()
        self._timer = self._loop.call_later(_LINGER_SECONDS, self._transport.abort)
        self.closed(reason)

    def evict(self) -> None:
        self.hang_up("too many connections are waiting to log in")

    def await_verdict(self) -> None:
        """Take nothing more until `logged_in`."""
        self._awaits_verdict = True

    def pace(self, pacer: Pacer) -> None:
        self._pacer = pacer

    def charge(self, messages: int) -> None:
        """Count what was just received against the port's rate."""
        if self._pacer is not None:
            self._pacer.charge(messages)

    def logged_in(self) -> None:
        """Take up the session's new deadline, and read whatever came behind the login."""
        if self.is_open:
            self._is_logged_in = True
            self._leave_lobby()
            self._arm()
            self._loop.call_soon(self._read_on)

    # ---- faults on demand

    def cut(self) -> None:
        """End it without a word. What has yet to be sent is lost."""
        if self.is_open:
            self._transport.abort()
            self._end("cut by a fault")

    def hold_up(self) -> Holdup:
        """Return the means to delay or stall it."""
        if self.holdup is None:
            self.holdup = Holdup(self._transport, self._holdup_changed)
        return self.holdup

    def lift_faults(self) -> None:
        """Send at once what they have kept back."""
        if self.holdup is not None:
            self.holdup.lift()

    @property
    def _is_stalled(self) -> bool:
        return self.holdup is not None and self.holdup.is_stalled

    def _holdup_changed(self) -> None:
        if self.holdup is not None and self.holdup.is_spent:
            self.holdup = None
        self._note_backlog()
        if self.is_open:
            self._pause_or_resume_reading()

    # ---- asyncio

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)
        self._transport.set_write_buffer_limits(high=WRITE_BUFFER)
        self.source, port = (transport.get_extra_info("peername") or ("0.0.0.0", 0))[:2]
        self.log = self.log.bind(peer=f"{self.source}:{port}")
        limit_unacknowledged(transport, MAX_STALL_SECONDS)
        self._arm()
        if self._lobby is not None:
            self._lobby.enter(self)

    def data_received(self, data: bytes) -> None:
        if self.is_open:
            self._unread += data
            if self._is_listening:
                self._take_turn()

    def connection_lost(self, exc: Exception | None) -> None:
        self._end("the client closed the connection")

    def eof_received(self) -> None:
        self.close("the client closed the connection")

    def pause_writing(self) -> None:
        self._is_socket_full = True
        self._note_backlog()

    def resume_writing(self) -> None:
        self._is_socket_full = False
        self._note_backlog()

    # ---- writing

    def _backlog(self) -> int:
        return self._transport.get_write_buffer_size() + (self.holdup.size if self.holdup else 0)

    def _note_backlog(self) -> None:
        is_holdup_full = self.holdup is not None and self.holdup.size > WRITE_BUFFER
        if self.is_backed_up == (self._is_socket_full or is_holdup_full):
            return
        self.is_backed_up = not self.is_backed_up
        if self.is_backed_up:
            self._stall_timer = self._loop.call_later(MAX_STALL_SECONDS, self._drop_as_slow)
            return
        if self._stall_timer is not None:
            self._stall_timer.cancel()
        if self.is_open:
            self._loop.call_soon(self.writable)

    # ---- reading

    def _take_turn(self) -> None:
        if not self.is_open:
            return
        pacer = self._pacer
        if self._awaits_verdict or (pacer and not pacer.grants_turn(self._take_turn)):
            self._set_listening(False)
            return
        size = pacer.slice if pacer else SLICE
        data, self._unread = self._unread[:size], self._unread[size:]
        self.received(data)
        if not self._is_logged_in:
            self._size_before_login += len(data)
            if self._size_before_login >= MAX_BEFORE_LOGIN and not self._awaits_verdict:
                self.hang_up(f"no login in the first {MAX_BEFORE_LOGIN} bytes")
        self._set_listening(not self._unread)
        if self._unread and not self._awaits_verdict:
            self._loop.call_soon(self._take_turn)

    def _read_on(self) -> None:
        """Take a turn, even of no bytes, unless one is arranged already."""
        if self._awaits_verdict or self._is_listening:
            self._awaits_verdict = False
            self._take_turn()

    def _set_listening(self, is_listening: bool) -> None:
        if self.is_open and is_listening != self._is_listening:
            self._is_listening = is_listening
            self._pause_or_resume_reading()

    def _pause_or_resume_reading(self) -> None:
        if self._transport.is_closing():
            return
        if self._is_listening and not self._is_stalled:
            self._transport.resume_reading()
        else:
            self._transport.pause_reading()

    def _end(self, reason: str) -> None:
        """The transport is gone."""
        if self.is_open:
            self._stop_reading()
            self.lift_faults()
            self.closed(reason)
        self._cancel_timers()

    def _stop_reading(self) -> None:
        self.is_open = False
        self._unread = b""
        self._leave_lobby()
        if self._pacer is not None:
            self._pacer.forget(self._take_turn)

    def _leave_lobby(self) -> None:
        if self._lobby is not None:
            self._lobby.leave(self)

    # ---- time

    def _drop_as_slow(self) -> None:
        self.close("the client is not reading")

    def _arm(self) -> None:
        if self._timer is not None:
            self._timer.cancel()
        if (deadline_ns := self.deadline_ns()) is not None:
            delay = max(0.001, (deadline_ns - monotonic_ns()) / 1e9)
            self._timer = self._loop.call_later(delay, self._wake, deadline_ns)

    def _wake(self, due_ns: int | None) -> None:
        now = monotonic_ns()
        if due_ns is not None and now - due_ns > _LATE_NS:
            # We were held up, so a heartbeat may be waiting unread: let the loop poll first.
            self._timer = self._loop.call_later(0.001, self._wake, None)
            return
        # A stall stands for a broken network, in which the client's heartbeats do not arrive.
        if not self._is_stalled and (not self._is_listening or has_unread_bytes(self._transport)):
            self.excuse_silence(now)
        self.advance(now)
        if self.is_open:
            self.flush()
        if self.is_open:
            self._arm()

    def _cancel_timers(self) -> None:
        for timer in (self._timer, self._stall_timer):
            if timer is not None:
                timer.cancel()
