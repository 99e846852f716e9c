"""The FIX gateway of a replicated journal: a member is sent nothing until NATS has its record."""

import asyncio
import socket
from collections.abc import AsyncIterator, Callable, Mapping
from contextlib import asynccontextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any, cast

from exchange.events import PortState
from exchange.jetstream import REQUEST_SECONDS, connected
from gateways.connection import WRITE_BUFFER
from gateways.fix.gateway import FixConnection, FixGateway, FixPort
from gateways.fix.mirror import Mirror, Write


class MirroredPort(FixPort):
    def __init__(
        self, folder: Path, state: PortState, comp_ids: tuple[str, str], syncs: bool, mirror: Mirror
    ) -> None:
        self._mirror, self._session = mirror, folder.name
        path = folder / "fix" / f"{state.name}.store"
        is_restored = mirror.hand_over(folder.name, state.name, path)
        super().__init__(folder, state, comp_ids, syncs)
        if is_restored:
            self.ledger.count_as_copied()

    def commit(self) -> None:
        super().commit()
        offset, data = self.ledger.take_uncopied()
        if data:
            self._mirror.write(Write(self._session, self.name, offset, data))


class HeldTransport:
    """A transport whose writes, and whose close, wait for the mirror."""

    def __init__(
        self, transport: asyncio.Transport, mirror: Mirror, changed: Callable[[], None]
    ) -> None:
        self.held = 0
        self._transport, self._mirror, self._changed = transport, mirror, changed
        self._is_closing = False

    def __getattr__(self, name: str) -> Any:
        return getattr(self._transport, name)

    def write(self, data: bytes) -> None:
        self.held += len(data)
        self._mirror.once_stored(partial(self._release, data))
        self._changed()

    def _release(self, data: bytes) -> None:
        self.held -= len(data)
        if not self._transport.is_closing():
            self._transport.write(data)
        self._changed()

    def close(self) -> None:
        self._is_closing = True
        self._mirror.once_stored(self._transport.close)

    def is_closing(self) -> bool:
        return self._is_closing or self._transport.is_closing()


class HeldConnection(FixConnection):
    """It is fed no more while either the socket or the mirror is far behind."""

    def __init__(self, gateway: FixGateway, service: str, mirror: Mirror) -> None:
        super().__init__(gateway, service)
        self._mirror = mirror
        self._is_paused = False

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._held = HeldTransport(cast(asyncio.Transport, transport), self._mirror, self._regulate)
        super().connection_made(cast(asyncio.Transport, self._held))

    def pause_writing(self) -> None:
        self._is_paused = True
        self._regulate()

    def resume_writing(self) -> None:
        self._is_paused = False
        self._regulate()

    def _regulate(self) -> None:
        if self._is_paused or self._held.held > WRITE_BUFFER:
            super().pause_writing()
        else:
            super().resume_writing()


class ReplicatedFixGateway(FixGateway):
    _mirror: Mirror

    def connect(self, service: str) -> FixConnection:
        return HeldConnection(self, service, self._mirror)

    def open_port(self, folder: Path, state: PortState) -> FixPort:
        syncs = self.config.venue.sync == "disk"
        return MirroredPort(folder, state, self.comp_ids(state), syncs, self._mirror)

    @asynccontextmanager
    async def serving(
        self, listeners: Mapping[str, socket.socket]
    ) -> AsyncIterator[asyncio.Future[None]]:
        venue, protocol = self.config.venue, self._kind.protocol
        async with connected(venue.journal) as client:
            staging = self._data_dir / "restored" / protocol
            self._mirror = Mirror(client, venue.journal_name, protocol, staging)
            await self._mirror.restore()
            storing = asyncio.create_task(self._keep_storing())
            try:
                async with super().serving(listeners) as failure:
                    yield failure
                await self._let_logouts_go()
            finally:
                storing.cancel()

    async def _keep_storing(self) -> None:
        try:
            await self._mirror.run()
        except Exception as error:
            self.link.fail(error)

    async def _let_logouts_go(self) -> None:
        is_stored = asyncio.Event()
        self._mirror.once_stored(is_stored.set)
        with suppress(TimeoutError):
            await asyncio.wait_for(is_stored.wait(), REQUEST_SECONDS)
