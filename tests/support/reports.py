"""Recorded sessions, and the reports on them."""

import json

from typer.testing import CliRunner

from exchange.obligations.reports import make_reports
from strikebook.cli import app
from support.market import FIX_CONFIG, configured
from support.recorded import Recorded

BID, ASK = (10, "1.00"), (10, "1.10")
DAY = "2027-01-04"
XYZS = range(1, 5)


def record_session(venue="", config=FIX_CONFIG, day=DAY, *, home, **members):
    config = configured(config, venue, **members).replace(DAY, day)
    return Recorded(home / "sessions" / f"{day[-2:]:0>4}-{day}", config)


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
