"""A TLS listener whose handshakes wait in the lobby. asyncio's own would not count them."""

import asyncio
import socket
from collections.abc import Callable
from contextlib import suppress
from ssl import SSLContext

import structlog

from gateways.admission import Lobby

HANDSHAKE_SECONDS = 10
_RETRY_SECONDS = 0.05

log = structlog.get_logger()


class _Handshake:
    def __init__(self, accepted: socket.socket, source: str) -> None:
        self.socket = accepted
        self.source = source

    def evict(self) -> None:
        with suppress(OSError):
            self.socket.shutdown(socket.SHUT_RDWR)


class TlsServer:
    def __init__(
        self,
        connect: Callable[[], asyncio.Protocol],
        listener: socket.socket,
        context: SSLContext,
        lobby: Lobby,
    ) -> None:
        self._connect = connect
        self._context = context
        self._lobby = lobby
        self._loop = asyncio.get_running_loop()
        listener.setblocking(False)
        listener.listen()
        self._tasks = {asyncio.create_task(self._accept(listener))}

    def close(self) -> None:
        for task in self._tasks:
            task.cancel()

    async def _accept(self, listener: socket.socket) -> None:
        with listener:
            while True:
                try:
                    accepted, address = await self._loop.sock_accept(listener)
                except OSError:  # The client has left already, or we are out of descriptors.
                    await asyncio.sleep(_RETRY_SECONDS)
                    continue
                task = asyncio.create_task(self._shake_hands(_Handshake(accepted, address[0])))
                self._tasks.add(task)
                task.add_done_callback(self._tasks.discard)

    async def _shake_hands(self, handshake: _Handshake) -> None:
        self._lobby.enter(handshake)
        try:
            await self._loop.connect_accepted_socket(
                self._connect,
                handshake.socket,
                ssl=self._context,
                ssl_handshake_timeout=HANDSHAKE_SECONDS,
            )
        except OSError as error:
            log.info("TLS handshake failed", peer=handshake.source, why=str(error) or "it left")
        finally:
            self._lobby.leave(handshake)
