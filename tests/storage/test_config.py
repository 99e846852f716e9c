"""Mistakes in the configuration are named by file, place and cause."""

import subprocess
import sys
from datetime import date

import msgspec
import pytest

from exchange.config.checks import ConfigError
from exchange.config.listing import make_listing
from exchange.config.loading import load_config, parse_config
from exchange.config.schema import Config
from exchange.sequencer.sessions import start_session
from strikebook.settings import read_config
from support.market import CONFIG


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        ("[venue]", "[venue", "not valid TOML: "),
        ("trade_date", "trade_day", "venue: unknown setting 'trade_day'; did you mean trade_date?"),
        (
            "[venue]",
            '[venue]\nsync = "never"',
            "venue.sync: this version takes 'disk' or 'os', not 'never'",
        ),
        ("2027-01-04", "1927-01-04", "venue.trade_date: 1927-01-04 is not in the years"),
        (
            "[venue]",
            "[venue]\nfollow_today = true",
            "venue: set trade_date or follow_today, not both",
        ),
        (
            'underlying = "ABC"',
            'underlying = "A.B"',
            "classes[1].underlying: must be 1 to 6 capital",
        ),
        ('underlying = "ABC"', 'underlying = "XYZ"', "classes: underlying XYZ appears 2 times"),
        ("strikes = [22.5]", "", "classes[1]: strikes is missing"),
        ("[22.5]", "[22.5, 22.50]", "classes[1]: strike 22.5 appears 2 times"),
        ("[22.5]", "[0.0001]", "classes[1].strikes: 0.0001 is not from 0.001"),
        ("[22.5]", "[nan]", "classes[1].strikes: NaN is not from 0.001"),
        ('pmm = "MM1"', 'pmm = "A"', "classes[1]: market maker A is no member's badge"),
        ("occ = 101", "occ = true", "members[0].occ: expected a whole number, got true or false"),
        ("occ = 101", 'occ = "many"', "members[0].occ: 'many' is not a positive number"),
        pytest.param("occ = 101", "occ = " + "9" * 5000, "not valid TOML", id="huge"),
        ("occ = 101", "occ = 1.000", "members[0].occ: expected a whole number"),
        (
            "occ = 101",
            "occ = 101\nOCC = 102",
            "members[0]: occ is set twice, the second time as 'OCC'",
        ),
        ("[venue]", "[venu]", "unknown setting 'venu'; did you mean venue?"),
        ("[venue]", "[venue]\nsync = os", "text goes in quotes"),
        ("[venue]", '[venue]\nseries_file = "data\\series.csv"', "write a path with /"),
        ("[22.5]", "[22,5]", "22,5 is ambiguous: write 22.5 for one strike, or 22, 5 for two"),
        ("[22.5]", "[20, 22,50, 25]", "22,50 is ambiguous"),
        ("[22.5]", '["1,250"]', "classes[1].strikes[0]: '1,250' is ambiguous: write 1.250 or 1250"),
        (
            "2027-01-04",
            "01/04/2027",
            "venue.trade_date: '01/04/2027' is ambiguous: write 2027-01-04 or 2027-04-01",
        ),
        ("2027-01-04", '"30 Feb 2027"', "venue.trade_date: '30 Feb 2027' is not a date"),
        (
            "[22.5]",
            '[22.5]\nseries = ["XYZ270115C00050000"]',
            "classes[1].series: XYZ270115C00050000 is not an option on ABC",
        ),
        ("[22.5]", '[22.5]\nseries = ["ABC270115C00000000"]', "strike 0.00 is not from 0.001"),
        ("[22.5]", '[22.5]\nseries = ["ABC"]', "classes[1].series: 'ABC' is not an OSI symbol"),
        (
            "[[members]]",
            '[[classes]]\nunderlying = "NEW"\n[[members]]',
            "classes[3]: NEW has no series",
        ),
        ('password = "secret"', "", "ports[0]: password is missing"),
        ('"secret"', '"elevenchars"', "has room for 10 characters"),
        ('mnemonics = ["B"]', 'mnemonics = ["A"]', "members: badge or mnemonic A appears 2 times"),
        (
            'firms = ["MM1"]',
            'firms = ["A"]',
            "ports[1].firms: A is a mnemonic, and only a badge can quote",
        ),
        ('firms = ["MM1"]', 'firms = ["Z"]', "ports[1].firms: Z is no member's badge or mnemonic"),
        ('user = "PMMB"', 'user = "pmm"', "ports: user PMM (sqf) appears 2 times"),
        ('user = "PMMB"', 'user = "TOOLONG"', "ports[4].user: a SoupBinTCP login has room for 6"),
        (
            "timeout_ms = 20000",
            "timeout_ms = 99",
            "ports[3].timeout_ms: expected a whole number >= 100",
        ),
        (
            "timeout_ms = 20000",
            "timeout_ms = 100000",
            "ports[3].timeout_ms: expected a whole number <= 99999",
        ),
        (
            "[venue]",
            '[feeds.top]\ndestinations = ["here"]\n[venue]',
            "feeds.top.destinations: 'here' is not HOST:PORT",
        ),
        (
            "[venue]",
            "[simulation.stocks]\nNO = {price = 1}\n[venue]",
            "simulation.stocks: NO is not among the classes",
        ),
        ("[venue]", "[simulation.stocks]\nXYZ = {prize = 1}\n[venue]", "did you mean price?"),
    ],
)
def test_mistake_is_explained(tmp_path, old, new, complaint):
    path = tmp_path / "venue.toml"
    assert old in CONFIG
    path.write_text(CONFIG.replace(old, new, 1))

    with pytest.raises(ConfigError) as raised:
        load_config(path)

    assert str(raised.value).startswith(f"{path}: ")
    assert complaint in str(raised.value)


def test_bad_password_is_not_repeated():
    with pytest.raises(ConfigError, match="password: must be at most 64") as raised:
        parse_config(CONFIG.replace('"secret"', '"much too secret"'))

    assert "too secret" not in str(raised.value)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_file_loads_as_windows_saves_it(tmp_path, encoding):
    text = f"# Zürich\n{CONFIG}".replace("\n", "\r\n")
    (tmp_path / "venue.toml").write_bytes(text.encode(encoding))

    assert load_config(tmp_path / "venue.toml") == parse_config(CONFIG)


PLAIN = """
[venue]
trade_date = 2027-01-04
clock = "manual"
start_time = 09:30:00
[[classes]]
underlying = "XYZ"
ticks = "penny-all"
expirations = [2027-01-15, 2027-02-05]
strikes = [20, 22.5, 25]
late_close = true
[[members]]
name = "Broker"
occ = 201
mnemonics = ["BRKR"]
[[ports]]
protocol = "otto"
user = "ONE"
password = "aB;1,5#[X]"
firms = ["BRKR"]
[[ports]]
protocol = "fix-drop"
user = "Two"
firms = ["BRKR"]
[[ports]]
protocol = "fix"
user = "THREE"
password = "1/15/2027"
firms = ["BRKR"]
[protections]
quote_width = 2.5
trade_range.penny = [[2, 0.3], [5, 0.45]]
[simulation.stocks.XYZ]
price = 22.5
"""


@pytest.mark.parametrize(
    ("plain", "typed"),
    [
        ("\n[venue]", "Bob's venue, January 2027\n\n[venue]"),
        ("[venue]", "; A remark\n[VENUE]"),
        ('[[ports]]\nprotocol = "fix-drop"', '[[Ports]]\nProtocol = "FIX_DROP"'),
        ("trade_date = ", "Trade-Date\xa0=\xa0"),
        ('"penny-all"', '"Penny All"'),
        ('"XYZ"', '"xyz"'),
        ('"XYZ"', "\u201cXYZ\u201d"),
        ('["BRKR"]', '["brkr"]'),
        ("stocks.XYZ", "Stocks.xyz"),
        ("range.penny", "range.PENNY"),
        ("true", "TRUE"),
        ("true", '"yes"'),
        ("201", '"201"'),
        ("09:30:00", "9:30"),
        ("2027-01-04", "4 Jan 2027"),
        ("2027-01-04", "Jan 4, 2027  # A Monday."),
        ("2027-01-04", "20270104"),
        ("2027-01-04", "2027-1-4"),
        ("2027-01-04", "2027-01-04T00:00:00"),
        ("[2027-01-15, 2027-02-05]", "[1/15/2027, 2/5/2027]"),
        ("[2027-01-15, 2027-02-05]", "[15.01.2027; 05.02.2027]"),
        ("[20, 22.5, 25]", "[20,22.5,25]"),
        ("[20, 22.5, 25]", "[20; 22,5; 25]"),
        ("[20, 22.5, 25]", "[\n20;  # low; 1,5\n22,50;\n25\n]"),
        ("[20, 22.5, 25]", '["20", "22,5", "$25.00"]'),
        ("width = 2.5", "width = 2,5"),
        ("price = 22.5", "price = 22,5"),
        ("[[2, 0.3], [5, 0.45]]", "[[2; 0,3]; [5; 0,45]]"),
    ],
)
def test_file_loads_as_people_type_it(plain, typed):
    assert plain in PLAIN

    config = parse_config(PLAIN.replace(plain, typed, 1))

    assert config == msgspec.toml.decode(PLAIN, type=Config)


def test_strikes_without_spaces_are_still_a_list():
    for typed, strikes in (("[25,20,30]", (25, 20, 30)), ("[20,25]", (20, 25))):
        assert parse_config(PLAIN.replace("[20, 22.5, 25]", typed)).classes[0].strikes == strikes


def test_file_pasted_with_its_markdown_fences_is_read():
    assert parse_config(f"```toml\n{CONFIG}```\n") == parse_config(CONFIG)


def test_mistake_keeps_its_line_after_a_title_and_a_long_string():
    text = 'A title\n[venue]\nseries_file = """\n\n"""\n[[classes]]\nstrikes = [\n22,5]'

    with pytest.raises(ConfigError, match="line 8: 22,5 is ambiguous"):
        parse_config(text)


def test_plain_file_does_not_import_the_readers_of_other_spellings():
    program = (
        "import sys; from strikebook.settings import read_config; read_config(None);"
        "print({'csv', 'difflib', 'exchange.config.spelling'} & sys.modules.keys())"
    )

    assert subprocess.check_output([sys.executable, "-P", "-c", program], text=True) == "set()\n"


@pytest.mark.parametrize(
    ("today", "days"),
    [
        (date(2027, 1, 4), [(1, 8), (1, 15), (2, 19)]),
        (date(2027, 1, 15), [(1, 15), (1, 22), (2, 19)]),
        (date(2027, 1, 16), [(1, 22), (1, 29), (2, 19), (3, 19)]),
    ],
)
def test_demo_expirations_follow_the_date(today, days):
    acme = make_listing(read_config(None), today).classes[0]

    assert [(day.month, day.day) for day in acme.expirations] == days


def test_expired_series_are_not_listed(tmp_path):
    config = parse_config(CONFIG)

    listing = make_listing(config, date(2027, 1, 16))

    assert [len(each.expirations) for each in listing.classes] == [0, 0, 1]
    too_late = parse_config(CONFIG.replace("2027-01-04", "2027-03-01"))
    with pytest.raises(ConfigError, match="every expiration is before 2027-03-01"):
        start_session(tmp_path, too_late, date(2027, 3, 1))
