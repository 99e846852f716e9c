"""`strikebook report`: members' obligations, from the journal of a venue that may be running."""

import re
import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from strikebook.cli.common import AsJson, DataDir
from strikebook.cli.explain import find_sessions


class Name(StrEnum):
    QUOTING = "quoting"
    OPENING = "opening"
    APPOINTMENTS = "appointments"
    SMALL_ORDERS = "small-orders"
    CUSTOMERS = "customers"
    EXPOSURE = "exposure"


def report(
    name: Annotated[Name | None, Argument(help="By default, all six.")] = None,
    data_dir: DataDir = None,
    session: Annotated[
        Path | None, Option(help="A session's folder, or its name. By default, the latest.")
    ] = None,
    period: Annotated[
        str | None,
        Option(help="Every stored session of 2027-01-04, 2027-01, 2027-Q1, or FIRST..LAST."),
    ] = None,
    excused: Annotated[
        Path | None,
        Option(
            help="A CSV file of excused absences. By default, the data directory's excused.csv."
        ),
    ] = None,
    as_csv: Annotated[bool, Option("--csv", help="Print one report as CSV.")] = False,
    as_json: AsJson = False,
) -> None:
    """Check members' obligations: quoting, the opening, volume, order counts and exposure."""
    import msgspec

    from exchange.core.memory import avoid_full_collections
    from exchange.obligations.excuses_file import FILE_NAME, read_excuses
    from exchange.obligations.reports import REPORTS, make_reports
    from exchange.partitions.layout import is_partitioned, router_dir
    from exchange.storage.folders import sessions_in

    if as_csv and (as_json or name is None):
        raise ValueError(f"--csv goes without --json, and with one of: {', '.join(Name)}")
    if session and period:
        raise ValueError("give --session or --period, not both")
    stored = find_sessions(data_dir, session, None)
    home = _data_dir_of(stored[-1])
    if excused is None and (home / FILE_NAME).exists():
        excused = home / FILE_NAME
    excuses = read_excuses(excused) if excused else []
    avoid_full_collections()
    names = [name.value] if name else REPORTS
    chosen = _chosen(stored, period)
    is_part = session in chosen and is_partitioned(home)
    tables = make_reports(chosen, names, excuses, sessions_in(router_dir(home)), is_part)
    for table in tables.values():
        table.notes += _deleted(stored, period) if period else []
    if as_json:
        print(msgspec.json.encode(tables).decode())
    elif as_csv:
        from gateways.console import records

        [table] = tables.values()
        sys.stdout.write(records.as_csv([table.columns, *table.rows]).decode())
        print(*table.notes, sep="\n", file=sys.stderr)
    else:
        print("\n\n".join(table.as_text() for table in tables.values()))


def _data_dir_of(folder: Path) -> Path:
    """Return the whole venue's, for the folder of a session of it or of one of its partitions."""
    from exchange.partitions.layout import is_partitioned

    home = folder.resolve().parent.parent
    return home.parent if is_partitioned(home.parent) else home


def _chosen(stored: list[Path], period: str | None) -> list[Path]:
    """Each partition has a folder for a session, and its name ends in the trade date."""
    if period is None:
        return [folder for folder in stored if folder.name == stored[-1].name]
    first, last = _bounds(period)
    if found := [each for each in stored if first <= _date_of(each) <= last]:
        return found
    raise ValueError(
        f"no stored session is of {period}: they run from {stored[0].name} to {stored[-1].name}"
    )


def _date_of(folder: Path) -> str:
    return folder.resolve().name.partition("-")[2]


def _bounds(period: str) -> tuple[str, str]:
    """Return texts between which its dates sort."""
    day = "[0-9]{4}-[0-9]{2}-[0-9]{2}"
    if quarter := re.fullmatch(r"([0-9]{4})-Q([1-4])", period.upper()):
        last = 3 * int(quarter[2])
        return f"{quarter[1]}-{last - 2:02}-01", f"{quarter[1]}-{last:02}-31"
    if re.fullmatch(r"[0-9]{4}-[0-9]{2}", period):
        return f"{period}-01", f"{period}-31"
    if days := re.fullmatch(rf"({day})(?:\.\.({day}))?", period):
        return days[1], days[2] or days[1]
    raise ValueError(
        f"{period!r} is not a period such as 2027-01-04, 2027-01, 2027-Q1 or 2027-01-11..2027-01-15"
    )


def _deleted(stored: list[Path], period: str) -> list[str]:
    """Sessions are numbered from 1, so a gap shows that some have gone, and between which dates."""
    from exchange.storage.folders import ordinal

    first, last = _bounds(period)
    notes: list[str] = []
    for home in dict.fromkeys(each.parent for each in stored):
        number, day = 0, ""
        for folder in (each for each in stored if each.parent == home):
            if ordinal(folder) > number + 1 and day < last and _date_of(folder) > first:
                notes.append(
                    f"Sessions before {folder.name} have been deleted, so part of {period} may be"
                    " missing."
                )
            number, day = ordinal(folder), _date_of(folder)
    return list(dict.fromkeys(notes))
