"""A client's TCP connection: it moves bytes for a session, and sleeps until its deadline."""

import asyncio
from abc import ABC, abstractmethod
from time import monotonic_ns
from typing import cast

import structlog

WRITE_BUFFER = 1 << 18
"""Unsent bytes at which a connection stops being fed."""
MAX_BACKLOG = 1 << 23
MAX_STALL_SECONDS = 30
"""A client that has this much unread, or reads nothing for this long, is dropped."""

_LINGER_SECONDS = 2
_LATE_NS = 5_000_000

log = structlog.get_logger()


class Connection(asyncio.Protocol, ABC):
    def __init__(self, service: str) -> None:
        self.service = service
        self.log = log.bind(service=service)
        self.source = ""
        self.is_open = True
        self.is_backed_up = False
        self._loop = asyncio.get_running_loop()
        self._timer: asyncio.TimerHandle | None = None
        self._stall_timer: asyncio.TimerHandle | None = None
        self._is_listening = True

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

    def writable(self) -> None:
        """The client has caught up with what was written to it."""

    def closed(self, reason: str) -> None:
        """Called once, as soon as the connection is known to be over."""

    # ---- for subclasses

    def write(self, data: bytes) -> None:
        if data and not self._transport.is_closing():
            self._transport.write(data)
            if self.is_backed_up and self._transport.get_write_buffer_size() > MAX_BACKLOG:
                self._drop_as_slow()

    def close(self, reason: str) -> None:
        if not self.is_open:
            return
        self.is_open = False
        self.flush()
        self._transport.close()
        self._cancel_timers()
        self._timer = self._loop.call_later(_LINGER_SECONDS, self._transport.abort)
        self.closed(reason)

    def set_listening(self, is_listening: bool) -> None:
        """While we are not listening, the client's silence is not held against it."""
        if self.is_open and is_listening != self._is_listening:
            self._is_listening = is_listening
            if is_listening:
                self.excuse_silence(monotonic_ns())
                self._transport.resume_reading()
            else:
                self._transport.pause_reading()

    def logged_in(self) -> None:
        """Take up the session's new deadline, and read whatever came behind the login."""
        self._arm()
        self._loop.call_soon(self.data_received, b"")

    # ---- asyncio

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)
        self._transport.set_write_buffer_limits(high=WRITE_BUFFER)
        self.source, port = (transport.get_extra_info("peername") or ("0.0.0.0", 0))[:2]
        self.log = self.log.bind(peer=f"{self.source}:{port}")
        self._arm()

    def data_received(self, data: bytes) -> None:
        if self.is_open:
            self.received(data)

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
        if not self._is_listening:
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
