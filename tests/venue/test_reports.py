"""One session on a running venue, and its six reports as each of their readers gets them."""

import asyncio
import csv
import re
from contextlib import AsyncExitStack

import pytest
from typer.testing import CliRunner

from strikebook.cli import app
from support.console import Visitor
from support.market import CONFIG, configured
from support.running import running_venue

DAY = "2027-01-04"
XYZ = [f"XYZ270115{kind}000{strike}000" for strike in (50, 55) for kind in "CP"]
ABC = [f"ABC270115{kind}00022500" for kind in "CP"]

EXPECTED = {
    "quoting": [
        # ABC's two series open at 10:00:00.1, and the session is read at 10:01:40.1.
        [DAY, "mm1", "PMM", "200.000", "200.000", "100.00", "90", "met", "0.000"],
        # Three of XYZ's open then, and the fourth 70 s later: 330 s. One is quoted throughout.
        [DAY, "mm2", "CMM", "330.000", "100.000", "30.30", "60", "short", "0.000"],
        # It leaves for the last 20 s, of which 15 are excused in each of the four series.
        [DAY, "pmm", "PMM", "270.000", "250.000", "92.59", "90", "met", "60.000"],
    ],
    "opening": [
        [DAY, "ABC", "MM1", "10:01:00.000000", "2", "2", "100.00", "0", "met"],
        [DAY, "XYZ", "PMM", "10:01:00.000000", "4", "3", "75.00", "0", "short"],
    ],
    "appointments": [
        ["2027-Q1", "mm1", "PMM", "8", "0", "8", "0.00", "25", "within"],
        ["2027-Q1", "pmm", "PMM", "15", "6", "21", "28.58", "25", "over"],
    ],
    "small-orders": [
        # 5 and 10 with XYZ's PMM, 3 within one member, and 2 and 6 with ABC's PMM.
        ["2027-Q1", "(all)", "26", "7", "26.93", "within"],
        ["2027-Q1", "ABC", "8", "2", "25.00", ""],
        ["2027-Q1", "XYZ", "18", "5", "27.78", ""],
    ],
    "customers": [["2027-01", "retail", "BUSY", "1", "391", "1", "391", "391.00", "over"]],
    "exposure": [
        # The four trades before it have two match ids each, and the resting side draws first.
        [
            *(DAY, "10:01:20.100000", "717(d)", "alpha", XYZ[1], "3", "9"),
            *("A", "AGENCY", "0.500", "A", "OWN", "0.000"),
        ]
    ],
}


@pytest.fixture
def venue(tmp_path):
    settings = 'clock = "manual"\nstart_time = 10:00:00\nopening = "process"'
    config = configured(CONFIG.replace('cmms = ["PMM"]', ""), settings)
    with running_venue(tmp_path, config) as running:
        yield running


async def trade_the_session(handle, enter):
    def advance(seconds):
        handle.operate("advance", seconds=seconds)

    pmm, mm1, mm2 = [await enter(handle.sqf(user)) for user in ("PMM", "MM1", "MM2")]
    broker, retail, pmm_orders = [await enter(handle.otto(user)) for user in ("A", "CUST", "PMM")]
    handle.operate("underlying", symbol="XYZ", bid="50", ask="50.01")
    handle.operate("underlying", symbol="ABC", bid="22", ask="22.01")
    for maker, series in ((pmm, XYZ[:3]), (mm1, ABC)):
        for each in series:
            await maker.quote(each, "1.00", 100, "1.10", 100)
    await mm2.quote(XYZ[0], "0.95", 10, "1.15", 10)
    advance(70.1)
    await pmm.quote(XYZ[3], "1.00", 100, "1.10", 100)

    for series, contracts in ((XYZ[0], 5), (XYZ[0], 10), (ABC[0], 2)):
        await broker.buy(series, contracts, "1.10")
    await pmm_orders.buy(ABC[0], 6, "1.10", capacity="M")
    orders = await asyncio.gather(
        *(retail.buy(XYZ[2], 1, "0.50", cust_acct="BUSY") for _ in range(390))
    )
    await retail.replace(orders[0], quantity=2)
    advance(9.5)
    await broker.buy(XYZ[1], 3, "1.05", cl_ord_id="AGENCY")
    advance(0.5)
    await broker.sell(XYZ[1], 3, "1.05", cl_ord_id="OWN", capacity="F")
    await pmm.purge()
    advance(20)


async def test_six_reports_read_alike_as_tables_as_csv_and_in_the_console(venue):
    (venue.data_dir / "excused.csv").write_text(
        f"date,member,from,to\n{DAY},pmm,10:01:20.1,10:01:35.1\n"
    )
    async with AsyncExitStack() as stack:
        await trade_the_session(venue.handle, stack.enter_async_context)
        operations = Visitor("http://{}:{}".format(*venue.endpoints["http"]))
        stack.push_async_callback(operations.http.close)
        await operations.get("me")
        token = (venue.data_dir / "ops.token").read_text().strip()
        await operations.post("login", user="", password=token)

        tables = await operations.get("reports")

    assert {
        name: [list(map(str, row)) for row in table["rows"]] for name, table in tables.items()
    } == EXPECTED

    def report(*arguments):
        return (
            CliRunner().invoke(app, ["report", f"--data-dir={venue.data_dir}", *arguments]).stdout
        )

    printed = [re.split(r"  +", line.rstrip()) for line in report().splitlines()]
    for name, rows in EXPECTED.items():
        assert [row for row in rows if list(filter(None, row)) not in printed] == []
        header, *found = csv.reader(report(name, "--csv").splitlines())
        assert (header, found) == (tables[name]["columns"], rows)
