"""`strikebook report`: failures of the exchange, and excuses."""

import random
from contextlib import closing
from datetime import date, time
from functools import partial

import pytest

from exchange.commands import Command, Gateway, Kind
from exchange.obligations import spans
from exchange.obligations.excuses_file import read_excuses
from exchange.storage.journal import Batch, Journal
from support.market import TEN_AM
from support.opening import open_stock
from support.reports import ASK, BID, DAY, quote_class, record_session, report, rows, table


@pytest.fixture
def record(tmp_path):
    return partial(record_session, home=tmp_path)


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
