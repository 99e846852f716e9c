"""Where a venue listens: the plan of its ports, and `endpoints.json`."""

import os
import socket
from collections.abc import Container, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

import msgspec

from exchange.config import rulebooks
from exchange.config.checks import ConfigError
from exchange.config.partitions import PORT_STRIDE
from exchange.storage.folders import write_atomically
from protocols.feeds import STREAMS
from strikebook.settings import DATA_ROOT

Address = tuple[str, int]

FILE_NAME = "endpoints.json"
LOOPBACK = "127.0.0.1"
PARTITION_LINK = "partition-link"
FEED_SERVICES = ("join", "request", "replay", "snapshot")


class Listener(NamedTuple):
    process: str
    offset: int
    """From the port base. The gaps are kept for services to come."""
    is_udp: bool = False


LISTENERS = {
    "http": Listener("http", 0),
    "otto": Listener("otto", 1),
    "sqf": Listener("sqf", 2),
    "sqf_purge": Listener("sqf", 3),
    "fix": Listener("fix", 4),
    "fix-drop": Listener("drop", 5),
    "cti": Listener("drop", 6),
    "link": Listener("core", 9),
    **{
        f"{stream}.{service}": Listener(
            "core" if service == "join" else "recovery", 10 + 4 * row + column, is_udp=column < 2
        )
        for row, stream in enumerate(STREAMS)
        for column, service in enumerate(FEED_SERVICES)
    },
}


def in_partition(name: str, partition: int) -> str:
    """Return the name of a listener that each partition has."""
    return f"{name}-of-{partition}" if partition else name


def listeners_for(partitions: int, streams: Container[str] = STREAMS) -> dict[str, Listener]:
    """A stream that is left out leaves its ports free, and moves no other's.

    With more than one partition, the router has the core's link port.
    """
    listeners = {
        name: each
        for name, each in LISTENERS.items()
        if "." not in name or name.partition(".")[0] in streams
    }
    if partitions == 1:
        return listeners
    own = {name: each for name, each in listeners.items() if "." in name}
    own[PARTITION_LINK] = Listener("core", 8)
    listeners |= own | {"link": LISTENERS["link"]._replace(process="router")}
    for partition in range(1, partitions):
        for name, (process, offset, is_udp) in own.items():
            listeners[in_partition(name, partition)] = Listener(
                f"{process}-{partition}", offset + partition * PORT_STRIDE, is_udp
            )
    return listeners


def bind(name: str, host: str, port_base: int, partitions: int = 1) -> socket.socket:
    """Open one of the listeners; with a base of 0, on any free port."""
    listener = listeners_for(partitions)[name]
    port = port_base and port_base + listener.offset
    opened = socket.socket(type=socket.SOCK_DGRAM if listener.is_udp else socket.SOCK_STREAM)
    try:
        if not listener.is_udp:
            opened.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        opened.bind((host, port))
        if not listener.is_udp:
            opened.listen(512)
    except (OSError, OverflowError) as error:
        opened.close()
        why = error.strerror if isinstance(error, OSError) else "there is no such port"
        raise ConfigError(
            f"cannot listen on {host}:{port} for {name}: {why}."
            " Give another --host or --port-base; --port-base 0 takes free ports"
        ) from None
    return opened


def planned_addresses(host: str, port_base: int) -> dict[str, Address]:
    return {name: (host, port_base + listener.offset) for name, listener in LISTENERS.items()}


class Partition(msgspec.Struct):
    underlyings: list[str]
    feeds: dict[str, dict[str, Address]]


def feeds_at(
    addresses: Mapping[str, Address], partition: int = 0, streams: Iterable[str] = STREAMS
) -> dict[str, dict[str, Address]]:
    return {
        stream: {
            service: addresses[in_partition(f"{stream}.{service}", partition)]
            for service in FEED_SERVICES
        }
        for stream in streams
    }


class Endpoints(msgspec.Struct):
    otto: Address
    sqf: Address
    sqf_purge: Address
    http: Address
    feeds: dict[str, dict[str, Address]]
    fix: Address | None = None
    """None if the venue has no such port, as are the next two."""
    fix_drop: Address | None = None
    cti: Address | None = None
    pids: dict[str, int] = {}
    compiled: bool = False
    supervisor: int = 0
    config: str | None = None
    """The configuration file; none for the demo."""
    partitions: list[Partition] = []
    """Empty unless there is more than one. `feeds` are then the first's."""
    rules: rulebooks.Name | None = None
    """Those that it follows, which `--rules` may have put in place of the file's."""

    @classmethod
    def at(cls, addresses: Mapping[str, Address], rules: rulebooks.Name = "mrx") -> "Endpoints":
        return cls(
            addresses["otto"],
            addresses["sqf"],
            addresses["sqf_purge"],
            addresses["http"],
            feeds_at(addresses, 0, rulebooks.RULEBOOKS[rules].streams),
            addresses.get("fix"),
            addresses.get("fix-drop"),
            addresses.get("cti"),
            rules=rules,
        )

    def write(self, data_dir: Path) -> None:
        write_atomically(data_dir / FILE_NAME, msgspec.json.format(msgspec.json.encode(self)))


def read_endpoints(data_dir: Path) -> Endpoints | None:
    """Return None if there is no venue, or its supervisor has gone."""
    try:
        endpoints = msgspec.json.decode((data_dir / FILE_NAME).read_bytes(), type=Endpoints)
        if endpoints.supervisor:
            with suppress(PermissionError):  # Another user's, but alive.
                os.kill(endpoints.supervisor, 0)
    except (OSError, msgspec.DecodeError):
        return None
    return endpoints


def _registry() -> Path:
    state = os.environ.get("XDG_STATE_HOME") or Path("~/.local/state").expanduser()
    return Path(state, "strikebook", "running")


@contextmanager
def registered(data_dir: Path) -> Iterator[None]:
    """Let commands find this venue from any folder. If that cannot be done, they need a flag."""
    entry = _registry() / str(os.getpid())
    with suppress(OSError):
        entry.parent.mkdir(parents=True, exist_ok=True)
        for stale in [each for each in entry.parent.iterdir() if not each.exists()] + [entry]:
            stale.unlink(missing_ok=True)
        entry.symlink_to(data_dir.resolve())
    try:
        yield
    finally:
        with suppress(OSError):
            entry.unlink()


def find_running() -> tuple[Endpoints, Path] | None:
    """Find the venue started last in this folder, or else by this user anywhere.

    The path is its data directory.
    """
    return _newest(DATA_ROOT.glob("*")) or _newest(_registry().glob("*"))


def _newest(data_dirs: Iterable[Path]) -> tuple[Endpoints, Path] | None:
    running = []
    for data_dir in data_dirs:
        with suppress(OSError):
            if endpoints := read_endpoints(data_dir):
                started = (data_dir / FILE_NAME).stat().st_mtime
                running.append((started, endpoints, data_dir.resolve()))
    return max(running, key=lambda found: found[0])[1:] if running else None
