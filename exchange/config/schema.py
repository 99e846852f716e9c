"""Every setting of the configuration file, with its type, bounds and default."""

import re
from datetime import date, time
from decimal import Decimal
from ipaddress import ip_address, ip_network
from typing import Annotated, Literal, get_args

from msgspec import Meta, Struct, field

from exchange.config import rulebooks
from protocols.soup.packets import MAX_TIMEOUT_MS, MIN_TIMEOUT_MS

TickScheme = Literal["standard", "penny", "penny-all"]
Protocol = Literal["otto", "sqf", "fix", "fix-drop", "cti"]
Sync = Literal["os", "disk"]
Broker = Literal["CHBC", "LBKI", "FOGS", "BNY"]

Symbol = Annotated[str, Meta(pattern=r"^[A-Z0-9]{1,6}\Z")]
FirmId = Annotated[str, Meta(pattern=r"^[A-Z0-9]{1,4}\Z")]
PreferredId = Annotated[str, Meta(pattern=r"^[A-Z0-9]{1,3}\Z")]
Name = Annotated[str, Meta(pattern=r"^[A-Za-z0-9][A-Za-z0-9_.-]{0,31}\Z")]
Password = Annotated[str, Meta(pattern=r"^[!-~]{0,64}\Z")]
OccNumber = Annotated[int, Meta(ge=1, le=99_999)]
Percent = Annotated[float, Meta(ge=0, le=100)]
Seed = Annotated[int, Meta(ge=0, le=2**63 - 1)]
Timeout = Annotated[int, Meta(ge=MIN_TIMEOUT_MS, le=MAX_TIMEOUT_MS)]

BROKERS: tuple[Broker, ...] = get_args(Broker)
FIX_TIMEOUTS_MS = range(1000, 30_001)
SISTER_SETTINGS = ("sister_rates", "sister_cancels", "sister_purges")

PATTERNS_IN_WORDS = {
    "[A-Z0-9]{1,6}": "1 to 6 capital letters or digits",
    "[A-Z0-9]{1,4}": "1 to 4 capital letters or digits",
    "[A-Z0-9]{1,3}": "1 to 3 capital letters or digits",
    "[A-Za-z0-9_.-]{0,31}": "1 to 32 letters, digits, dots, dashes or underscores",
    "[!-~]{0,64}": "at most 64 ASCII characters, without spaces",
}


class Section(Struct, frozen=True, forbid_unknown_fields=True):
    pass


def _is_nats_url(url: str) -> bool:
    return bool(re.fullmatch(r"(nats|tls)://([^/\s]+@)?[\w.-]+(:\d{1,5})?", url.strip()))


class Venue(Section, frozen=True):
    rules: rulebooks.Name = "mrx"
    trade_date: date | None = None
    """Left out, it is the day on which the session starts."""
    follow_today: bool = False
    """Start a new session when the venue is started on a later day."""
    hours: Literal["always", "exchange"] = "always"
    opening: Literal["immediate", "process"] = "immediate"
    clock: Literal["real", "manual"] = "real"
    start_time: time | None = None
    """Where a manual clock starts."""
    closed_on: tuple[date, ...] = ()
    """Days without trading, other than weekends and the holidays of Rule 700(e)."""
    fix_comp_id: Name = "ISE"
    sync: Sync = "os"
    snapshot_seconds: Annotated[float, Meta(gt=0, le=86_400)] = 60
    keep_sessions: Annotated[int, Meta(ge=1)] | None = None
    """Left out, no session is ever deleted."""
    series_file: str | None = None
    partitions: Annotated[int, Meta(ge=1, le=16)] = 1
    """How many cores share the underlyings."""
    journal: str = "local"
    """Or the NATS servers that replicate it, as `nats://a,nats://b,nats://c`."""
    journal_name: Annotated[str, Meta(pattern=r"^[A-Za-z0-9_-]{1,64}$")] = "strikebook"
    lease_seconds: Annotated[float, Meta(ge=1, le=600)] = 1.5

    def __post_init__(self) -> None:
        if self.is_replicated and not all(map(_is_nats_url, self.journal.split(","))):
            # The value is not quoted, since it may hold a password.
            raise ValueError('journal must be "local", or nats://HOST:PORT with commas between')

    @property
    def is_replicated(self) -> bool:
        return self.journal != "local"


class Network(Section, frozen=True):
    host: str = "127.0.0.1"
    port_base: Annotated[int, Meta(ge=0, le=65_400)] = 18_000
    tls: tuple[Literal["otto", "sqf", "fix", "fix-drop", "cti"], ...] = ()
    tls_certificate: str | None = None
    tls_key: str | None = None


class Limits(Section, frozen=True):
    """What keeps one client from hurting another."""

    connections: Annotated[int, Meta(ge=1, le=100_000)] = 1000
    """For each gateway."""
    connections_per_port: Annotated[int, Meta(ge=1, le=1000)] = 64
    failed_logins: Annotated[int, Meta(ge=1)] = 20
    """In a minute, from one address."""
    messages_per_second: Annotated[int, Meta(ge=100)] = 250_000
    """For each port."""
    requests_per_second: Annotated[int, Meta(ge=1)] = 5000
    """Of a feed's packets, from one address."""


class Complex(Section, frozen=True):
    """Options 3, Sections 7(k), 14 and 16(c)(3): what the exchange sets by class."""

    priority: Literal["time", "pro-rata"] = "time"
    max_legs: Annotated[int, Meta(ge=2, le=10)] = 10
    max_legging_legs: Annotated[int, Meta(ge=2, le=4)] = 4
    legging_orders: bool = True
    price_levels: Annotated[int, Meta(ge=1, le=10)] = 5


class OptionClass(Section, frozen=True, kw_only=True):
    underlying: Symbol
    ticks: TickScheme = "standard"
    expirations: tuple[date, ...] = ()
    weeklies: Annotated[int, Meta(ge=0, le=52)] = 0
    """Also list this many Fridays from the trade date on."""
    monthlies: Annotated[int, Meta(ge=0, le=36)] = 0
    """Also list this many third Fridays from the trade date on."""
    strikes: tuple[Decimal, ...] = ()
    series: tuple[str, ...] = ()
    """OSI symbols, besides those that the expirations and strikes make."""
    pmm: FirmId | None = None
    cmms: tuple[FirmId, ...] = ()
    late_close: bool = False
    size_update_percent: Annotated[int, Meta(ge=0, le=20)] = 0
    """Rule 804(h): the least increase in size that updates the top quote."""
    allocation: Literal["price-time", "pro-rata"] | None = None
    """Left out, it is price-time if the rulebook has that."""
    penny_orders: bool = False
    """Topaz's Rule 715(b)(4): it takes non-displayed penny orders and quotes."""
    opening_quote_size: Annotated[int, Meta(ge=1, le=999_999)] = 1
    """Rule 804(b)(2): the least size of a side that is quoted for an opening."""
    complex: Complex = Complex()
    partition: Annotated[int, Meta(ge=0)] | None = None
    """Left out, the classes are dealt to the partitions in turn."""

    @property
    def market_makers(self) -> tuple[str, ...]:
        return (self.pmm, *self.cmms) if self.pmm else self.cmms


Count = Annotated[int, Meta(ge=1, le=0xFFFF_FFFF)]
Window = Annotated[int, Meta(ge=100, le=3_600_000)]


class Rates(Section, frozen=True):
    """Rule 714(b)(1)(D). No default here or in `Risk` should be met by accident."""

    max_orders: Count = 10_000_000
    orders_ms: Window = 1000
    max_contracts: Count = 1_000_000_000
    contracts_ms: Window = 1000
    cancel_on_breach: bool = False
    sister_rates: bool = False
    """Also count the orders and contracts that are reported from the sister exchange."""
    sister_cancels: bool = False
    """Have `cancel_on_breach` take the orders on the sister exchange too."""


class Risk(Rates, frozen=True):
    """With Rule 714(b)(3), for a member's market making."""

    anti_internalization: Literal["badge", "account", "member"] = "badge"
    interval_ms: Annotated[int, Meta(ge=100, le=30_000)] = 1000
    percentage: Annotated[int, Meta(ge=1, le=65_535)] = 65_535
    volume: Count = 1_000_000_000
    delta: Count = 1_000_000_000
    vega: Count = 1_000_000_000
    max_purges: Count = 1000
    purges_ms: Window = 1000
    sister_purges: bool = False


class RiskGroup(Rates, frozen=True, kw_only=True):
    firms: Annotated[tuple[FirmId, ...], Meta(min_length=1)]


class KillGroup(Section, frozen=True):
    """Firms that one use of the kill switch covers."""

    name: FirmId
    firms: Annotated[tuple[FirmId, ...], Meta(min_length=1)]
    only: Literal["orders", "quotes"] | None = None
    """No protocol has a field for this choice, so a member makes it by the group that it names."""


class Clearing(Section, frozen=True):
    """Rule 707, for a Clearing Member."""

    numbers: tuple[OccNumber, ...] = ()
    """The OCC numbers that are registered in its name."""
    restricted: tuple[OccNumber, ...] = ()
    authorized: tuple[Name, ...] = ()
    """Members that may give up the restricted numbers."""
    guarantees: tuple[Name, ...] = ()
    """Members that have its Letter of Guarantee, and so may too."""
    reentry_notices: bool = False
    """Rule 711(c)(2)."""


class Member(Section, frozen=True):
    name: Name
    occ: OccNumber
    badges: tuple[FirmId, ...] = ()
    mnemonics: tuple[FirmId, ...] = ()
    preferred_id: PreferredId | None = None
    """How a Preferenced Order names this market maker. Left out, it is the OCC number."""
    accounts: tuple[tuple[FirmId, ...], ...] = ()
    """Badges that share an exchange account. Those not named share another."""
    active_qp: tuple[FirmId, ...] = ()
    """Badges that count contracts instead of using the thresholds."""
    risk: Risk = Risk()
    risk_groups: tuple[RiskGroup, ...] = ()
    clearing: Clearing = Clearing()
    brokers: tuple[Broker, ...] = BROKERS
    """The broker-dealers with which it has an agreement for stock, the preferred one first."""
    trade_value_allowance: Percent | None = None
    backup_pmm: tuple[FirmId, ...] = ()
    """Badges that volunteer as Back-Up Primary Market Maker wherever they quote."""
    takes_directed_orders: bool = False
    kill_groups: tuple[KillGroup, ...] = ()

    @property
    def preferred_party(self) -> str:
        if not self.badges:
            return ""
        return self.preferred_id or (f"{self.occ:03}" if self.occ < 1000 else "")


class Port(Section, frozen=True, kw_only=True):
    protocol: Protocol
    user: Name
    password: Password = ""
    password_hash: str = ""
    password_env: str = ""
    firms: Annotated[tuple[FirmId, ...], Meta(min_length=1)]
    cancel_on_disconnect: bool = False
    timeout_ms: Timeout | None = None
    """The persistent timeout of Rule 711(d)."""
    kill_switch: bool = True
    reprice_add_liquidity: bool = False
    """OTTO cannot choose by order between cancelling and re-pricing."""
    directed_to: PreferredId | None = None
    """The market maker to which its orders are directed, unless they name another."""
    quo: bool = False
    """An OTTO port whose orders count as quotes."""
    allowed_sources: tuple[str, ...] = ()
    """Addresses or networks that may connect. With none, any may."""

    def allows(self, source: str) -> bool:
        networks = (ip_network(allowed, strict=False) for allowed in self.allowed_sources)
        return not self.allowed_sources or any(ip_address(source) in each for each in networks)


class Timers(Section, frozen=True):
    exposure_ms: Annotated[int, Meta(ge=1, le=1000)] = 150
    underlying_open_ms: Annotated[int, Meta(ge=100, le=5000)] = 100
    lone_cmm_ms: Annotated[int, Meta(ge=0, le=120_000)] = 120_000
    imbalance_ms: Annotated[int, Meta(ge=1, le=3000)] = 250
    route_ms: Annotated[int, Meta(ge=1, le=1000)] = 1000
    auction_ms: Annotated[int, Meta(ge=100, le=1000)] = 100


Table = Annotated[tuple[tuple[Decimal, Decimal], ...], Meta(min_length=1)]
"""Rows of the top of a price band and its amount. The last row covers every higher price."""


class Protections(Section, frozen=True):
    limit_price_amount: Decimal = Decimal(1)
    limit_price_percent: Annotated[int, Meta(ge=0, le=10)] = 1
    market_order_spread: Decimal = Decimal(5)
    max_order_size: Annotated[int, Meta(ge=10_000, le=999_999)] = 10_000
    quote_width: Decimal = Decimal(5)
    max_open_orders: Count = 1_000_000
    """For each port."""
    max_order_shares: Annotated[int, Meta(ge=100_000, le=9_999_999)] = 1_000_000
    max_strategies: Annotated[int, Meta(ge=1, le=1_000_000)] = 100_000
    leg_trade_through: Decimal = Decimal("0.05")
    leg_trade_through_percent: Annotated[int, Meta(ge=0, le=500)] = 500
    spread_buffer: Decimal = Decimal("0.05")
    spread_buffer_percent: Annotated[int, Meta(ge=0, le=10)] = 5
    trade_value_allowance: Percent = 0.01
    trade_range: dict[TickScheme, Table] = {}
    opening_range: dict[TickScheme, Table] = {}
    quality_opening: dict[TickScheme, Table] = {}


class Feed(Section, frozen=True):
    destinations: tuple[str, ...] = ()
    b_destinations: tuple[str, ...] = ()
    """They get the B line."""


class Feeds(Section, frozen=True):
    strict: bool = False
    """Keep Nasdaq's streams to Nasdaq's messages: no ticker."""
    max_subscribers: Annotated[int, Meta(ge=0, le=1000)] = 32
    """For each line of each stream."""
    max_log_mb: Annotated[int, Meta(ge=1)] = 4096
    """For each stream."""
    multicast_ttl: Annotated[int, Meta(ge=0, le=255)] = 1
    multicast_interface: str | None = None
    top: Feed = Feed()
    depth5: Feed = Feed()
    depth: Feed = Feed()
    order: Feed = Feed()
    trades: Feed = Feed()
    spread_top: Feed = field(default=Feed(), name="spread-top")
    spread_depth: Feed = field(default=Feed(), name="spread-depth")
    spread_order: Feed = field(default=Feed(), name="spread-order")
    spread_trades: Feed = field(default=Feed(), name="spread-trades")

    def stream(self, name: str) -> Feed:
        feed: Feed = getattr(self, name.replace("-", "_"))
        return feed


class Faults(Section, frozen=True):
    """Faults on demand. They act outside the sequence, so this is no part of the listing."""

    enabled: bool = False
    seed: Seed = 1


class Stock(Section, frozen=True):
    price: Annotated[float, Meta(gt=0, le=50_000)]
    volatility: Annotated[float, Meta(gt=0, le=5)] = 0.3


class Simulation(Section, frozen=True):
    stocks: dict[Symbol, Stock]
    market_makers: tuple[Name, ...] = ()
    """Users of SQF ports."""
    customers: tuple[Name, ...] = ()
    """Users of OTTO ports."""
    away_markets: bool = False
    seed: int = 1
    orders_per_second: Annotated[float, Meta(gt=0, le=1000)] = 8


class Config(Section, frozen=True):
    classes: Annotated[tuple[OptionClass, ...], Meta(min_length=1, max_length=65_535)]
    members: tuple[Member, ...]
    ports: tuple[Port, ...]
    venue: Venue = field(default_factory=Venue)
    network: Network = field(default_factory=Network)
    limits: Limits = field(default_factory=Limits)
    timers: Timers = field(default_factory=Timers)
    protections: Protections = field(default_factory=Protections)
    feeds: Feeds = field(default_factory=Feeds)
    faults: Faults = field(default_factory=Faults)
    simulation: Simulation | None = None

    @property
    def rulebook(self) -> rulebooks.Rulebook:
        return rulebooks.RULEBOOKS[self.venue.rules]

    @property
    def streams(self) -> list[str]:
        """The feeds that its rulebook has."""
        return list(self.rulebook.streams)

    def ports_for(self, protocol: str) -> list[Port]:
        return [port for port in self.ports if port.protocol == protocol]

    def ports_for_people(self, protocol: str) -> list[Port]:
        """Return the ports that no simulated trader uses."""
        simulation = self.simulation
        taken = (*simulation.market_makers, *simulation.customers) if simulation else ()
        return [port for port in self.ports_for(protocol) if port.user not in taken]
