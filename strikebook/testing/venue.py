"""A venue of a test's own, with clients for plain and async code."""

import asyncio
import json
from collections.abc import Awaitable, Callable
from contextlib import AbstractAsyncContextManager, ExitStack
from functools import cached_property
from pathlib import Path
from typing import Any, Generic, Literal, Self, TypeVar

from exchange.access import OPERATIONS_TOKEN, read_secret
from exchange.config.rulebooks import RULEBOOKS, Name
from protocols.clients.cti import CtiClient
from protocols.clients.feed import FeedClient, Start
from protocols.clients.fix import FixClient
from protocols.clients.otto import OttoClient
from protocols.clients.sqf import SqfClient
from protocols.mold.lines import Lines
from strikebook.endpoints import FILE_NAME
from strikebook.settings import shipped
from strikebook.testing.blocking import Blocking, LoopThread
from strikebook.testing.patience import limiting_orders
from strikebook.testing.process import VenueProcess
from strikebook.testing.verbs import Verbs
from strikebook.venue import Venue, VenueError

C = TypeVar("C")
T = TypeVar("T")


class Connection(Generic[C]):
    """`async with` gives the asyncio client, and `with` gives the same client made blocking."""

    def __init__(
        self, client: AbstractAsyncContextManager[C], thread: Callable[[], LoopThread]
    ) -> None:
        self._client = client
        self._thread = thread

    async def __aenter__(self) -> C:
        return await self._client.__aenter__()

    async def __aexit__(self, *_: object) -> None:
        await self._client.__aexit__(None, None, None)

    def __enter__(self) -> Blocking:
        return Blocking(self._thread().call(self.__aenter__), self._thread())

    def __exit__(self, *_: object) -> None:
        self._thread().call(self.__aexit__)


class LocalVenue(Verbs):
    """A whole venue on free loopback ports, which runs within `with`. Its files are in `home`.

    `config` is a path, from `root` if it is relative, or TOML text of more than one line. `rules`
    and `clock` override the configuration's. A blocking call, or a wait for an order's end, raises
    `TimeoutError` after `patience` seconds.
    """

    def __init__(
        self,
        home: Path,
        config: Path | str | None = None,
        *,
        rules: Name | None = None,
        clock: Literal["real", "manual"] | None = None,
        patience: float | None = 10,
        root: Path = Path(),
    ) -> None:
        if clock not in (None, "real", "manual"):
            raise VenueError(f"the clock is 'real' or 'manual', not {clock!r}")
        if rules not in (None, *RULEBOOKS):
            raise VenueError(f"the rules are one of {', '.join(RULEBOOKS)}, not {rules!r}")
        home = home.resolve()
        home.mkdir(parents=True, exist_ok=True)
        options = ["--config", str(_config_file(config, home, root))]
        options += ["--rules", rules] if rules else []
        options += ["--clock", clock] if clock else []
        self._process = VenueProcess(home, options)
        self._clock = clock
        self._running = ExitStack()
        self._handle: Venue | None = None
        self._loop_thread: LoopThread | None = None
        self.patience = patience
        self.data_dir = self._process.data_dir
        self.environment = self._process.environment
        """With these variables, a subprocess's `Venue.find()` and commands find this venue."""

    def start(self) -> None:
        self._process.start()
        self._running.callback(self._process.stop)
        token = read_secret(self.data_dir / OPERATIONS_TOKEN)
        self._handle = Venue.find(self.data_dir, token)
        self._running.enter_context(limiting_orders(self._limit))

    def stop(self) -> None:
        """Close the ready clients, and wait until every process has gone. The data stays."""
        try:
            self._running.close()
        finally:
            self._handle = self._loop_thread = None
            for ready in ("buyer", "seller", "maker"):
                vars(self).pop(ready, None)

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    @property
    def handle(self) -> Venue:
        """What `Venue.find()` would give, for code that takes a `Venue`."""
        if self._handle is None:
            raise VenueError("the venue is not running")
        return self._handle

    @property
    def endpoints(self) -> dict[str, Any]:
        """`endpoints.json` as it is now."""
        endpoints: dict[str, Any] = json.loads((self.data_dir / FILE_NAME).read_bytes())
        return endpoints

    @property
    def log(self) -> str:
        return self._process.log

    @cached_property
    def buyer(self) -> Blocking:
        """A blocking client of the first OTTO port."""
        return self._running.enter_context(self.otto())

    @cached_property
    def seller(self) -> Blocking:
        """A blocking client of the second OTTO port. As for `buyer`, QUO ports come last."""
        ports = sorted(self.handle.config.ports_for_people("otto"), key=lambda port: port.quo)
        if len(ports) < 2:
            raise VenueError("`seller` needs a second otto port in the configuration")
        return self._running.enter_context(self.otto(ports[1].user))

    @cached_property
    def maker(self) -> Blocking:
        """A blocking client of the first SQF port."""
        return self._running.enter_context(self.sqf())

    def otto(self, user: str | None = None, **login: str) -> Connection[OttoClient]:
        return Connection(self.handle.otto(user, **login), self._thread)

    def sqf(self, user: str | None = None, **login: str) -> Connection[SqfClient]:
        return Connection(self.handle.sqf(user, **login), self._thread)

    def fix(self, user: str | None = None, **login: str) -> Connection[FixClient]:
        return Connection(self.handle.fix(user, **login), self._thread)

    def fix_drop(self, user: str | None = None, **login: str) -> Connection[FixClient]:
        return Connection(self.handle.fix_drop(user, **login), self._thread)

    def cti(self, user: str | None = None, **login: str) -> Connection[CtiClient]:
        return Connection(self.handle.cti(user, **login), self._thread)

    def feed(
        self,
        stream: str,
        start: Start = "snapshot",
        *,
        lines: Lines = "A",
        partition: int | str | None = None,
    ) -> Connection[FeedClient]:
        return Connection(
            self.handle.feed(stream, start, lines=lines, partition=partition), self._thread
        )

    def _thread(self) -> LoopThread:
        if self._loop_thread is None:
            self._loop_thread = LoopThread(self._limit)
            self._running.callback(self._loop_thread.close)
        return self._loop_thread

    async def _limit(self, awaited: Awaitable[T]) -> T:
        try:
            async with asyncio.timeout(self.patience) as limit:
                return await awaited
        except TimeoutError:
            if not limit.expired():
                raise
        complaint = f"nothing came from the venue in {self.patience:g} s"
        if (self._clock or self.handle.config.venue.clock) == "manual":
            complaint += (
                ". Its clock is manual, so an auction or an exposure ends only when you call"
                ' advance(seconds); or mark the test with strikebook(clock="real")'
            )
        raise TimeoutError(complaint)


def _config_file(config: Path | str | None, home: Path, root: Path) -> Path:
    if config is None:
        return shipped("testing.toml")
    if isinstance(config, str) and "\n" in config:
        (home / "venue.toml").write_text(config, encoding="utf-8")
        return home / "venue.toml"
    return (root / config).resolve()
