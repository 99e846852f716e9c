"""Commands that write and check a venue's file."""

import os
import re
import shlex
import string
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from strikebook.cli.run import RulesOption

if TYPE_CHECKING:
    from exchange.config.listing import ListedClass, Listing

_USUAL_FILE = Path("venue.toml")
_PASSWORD_LETTERS = string.ascii_uppercase + string.digits  # SoupBinTCP ignores letter case.
_PASSWORD_LENGTH = 10  # All that its login has room for.


def init(file: Annotated[Path, Argument(help="It must not exist yet.")] = _USUAL_FILE) -> None:
    """Write a commented configuration to edit, with new passwords that only you can read."""
    from strikebook.settings import shipped

    text = re.sub(
        r"\{password\}", lambda _: _new_password(), shipped("template.toml").read_text("utf-8")
    )
    try:
        descriptor = os.open(file, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600)
    except FileExistsError:
        raise ValueError(f"{file} already exists: give another name, or remove it") from None
    except OSError as error:
        raise ValueError(f"{file} cannot be written: {error.strerror}") from None
    with os.fdopen(descriptor, "w", encoding="utf-8") as written:
        written.write(text)
    name = shlex.quote(str(file))
    print(
        f"Wrote {file}. Edit it, then:\n  strikebook check {name}\n  strikebook up --config {name}"
    )


def _new_password() -> str:
    import secrets

    return "".join(secrets.choice(_PASSWORD_LETTERS) for _ in range(_PASSWORD_LENGTH))


def check(
    file: Annotated[
        Path, Argument(envvar="STRIKEBOOK_CONFIG", help="The venue's file.")
    ] = _USUAL_FILE,
    series: Annotated[
        bool, Option("--series", help="Print each series with its instrument id instead.")
    ] = False,
    rules: RulesOption = None,
) -> None:
    """Say what is wrong with a configuration, or what it would list. Starts nothing."""
    from exchange.config.calendar import business_day_from
    from exchange.config.checks import ConfigError
    from exchange.config.credentials import find_missing
    from exchange.config.listing import make_listing, today
    from exchange.config.loading import load_config
    from protocols.osi import Contract

    config = load_config(file, rules.value if rules else None)
    trade_date = config.venue.trade_date or today()
    if config.venue.hours == "exchange":
        trade_date = business_day_from(trade_date, config.venue.closed_on)
    listing = make_listing(config, trade_date)
    count = sum(len(each.terms) for each in listing.classes)
    if not count:
        raise ConfigError(f"{file}: classes: every expiration is before {trade_date}")
    if series:
        _print_series(listing)
        return
    print(f"{file} is valid. On {trade_date} it lists {count:,} series:")
    for listed in listing.classes:
        print(f"  {_describe(listed)}")
    named = {Contract.parse(symbol) for each in config.classes for symbol in each.series}
    if expired := sum(contract.expiration < trade_date for contract in named):
        print(f"Left out: {expired:,} named series that expired earlier.")
    if config.venue.rules != "mrx":
        print(f"Rules: {config.rulebook.title}")
    print("Members:", ", ".join(member.name for member in config.members) or "none")
    print("Ports:", ", ".join(f"{port.user} ({port.protocol})" for port in config.ports) or "none")
    for lack in find_missing(config):  # The venue may run on another machine.
        print(f"It cannot start on this machine yet: {lack}")


def _print_series(listing: "Listing") -> None:
    from protocols.osi import Contract
    from protocols.prices import from_units

    contracts = (
        Contract(listed.underlying, expiration, option_type, from_units(strike))
        for listed in listing.classes
        for expiration, strike, option_type in listed.terms
    )
    for instrument_id, contract in enumerate(contracts, 1):
        print(instrument_id, contract)


def _describe(listed: "ListedClass") -> str:
    from protocols.prices import from_units

    strikes = [strike for _, strike, _ in listed.terms]
    if not strikes:
        return f"{listed.underlying:6} every series has expired"
    makers = " ".join(filter(None, (listed.pmm, *listed.cmms)))
    facts = (
        f"{len(strikes):,} series",
        f"expiring {_span(listed.expirations[0], listed.expirations[-1])}",
        f"at {_span(from_units(min(strikes)), from_units(max(strikes)))}",
        f"{listed.ticks} ticks",
        f"quoted by {makers}" if makers else "no market maker",
    )
    return f"{listed.underlying:6} {', '.join(facts)}"


def _span(first: object, last: object) -> str:
    return str(first) if first == last else f"{first} to {last}"
