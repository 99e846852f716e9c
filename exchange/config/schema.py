"""Every setting of the configuration file, with its type, bounds and default."""

from datetime import date
from decimal import Decimal
from ipaddress import ip_address, ip_network
from typing import Annotated, Literal

from msgspec import Meta, Struct, field

from protocols.soup.packets import MAX_TIMEOUT_MS, MIN_TIMEOUT_MS

TickScheme = Literal["standard", "penny", "penny-all"]
Protocol = Literal["otto", "sqf", "fix", "fix-drop", "cti"]
Sync = Literal["os", "disk"]

Symbol = Annotated[str, Meta(pattern=r"^[A-Z0-9]{1,6}\Z")]
FirmId = Annotated[str, Meta(pattern=r"^[A-Z0-9]{1,4}\Z")]
PreferredId = Annotated[str, Meta(pattern=r"^[A-Z0-9]{1,3}\Z")]
Name = Annotated[str, Meta(pattern=r"^[A-Za-z0-9][A-Za-z0-9_.-]{0,31}\Z")]
Password = Annotated[str, Meta(pattern=r"^[!-~]{0,64}\Z")]
Timeout = Annotated[int, Meta(ge=MIN_TIMEOUT_MS, le=MAX_TIMEOUT_MS)]

FIX_TIMEOUTS_MS = range(1000, 30_001)

PATTERNS_IN_WORDS = {
    "[A-Z0-9]{1,6}": "1 to 6 capital letters or digits",
    "[A-Z0-9]{1,4}": "1 to 4 capital letters or digits",
    "[A-Z0-9]{1,3}": "1 to 3 capital letters or digits",
    "[A-Za-z0-9_.-]{0,31}": "1 to 32 letters, digits, dots, dashes or underscores",
    "[!-~]{0,64}": "at most 64 ASCII characters, without spaces",
}


class Section(Struct, frozen=True, forbid_unknown_fields=True):
    pass


class Venue(Section, frozen=True):
    rules: Literal["mrx"] = "mrx"
    trade_date: date | None = None
    """Left out, it is the day on which the session starts."""
    follow_today: bool = False
    """Start a new session when the venue is started on a later day."""
    hours: Literal["always"] = "always"
    opening: Literal["immediate"] = "immediate"
    clock: Literal["real"] = "real"
    fix_comp_id: Name = "ISE"
    sync: Sync = "os"
    snapshot_seconds: Annotated[float, Meta(gt=0, le=86_400)] = 60


class Network(Section, frozen=True):
    host: str = "127.0.0.1"
    port_base: Annotated[int, Meta(ge=0, le=65_400)] = 18_000


class OptionClass(Section, frozen=True, kw_only=True):
    underlying: Symbol
    ticks: TickScheme = "standard"
    expirations: tuple[date, ...] = ()
    weeklies: Annotated[int, Meta(ge=0, le=52)] = 0
    """Also list this many Fridays from the trade date on."""
    monthlies: Annotated[int, Meta(ge=0, le=36)] = 0
    """Also list this many third Fridays from the trade date on."""
    strikes: Annotated[tuple[Decimal, ...], Meta(min_length=1)]
    pmm: FirmId | None = None
    cmms: tuple[FirmId, ...] = ()

    @property
    def market_makers(self) -> tuple[str, ...]:
        return (self.pmm, *self.cmms) if self.pmm else self.cmms


class Member(Section, frozen=True):
    name: Name
    occ: Annotated[int, Meta(ge=1, le=99_999)]
    badges: tuple[FirmId, ...] = ()
    mnemonics: tuple[FirmId, ...] = ()
    preferred_id: PreferredId | None = None
    """How a Preferenced Order names this market maker. Left out, it is the OCC number."""

    @property
    def preferred_party(self) -> str:
        if not self.badges:
            return ""
        return self.preferred_id or (f"{self.occ:03}" if self.occ < 1000 else "")


class Port(Section, frozen=True, kw_only=True):
    protocol: Protocol
    user: Name
    password: Password = ""
    firms: Annotated[tuple[FirmId, ...], Meta(min_length=1)]
    cancel_on_disconnect: bool = False
    timeout_ms: Timeout | None = None
    """The persistent timeout of Rule 711(d)."""
    kill_switch: bool = True
    allowed_sources: tuple[str, ...] = ()
    """Addresses or networks that may connect. With none, any may."""

    def allows(self, source: str) -> bool:
        networks = (ip_network(allowed, strict=False) for allowed in self.allowed_sources)
        return not self.allowed_sources or any(ip_address(source) in each for each in networks)


class Feed(Section, frozen=True):
    destinations: tuple[str, ...] = ()


class Feeds(Section, frozen=True):
    strict: bool = False
    """Keep Nasdaq's streams to Nasdaq's messages: no ticker."""
    max_subscribers: Annotated[int, Meta(ge=0, le=1000)] = 32
    multicast_ttl: Annotated[int, Meta(ge=0, le=255)] = 1
    multicast_interface: str | None = None
    top: Feed = Feed()
    depth5: Feed = Feed()
    depth: Feed = Feed()
    order: Feed = Feed()
    trades: Feed = Feed()

    def stream(self, name: str) -> Feed:
        feed: Feed = getattr(self, name)
        return feed


class Stock(Section, frozen=True):
    price: Annotated[float, Meta(gt=0, le=50_000)]
    volatility: Annotated[float, Meta(gt=0, le=5)] = 0.3


class Simulation(Section, frozen=True):
    stocks: dict[Symbol, Stock]
    market_makers: tuple[Name, ...] = ()
    """Users of SQF ports."""
    customers: tuple[Name, ...] = ()
    """Users of OTTO ports."""
    seed: int = 1
    orders_per_second: Annotated[float, Meta(gt=0, le=1000)] = 8


class Config(Section, frozen=True):
    classes: Annotated[tuple[OptionClass, ...], Meta(min_length=1, max_length=65_535)]
    members: tuple[Member, ...]
    ports: tuple[Port, ...]
    venue: Venue = field(default_factory=Venue)
    network: Network = field(default_factory=Network)
    feeds: Feeds = field(default_factory=Feeds)
    simulation: Simulation | None = None

    def ports_for(self, protocol: str) -> list[Port]:
        return [port for port in self.ports if port.protocol == protocol]

    def ports_for_people(self, protocol: str) -> list[Port]:
        """Return the ports that no simulated trader uses."""
        simulation = self.simulation
        taken = (*simulation.market_makers, *simulation.customers) if simulation else ()
        return [port for port in self.ports_for(protocol) if port.user not in taken]
