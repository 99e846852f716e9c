"""A handle on a running venue."""

import http.client
import json
import os
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from functools import cached_property
from pathlib import Path
from typing import Any, Self

from exchange.config.schema import Config, Network, Port
from protocols.clients.cti import CtiClient
from protocols.clients.directory import Directory
from protocols.clients.feed import FeedAddresses, FeedClient, Start
from protocols.clients.fix import FixClient
from protocols.clients.otto import OttoClient
from protocols.clients.recovery import read_directory
from protocols.clients.sqf import SqfClient
from strikebook.endpoints import (
    LOOPBACK,
    Address,
    Endpoints,
    find_endpoints,
    planned_addresses,
    read_endpoints,
)
from strikebook.settings import read_config


class VenueError(Exception):
    """The venue cannot be found, or has refused an operation."""


class Venue:
    """Makes clients that know the venue's addresses and series, and start at its newest message.

    A login that is left out is the first that the configuration has for people.
    """

    def __init__(self, endpoints: Endpoints) -> None:
        self.endpoints = endpoints

    @classmethod
    def find(cls, data_dir: Path | str | None = None) -> Self:
        """Use the venue in `data_dir`, or the one started last, or one on the standard ports."""
        if data_dir is not None:
            endpoints = read_endpoints(Path(data_dir))
            if endpoints is None:
                raise VenueError(
                    f"no venue is running in {data_dir}: start one with `strikebook up`"
                )
            return cls(endpoints)
        if endpoints := find_endpoints():
            return cls(endpoints)
        port_base = os.environ.get("STRIKEBOOK_PORT_BASE", str(Network().port_base))
        if not port_base.isdecimal():
            raise VenueError(f"STRIKEBOOK_PORT_BASE is {port_base!r}, which is no port number")
        venue = cls(Endpoints.at(planned_addresses(LOOPBACK, int(port_base))))
        venue.endpoints.config = os.environ.get("STRIKEBOOK_CONFIG")
        venue.status()
        return venue

    @cached_property
    def config(self) -> Config:
        return read_config(Path(self.endpoints.config) if self.endpoints.config else None)

    def port(self, protocol: str, user: str | None = None) -> Port:
        for port in (
            self.config.ports_for(protocol) if user else self.config.ports_for_people(protocol)
        ):
            if user is None or port.user.upper() == user.upper():
                return port
        users = ", ".join(port.user for port in self.config.ports_for_people(protocol)) or "none"
        raise VenueError(f"no {protocol} port for {user or 'you'}; the venue's users are {users}")

    def address(self, protocol: str) -> Address:
        address: Address | None = getattr(self.endpoints, protocol.replace("-", "_"))
        if address is None:
            raise VenueError(f"the venue has no {protocol} port")
        return address

    async def directory(self) -> Directory:
        return await read_directory("trades", self.endpoints.feeds["trades"]["snapshot"])

    @asynccontextmanager
    async def otto(
        self, user: str | None = None, password: str | None = None, firm: str | None = None
    ) -> AsyncIterator[OttoClient]:
        login = self._login("otto", user, password, firm)
        directory = await self.directory()
        async with OttoClient(self.endpoints.otto, *login, sequence=0, directory=directory) as otto:
            yield otto

    @asynccontextmanager
    async def sqf(
        self, user: str | None = None, password: str | None = None, badge: str | None = None
    ) -> AsyncIterator[SqfClient]:
        login = self._login("sqf", user, password, badge)
        directory = await self.directory()
        async with SqfClient(self.endpoints.sqf, *login, sequence=0, directory=directory) as sqf:
            yield sqf

    def fix(
        self, user: str | None = None, password: str | None = None, firm: str | None = None
    ) -> FixClient:
        """Both sides' numbers start again at 1."""
        return self._fix("fix", user, password, firm)

    def fix_drop(self, user: str | None = None, password: str | None = None) -> FixClient:
        return self._fix("fix-drop", user, password, None)

    def _fix(
        self, protocol: str, user: str | None, password: str | None, firm: str | None
    ) -> FixClient:
        user, password, firm = self._login(protocol, user, password, firm)
        target = self.config.venue.fix_comp_id
        return FixClient(self.address(protocol), user, target=target, password=password, firm=firm)

    def cti(self, user: str | None = None, password: str | None = None) -> CtiClient:
        """It replays the session's trades from the start."""
        return CtiClient(self.address("cti"), *self._login("cti", user, password, None))

    def feed(self, stream: str, start: Start = "snapshot", retry_seconds: float = 30) -> FeedClient:
        feeds = self.endpoints.feeds
        if stream not in feeds:
            raise VenueError(f"there is no stream {stream!r}; try {', '.join(feeds)}")
        addresses = FeedAddresses(**feeds[stream])
        return FeedClient(stream, addresses, start=start, retry_seconds=retry_seconds)

    def operate(self, verb: str, **arguments: object) -> str:
        """Run an operations verb. Return, in words, what came of it."""
        return str(
            self._call("POST", f"/ops/{verb}", json.dumps(arguments, default=str))["message"]
        )

    def status(self) -> dict[str, Any]:
        return self._call("GET", "/status")

    def _login(
        self, protocol: str, user: str | None, password: str | None, firm: str | None
    ) -> tuple[str, str, str]:
        if user and password and firm:
            return user, password, firm
        port = self.port(protocol, user)
        return port.user, password or port.password, firm or port.firms[0]

    def _call(self, method: str, path: str, body: str | None = None) -> dict[str, Any]:
        host, port = self.endpoints.http
        connection = http.client.HTTPConnection(host, port, timeout=20)
        try:
            connection.request(method, path, body, {"Content-Type": "application/json"})
            response = connection.getresponse()
            answer: dict[str, Any] = json.load(response)
        except (OSError, ValueError, http.client.HTTPException):
            raise VenueError(
                f"no venue answers at {host}:{port}: start one with `strikebook up`"
            ) from None
        finally:
            connection.close()
        if response.status != 200:
            raise VenueError(answer.get("message", response.reason))
        return answer
