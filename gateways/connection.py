"""A client's TCP connection: it moves bytes for a `SoupSession`, and sleeps until its deadline."""

import asyncio
from abc import ABC, abstractmethod
from time import monotonic_ns
from typing import cast

import structlog

from protocols.soup.packets import LoginAccepted, LoginRefusal, LoginRequest
from protocols.soup.session import Ended, Requests, SessionEvent, SoupSession

WRITE_BUFFER = 1 << 18
"""Unsent bytes at which a connection stops being fed."""
MAX_BACKLOG = 1 << 23
MAX_STALL_SECONDS = 30
"""A client that has this much unread, or reads nothing for this long, is dropped."""

_LINGER_SECONDS = 2
_LATE_NS = 5_000_000

log = structlog.get_logger()


class SoupConnection(asyncio.Protocol, ABC):
    def __init__(self, service: str) -> None:
        self.log = log.bind(service=service)
        self.is_open = True
        self.is_backed_up = False
        self._loop = asyncio.get_running_loop()
        self._session = SoupSession(monotonic_ns())
        self._timer: asyncio.TimerHandle | None = None
        self._stall_timer: asyncio.TimerHandle | None = None
        self._is_listening = True

    @abstractmethod
    def login(self, request: LoginRequest) -> None:
        """Call `accept` or `reject`, now or later."""

    def requests(self, packets: bytes) -> None:
        self.hang_up("this service takes no requests")

    def writable(self) -> None:
        """The client has caught up with what was written to it."""

    def closed(self, reason: str) -> None:
        """Called once, as soon as the connection is known to be over."""

    # ---- for subclasses

    def accept(self, login: LoginAccepted, timeout_ms: int) -> None:
        self._session.accept(login, timeout_ms, monotonic_ns())
        self._flush()
        self._arm()
        self._loop.call_soon(self.data_received, b"")  # Whatever came behind the login.

    def reject(self, refusal: LoginRefusal, reason: str, tell: bool = False) -> None:
        self._session.reject(refusal, reason if tell else "")
        self.log.info("login rejected", reason=reason)
        self.close(reason)

    def send(self, packets: bytes) -> None:
        if not self.is_open:
            return
        self._session.send(packets, monotonic_ns())
        self._flush()
        if self.is_backed_up and self._transport.get_write_buffer_size() > MAX_BACKLOG:
            self._drop_as_slow()

    def hang_up(self, reason: str) -> None:
        if self.is_open:
            self.close(self._session.end(reason).reason)

    def close(self, reason: str) -> None:
        if not self.is_open:
            return
        self.is_open = False
        self._flush()
        self._transport.close()
        self._cancel_timers()
        self._timer = self._loop.call_later(_LINGER_SECONDS, self._transport.abort)
        self.closed(reason)

    def set_listening(self, is_listening: bool) -> None:
        """While we are not listening, the client's silence is not held against it."""
        if self.is_open and is_listening != self._is_listening:
            self._is_listening = is_listening
            if is_listening:
                self._session.excuse_silence(monotonic_ns())
                self._transport.resume_reading()
            else:
                self._transport.pause_reading()

    # ---- asyncio

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)
        self._transport.set_write_buffer_limits(high=WRITE_BUFFER)
        peer = transport.get_extra_info("peername") or ("?", 0)
        self.log = self.log.bind(peer=f"{peer[0]}:{peer[1]}")
        self._arm()

    def data_received(self, data: bytes) -> None:
        if self.is_open:
            self._dispatch(self._session.receive(data, monotonic_ns()))

    def connection_lost(self, exc: Exception | None) -> None:
        self._cancel_timers()
        if self.is_open:
            self.is_open = False
            self.closed("the client closed the connection")

    def eof_received(self) -> None:
        self.close("the client closed the connection")

    def pause_writing(self) -> None:
        self.is_backed_up = True
        self._stall_timer = self._loop.call_later(MAX_STALL_SECONDS, self._drop_as_slow)

    def resume_writing(self) -> None:
        self.is_backed_up = False
        if self._stall_timer is not None:
            self._stall_timer.cancel()
        if self.is_open:
            self._loop.call_soon(self.writable)

    # ---- inside

    def _dispatch(self, happened: list[SessionEvent]) -> None:
        for event in happened:
            if not self.is_open:
                return
            if isinstance(event, Requests):
                self.requests(event.packets)
            elif isinstance(event, Ended):
                self.close(event.reason)
            else:
                self.login(event)

    def _flush(self) -> None:
        output = self._session.take_output()
        if output and not self._transport.is_closing():
            self._transport.write(output)

    def _drop_as_slow(self) -> None:
        self.close("the client is not reading")

    def _arm(self) -> None:
        if self._timer is not None:
            self._timer.cancel()
        if (deadline_ns := self._session.deadline_ns) is not None:
            delay = max(0.001, (deadline_ns - monotonic_ns()) / 1e9)
            self._timer = self._loop.call_later(delay, self._wake, deadline_ns)

    def _wake(self, due_ns: int | None) -> None:
        now = monotonic_ns()
        if due_ns is not None and now - due_ns > _LATE_NS:
            # We were held up, so a heartbeat may be waiting unread: let the loop poll first.
            self._timer = self._loop.call_later(0.001, self._wake, None)
            return
        if not self._is_listening:
            self._session.excuse_silence(now)
        self._dispatch(self._session.advance(now))
        if self.is_open:
            self._flush()
            self._arm()

    def _cancel_timers(self) -> None:
        for timer in (self._timer, self._stall_timer):
            if timer is not None:
                timer.cancel()
