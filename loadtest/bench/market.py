"""A core with one broker and four market makers logged on, and every feed published."""

from datetime import date

from exchange.archive import MemoryArchive
from exchange.commands import Command, Gateway, Kind, OpenSession, port_name
from exchange.config.listing import ListedClass, ListedPort, Listing
from exchange.config.schema import Member
from exchange.core.machine import Core, Output
from loadtest.workload import Book

FIRM = "FIRM"
BADGES = ("MM1", "MM2", "MM3", "MM4")
SERIES_PER_CLASS = 100
_TRADE_DATE = date(2027, 1, 4)
_START_NS = 1_799_073_000_000_000_000
_BATCH_NS = 100_000
"""The time that passes between batches, so that the risk windows roll."""


class _NoDisk(MemoryArchive):
    """The ledger's records are written, and then dropped like all the other output."""

    def append(self, frames: bytes) -> None:
        pass


def open_core(series: int) -> Core:
    strikes = tuple(10_000 * dollars for dollars in range(1, SERIES_PER_CLASS // 2 + 1))
    classes = tuple(
        ListedClass(f"U{number}", "penny", (_TRADE_DATE,), strikes, BADGES[0], BADGES[1:])
        for number in range(-(-series // SERIES_PER_CLASS))
    )
    makers = [Member(badge, 1 + index, badges=(badge,)) for index, badge in enumerate(BADGES)]
    members = (*makers, Member("broker", 9, mnemonics=(FIRM,)))
    ports = (
        ListedPort("otto", FIRM, (FIRM,), False),
        *(ListedPort("sqf", badge, (badge,), False) for badge in BADGES),
    )
    listing = Listing(_TRADE_DATE, classes, members, ports, False)
    core = Core(OpenSession("BENCHMARK0", listing, _TRADE_DATE, 0, offers_complex=True))
    core.venue.ledger.trades().archive = _NoDisk()
    start = [Command(Kind.OPEN_SESSION)]
    for connection, port in enumerate(ports):
        name, gateway = port_name(port.protocol, port.user), Gateway[port.protocol.upper()]
        start.append(Command(Kind.LOGON, gateway, 0, connection, name.encode()))
    run(core, b"".join(command.encode() for command in start))
    return core


def run(core: Core, batch: bytes) -> Output:
    return core.run(batch, max(_START_NS, core.venue.clock.epoch_ns) + _BATCH_NS, -18_000)


def books(series: int) -> list[Book]:
    return [Book.for_series(1 + index, "P") for index in range(series)]


def from_broker(packets: bytes) -> bytes:
    return Command(Kind.REQUESTS, Gateway.OTTO, 0, 0, packets).encode()


def from_maker(maker: int, packets: bytes) -> bytes:
    return Command(Kind.REQUESTS, Gateway.SQF, 0, 1 + maker, packets).encode()
