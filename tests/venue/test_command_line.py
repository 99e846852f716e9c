"""The commands and the HTTP API, against a running venue that they find by themselves."""

import http.client
import json
import re
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest
from typer.testing import CliRunner

from loadtest.latency import Latencies
from strikebook.cli import app
from support.running import STRIKEBOOK, XYZ_CALL, wait_until

EXAMPLES = Path(__file__).parents[2] / "examples"


def call(venue, method, path, body=None, headers=()):
    connection = http.client.HTTPConnection(*venue.endpoints["http"])
    token = (venue.data_dir / "ops.token").read_text().strip()
    try:
        connection.request(method, path, body, dict(headers, Authorization=f"Bearer {token}"))
        response = connection.getresponse()
        return response.status, response.read().decode()
    finally:
        connection.close()


def test_quote_order_book_and_feed(venue):
    command = [*STRIKEBOOK, "quote", XYZ_CALL, "1.00", "10", "1.10", "20", "--seconds", "60"]
    with subprocess.Popen(
        command, env=venue.environment, stdout=subprocess.PIPE, text=True
    ) as maker:
        try:
            assert maker.stdout.readline().startswith(f"quoting {XYZ_CALL} as PMM")

            bought = venue.cli("order", "buy", 25, XYZ_CALL, "1.10", "--wait", 1, cwd="/")

            assert bought.stdout.splitlines()[1:] == ["bought 20 at 1.10", "5 resting on the book"]
            assert maker.stdout.readline() == "sold 20 at 1.10\n"
            rows = [
                line.split() for line in venue.cli("book", XYZ_CALL, "--once").stdout.splitlines()
            ]
        finally:
            maker.terminate()
    assert rows.index(["5", "5", "1.10"]) + 1 == rows.index(["10", "1.00"])
    assert ["last", "20", "at", "1.10,", "volume", "20"] in rows

    options = ("feed", "trades", "--from", 36, "--count", 1)
    trade = json.loads(venue.cli(*options, "--json").stdout)
    assert (
        trade.items()
        >= {"sequence": 36, "type": "TradeReport", "symbol": XYZ_CALL, "price": "1.10"}.items()
    )
    assert re.search(
        rf"{XYZ_CALL} +TradeReport .* price=1.10 volume=20", venue.cli(*options).stdout
    )
    assert venue.cli("cancel").stdout == "cancelled 1\n"
    assert len(venue.cli("series", "abc").stdout.splitlines()) == 2


def test_mistakes_get_one_line_and_a_failing_status(venue):
    for words, complaint in [
        (("order", "buy", 1, "XYZ270115C00099000"), "XYZ270115C00099000 is not listed"),
        (("order", "buy", 1, "XYZ", "1.005"), "rejected: invalid price (14)"),
        (("order", "buy", 1, "XYZ", "cheap"), "'cheap' is not a price"),
        (("order", "buy", 1, "XYZ", "--password", "wrong"), "wrong user or password"),
        (("feed", "gossip"), "there is no stream 'gossip'"),
        (("ops", "halt", "NOPE"), "there is no underlying 'NOPE'"),
        (("ops", "--data-dir", "elsewhere", "status"), "no venue is running in elsewhere"),
    ]:
        done = venue.cli(*words)
        assert (done.returncode, len(done.stderr.splitlines())) == (1, 1), done.stderr
        assert complaint in done.stderr


def test_operations_over_http(venue):
    assert venue.cli("ops", "--data-dir", venue.data_dir, "halt", "XYZ").stdout == "XYZ is halted\n"
    assert json.loads(call(venue, "GET", "/status")[1])["halted"] == ["XYZ"]

    body = '{"underlying": "XYZ"}'
    assert call(venue, "POST", "/ops/resume", body, {"Origin": "http://site.example"})[0] == 403
    assert [call(venue, "POST", "/ops/resume", bad)[0] for bad in ("{", "[]", "{}")] == [400] * 3
    assert call(venue, "POST", "/ops/dance")[0] == 404
    assert call(venue, "POST", "/ops/resume", body) == (
        200,
        '{"done":true,"message":"XYZ is resumed"}',
    )
    assert call(venue, "GET", "/health")[0] == 200


def test_metrics_cover_every_process(venue):
    def processes():
        text = call(venue, "GET", "/metrics")[1]
        assert all(line.startswith(("#", "strikebook_")) for line in text.splitlines())
        return set(re.findall(r'process="(\w+)"', text))

    assert wait_until(lambda: processes() == {*venue.endpoints["pids"], "supervisor"})


def test_load_answers_everything_and_balances(venue):
    rates = ("--orders", 2000, "--quotes", 2000)
    done = venue.cli("load", *rates, "--seconds", 1, "--json", "--html", "load.html")

    report = json.loads(done.stdout)
    assert (done.returncode, report["failures"]) == (0, [])
    assert [flow["answered"] for flow in report["flows"].values()] == [2000, 40]
    assert report["bought"] == report["sold"] > 0
    page = (venue.home / "load.html").read_text()
    assert (page.count("<svg"), "<td>orders</td><td>2,000</td>" in page) == (5, True)
    assert "secret" not in page
    assert venue.handle.status()["open_orders"] == 0


def test_load_fails_when_its_checks_do(venue):
    venue.cli("order", "sell", 10_000, XYZ_CALL, "1.50", "--user", "B")

    done = venue.cli("load", "--orders", 2000, "--quotes", 0, "--seconds", 0.5)

    assert done.returncode == 1
    assert re.search(r"FAILED: bought [\d,]+ but sold", done.stdout)


@pytest.mark.parametrize("command", ["", "up", "ops review", "ops fault"])
def test_help_gives_a_flag_no_value(command):
    text = CliRunner().invoke(app, [*command.split(), "--help"]).output

    assert "Show this message" in text
    assert "bool" not in text


def test_percentiles_are_by_rank():
    latencies = Latencies()
    latencies.record(list(range(1, 1001)))

    assert [latencies.percentile(p) for p in (50, 99, 99.9, 100)] == [500, 990, 999, 1000]


def test_bench_runs_every_workload(stopped_venue):
    results = json.loads(stopped_venue.cli("bench", "--operations", 2000, "--json").stdout)

    for workload in ("one_book", "many_books", "quotes"):
        assert results[workload]["operations"] == 2000
        assert results[workload]["output_bytes"] > 2000 * 100  # A reject is 31.
    for peer in filter(find_spec, ("liquibook", "pyorderbook")):
        assert results[peer]["final_book_agrees"]


def test_demo_is_a_live_market_that_fills_the_reader(stopped_venue):
    stopped_venue.config = None
    venue = stopped_venue.start()

    assert re.search(r"^bought \d at \d", venue.cli("order", "buy", 5, "ACME").stdout, re.MULTILINE)
    assert "TradeReport" in venue.cli("feed", "trades", "--series", "BOLTZ", "--count", 3).stdout
    assert re.search(r"OTTO orders +\d+ +log in as DEMO / demo", venue.log)
    example = subprocess.run(
        [sys.executable, EXAMPLES / "first_trade.py"],
        env=venue.environment,
        capture_output=True,
        text=True,
    )
    assert example.stdout.endswith("the feed reports 10 at 1.10\n"), example.stderr
    example = subprocess.run(
        [sys.executable, EXAMPLES / "fix_order.py"],
        env=venue.environment,
        capture_output=True,
        text=True,
    )
    assert "|1=MY ACCOUNT|" in example.stdout, example.stderr
    assert venue.stop() == 0
