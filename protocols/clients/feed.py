"""A feed client that delivers every message once and in order, whatever UDP does."""

import asyncio
import ipaddress
import socket
from collections import deque
from contextlib import ExitStack
from typing import Literal, NamedTuple

from protocols.clients.base import Client
from protocols.clients.directory import Directory
from protocols.clients.errors import Disconnected
from protocols.clients.inbox import Inbox
from protocols.clients.recovery import Recovery, note_listing, read_directory
from protocols.clients.soup import Address
from protocols.feeds.codecs import CODECS
from protocols.feeds.common import FeedMessage
from protocols.layout import MalformedMessage
from protocols.mold import join
from protocols.mold.lines import JOIN_LETTERS, Lines
from protocols.mold.packets import Packet
from protocols.mold.receiver import MAX_HELD, Receiver, SessionChanged

Start = Literal["snapshot", "live"] | int

JOIN_SECONDS = 5.0
_TICK_SECONDS = 0.05
_TICKS_PER_RENEWAL = 10
_MAX_UNREAD = 50_000
"""With this many messages unread, packets are ignored, to be requested again later."""


class FeedAddresses(NamedTuple):
    join: Address
    request: Address
    replay: Address
    snapshot: Address


class FeedClient(Client):
    """Use it with `async with`, and iterate over it. Iteration ends with the session.

    It rides out a restart of the venue: it joins again and requests what it missed.
    """

    def __init__(
        self,
        stream: str,
        addresses: FeedAddresses,
        *,
        start: Start = "snapshot",
        listen: Address | None = None,
        interface: str = "0.0.0.0",
        retry_seconds: float = 30,
        lines: Lines = "A",
        listen_b: Address | None = None,
    ) -> None:
        """Start with a snapshot of the present state, with live messages, or at a number.

        The client joins by datagram, unless `listen` names a destination that the venue is
        configured to send to: a local address, or a multicast group reached through `interface`.
        After `retry_seconds` without even a heartbeat, or without a missing message that it has
        requested, iteration raises `Disconnected`.

        With `lines="AB"` it takes each message from the line that brings it first, and requests
        only what neither has brought 50 to 100 ms later. `listen_b` is `listen` for the B line.
        """
        if stream not in CODECS:
            raise ValueError(f"there is no stream {stream!r}; try {', '.join(CODECS)}")
        if lines not in ("A", "B", "AB"):
            raise ValueError(f"there are no lines {lines!r}; try A, B or AB")
        listens = {"A": listen, "B": listen_b}
        for line, address in listens.items():
            if address is not None and line not in lines:
                raise ValueError(f"there is an address for the {line} line, but lines={lines!r}")
        self.requests_sent = 0
        """How often it has asked for missing messages."""
        self.directory = Directory()
        self.sequence = 0
        """The number of the message last yielded; 0 for a snapshot's, which have none."""
        self.snapshot: deque[FeedMessage] = deque()
        """What is left of the snapshot, which iteration yields first."""
        self._stream = stream
        self._addresses = addresses
        self._start = start
        self._listens = [address for address in listens.values() if address is not None]
        self._joins = [JOIN_LETTERS[line] for line in lines if listens[line] is None]
        self._arbitrates = len(lines) > 1
        self._published = 0
        self._published_by_tick = deque([0, 0], maxlen=2)
        """The highest message known of at each of the last two ticks."""
        self._interface = interface
        self._receiver = Receiver(next_sequence=start if isinstance(start, int) else 0)
        self._inbox = Inbox[tuple[int, bytes]](2 * _MAX_UNREAD + MAX_HELD)
        self._cookie = bytes(join.COOKIE_SIZE)
        self._retry_seconds = retry_seconds
        self._silent_ticks = 0
        self._stuck_ticks = 0
        self._requested = 0
        self._heard = asyncio.Event()
        self._failure: Exception | None = None
        self._resources = ExitStack()

    async def connect(self) -> None:
        """Return once the live stream is arriving."""
        if self._start == "snapshot":
            recovery = Recovery(self._stream, self._addresses.snapshot)
            self.snapshot.extend([self._note(message) async for message in recovery.messages()])
            self._receiver = Receiver(recovery.session.encode(), recovery.next_sequence)
        else:
            self.directory = await read_directory(self._stream, self._addresses.snapshot)
        self._join_at = await _resolve(self._addresses.join)
        self._request_at = await _resolve(self._addresses.request)
        is_local = ipaddress.ip_address(self._request_at[0]).is_loopback
        self._socket = self._open(("127.0.0.1" if is_local else "0.0.0.0", 0))
        if self._joins:
            self._resources.callback(lambda: self._send(join.LEAVE + self._cookie, self._join_at))
        for address in self._listens:
            self._open(address)
        self._resources.callback(asyncio.create_task(self._keep_up()).cancel)
        try:
            await asyncio.wait_for(self._heard.wait(), JOIN_SECONDS)
        except TimeoutError:
            raise Disconnected(f"no packet of {self._stream} in {JOIN_SECONDS:.0f} s") from None
        if self._failure is not None:
            raise self._failure

    async def close(self) -> None:
        self._resources.close()
        self._inbox.end()

    async def __anext__(self) -> FeedMessage:
        if self.snapshot:
            return self.snapshot.popleft()
        self.sequence, body = await self._inbox.get()
        return self._note(CODECS[self._stream].decode(body))

    def _note(self, message: FeedMessage) -> FeedMessage:
        note_listing(self.directory, message)
        return message

    def _open(self, address: Address) -> socket.socket:
        opened = self._resources.enter_context(socket.socket(type=socket.SOCK_DGRAM))
        opened.setblocking(False)
        opened.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 22)
        if ipaddress.ip_address(socket.gethostbyname(address[0])).is_multicast:
            opened.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            membership = socket.inet_aton(address[0]) + socket.inet_aton(self._interface)
            opened.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, membership)
        opened.bind(address)
        loop = asyncio.get_running_loop()
        loop.add_reader(opened, self._read, opened)
        self._resources.callback(loop.remove_reader, opened)
        return opened

    def _send(self, datagram: bytes, address: Address) -> None:
        try:
            self._socket.sendto(datagram, address)
        except OSError:
            return  # As good as lost on the way, and sent again for the same reason.

    def _join(self) -> None:
        for letter in self._joins:
            self._send(letter + self._cookie, self._join_at)

    async def _keep_up(self) -> None:
        while self._silent_ticks * _TICK_SECONDS < self._retry_seconds:
            self._join()
            for _ in range(_TICKS_PER_RENEWAL):
                await asyncio.sleep(_TICK_SECONDS)
                self._silent_ticks += 1
                self._published_by_tick.append(self._published)
                is_stuck = self._requested and self._requested == self._receiver.next_sequence
                self._stuck_ticks = self._stuck_ticks + 1 if is_stuck else 0
                self._requested = 0  # A request, or its answer, can be lost too.
                self._request_missing()
            if (self._stuck_ticks - self._silent_ticks) * _TICK_SECONDS >= self._retry_seconds:
                missing = f"message {self._receiver.next_sequence} of {self._stream}"
                self._fail(Disconnected(f"{missing} is not to be had: start with a snapshot"))
                return
        self._fail(Disconnected(f"{self._stream} has been silent for {self._retry_seconds:g} s"))

    def _read(self, source: socket.socket) -> None:
        for _ in range(256):
            try:
                datagram = source.recv(1 << 16)
            except OSError:
                break
            self._silent_ticks = 0
            if len(datagram) == join.DATAGRAM_SIZE:
                self._read_join_answer(datagram[:1], datagram[1:])
            elif len(self._inbox) < _MAX_UNREAD:
                self._read_packet(datagram)
        self._request_missing()

    def _read_join_answer(self, kind: bytes, cookie: bytes) -> None:
        if kind == join.CHALLENGE and cookie != self._cookie:
            self._cookie = cookie
            self._join()
        elif kind == join.FULL and not self._heard.is_set():
            self._fail(Disconnected(f"{self._stream} has all the subscribers that it takes"))

    def _read_packet(self, datagram: bytes) -> None:
        receiver = self._receiver
        try:
            packet = Packet.decode(datagram)
            ready = receiver.receive(packet)
        except MalformedMessage:
            return
        except SessionChanged as error:
            self._fail(error)
            return
        self._published = max(self._published, packet.sequence + len(packet.messages) - 1)
        for numbered in enumerate(ready, receiver.next_sequence - len(ready)):
            self._inbox.put(numbered)
        self._heard.set()
        if receiver.finished:
            self._inbox.end()

    def _request_missing(self) -> None:
        wanted = self._receiver.next_sequence
        if self._arbitrates and wanted > self._published_by_tick[0]:
            return  # The other line may yet bring it.
        if wanted != self._requested and len(self._inbox) < _MAX_UNREAD:
            request = self._receiver.request()
            if request is not None:
                self._requested = wanted
                self.requests_sent += 1
                self._send(request, self._request_at)

    def _fail(self, error: Exception) -> None:
        self._failure = error
        self._heard.set()
        self._inbox.end(error)


async def _resolve(address: Address) -> Address:
    found = await asyncio.get_running_loop().getaddrinfo(*address, family=socket.AF_INET)
    return str(found[0][4][0]), address[1]
