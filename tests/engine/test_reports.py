"""`strikebook report`, on journals of sessions that were traded in memory."""

import csv
import json
import random
from collections import Counter
from datetime import date

import pytest
from msgspec.structs import replace
from typer.testing import CliRunner

from exchange.config.duties import CustomersDuty, Duties
from exchange.config.rulebooks import MRX, RULEBOOKS
from exchange.engine.terms import TradingState
from exchange.logs import StorageError
from exchange.obligations.quoting import is_long_term, is_quarterly
from exchange.obligations.reports import REPORTS, make_reports
from gateways.console import oversight
from strikebook.cli import app
from strikebook.cli.report import Name
from support import auctions
from support.fix import order_text
from support.market import ABC, CONFIG, FIX_CONFIG, SPY, XYZ, XYZ_55, XYZ_PUT, configured
from support.opening import open_stock
from support.recorded import Recorded

BID, ASK = (10, "1.00"), (10, "1.10")
DAY = "2027-01-04"


@pytest.fixture
def record(tmp_path):
    def start(config=CONFIG, day=DAY):
        return Recorded(tmp_path / "sessions" / f"{day[-2:]:0>4}-{day}", config.replace(DAY, day))

    return start


def rows(market, name):
    return [row[1:] for row in make_reports(market.save(), [name])[name].rows]


def allow_daily_orders(monkeypatch, count):
    duties = Duties(customers=CustomersDuty(rule="Rule 100", daily_orders=count))
    monkeypatch.setitem(RULEBOOKS, "mrx", replace(MRX, duties=duties))


def report(tmp_path, *arguments):
    return CliRunner().invoke(app, ["report", f"--data-dir={tmp_path}", *arguments])


@pytest.mark.parametrize("clock", ["real", "manual"])
def test_quoting_time_is_held_to_60_and_90_percent_of_the_open_time(record, clock):
    market = record(configured(venue=f'clock = "{clock}"'))
    for series in range(1, 5):
        for badge in ("PMM", "MM2", "MM3"):
            market.quote(badge, BID, ASK, series)
    market.buy("A", 1, "0.50", preferred_party="MM3")
    market.quote("MM1", BID, series=ABC)  # One side is not enough.
    market.wait(60_000)
    market.purge("MM2")
    market.purge("MM3")
    market.wait(30_000)
    market.purge("PMM")
    market.wait(10_000)
    market.operate("halt", underlying="XYZ")
    market.wait(50_000)

    assert rows(market, "quoting") == [
        ("mm1", "PMM", "300.000", "0.000", "0.00", 90, "short", "0.000"),  # ABC's two, for 150 s.
        ("mm2", "CMM", "400.000", "240.000", "60.00", 60, "met", "0.000"),  # XYZ's four, for 100 s.
        ("mm3", "Preferred CMM", "400.000", "240.000", "60.00", 90, "short", "0.000"),
        ("pmm", "PMM", "400.000", "360.000", "90.00", 90, "met", "0.000"),
    ]


def test_only_a_pmm_owes_quarterly_and_long_term_series_and_nobody_new_ones(record):
    market = record(CONFIG.replace("[2027-01-15]", "[2027-01-15, 2027-03-31, 2027-10-15]", 1))
    assert market.operate("list", series="XYZ270115C00060000").done
    for badge in ("PMM", "MM2"):
        market.quote(badge, BID, ASK, XYZ)
        market.quote(badge, BID, ASK, 12)  # It expires in October.
    market.buy("PMM", 1, "0.50", 13, capacity="M")  # 805(a): it must now quote ABC.
    market.wait(10_000)

    assert [row[:4] for row in rows(market, "quoting")[1:]] == [
        ("mm2", "CMM", "40.000", "10.000"),
        ("pmm", "CMM", "20.000", "0.000"),
        ("pmm", "PMM", "120.000", "20.000"),
    ]


def test_the_excluded_expirations_begin_on_the_day():
    today = date(2027, 1, 15)
    assert [is_long_term(date(2027, 10, day), today) for day in (14, 15)] == [False, True]
    days = (date(2028, 9, 28), date(2028, 9, 29), date(2027, 4, 30))  # The 29th is a Friday.
    assert list(map(is_quarterly, days)) == [False, True, False]


def test_one_advance_over_the_opening_and_the_close_counts_the_hours_between(record):
    market = record(configured(venue='clock = "manual"\nhours = "exchange"'))
    time_ms = market.core.venue.clock.time_of_day_ns // 10**6
    assert time_ms <= 34_200_000  # 9:30
    market.wait(17 * 3_600_000 - time_ms)

    assert rows(market, "quoting")[-1][:3] == ("pmm", "PMM", f"{4 * 23_400}.000")


@pytest.mark.parametrize("seed", range(1))
def test_quoting_time_equals_a_look_at_every_quote_each_second(record, seed):
    market, draw, quoted = record(), random.Random(seed), Counter()
    for _ in range(40):
        badge, series = draw.choice(["PMM", "MM2"]), draw.randint(1, 4)
        market.quote(badge, BID, ASK, series)
        match draw.randrange(8):
            case 0:
                market.purge(badge)
            case 1:
                market.operate("halt", underlying=market.osi(series))
            case 4 | 5:
                market.operate("resume", underlying=market.osi(series))
            case 2 | 3:
                market.buy("A", draw.choice([5, 10, 20]), "1.10", series, tif="I")
        for each in market.core.venue.market.classes["XYZ"].appointments:
            quoted[each.badge.member.name] += sum(
                bool(q.bid.size and q.ask.size) and q.bid.series.state is TradingState.TRADING
                for q in filter(None, each.quotes)
            )
        market.wait(1000)

    assert {row[0]: float(row[3]) for row in rows(market, "quoting")[1:]} == {
        name: quoted[name] for name in ("mm2", "pmm")
    }


def test_pmm_has_a_minute_for_valid_width_quotes(record):
    market = record(configured(venue='opening = "process"'))
    market.quote("PMM", BID, ASK, XYZ)
    market.buy("CUST", 10, "1.10", XYZ_PUT)
    open_stock(market)
    market.quote("PMM", BID, ASK, XYZ_PUT)  # The opening uses up its offer at once.
    assert market.book(XYZ_PUT)[1] == []
    market.quote("PMM", BID, (10, "1.26"), 4)  # A cent too wide.
    assert [row[-1] for row in rows(market, "opening")] == [
        "underlying not open",
        "minute not over",
    ]
    market.wait(59_900)
    market.quote("PMM", BID, ASK, XYZ_55)
    open_stock(market, "22.00", "22.01", "ABC")
    market.quote("PMM", BID, ASK, 4)  # 100 ms late.
    for series in (ABC, ABC + 1):
        market.quote("MM1", BID, ASK, series)

    assert rows(market, "opening") == [
        ("ABC", "MM1", "10:02:00.000000", 2, 2, "100.00", 0, "met"),
        ("XYZ", "PMM", "10:01:00.000000", 4, 3, "75.00", 0, "short"),
    ]


@pytest.mark.parametrize(("rules", "pmm"), [("mrx", (25, "within")), ("topaz", (10, "over"))])
def test_volume_outside_appointments_has_a_base_for_each_role(record, rules, pmm):
    port = '[[ports]]\nprotocol = "otto"\nuser = "MM2"\npassword = "secret"\nfirms = ["MM2"]\n'
    market = record(configured(CONFIG + port, f'rules = "{rules}"'))
    for badge, series in (("PMM", XYZ), ("MM2", XYZ_PUT)):
        market.quote(badge, BID, (30, "1.10"), series)
        market.buy("A", 30, "1.10", series)
        market.sell("A", 10, "2.00", SPY)
        market.buy(badge, 10, "2.00", SPY, capacity="M")

    assert rows(market, "appointments") == [
        ("mm2", "CMM", 30, 10, 30, "33.34", 25, "over"),
        ("pmm", "PMM", 30, 10, 40, "25.00", *pmm),
    ]


def test_small_orders_share_leaves_out_facilitation_and_busts(record):
    market = record()
    market.quote("PMM", BID, (50, "1.10"))
    market.buy("A", 4, "1.10")
    assert market.operate("bust", cross_id=1).done
    market.buy("A", 5, "1.10")
    market.buy("A", 6, "1.10")
    market.quote("MM2", BID, ASK, XYZ_PUT)
    market.buy("A", 1, "1.10", XYZ_PUT)
    assert auctions.start(market, auctions.FACILITATION, 50, "1.05").auction_id
    market.wait(100)

    assert rows(market, "small-orders") == [
        ("(all)", 12, 5, "41.67", "over"),
        ("XYZ", 12, 5, "41.67", ""),
    ]


def test_customer_orders_are_counted_by_account_and_averaged_by_month(
    record, tmp_path, monkeypatch
):
    allow_daily_orders(monkeypatch, 3)
    market = record(FIX_CONFIG)
    mine = {"capacity": "C", "cust_acct": "=1+1"}
    market.replace("A", market.buy("A", 1, "1.00", **mine), 2, "1.00", cust_acct="=1+1")
    market.buy("A2", 1, "1.00", tif="I", **mine)
    market.buy("A", 1, "0.10", market.strategy((1, XYZ), (-1, XYZ_55)), **mine)
    market.buy("A", 0, "1.00", **mine)  # Rejected.
    market.buy("A", 1, "1.00", capacity="P", cust_acct="=1+1")
    for number in range(4):
        market.fix("FA", order_text(f"F{number}", t204=0, t1="BUSY"))
    for _ in range(3):
        market.buy("B", 1, "1.00", **mine)
    assert ("alpha", "=1+1", 1, 4, 1, 4, "4.00", "over") in rows(market, "customers")
    record(day="2027-01-05").save()

    result = report(tmp_path, "customers", "--period=2027-Q1", "--csv")

    assert sorted(row[2:] for row in csv.reader(result.stdout.splitlines()[1:])) == [
        ["'=1+1", "2", "4", "1", "4", "2.00", "within"],
        ["BUSY", "2", "4", "0", "4", "2.00", "within"],
    ]
    assert "2 trade dates" in result.stderr


def test_the_391st_order_is_over(record):
    market = record()
    market.send(
        "otto-CUST", *(market.new_order("CUST", "B", 1, "1.00", tif="I") for _ in range(390))
    )
    assert rows(market, "customers") == []
    market.buy("CUST", 1, "1.00")
    assert rows(market, "customers") == [
        ("retail", "", 1, 391, 0, 391, "391.00", "no account given")
    ]


def test_agency_order_must_wait_a_second_for_its_own_member(record):
    port = '[[ports]]\nprotocol = "otto"\nuser = "DESK"\npassword = "secret"\nfirms = ["DESK"]\n'
    market, flagged = record(configured(CONFIG + port, pmm='mnemonics = ["DESK"]')), []
    for first, wait_ms, second, rule in (
        ("C", 999, "F", "717(d)"),
        ("C", 1000, "F", None),
        ("F", 999, "C", "717(d)"),
        ("F", 1000, "C", None),
        ("C", 999, "B", "717(e)"),
        ("B", 1000, "C", "717(e)"),  # (e) has no exception for an order that was there first.
        ("C", 0, "C", None),
        ("F", 0, "F", None),
    ):
        buy = market.buy("A", 1, "1.00", capacity=first)
        market.wait(wait_ms)
        sell = market.sell("A2", 1, "1.00", capacity=second)
        flagged += [(rule, buy if first == "C" else sell)] if rule else []
    market.buy("CUST", 1, "1.00")
    market.sell("A", 1, "1.00")
    market.quote("PMM", BID, ASK)
    assert auctions.start(market, auctions.PIM, 5, "1.05").auction_id
    market.wait(999)
    flagged.append(("717(d)", market.buy("DESK", 1, "1.10", capacity="C")))
    market.wait(1)
    market.buy("DESK", 1, "1.10", capacity="C")

    assert [(row[1], row[7]) for row in rows(market, "exposure")] == flagged


def test_command_prints_all_six_and_names_what_is_wrong(record, tmp_path):
    market = record()
    market.save()
    assert list(json.loads(report(tmp_path, "--json").stdout)) == list(Name) == list(REPORTS)
    assert tuple(REPORTS) == oversight.REPORTS
    assert report(tmp_path).stdout.count("has not closed") == 6
    for arguments, complaint in (
        (["--csv"], "with one of: quoting"),
        (["--period=May"], "is not a period"),
        (["--period=2027-Q2"], "no stored session is of 2027-Q2"),
        (["--period=2027-01", "--session=x"], "not both"),
    ):
        assert complaint in str(report(tmp_path, *arguments).exception)
    market.runner.checksum += 1
    market.wait(1)
    with pytest.raises(StorageError, match="other rules"):
        make_reports(market.save())
