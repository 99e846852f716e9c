"""The client's end of SoupBinTCP."""

import asyncio
from collections import deque
from ssl import SSLCertVerificationError, SSLContext, SSLError
from typing import Self

from protocols.clients.errors import Disconnected, LoginRejected
from protocols.frames import bodies
from protocols.soup import packets
from protocols.soup.packets import LoginAccepted, LoginRefusal, LoginRequest, packet

Address = tuple[str, int]

SERVER_TIMEOUT_SECONDS = 15.0
REFUSALS = {
    LoginRefusal.NOT_AUTHORIZED.encode(): "wrong user or password",
    LoginRefusal.SESSION_UNAVAILABLE.encode(): "that session is not open",
}


async def open_streams(
    address: Address, ssl: SSLContext | None = None
) -> tuple[asyncio.StreamReader, asyncio.StreamWriter]:
    place = f"{address[0]}:{address[1]}"
    try:
        return await asyncio.open_connection(*address, ssl=ssl)
    except SSLCertVerificationError as error:
        raise LoginRejected(f"{place} is not trusted: {error.verify_message}") from None
    except SSLError as error:
        raise Disconnected(
            f"no TLS with {place} ({error.reason}): does that port use it?"
        ) from None
    except OSError as error:
        cause = "nothing is listening" if isinstance(error, ConnectionRefusedError) else error
        raise Disconnected(f"cannot reach {place}: {str(cause) or 'it hung up'}") from None


class SoupSocket:
    """One logged-in TCP connection, which sends its own heartbeats."""

    login: LoginAccepted

    def __init__(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        self._reader = reader
        self._writer = writer
        self._unread = b""
        self._packets: deque[bytes] = deque()
        self._farewell = ""
        self._has_sent = False
        self._heartbeats: asyncio.Task[None] | None = None

    @classmethod
    async def open(
        cls, address: Address, request: LoginRequest, ssl: SSLContext | None = None
    ) -> Self:
        login_packet = request.encode()
        self = cls(*await open_streams(address, ssl))
        try:
            self._writer.write(login_packet)
            kind, payload = await self.receive()
            if kind != packets.LOGIN_ACCEPTED:
                cause = self._farewell or REFUSALS.get(payload, "this is no SoupBinTCP server")
                raise LoginRejected(f"login as {request.user} rejected: {cause}")
        except Disconnected as error:
            self._writer.close()
            if ssl is None and not self._farewell:
                raise Disconnected(f"{error} before the login: does that port use TLS?") from None
            raise
        except BaseException:
            self._writer.close()
            raise
        self.login = LoginAccepted.decode(payload)
        # A heartbeat follows two idle checks at most, so it is never near the timeout.
        interval = min(0.25, (request.timeout_ms or packets.DEFAULT_TIMEOUT_MS) / 6000)
        self._heartbeats = asyncio.create_task(self._keep_alive(interval))
        return self

    def send(self, framed: bytes) -> None:
        if not self._writer.is_closing():
            self._has_sent = True
            self._writer.write(framed)

    async def receive(self) -> tuple[int, bytes]:
        """Return the type and payload of the next packet that is not a heartbeat or debug text."""
        while True:
            while not self._packets:
                await self._read()
            body = self._packets.popleft()
            if body[:1] == b"+":
                self._farewell = body[1:].decode("latin-1")
            elif body[:1] not in b"H":
                return body[0], body[1:]

    async def _read(self) -> None:
        try:
            async with asyncio.timeout(SERVER_TIMEOUT_SECONDS):
                data = await self._reader.read(1 << 18)
        except TimeoutError:
            raise Disconnected("the venue has gone silent") from None
        except OSError:
            data = b""
        if not data:
            raise Disconnected(self._farewell or "the venue closed the connection")
        data = self._unread + data
        found, end = bodies(data)
        self._packets.extend(found)
        self._unread = data[end:]

    async def _keep_alive(self, interval: float) -> None:
        while True:
            await asyncio.sleep(interval)
            if not self._has_sent:
                self.send(packet(packets.CLIENT_HEARTBEAT))
            self._has_sent = False

    def close(self) -> None:
        if self._heartbeats is not None:
            self._heartbeats.cancel()
        self.send(packet(packets.LOGOUT_REQUEST))
        self._writer.close()
