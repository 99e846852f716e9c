"""What the gateways link to, be it a core or a router: it admits them and batches what they say."""

import asyncio
import time
from abc import ABC, abstractmethod
from collections.abc import Sequence
from pathlib import Path
from typing import Final

import msgspec

from exchange import events
from exchange.access import LINK_SECRET, ensure_secret
from exchange.commands import Command, Gateway, Hello, Kind
from exchange.config.schema import Config
from exchange.server.faults import FaultDesk
from exchange.server.link import GatewayLink
from exchange.server.publisher import Publisher
from exchange.server.roster import Roster

TICK_SECONDS: Final = 0.1


class GatewaySide(ABC):
    def __init__(self, config: Config, data_dir: Path, publishers: Sequence[Publisher]) -> None:
        self._loop = asyncio.get_running_loop()
        self.failure: asyncio.Future[None] = self._loop.create_future()
        """Holds the error after which nothing more may be acknowledged."""
        self.link_secret = ensure_secret(data_dir / LINK_SECRET)
        self._config = config
        self._data_dir = data_dir
        self._roster = Roster()
        self._gateways = self._roster.gateways
        self._faults = FaultDesk(config.faults, publishers, self._gateways)
        self._waiting: list[bytes] = []

    @abstractmethod
    def answer_status(self, link: GatewayLink, request_id: int) -> None:
        """Reply now or later. The request is not journaled."""

    @abstractmethod
    def tick(self, now: float) -> None:
        """Do what is due by the monotonic clock."""

    @abstractmethod
    def _submit(self, batch: bytes) -> None:
        """Have it journaled and run, and release what comes of it."""

    @abstractmethod
    def _describe_welcome(self, gateway: Gateway) -> events.Welcome: ...

    @abstractmethod
    def _lose(self, gateway: Gateway) -> None:
        """Each of its clients has lost communication."""

    def fail(self, error: Exception) -> None:
        if not self.failure.done():
            self.failure.set_exception(error)

    async def keep_ticking(self) -> None:
        while True:
            await asyncio.sleep(TICK_SECONDS)
            if self.failure.done():
                return
            try:
                self.tick(time.monotonic())
            except Exception as error:
                self.fail(error)

    # ---- links

    def link_opened(self, link: GatewayLink) -> None:
        self._roster.add(link)

    def link_refused(self, link: GatewayLink, reason: str) -> None:
        self._roster.note_refusal(link, reason)

    def link_greeted(self, link: GatewayLink, gateway: Gateway, hello: Hello) -> None:
        if gateway in self._gateways:
            link.drop(f"another {gateway.name.lower()} gateway is linked")
            return
        link.incarnation = hello.incarnation
        self._admit(link, gateway)

    def link_closed(self, link: GatewayLink) -> None:
        self._faults.link_closed(link)
        if self._roster.remove(link):
            self._lose(link.gateway)

    def take_fault(self, link: GatewayLink, number: int, payload: bytes) -> None:
        self._run_batch()  # A connection that has been cut is lost before anyone is told so.
        self._faults.receive(link, number, payload)

    def _admit(self, link: GatewayLink, gateway: Gateway) -> None:
        self._announce(link, gateway)
        self._welcome(link, gateway)

    def _admit_again(self) -> None:
        """Bring the linked gateways into the session that has just begun."""
        linked = list(self._gateways.values())
        self._gateways.clear()
        for link in linked:
            self._admit(link, link.gateway)

    def _announce(self, link: GatewayLink, gateway: Gateway) -> None:
        self._run_now(Command(Kind.GATEWAY_UP, gateway, payload=link.incarnation.encode()).encode())

    def _welcome(self, link: GatewayLink, gateway: Gateway) -> None:
        link.gateway = gateway
        self._gateways[gateway] = link
        welcome = msgspec.json.encode(self._describe_welcome(gateway))
        link.send(events.encode(events.Kind.WELCOME, 0, welcome))

    # ---- batches

    def take_commands(self, whole_commands: bytes) -> None:
        """A batch is whatever arrives in one turn of the event loop."""
        if not self._waiting:
            self._loop.call_soon(self._run_batch)
        self._waiting.append(whole_commands)

    def _run_now(self, whole_commands: bytes) -> None:
        self._waiting.append(whole_commands)
        self._run_batch()

    def _run_batch(self) -> None:
        if not self._waiting or self.failure.done():
            return
        batch = b"".join(self._waiting)
        self._waiting.clear()
        try:
            self._submit(batch)
        except Exception as error:
            self.fail(error)
