"""Series come from a table or a list of symbols, however it was saved."""

from datetime import date

import msgspec
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from exchange.config.checks import ConfigError
from exchange.config.listing import make_listing
from exchange.config.loading import load_config
from exchange.config.schema import Config
from exchange.config.series_file import parse_series
from exchange.config.spelling import Dates
from exchange.sequencer.sessions import start_session

HEADER = "underlying,expiration,strike,type\n"
TABLE = HEADER + "XYZ,2027-01-15,22.5,C\nXYZ,2027-02-05,1250,P\n"
CALL, PUT = "XYZ270115C00022500", "XYZ270205P01250000"
VENUE = """
members = []
ports = []
[venue]
trade_date = 2027-01-04
series_file = "lists/series.csv"
"""


@pytest.fixture
def load(tmp_path):
    def load(series, classes="", encoding="utf-8"):
        (tmp_path / "lists").mkdir(exist_ok=True)
        (tmp_path / "lists/series.csv").write_bytes(series.encode(encoding))
        (tmp_path / "venue.toml").write_text(VENUE + classes)
        return load_config(tmp_path / "venue.toml")

    return load


@pytest.mark.parametrize(
    "text",
    [
        TABLE,
        TABLE.lower(),
        TABLE.upper(),
        TABLE.replace("\n", "\r"),
        TABLE.replace(",", "\t"),
        TABLE.replace(",", " | "),
        TABLE.replace("\n", ",\n\n,,,,\n"),
        TABLE + TABLE,
        "Series for January 4, 2027,,\n# A comment\n\n" + TABLE,
        "sep=;\nRoot;Expiry;Strike Price ($);Put/Call\nXYZ;15.01.2027;22,5;Call\nXYZ;05.02.2027;1.250;Put",
        'Type,Strike,Symbol,Exp. date\nC,$22.50,XYZ,1/15/27\nP,"$1,250.00",XYZ,2/5/27',
        HEADER + 'XYZ,"Jan 15, 2027","22,5",C\n="XYZ",5-Feb-27,1250,P',
        f"{CALL}\n{PUT}",
        f"symbol\n{CALL.lower()}\n\nXYZ   270205P01250000  # Padded.\n",
        f'Our series\n"{CALL}"; {PUT};',
        f"{PUT} {CALL} {PUT}",
        f"OSI,Strike\n{CALL},22.5\n{PUT},1250",
    ],
)
def test_every_form_lists_the_same_series(load, text):
    assert [each.series for each in load(text).classes] == [(CALL, PUT)]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_every_encoding_lists_the_same_series(load, encoding):
    text = f"Séries\n{TABLE}".replace("\n", "\r\n").replace("1250", "1\xa0250")

    assert load(text, encoding=encoding).classes[0].series == (CALL, PUT)


@pytest.mark.parametrize(
    "text",
    [
        *("2027/1/15", "20270115", "270115", "27-01-15", "15/01/27", "1-15-2027", "15JAN2027"),
        *("Friday, January 15th, 2027", "2027-Jan-15", "2027-01-15T16:00:00-05:00"),
        "1/15/2027 12:00:00 AM",
    ],
)
def test_usual_spellings_of_a_date(text):
    assert Dates([text]).read(text) == date(2027, 1, 15)


def test_row_without_a_type_is_the_call_and_the_put(load):
    config = load("underlying,expiration,strike\nXYZ,2027-01-15,22.5")

    assert config.classes[0].series == (CALL, "XYZ270115P00022500")


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        (HEADER + "XYZ,1/2/2027,5,C", "line 2: expiration: '1/2/2027' is ambiguous: write 2027-01-02 or 2027-02-01"),
        (HEADER + "X,1/15/2027,5,C\nX,15/1/2027,5,C\nX,1/2/2027,5,C", "line 4: expiration: '1/2/2027' is ambiguous"),
        (HEADER + "XYZ,22/01/27,5,C", "line 2: expiration: '22/01/27' is ambiguous: write 2022-01-27 or 2027-01-22"),
        (HEADER + "XYZ,46402,5,C", "line 2: expiration: '46402' is a spreadsheet's number for a date"),
        (HEADER + "XYZ,1999-01-15,5,C", "line 2: expiration: 1999-01-15 is not in the years 2000"),
        (HEADER + 'XYZ,2027-01-15,"1,250",C', "line 2: strike: '1,250' is ambiguous: write 1.250 or 1250"),
        ("root;expiry;strike\nXYZ;2027-01-15;1.250", "line 2: strike: '1.250' is ambiguous"),
        (HEADER + "XYZ,2027-01-15,00050000,C", "line 2: strike: '00050000' may be in thousandths"),
        (HEADER + "XYZ,2027-01-15,0.0001,C", "line 2: strike: 0.0001 is not from 0.001"),
        (HEADER + "XYZ,2027-01-15,-5,C", "line 2: strike: '-5' is not a positive number"),
        (HEADER + "\nXYZ,2027-01-15,22,5,C", "line 3: 'C' is in column 5, which has no heading; put a value"),
        (HEADER + "XYZ,2027-01-15,5,X", "line 2: type: 'X' is not C, P, call or put"),
        (HEADER + "XYZ,2027-01-15,5", "line 2: type is empty"),
        (TABLE + "#N/A,2027-01-15,5,C", "line 4: underlying: '#N/A' is not 1 to 6 letters"),
        ("XYZ,2027-01-15,5,C\n" + TABLE, "line 1: this row is above the header"),
        (TABLE.replace("strike", "strke"), "line 1: unknown column 'strke'; did you mean strike?"),
        (TABLE.replace("type", "expiry"), "line 1: 'expiration' and 'expiry' are both the expiration"),
        ("underlying,strike\nXYZ,5", "line 1: the expiration column is missing"),
        (f"symbol,volume\n{CALL},5", "line 1: unknown column 'volume'"),
        (f"symbol,type\n{CALL},P", f"line 2: the type is P, but that of {CALL} is C"),
        ("symbol,strike\nXYZ,5", "line 2: give a whole OSI symbol, or add the expiration column"),
        ("XYZ,2027-01-15,5,C", "line 1: found neither a header"),
        (f"XYZ27015C00022500\n{PUT}", "line 1: 'XYZ27015C00022500' is not an OSI symbol"),
        (f"{CALL}\nXYZ270230C00022500", "line 2: 'XYZ270230C00022500' has no valid expiration"),
        (HEADER, "lists no series"),
        ("PK\x03\x04", "is a workbook or a document: save it as CSV"),
    ],
)  # fmt: skip
def test_mistake_names_the_file_the_line_and_the_cause(load, tmp_path, text, complaint):
    with pytest.raises(ConfigError) as raised:
        load(text)

    assert str(raised.value).startswith(f"{tmp_path}/lists/series.csv: {complaint}")


def test_twenty_mistakes_are_shown_at_once(load):
    with pytest.raises(ConfigError) as raised:
        load(HEADER + "XYZ,soon,5,C\n" * 25)

    *shown, rest = str(raised.value).splitlines()
    assert len(shown) == 20
    assert rest.endswith("and 5 more")


def test_missing_file_is_named(tmp_path):
    (tmp_path / "venue.toml").write_text(VENUE)

    with pytest.raises(ConfigError, match=r"lists/series\.csv: cannot be read: No such file"):
        load_config(tmp_path / "venue.toml")


@settings(max_examples=150, deadline=None, derandomize=True)
@given(st.lists(st.text('019,;./-"$eCX \n²٣', max_size=12), min_size=2, max_size=2))
def test_any_cells_are_read_or_explained(cells):
    try:
        contracts = parse_series(f"{HEADER}X,{cells[0]},5,C\nX,2027-01-15,{cells[1]},C")
    except ConfigError as error:
        contracts, complaint = set(), str(error)
    assert contracts or complaint.startswith("line ")


def test_ids_run_by_class_expiration_strike_and_type(load, tmp_path):
    named = "ZZZ270115C00001000 AAA270115P00001000 XYZ270115P00047500 XYZ270108C00060000"
    expired, in_grid = "XYZ261218C00050000", "XYZ270115C00050000"
    grid = '[[classes]]\nunderlying = "XYZ"\nexpirations = [2027-01-15]\nstrikes = [50, 45]\n'
    config = load(f"{named} {expired} {in_grid}", grid + 'series = ["xyz   270219p00005000"]')
    (tmp_path / "lists/series.csv").unlink()
    handed_over = msgspec.json.decode(msgspec.json.encode(config), type=Config)

    sequencer = start_session(tmp_path / "data", handed_over, date(2027, 1, 4))
    sequencer.close()

    assert [str(series.contract) for series in sequencer.core.venue.market.series] == [
        "XYZ270108C00060000",
        "XYZ270115C00045000",
        "XYZ270115P00045000",
        "XYZ270115P00047500",
        "XYZ270115C00050000",
        "XYZ270115P00050000",
        "XYZ270219P00005000",
        "AAA270115P00001000",
        "ZZZ270115C00001000",
    ]


def test_underlying_without_a_class_takes_the_defaults(load):
    config = load(f"ABC270115C00001000\n{CALL}", '[[classes]]\nunderlying = "XYZ"\nticks = "penny"')

    listed = make_listing(config, date(2027, 1, 4)).classes

    assert [(each.underlying, each.ticks, each.pmm, each.terms) for each in listed] == [
        ("XYZ", "penny", None, ((date(2027, 1, 15), 225_000, "C"),)),
        ("ABC", "standard", None, ((date(2027, 1, 15), 10_000, "C"),)),
    ]
