"""A handle on a running venue."""

import http.client
import json
import os
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from functools import cached_property
from pathlib import Path
from ssl import SSLContext
from typing import Any, NamedTuple, Self

from exchange.access import (
    OPERATIONS_TOKEN,
    TOKEN_VARIABLE,
    checked_token,
    given_token,
    read_secret,
)
from exchange.config.checks import ConfigError
from exchange.config.credentials import client_context, plain_password
from exchange.config.rulebooks import RULEBOOKS
from exchange.config.schema import Config, Network, Port
from exchange.logs import StorageError
from protocols.clients.cti import CtiClient
from protocols.clients.directory import Directory
from protocols.clients.feed import FeedAddresses, FeedClient, Start
from protocols.clients.fix import FixClient
from protocols.clients.otto import OttoClient
from protocols.clients.recovery import read_directory
from protocols.clients.sqf import SqfClient
from protocols.feeds import SPREAD_STREAMS
from protocols.mold.lines import Lines
from protocols.otto.codes import Capacity
from strikebook.endpoints import (
    LOOPBACK,
    Address,
    Endpoints,
    find_running,
    planned_addresses,
    read_endpoints,
)
from strikebook.settings import read_config

_HOW_TO_GET_A_TOKEN = (
    f"set {TOKEN_VARIABLE} to the content of {OPERATIONS_TOKEN} in the venue's data directory, or"
    " give --data-dir as the user who runs it. Under compose:"
    " `docker compose exec http strikebook ops ...`"
)


class _Token(NamedTuple):
    secret: str
    origin: str
    """In words, for the complaint if it is refused."""


class VenueError(Exception):
    """The venue cannot be found, or has refused an operation."""


class Venue:
    """Makes clients that know the venue's addresses and series, and start at its newest message.

    A login that is left out is the first that the configuration has for people. The operations
    API's token is `token`, or else STRIKEBOOK_TOKEN, or else the one in the data directory.
    """

    def __init__(
        self, endpoints: Endpoints, data_dir: Path | None = None, token: str | None = None
    ) -> None:
        self.endpoints = endpoints
        self.data_dir = data_dir
        self._token = token

    @classmethod
    def find(cls, data_dir: Path | str | None = None, token: str | None = None) -> Self:
        """Use the venue in `data_dir`, or the one started last, or one on the standard ports.

        STRIKEBOOK_DATA_DIR stands in for `data_dir`, as it does on the command line.
        """
        if data_dir is None:
            data_dir = os.environ.get("STRIKEBOOK_DATA_DIR") or None
        if data_dir is not None:
            endpoints = read_endpoints(Path(data_dir))
            if endpoints is None:
                raise VenueError(
                    f"no venue is running in {data_dir}: start one with `strikebook up`"
                )
            return cls(endpoints, Path(data_dir).resolve(), token)
        if running := find_running():
            return cls(*running, token)
        port_base = os.environ.get("STRIKEBOOK_PORT_BASE", str(Network().port_base))
        if not port_base.isdecimal():
            raise VenueError(f"STRIKEBOOK_PORT_BASE is {port_base!r}, which is no port number")
        addresses = planned_addresses(LOOPBACK, int(port_base))
        health = cls(Endpoints.at(addresses))._call("GET", "/health")
        venue = cls(Endpoints.at(addresses, health.get("rules", "mrx")), token=token)
        venue.endpoints.config = os.environ.get("STRIKEBOOK_CONFIG")
        return venue

    @cached_property
    def config(self) -> Config:
        path = self.endpoints.config
        return read_config(Path(path) if path else None, self.endpoints.rules)

    def port(self, protocol: str, user: str | None = None) -> Port:
        ports = self.config.ports_for(protocol) if user else self.config.ports_for_people(protocol)
        for port in sorted(ports, key=lambda port: port.quo):  # QUO takes few kinds of order.
            if user is None or port.user.upper() == user.upper():
                return port
        users = ", ".join(port.user for port in self.config.ports_for_people(protocol)) or "none"
        raise VenueError(f"no {protocol} port for {user or 'you'}; the venue's users are {users}")

    def preferred_id(self, maker: str) -> str:
        """Return what an order calls the market maker that has this id, badge or member's name."""
        makers = [member for member in self.config.members if member.badges]
        named = [each for each in makers if each.preferred_party == maker.upper()] or [
            each for each in makers if maker.upper() in each.badges or maker == each.name
        ]
        if not named:
            badges = ", ".join(badge for each in makers for badge in each.badges) or "none"
            raise VenueError(f"there is no market maker {maker!r}; the venue's badges are {badges}")
        if not named[0].preferred_party:
            raise VenueError(f"no order can name {maker}: give {named[0].name} a preferred_id")
        return named[0].preferred_party

    def address(self, protocol: str) -> Address:
        address: Address | None = getattr(self.endpoints, protocol.replace("-", "_"))
        if address is None:
            raise VenueError(f"the venue has no {protocol} port")
        return address

    async def directory(self) -> Directory:
        """Return the series, and the strategies that have been listed so far."""
        directory = Directory()
        for feeds in [each.feeds for each in self.endpoints.partitions] or [self.endpoints.feeds]:
            for stream in ("trades", "spread-trades"):
                if addresses := feeds.get(stream):
                    await read_directory(stream, addresses["snapshot"], directory)
        return directory

    @asynccontextmanager
    async def otto(
        self, user: str | None = None, password: str | None = None, firm: str | None = None
    ) -> AsyncIterator[OttoClient]:
        login = self._login("otto", user, password, firm)
        directory = await self.directory()
        async with OttoClient(
            self.endpoints.otto, *login, sequence=0, directory=directory, ssl=self._tls("otto")
        ) as otto:
            if not (user and password and firm) and self.port("otto", user).quo:
                otto.capacity = Capacity.MARKET_MAKER  # QUO takes no other.
            yield otto

    @asynccontextmanager
    async def sqf(
        self, user: str | None = None, password: str | None = None, badge: str | None = None
    ) -> AsyncIterator[SqfClient]:
        login = self._login("sqf", user, password, badge)
        directory = await self.directory()
        async with SqfClient(
            self.endpoints.sqf, *login, sequence=0, directory=directory, ssl=self._tls("sqf")
        ) as sqf:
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
        address, ssl = self.address(protocol), self._tls(protocol)
        return FixClient(address, user, target=target, password=password, firm=firm, ssl=ssl)

    def cti(self, user: str | None = None, password: str | None = None) -> CtiClient:
        """It replays the session's trades from the start."""
        address, login = self.address("cti"), self._login("cti", user, password, None)
        return CtiClient(address, *login, ssl=self._tls("cti"))

    def feed(
        self,
        stream: str,
        start: Start = "snapshot",
        retry_seconds: float = 30,
        *,
        lines: Lines = "A",
        partition: int | str | None = None,
    ) -> FeedClient:
        """If the venue has partitions, name one by its number or by one of its underlyings."""
        addresses = FeedAddresses(**self.addresses_of(stream, partition))
        return FeedClient(stream, addresses, start=start, retry_seconds=retry_seconds, lines=lines)

    def addresses_of(self, stream: str, partition: int | str | None = None) -> dict[str, Address]:
        feeds = self.feeds_of(partition)
        if stream in feeds:
            return feeds[stream]
        why = ""
        if stream in SPREAD_STREAMS and self.endpoints.rules:
            why = f", since {RULEBOOKS[self.endpoints.rules].title} has no complex orders"
        raise VenueError(f"there is no stream {stream!r}{why}; try {', '.join(feeds)}")

    def feeds_of(self, partition: int | str | None) -> dict[str, dict[str, Address]]:
        partitions = self.endpoints.partitions
        if not partitions and (not partition or isinstance(partition, str)):
            return self.endpoints.feeds
        for number, each in enumerate(partitions):
            if partition == number or partition in each.underlyings:
                return each.feeds
        shown = (f"{n} has {' '.join(each.underlyings[:5])}" for n, each in enumerate(partitions))
        wanted = "name a partition" if partition is None else f"no partition is or has {partition}"
        raise VenueError(
            f"{wanted}: each has its own feeds, and {', '.join(shown) or 'there is only 0'}"
        )

    def operate(self, verb: str, **arguments: object) -> str:
        """Run an operations verb. Return, in words, what came of it."""
        return str(self._operate(verb, arguments)["message"])

    def examine(self, verb: str, **arguments: object) -> dict[str, Any]:
        """Run `review`, `market-event` or `sister` as `operate` does. Return the findings."""
        return dict(self._operate(verb, arguments).get("details", {}))

    def fault(self, name: str, /, **arguments: object) -> str:
        """Make a fault, or with the name `clear`, end some or all."""
        return self.operate(f"fault/{name}", **arguments)

    def faults(self) -> list[dict[str, Any]]:
        """Return the faults in force."""
        return list(self.examine("fault/list").get("faults", []))

    def _operate(self, verb: str, arguments: dict[str, object]) -> dict[str, Any]:
        body = json.dumps(arguments, default=str)
        return self._call("POST", f"/ops/{verb}", body, self._find_token())

    def status(self) -> dict[str, Any]:
        return self._call("GET", "/status", token=self._find_token())

    def _find_token(self) -> _Token:
        try:
            if self._token is not None:
                return _Token(checked_token(self._token, "the token"), "that was given")
            if token := given_token():
                return _Token(token, f"in {TOKEN_VARIABLE}")
            if self.data_dir and (token := read_secret(self.data_dir / OPERATIONS_TOKEN)):
                return _Token(token, f"in {self.data_dir / OPERATIONS_TOKEN}")
        except ConfigError as error:
            raise VenueError(str(error)) from None
        except StorageError as error:
            raise VenueError(f"{error}\n{_HOW_TO_GET_A_TOKEN}") from None
        raise VenueError(f"operations need the venue's token: {_HOW_TO_GET_A_TOKEN}")

    def _tls(self, protocol: str) -> SSLContext | None:
        try:
            network = self.config.network
        except ConfigError:  # A caller who gives the whole login needs no access to the file.
            return None
        return client_context(network, protocol)

    def _login(
        self, protocol: str, user: str | None, password: str | None, firm: str | None
    ) -> tuple[str, str, str]:
        if user and password and firm:
            return user, password, firm
        port = self.port(protocol, user)
        password = password or plain_password(port)
        if not password and (port.password_env or port.password_hash):
            why = (
                f"{port.password_env} is not set" if port.password_env else "the file has its hash"
            )
            raise VenueError(
                f"give {port.user}'s password, since {why}; commands take STRIKEBOOK_PASSWORD"
            )
        return port.user, password, firm or port.firms[0]

    def _call(
        self, method: str, path: str, body: str | None = None, token: _Token | None = None
    ) -> dict[str, Any]:
        host, port = self.endpoints.http
        headers = {"Content-Type": "application/json"}
        if token is not None:
            headers["Authorization"] = f"Bearer {token.secret}"
        connection = http.client.HTTPConnection(host, port, timeout=20)
        try:
            connection.request(method, path, body, headers)
            response = connection.getresponse()
            answer: dict[str, Any] = json.load(response)
        except (OSError, ValueError, http.client.HTTPException):
            raise VenueError(
                f"no venue answers at {host}:{port}: start one with `strikebook up`"
            ) from None
        finally:
            connection.close()
        if response.status == 401 and token is not None:
            raise VenueError(f"the venue refuses the token {token.origin}: {_HOW_TO_GET_A_TOKEN}")
        if response.status != 200:
            raise VenueError(answer.get("message", response.reason))
        return answer
