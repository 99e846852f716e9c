"""`strikebook report`: each rulebook's own duties, failures of the exchange, and excuses."""

import json
import random
from contextlib import closing
from datetime import date, time

import pytest
from typer.testing import CliRunner

from exchange.commands import Command, Gateway, Kind
from exchange.obligations import spans
from exchange.obligations.excuses_file import read_excuses
from exchange.obligations.reports import make_reports
from exchange.storage.journal import Batch, Journal
from strikebook.cli import app
from support import auctions
from support.fix import order_text
from support.market import ABC, FIX_CONFIG, SPY, TEN_AM, XYZ, XYZ_55, XYZ_PUT, configured
from support.opening import open_stock
from support.recorded import Recorded

BID, ASK = (10, "1.00"), (10, "1.10")
DAY = "2027-01-04"
XYZS = range(1, 5)
PMM_PORT = 'protocol = "otto"\nuser = "PMM"\n'
QUO_PORT = PMM_PORT + "quo = true\n"


@pytest.fixture
def record(tmp_path):
    def start(venue="", config=FIX_CONFIG, day=DAY, home=tmp_path, **members):
        config = configured(config, venue, **members).replace(DAY, day)
        return Recorded(home / "sessions" / f"{day[-2:]:0>4}-{day}", config)

    return start


def table(market, name):
    return make_reports(market.save(), [name])[name]


def rows(market, name, member=None):
    return [row[1:] for row in table(market, name).rows if member in (None, row[1])]


def report(data_dir, *arguments):
    result = CliRunner().invoke(app, ["report", f"--data-dir={data_dir}", "--json", *arguments])
    return json.loads(result.stdout) if result.exception is None else str(result.exception)


def quote_class(market, badge):
    for series in XYZS:
        assert market.quote(badge, BID, ASK, series) == " "


def bring_back_sqf(market):
    market.run(Command(Kind.GATEWAY_UP, Gateway.SQF, payload=b"another"))
    market.connections["sqf-PMM"] = market.connect("sqf-PMM")


@pytest.mark.parametrize("seed", range(1))
def test_spans_agree_with_sets_of_instants(seed):
    draw = random.Random(seed)

    def instants(found):
        return [at for start, end in found for at in range(start, end)]

    for _ in range(200):
        drawn = [
            [(at, at + draw.randrange(8)) for at in draw.sample(range(30), 4)] for _ in range(2)
        ]
        one, other = (set(instants(each)) for each in drawn)
        both = list(map(spans.merged, drawn))
        assert instants(both[0]) == sorted(one)
        assert instants(spans.without(*both)) == sorted(one - other)
        assert instants(spans.common(*both)) == sorted(one & other)


# ---- failures and excuses


@pytest.mark.parametrize("clock", ["real", "manual"])
def test_time_without_the_sqf_gateway_is_in_no_calculation(record, clock):
    market = record(f'clock = "{clock}"')
    quote_class(market, "PMM")
    market.run(Command(Kind.GATEWAY_LOST, Gateway.OTTO))  # No quote depends on it.
    market.wait(40_000)
    market.quote("PMM", BID, ASK)
    market.run(Command(Kind.GATEWAY_LOST, Gateway.SQF))
    market.wait(52_000)
    bring_back_sqf(market)
    market.wait(5000)  # It is slow to return, which is its own affair.
    quote_class(market, "PMM")
    market.wait(5000)

    assert rows(market, "quoting", "pmm") == [
        ("pmm", "PMM", "200.000", "180.000", "90.00", 90, "met", "208.000")
    ]
    assert "(804(e)(6))" in table(market, "quoting").notes[1]


def test_a_core_that_restarts_was_down_since_its_last_record(record):
    market = record()
    quote_class(market, "PMM")
    market.now += 30 * 10**9
    market.buy("A", 1, "0.50")
    market.wait(600_000)  # The first record of the new core.
    market.run(Command(Kind.GATEWAY_LOST, Gateway.SQF))
    market.wait(1000)
    bring_back_sqf(market)
    market.wait(10_000)

    assert rows(market, "quoting", "pmm") == [
        ("pmm", "PMM", "160.000", "120.000", "75.00", 90, "short", "2404.000")
    ]
    assert "from 10:00:30.000000 to 10:10:31.000000" in table(market, "quoting").notes[1]


def test_with_partitions_the_routers_journal_tells_of_a_lost_gateway(record, tmp_path):
    market = record(home=tmp_path / "partition-0")
    market.wait(100_000)
    market.save()
    (tmp_path / "partitions.json").write_text('{"partitions": 2}')
    (router := tmp_path / "router" / "sessions" / f"0001-{DAY}").mkdir(parents=True)
    Journal.create(router, Batch(0, 0, 0, b"plan"))
    with closing(Journal(router)) as journal:
        list(journal.read(Journal.FIRST_OFFSET))
        for second, kind in ((10, Kind.GATEWAY_LOST), (35, Kind.GATEWAY_UP)):
            command = Command(kind, Gateway.SQF).encode()
            journal.append(Batch(TEN_AM + second * 10**9, 0, 0, command))

    pmm = report(tmp_path, "quoting")["quoting"]["rows"][-1]

    assert (pmm[3], pmm[-1]) == ("300.000", "100.000")


def test_excused_absences_are_taken_out_by_member_class_and_series(record, tmp_path):
    market = record()
    quote_class(market, "PMM")
    market.quote("MM2", BID, ASK)
    market.wait(60_000)
    market.purge("PMM")
    market.wait(40_000)
    market.save()
    (tmp_path / "excused.csv").write_text(
        "date,last_date,member,symbol,from,to,reason\n"
        f'{DAY},,pmm,XYZ,10:00:50,10:01:35,"a legal bar, 804(f)"\n'
        "2027-01-01,2027-01-08,mm1\n"
        f"{DAY},,mm2,XYZ   270115P00050000\n"
        f"{DAY},,*,,10:01:30,,\n"
        "2027-01-05,,left since\n"
    )
    (tmp_path / "none.csv").write_text("date,member\n")

    assert [row[1:] for row in report(tmp_path)["quoting"]["rows"]] == [
        ["mm1", "PMM", "0.000", "0.000", "", 90, "excused", "200.000"],
        ["mm2", "CMM", "270.000", "90.000", "33.33", 60, "short", "130.000"],
        ["pmm", "PMM", "200.000", "200.000", "100.00", 90, "met", "200.000"],
    ]
    unexcused = report(tmp_path, f"--excused={tmp_path / 'none.csv'}")["quoting"]["rows"]
    assert unexcused[-1][3:5] == ["400.000", "240.000"]


def test_pmm_that_has_withdrawn_owes_no_opening_quotes(record, tmp_path):
    market = record('opening = "process"')
    open_stock(market)
    open_stock(market, "22.00", "22.01", "ABC")
    market.wait(60_000)
    market.save()
    (tmp_path / "excused.csv").write_text(f"date,member,symbol\n{DAY},*,ABC\n")

    assert [row[-1] for row in report(tmp_path)["opening"]["rows"]] == ["excused", "short"]


def test_mistakes_in_the_excuses_are_named_with_their_line(record, tmp_path):
    record().save()
    path = tmp_path / "given.csv"
    assert report(tmp_path, f"--excused={path}").startswith(f"{path}: cannot be read")
    for text, complaint in (
        ("", "line 1 must name the columns"),
        ("date,member,until", "line 1: unknown column 'until'"),
        (f"{DAY},pmm\ndate,member", "line 1 must name the columns"),
        (f'date,member,reason\n{DAY},pmm,"open\n{DAY},mm1,', "line 2: not CSV"),
        (f"date,member\n{DAY} 10:15,pmm", f"line 2: '{DAY} 10:15' has a time of day"),
        (f"date,member,from\n{DAY},pmm,10.15", "line 2: '10.15' is not a US Eastern time"),
        (f"date,member,from\n{DAY},pmm,2:30", "line 2: '2:30' is ambiguous: write 14:30"),
        ("date,member\n1/4/27,pmm", "line 2: '1/4/27' is ambiguous"),
        (f"date,member\n\n{DAY},", "line 3: give a member's name"),
        (f"date,member\n{DAY},pmm,XYZ", "line 2: 'XYZ' is in column 3"),
        (f"date,member,last_date\n{DAY},pmm,2027-01-03", "line 2: last_date is before date"),
        (f"date,member,from,to\n{DAY},pmm,10:00,9:45", "line 2: `to` must be later"),
        (f"date,member,from\n{DAY},pmm,10:00Z", "line 2: '10:00Z' is not a US Eastern time"),
        (f"date,member\n{DAY},PMM", "line 2: there is no member 'PMM'"),
        (f"date,member,symbol\n{DAY},pmm,XZY", "line 2: there is no class or series 'XZY'"),
    ):
        path.write_text(text)
        assert report(tmp_path, f"--excused={path}").startswith(f"{path}: {complaint}")


def test_excuses_may_be_written_as_a_spreadsheet_saves_them(tmp_path):
    path = tmp_path / "excused.csv"
    path.write_text(
        "Excused absences\n\nDate;Last Date;Member;From;To;\n"
        "1/4/2027;1/15/2027 0:00; pmm ;9:45 AM;12:30:05 pm;\n",
        "utf-16",
    )

    assert [each[1:] for each in read_excuses(path)] == [
        (date(2027, 1, 4), date(2027, 1, 15), "pmm", "*", time(9, 45), time(12, 30, 5))
    ]


@pytest.mark.parametrize("hours", ["always", "exchange"])
def test_a_core_that_was_down_until_its_session_was_over_is_a_failure(record, hours):
    market = record(f'hours = "{hours}"')
    quote_class(market, "PMM")
    market.now += 30 * 10**9
    market.purge("PMM")
    market.wait(86_400_000)  # The first record of the new core.
    if hours == "always":
        ending = Command(Kind.OPERATION, payload=b'{"verb": "end-session"}')
        market.batches.append(Batch(market.now, 0, market.runner.checksum, ending.encode()))

    assert rows(market, "quoting", "pmm")[0][2:5] == ("120.000", "120.000", "100.00")


def test_one_partitions_folder_takes_excuses_for_anothers_classes(record, tmp_path):
    [folder] = record(home=tmp_path / "partition-0").save()
    (tmp_path / "partitions.json").write_text('{"partitions": 2}')
    (tmp_path / "excused.csv").write_text(f"date,member,symbol\n{DAY},pmm,ACME\n")

    notes = report(tmp_path, f"--session={folder}")["quoting"]["notes"]

    assert notes[-1] == "These are one partition's figures alone."


# ---- MRX


def test_valid_width_quote_that_trades_as_it_arrives_was_entered(record):
    market = record()
    open_stock(market)
    market.sell("A", 10, "1.00")
    market.quote("PMM", BID, ASK)

    assert rows(market, "opening")[1][3:5] == (4, 1)


def test_response_to_an_auction_brings_no_duty_to_quote(record):
    market = record()
    market.quote("PMM", BID, ASK)
    started = auctions.start(market, auctions.PIM, 5, "1.05")
    assert auctions.respond_over_sqf(market, started, "MM2", 5, "1.04") == " "
    market.wait(1000)

    assert rows(market, "quoting", "mm2") == []


def test_cmm_that_withdraws_its_only_quote_still_owes_the_day(record):
    market = record()
    market.quote("MM2", BID, ASK)
    market.wait(1000)
    market.quote("MM2")
    market.wait(9000)

    assert rows(market, "quoting", "mm2")[0][:4] == ("mm2", "CMM", "40.000", "1.000")


def test_each_of_nine_option_legs_is_an_order(record):
    market = record(config=FIX_CONFIG.replace("[50, 55]", "[40, 45, 50, 55, 60]"))
    legs = [(1 if series % 4 < 2 else -1, series) for series in range(1, 10)]
    eight, nine = market.strategy(*legs[:8]), market.strategy(*legs)
    mine = {"capacity": "C", "cust_acct": "LEGS"}
    market.buy("A", 1, "0.10", eight, **mine)
    market.replace("A", market.buy("A", 1, "0.10", nine, **mine), 2, "0.10", cust_acct="LEGS")
    market.send("otto-A", *(market.new_order("A", "B", 1, "0.10", nine, **mine) for _ in range(42)))

    assert rows(market, "customers") == [("alpha", "LEGS", 1, 397, 9, 397, "397.00", "over")]


def test_stop_order_is_exposed_only_from_its_election(record):
    market = record()
    market.fix("FA", order_text("STOP", 1, 2, "1.00", t204=0, t40=4, t99="0.90"))
    market.wait(5000)
    market.buy("B", 1, "0.90")
    market.wait(999)
    market.sell("A", 1, "1.00")
    market.wait(1)
    market.sell("A", 1, "1.00")

    assert [(row[1], *row[7:9]) for row in rows(market, "exposure")] == [
        ("717(d)", "STOP", "0.999")
    ]


# ---- Topaz


def test_topaz_pmm_owes_every_series_all_the_time(record):
    config = FIX_CONFIG.replace("[2027-01-15]", "[2028-01-21]", 1)
    market = record('rules = "topaz"', config)
    quote_class(market, "PMM")
    for series in (ABC, ABC + 1):
        market.quote("MM1", BID, ASK, series)
    market.wait(99_000)
    assert market.operate("list", series="XYZ280121C00060000").done
    market.wait(1000)

    assert rows(market, "quoting") == [
        ("mm1", "ABC", "804(e)(1)", "all series", "series-seconds", "200.000", "200.000", "100.00", "met"),
        ("pmm", "XYZ", "804(e)(1)", "all series", "series-seconds", "401.000", "400.000", "99.75", "short"),
    ]  # fmt: skip


def test_topaz_cmm_owes_a_share_of_the_series_from_its_first_quote(record):
    market = record('rules = "topaz"', mm2="takes_directed_orders = true")
    market.wait(100_000)
    market.quote("MM2", BID, ASK, XYZ)
    market.quote("MM2", BID, ASK, XYZ_PUT)
    market.wait(2000)  # Two of four.
    market.quote("MM2", BID, ASK, XYZ_55)
    market.fix("FA", order_text("DIRECTED", 1, 1, "0.50", t204=0, t7901="MM2DO"))
    market.wait(8000)  # Three of four.
    market.buy("A", 1, "0.50", preferred_party="MM2")
    market.wait(5000)  # Which is no longer enough.
    market.operate("halt", underlying=market.osi(4))
    market.wait(15_000)  # Three of three.
    market.quote("MM2", series=XYZ)
    market.wait(5000)  # Two of three.

    assert [row[3:] for row in rows(market, "quoting", "mm2")] == [
        ("classes begun intraday", "classes", 0, 1, "", "no rotation"),
        ("60% of series", "seconds", "10.000", "8.000", "80.00", "short"),
        ("90% of series", "seconds", "25.000", "15.000", "60.00", "short"),
        ("each series begun", "series-seconds", "103.000", "98.000", "95.14", "short"),
    ]


def test_topaz_cmm_begins_as_many_classes_as_it_opened(record):
    config = FIX_CONFIG.replace('cmms = ["PMM"]', 'cmms = ["MM2", "MM3"]')
    market = record('rules = "topaz"\nopening = "process"', config)
    market.quote("MM2", BID, ASK)
    market.quote("MM3", BID, ASK)
    market.quote("MM3")  # It is gone before the rotation.
    market.quote("PMM", BID, ASK)
    market.quote("MM1", BID, ASK, ABC)
    open_stock(market)
    open_stock(market, "22.00", "22.01", "ABC")
    market.quote("MM2", BID, ASK, ABC)

    assert [
        (row[0], *row[5:7], row[8]) for row in rows(market, "quoting") if row[1] == "(all)"
    ] == [
        ("mm2", 1, 1, "within"),
        ("mm3", 0, 1, "over"),
    ]


def test_topaz_backup_has_the_pmms_duties_and_its_small_orders(record):
    market = record('rules = "topaz"\nopening = "process"', mm2='backup_pmm = ["MM2"]')
    market.quote("MM2", BID, (5, "1.10"))
    open_stock(market)
    market.wait(2900)
    market.quote("PMM", BID, ASK, XYZ_PUT)
    market.buy("A", 5, "1.10")  # The back-up is left with only a bid.
    market.wait(2000)
    market.quote("PMM", BID, ASK)
    market.wait(10_000)

    assert rows(market, "quoting", "mm2")[-1][2:] == (
        "803.03(a)", "as back-up PMM", "series-seconds", "4.900", "2.900", "59.18", "short",
    )  # fmt: skip
    assert rows(market, "small-orders")[0] == ("(all)", 5, 5, "100.00", "over")
    assert rows(market, "opening") == [
        ("ABC", "MM1", "", 2, 0, 0, "", "", "underlying not open"),
        ("XYZ", "PMM", "10:00:00.000000", 4, 2, 1, "0.100", "3.000", "no verdict"),
    ]


def test_topaz_series_is_not_open_in_a_rotation_and_a_final_one_begins_no_duty(record):
    market = record('rules = "topaz"\nhours = "exchange"\nclock = "manual"\nstart_time = 15:59:00')
    quote_class(market, "PMM")
    market.wait(10_000)
    assert market.operate("rotate", underlying="XYZ", without_underlying=True).done
    market.wait(20_000)
    assert market.operate("conduct", underlying="XYZ").done  # The quotes have stayed.
    assert market.operate("rotate", underlying="XYZ", final=True, without_underlying=True).done
    market.wait(330_000)
    assert market.quote("MM2", BID, ASK) == " "

    assert rows(market, "quoting", "pmm")[0][5:] == ("160.000", "160.000", "100.00", "met")
    assert rows(market, "quoting", "mm2") == []


def test_topaz_pmm_whose_quote_is_used_up_in_the_opening_has_opened_the_series(record):
    market = record('rules = "topaz"\nopening = "process"', mm2='backup_pmm = ["MM2"]')
    market.quote("PMM", ask=(10, "0.20"))
    market.quote("MM2", ask=(10, "0.25"))
    market.buy("A", 10, "0.20")
    open_stock(market)
    market.wait(5000)

    assert market.book() == ([], [(10, "0.25")])
    assert rows(market, "opening")[1][3:6] == (4, 1, 0)


def test_topaz_takes_out_no_failure_but_tells_of_it(record):
    market = record('rules = "topaz"\nclock = "manual"')
    market.run(Command(Kind.GATEWAY_LOST, Gateway.SQF))
    market.wait(10_000)

    assert rows(market, "quoting", "pmm")[0][5] == "40.000"
    assert "does not take that time out" in table(market, "quoting").notes[1]


def test_topaz_pim_excepts_only_what_it_auctions(record):
    market = record('rules = "topaz"')
    market.buy("B", 1, "1.00")
    market.sell("A2", 4, "1.10")
    started = auctions.start(market, auctions.PIM, 10, "1.10")
    market.wait(1000)

    assert [(row[1], row[4], row[7]) for row in rows(market, "exposure")] == [
        ("717(d)", 4, started.agency)
    ]


def test_topaz_directed_order_is_not_exposed_while_it_is_held(record):
    market = record('rules = "topaz"', mm2="takes_directed_orders = true")
    market.fix("FA", order_text("HELD", 1, 1, "1.00", t204=0, t7901="MM2DO"))
    market.wait(1500)
    market.sell("A", 1, "1.00")

    assert [row[7:9] for row in rows(market, "exposure")] == [("HELD", "0.500")]


# ---- NOM


def test_nom_judges_only_what_section_12_asks(record):
    market = record('rules = "nom"\nopening = "process"')
    market.quote("PMM", BID, ASK)
    open_stock(market)
    market.wait(60_000)
    market.buy("A", 1, "1.10")
    market.send("otto-CUST", *(market.new_order("CUST", "B", 1, "0.50", SPY) for _ in range(391)))
    for capacity in "FB":
        market.buy("A", 1, "1.05", capacity="C")
        market.sell("A2", 1, "1.05", capacity=capacity)

    *unjudged, exposure = make_reports(market.save()).values()

    assert [row[2] for row in exposure.rows] == ["12(a)", "12(c)"]
    assert exposure.title.endswith("Chapter VII, Section 12")
    for each in unjudged:
        assert {row[each.columns.index("result")] for row in each.rows} - {""} == {"no verdict"}
        assert "NOM's rules sets no such duty" in each.notes[0]
        assert "Rule" not in each.title


def test_quo_orders_make_the_pmms_opening_quotes(record):
    venue = 'rules = "nom"\nopening = "process"\nhours = "exchange"\nclock = "manual"'
    market = record(venue + "\nstart_time = 09:29:00", FIX_CONFIG.replace(PMM_PORT, QUO_PORT))
    for series in (XYZ, XYZ_PUT):
        market.buy("CUST", 10, "1.10", series)  # Each opening uses up the PMM's offer.
    for series in XYZS:
        market.buy("PMM", 10, "1.00", series, capacity="M")
    market.sell("PMM", 10, "1.10", XYZ, capacity="M")
    open_stock(market)
    market.wait(70_000)
    for series, price in ((XYZ_PUT, "1.10"), (XYZ_55, "1.25"), (4, "1.26")):
        market.sell("PMM", 10, price, series, capacity="M")
    assert market.book(XYZ)[1] == market.book(XYZ_PUT)[1] == []

    assert rows(market, "opening")[1] == (
        "XYZ", "PMM", "09:31:00.000000", 4, 3, "75.00", 1, "no verdict",
    )  # fmt: skip


def test_quo_order_is_a_quote_and_so_no_small_order(record):
    market = record('rules = "nom"', FIX_CONFIG.replace(PMM_PORT, QUO_PORT))
    market.quote("MM1", BID, ASK, ABC)
    market.buy("PMM", 3, "1.10", ABC, capacity="M")

    assert rows(market, "small-orders")[0][:3] == ("(all)", 3, 0)


@pytest.mark.parametrize(("rules", "leads"), [("mrx", []), ("nom", ["12(a)"])])
def test_nom_excepts_no_auction(record, rules, leads):
    market = record(f'rules = "{rules}"')
    market.quote("PMM", BID, ASK)
    assert auctions.start(market, auctions.PIM, 5, "1.05").auction_id
    market.wait(100)

    assert [row[1] for row in rows(market, "exposure")] == leads


def test_sessions_are_added_only_where_their_duty_is_the_same(record, tmp_path):
    for day, rules in (("04", "topaz"), ("05", "mrx"), ("06", "gemx")):
        record(f'rules = "{rules}"', day=f"2027-01-{day}").save()

    tables = report(tmp_path, "--period=2027-01")

    assert "Read: 3 trade dates, 2027-01-04 to 2027-01-06." in tables["small-orders"]["notes"]
    assert "Read: 2 trade dates, 2027-01-05 to 2027-01-06." in tables["quoting"]["notes"]
    assert "Left out, since Topaz's duty differs: 2027-01-04." in tables["quoting"]["notes"]
    # The first folder is number 4.
    assert "Sessions before 0004-2027-01-04 have been deleted" in tables["quoting"]["notes"][-1]
    later = report(tmp_path, "--period=2027-01-05..2027-01-31")["small-orders"]["notes"]
    assert later[1] == "Read: 2 trade dates, 2027-01-05 to 2027-01-06."
    assert "deleted" not in "".join(later)
