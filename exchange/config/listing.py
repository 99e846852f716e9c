"""The part of the configuration that decides what the engine does, fixed for one trade date.

It is journaled, so it holds no password and no address.
"""

import calendar
from collections.abc import Iterator
from datetime import date, datetime, timedelta
from itertools import count, islice, product
from zoneinfo import ZoneInfo

from msgspec import Struct, field
from msgspec.structs import replace

from exchange.config import schema
from exchange.config.partitions import Share, share_of
from protocols.osi import Contract
from protocols.prices import to_units

EASTERN = ZoneInfo("America/New_York")


Terms = tuple[date, int, str]
"""A series' expiration, strike, and "C" or "P". They sort in the order of instrument ids."""


class ListedClass(Struct, frozen=True):
    underlying: str
    ticks: schema.TickScheme
    expirations: tuple[date, ...]
    strikes: tuple[int, ...]
    """Each has a call and a put at every expiration. Empty if `series` is not."""
    pmm: str | None
    cmms: tuple[str, ...]
    late_close: bool = False
    size_update_percent: int = 0
    series: tuple[Terms, ...] = ()
    """All of them, if any were named one by one."""
    complex: schema.Complex = schema.Complex()
    allocation: str | None = None
    penny_orders: bool = False
    opening_quote_size: int = 1

    @property
    def terms(self) -> tuple[Terms, ...]:
        """Of every series, in the order of instrument ids."""
        return self.series or tuple(product(self.expirations, self.strikes, "CP"))


class ListedPort(Struct, frozen=True):
    protocol: str
    user: str
    firms: tuple[str, ...]
    cancel_on_disconnect: bool
    kill_switch: bool = True
    reprice_add_liquidity: bool = False
    quo: bool = False
    directed_to: str = ""


class Listing(Struct, frozen=True):
    trade_date: date
    classes: tuple[ListedClass, ...]
    members: tuple[schema.Member, ...]
    ports: tuple[ListedPort, ...]
    strict_feeds: bool
    hours: str = "always"
    opening: str = "immediate"
    clock: str = "real"
    timers: schema.Timers = schema.Timers()
    protections: schema.Protections = field(default_factory=schema.Protections)
    share: Share | None = None
    """If the venue has more than one partition."""
    rules: str = "mrx"

    def differences(self, other: "Listing") -> list[str]:
        fields = self.__struct_fields__
        return [name for name in fields if getattr(self, name) != getattr(other, name)]


def today() -> date:
    return datetime.now(EASTERN).date()


def make_listing(config: schema.Config, trade_date: date) -> Listing:
    """Series that expired before `trade_date` are left out."""
    classes = tuple(_list_class(each, trade_date) for each in config.classes)
    ports = tuple(
        ListedPort(
            port.protocol,
            port.user.upper(),
            port.firms,
            port.cancel_on_disconnect,
            port.kill_switch,
            port.reprice_add_liquidity,
            quo=port.quo,
            directed_to=port.directed_to or "",
        )
        for port in config.ports
    )
    venue = config.venue
    return Listing(
        trade_date,
        classes,
        config.members,
        ports,
        config.feeds.strict,
        venue.hours,
        venue.opening,
        venue.clock,
        config.timers,
        config.protections,
        share_of(config),
        venue.rules,
    )


def _list_class(option_class: schema.OptionClass, trade_date: date) -> ListedClass:
    listed = ListedClass(
        option_class.underlying,
        option_class.ticks,
        _expirations(option_class, trade_date),
        tuple(sorted(map(to_units, option_class.strikes))),
        option_class.pmm,
        option_class.cmms,
        option_class.late_close,
        option_class.size_update_percent,
        complex=option_class.complex,
        penny_orders=option_class.penny_orders,
        allocation=option_class.allocation,
        opening_quote_size=option_class.opening_quote_size,
    )
    named = {
        (contract.expiration, to_units(contract.strike), contract.option_type)
        for contract in map(Contract.parse, option_class.series)
        if contract.expiration >= trade_date
    }
    if not named:
        return listed
    series = tuple(sorted(named.union(listed.terms)))
    expirations = tuple(sorted({expiration for expiration, _, _ in series}))
    return replace(listed, expirations=expirations, strikes=(), series=series)


def _expirations(option_class: schema.OptionClass, trade_date: date) -> tuple[date, ...]:
    third_fridays = (friday for friday in _fridays(trade_date) if 15 <= friday.day <= 21)
    expirations = {
        *option_class.expirations,
        *islice(_fridays(trade_date), option_class.weeklies),
        *islice(third_fridays, option_class.monthlies),
    }
    return tuple(sorted(day for day in expirations if day >= trade_date))


def _fridays(start: date) -> Iterator[date]:
    first = start + timedelta((calendar.FRIDAY - start.weekday()) % 7)
    return (first + timedelta(weeks=week) for week in count())
