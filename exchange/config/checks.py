"""Mistakes in a configuration that its schema cannot see: those between its settings."""

import ipaddress
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from itertools import pairwise

from exchange.config import credentials, member_checks, nom_checks
from exchange.config.partitions import partition_mistakes
from exchange.config.repeats import repeats
from exchange.config.schema import (
    FIX_TIMEOUTS_MS,
    Config,
    Feed,
    OptionClass,
    Port,
    Protections,
    Simulation,
)
from protocols.feeds import STREAMS
from protocols.osi import Contract

_MAX_STRIKE = Decimal("99999.999")  # What an OSI symbol can hold.
_MAX_CLASSES = 65_535


class ConfigError(Exception):
    """The configuration cannot be used. Each line names a place and a cause."""


def parse_destination(destination: str) -> tuple[str, int]:
    """Read `HOST:PORT`."""
    host, _, port = destination.rpartition(":")
    if not (host and port.isascii() and port.isdigit() and 0 < int(port) < 65_536):
        raise ValueError(f"{destination!r} is not HOST:PORT")
    return host, int(port)


def expiration_mistake(expiration: date) -> str | None:
    if 2000 <= expiration.year <= 2099:
        return None
    return f"{expiration} is not in the years 2000 to 2099"


def strike_mistake(strike: Decimal) -> str | None:
    if strike.is_finite() and 0 < strike <= _MAX_STRIKE and strike == round(strike, 3):
        return None
    return f"{strike} is not from 0.001 to {_MAX_STRIKE} in steps of 0.001"


def find_mistakes(config: Config) -> Iterator[str]:
    members = config.members
    badges = {badge for member in members for badge in member.badges}
    firms = [firm for member in members for firm in member.badges + member.mnemonics]
    parties = (member.preferred_party for member in members if member.preferred_party)
    logins = (f"{port.user.upper()} ({port.protocol})" for port in config.ports)
    if not config.classes:
        yield "classes is missing: add [[classes]], or a series_file to [venue]"
    yield from partition_mistakes(config)
    yield from _check_auction_timer(config)
    if len(config.classes) > _MAX_CLASSES:
        yield f"classes: there are {len(config.classes)}, and room for {_MAX_CLASSES}"
    yield from repeats("classes", "underlying", (each.underlying for each in config.classes))
    yield from repeats("members", "name", (member.name for member in members))
    yield from repeats("members", "badge or mnemonic", firms)
    yield from repeats("members", "preferred_id (by default the OCC number)", parties)
    yield from repeats("ports", "user", logins)
    if config.venue.trade_date and config.venue.follow_today:
        yield "venue: set trade_date or follow_today, not both"
    if config.venue.trade_date and not 2000 <= config.venue.trade_date.year <= 2095:
        yield f"venue.trade_date: {config.venue.trade_date} is not in the years 2000 to 2095"
    for index, option_class in enumerate(config.classes):
        yield from _check_class(f"classes[{index}]", option_class, badges)
    for index, port in enumerate(config.ports):
        yield from _check_port(f"ports[{index}]", port, badges, set(firms))
        yield from _check_default_direction(f"ports[{index}].directed_to", port, config)
    yield from credentials.find_mistakes(config)
    yield from _check_penny_orders(config)
    yield from nom_checks.find_mistakes(config)
    yield from member_checks.find_mistakes(config)
    if config.venue.start_time and config.venue.clock != "manual":
        yield "venue.start_time: only a manual clock has one"
    yield from _check_protections(config.protections)
    yield from _check_feeds(config)
    if config.simulation:
        yield from _check_simulation(config, config.simulation)


def _check_auction_timer(config: Config) -> Iterator[str]:
    rulebook = config.rulebook
    if config.timers.auction_ms < (least := rulebook.least_auction_ms):
        yield f"timers.auction_ms: {rulebook.title}'s auctions last at least {least} ms"


def _check_class(place: str, option_class: OptionClass, badges: set[str]) -> Iterator[str]:
    appointed = option_class.market_makers
    yield from repeats(place, "market maker", appointed)
    yield from repeats(place, "expiration", option_class.expirations)
    for badge in appointed:
        if badge not in badges:
            yield f"{place}: market maker {badge} is no member's badge"
    has_dates = option_class.expirations or option_class.weeklies or option_class.monthlies
    if option_class.strikes and not has_dates:
        yield f"{place}: give expirations, weeklies or monthlies"
    elif has_dates and not option_class.strikes:
        yield f"{place}: strikes is missing"
    elif not (has_dates or option_class.series):
        yield (
            f"{place}: {option_class.underlying} has no series: give strikes and expirations,"
            " or series, or rows in venue.series_file"
        )
    for expiration in option_class.expirations:
        if mistake := expiration_mistake(expiration):
            yield f"{place}.expirations: {mistake}"
    for strike in option_class.strikes:
        if mistake := strike_mistake(strike):
            yield f"{place}.strikes: {mistake}"
    yield from repeats(place, "strike", (float(s) for s in option_class.strikes if s.is_finite()))
    for symbol in option_class.series:
        yield from _check_series(f"{place}.series", symbol, option_class.underlying)


def _check_series(place: str, symbol: str, underlying: str) -> Iterator[str]:
    try:
        contract = Contract.parse(symbol)
    except ValueError as error:
        yield f"{place}: {error}"
        return
    if contract.root != underlying:
        yield f"{place}: {symbol} is not an option on {underlying}"
    if mistake := strike_mistake(contract.strike):
        yield f"{place}: {symbol}: strike {mistake}"


def _check_penny_orders(config: Config) -> Iterator[str]:
    rules = config.rulebook
    for index, option_class in enumerate(config.classes):
        if option_class.penny_orders and not rules.has_penny_orders:
            yield f"classes[{index}].penny_orders: {rules.title}'s rules have none"


def _check_port(place: str, port: Port, badges: set[str], firms: set[str]) -> Iterator[str]:
    yield from repeats(place, "firm", port.firms)
    for firm in port.firms:
        if firm not in firms:
            yield f"{place}.firms: {firm} is no member's badge or mnemonic"
        elif port.protocol == "sqf" and firm not in badges:
            yield f"{place}.firms: {firm} is a mnemonic, and only a badge can quote"
    for source in port.allowed_sources:
        try:
            ipaddress.ip_network(source, strict=False)
        except ValueError:
            yield f"{place}.allowed_sources: {source!r} is no IP address or network"
    if port.protocol.startswith("fix"):
        if port.timeout_ms is not None and port.timeout_ms not in FIX_TIMEOUTS_MS:
            yield f"{place}.timeout_ms: a FIX port's is 1000 to 30000"
    else:
        if len(port.password) > 10:
            yield f"{place}.password: a SoupBinTCP login has room for 10 characters"
        if len(port.user) > 6:
            yield f"{place}.user: a SoupBinTCP login has room for 6 characters"


def _check_default_direction(place: str, port: Port, config: Config) -> Iterator[str]:
    if port.directed_to is None:
        return
    if not config.rulebook.has_directed_orders:
        yield f"{place}: {config.rulebook.title} has no Directed Orders"
    elif port.protocol not in ("otto", "fix"):
        yield f"{place}: only an OTTO or a FIX port enters orders that can be directed"
    elif all(member.preferred_party != port.directed_to for member in config.members):
        yield f"{place}: {port.directed_to} is no market maker's preferred_id"


def _is_amount(dollars: Decimal, most: Decimal | int = _MAX_STRIKE) -> bool:
    return dollars.is_finite() and 0 <= dollars <= most and dollars * 100 % 1 == 0


def _check_protections(protections: Protections) -> Iterator[str]:
    for setting, most in (
        ("limit_price_amount", 2),
        ("market_order_spread", 99_999),
        ("quote_width", 99_999),
        ("leg_trade_through", Decimal("0.10")),
        ("spread_buffer", 1),
    ):
        if not _is_amount(getattr(protections, setting), most):
            yield f"protections.{setting}: give whole cents, from 0 to {most} dollars"
    for setting in ("trade_range", "opening_range", "quality_opening"):
        for scheme, table in getattr(protections, setting).items():
            is_money = all(_is_amount(dollars) for row in table for dollars in row)
            if not is_money or any(low[0] >= high[0] for low, high in pairwise(table)):
                yield f"protections.{setting}.{scheme}: give [price, amount] in whole cents, rising"


def _check_feeds(config: Config) -> Iterator[str]:
    destinations = []
    for stream in STREAMS:
        if stream not in config.streams and config.feeds.stream(stream) != Feed():
            yield f"feeds.{stream}: {config.rulebook.title} has no Spread Feed"
        for setting in ("destinations", "b_destinations"):
            for destination in getattr(config.feeds.stream(stream), setting):
                try:
                    destinations.append("{}:{}".format(*parse_destination(destination)))
                except ValueError as error:
                    yield f"feeds.{stream}.{setting}: {error}"
    # A packet does not say which stream it belongs to.
    yield from repeats("feeds", "destination", destinations)
    if config.feeds.multicast_interface is not None:
        try:
            ipaddress.IPv4Address(config.feeds.multicast_interface)
        except ValueError:
            yield "feeds.multicast_interface: give the interface's IPv4 address"


def _check_simulation(config: Config, simulation: Simulation) -> Iterator[str]:
    listed = {option_class.underlying for option_class in config.classes}
    if not simulation.stocks:
        yield "simulation.stocks: name at least one underlying"
    for symbol in sorted(simulation.stocks.keys() - listed):
        yield f"simulation.stocks: {symbol} is not among the classes"
    for setting, protocol in (("market_makers", "sqf"), ("customers", "otto")):
        users = {port.user: port for port in config.ports_for(protocol)}
        for user in getattr(simulation, setting):
            if user not in users:
                yield f"simulation.{setting}: {user} is not the user of an {protocol} port"
            elif users[user].password_hash:
                yield f"simulation.{setting}: {user} needs password or password_env, not a hash"
