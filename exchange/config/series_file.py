"""Reading series from a table with a header, or from a list of OSI symbols."""

import csv
import re
import unicodedata
from collections.abc import Callable, Iterator
from datetime import date
from decimal import Decimal
from functools import partial
from typing import Any, NamedTuple

from exchange.config.checks import ConfigError, expiration_mistake, strike_mistake
from exchange.config.complaints import unknown
from exchange.config.spelling import Dates, Numbers
from protocols.osi import Contract

_COLUMNS = {
    "underlying": "root ticker class underlyingsymbol rootsymbol",
    "expiration": "expiry exp expires maturity expirationdate expirydate expdate",
    "strike": "strikeprice exerciseprice",
    "type": "optiontype right callput putcall cp pc",
    "symbol": "osi series contract osisymbol optionsymbol contractsymbol",
}
"""With the other headings that mean the same."""
_HEADINGS = {each: name for name, others in _COLUMNS.items() for each in (name, *others.split())}
_TERMS = ("underlying", "expiration", "strike")
_TYPES = {"c": "C", "call": "C", "calls": "C", "p": "P", "put": "P", "puts": "P"}
_DELIMITERS = ",;\t|"
_LIKE_A_SYMBOL = re.compile(r"\d{4}[a-z]\d|\d[cp]\d{3}|\d{12}|[a-z]\d{6}[cp]", re.IGNORECASE)
"""Loose enough that a mistyped first symbol is not passed over as a title."""
_COMMENT = re.compile(r"#(?!N/A|[A-Z/0]+[!?]|#+[,;\t|])")
"""A spreadsheet's error, such as #REF!, is none."""
_MAX_TITLE_LINES = 10
_MAX_MISTAKES = 20


class _Line(NamedTuple):
    number: int
    text: str


_Entry = tuple[_Line, Callable[[], list[Contract]]]
"""A line, and what reads its series or raises `ValueError`."""


def parse_series(text: str) -> set[Contract]:
    """Return the series that `text` names, or raise with a line for each mistake."""
    contracts: set[Contract] = set()
    mistakes = []
    for line, read in _entries(list(_lines(text))):
        try:
            contracts.update(read())
        except ValueError as error:
            mistakes.append(f"line {line.number}: {error}")
    if len(mistakes) > _MAX_MISTAKES:
        mistakes[_MAX_MISTAKES:] = [f"and {len(mistakes) - _MAX_MISTAKES} more"]
    if mistakes or not contracts:
        raise ConfigError("\n".join(mistakes) or "lists no series")
    return contracts


def _lines(text: str) -> Iterator[_Line]:
    """Leave out comments and empty rows, and make plain what a word processor has set."""
    text = re.sub("[\u2010-\u2015\u2212]", "-", unicodedata.normalize("NFKC", text))
    for number, line in enumerate(text.replace("\u200b", "").split("\n"), 1):
        content = line.strip(f'{_DELIMITERS} "')
        if content and not _COMMENT.match(content):
            yield _Line(number, line)


def _entries(lines: list[_Line]) -> list[_Entry]:
    """Skip the title, and read on from the header or the first symbol."""
    for index, line in enumerate(lines[: _MAX_TITLE_LINES + 1]):
        if _LIKE_A_SYMBOL.search(line.text):
            if index and (delimiter := _symbols_among_others(lines[index - 1], line)):
                return _Table(lines[index - 1], delimiter).entries(title=[], body=lines[index:])
            return [(each, partial(_read_symbols, each.text)) for each in lines[index:]]
        if delimiter := _header_delimiter(line):
            table = _Table(line, delimiter)
            return table.entries(title=lines[:index], body=lines[index + 1 :])
    if not lines:
        return []
    raise ConfigError(
        f"line {lines[0].number}: found neither a header, such as"
        " underlying,expiration,strike,type, nor an OSI symbol, such as XYZ270115C00050000"
    )


def _read_symbols(text: str) -> list[Contract]:
    cells = re.split(rf"[{_DELIMITERS}]|(?<=\d{{8}}) +", text.partition("#")[0])
    return [_read_symbol(symbol) for cell in cells if (symbol := cell.strip(" \"'"))]


def _read_symbol(symbol: str) -> Contract:
    contract = Contract.parse(symbol)
    if mistake := strike_mistake(contract.strike):
        raise ValueError(f"{symbol!r}: strike {mistake}")
    return contract


def _cells(line: _Line, delimiter: str) -> list[str]:
    try:
        cells = next(csv.reader([line.text], delimiter=delimiter, skipinitialspace=True))
    except csv.Error as error:
        raise ConfigError(f"line {line.number}: not CSV: {error}") from None
    # A spreadsheet marks text with a leading apostrophe, or as a formula.
    return [re.sub(r"""^'(.*?)'?$|^="(.*)"$""", r"\1\2", cell.strip()) for cell in cells]


def _column(heading: str) -> str | None:
    return _HEADINGS.get(re.sub(r"\(.*\)|[\W_]", "", heading.lower()))


def _header_delimiter(line: _Line) -> str | None:
    """Return what separates the headings, if we know two of them. One alone is like a title."""
    for delimiter in _DELIMITERS:
        if sum(_column(cell) is not None for cell in _cells(line, delimiter)) >= 2:
            return delimiter
    return None


def _symbols_among_others(header: _Line, row: _Line) -> str | None:
    """Return the delimiter, if the line above the first symbol heads its column and others."""
    for delimiter in _DELIMITERS:
        headings = _cells(header, delimiter)
        if "symbol" in map(_column, headings) and len(headings) == len(_cells(row, delimiter)) > 1:
            return delimiter
    return None


class _Table:
    """The columns that a header names, and how to read the rows under it."""

    def __init__(self, header: _Line, delimiter: str) -> None:
        self._delimiter = delimiter
        self._headings = _cells(header, delimiter)
        self._places: dict[str, int] = {}
        if mistakes := list(self._place_columns()):
            raise ConfigError("\n".join(f"line {header.number}: {each}" for each in mistakes))

    def _place_columns(self) -> Iterator[str]:
        places = self._places
        for place, heading in enumerate(self._headings):
            name = _column(heading)
            if name is None:
                if heading:
                    yield unknown("column", heading, _COLUMNS)
            elif name in places:
                yield f"{self._headings[places[name]]!r} and {heading!r} are both the {name}"
            else:
                places[name] = place
        if "symbol" not in places:
            yield from (f"the {name} column is missing" for name in _TERMS if name not in places)

    def entries(self, title: list[_Line], body: list[_Line]) -> list[_Entry]:
        for line in title:
            cells = [cell for cell in _cells(line, self._delimiter) if cell]
            if len(cells) == len(self._places) and self._is_row(cells):
                raise ConfigError(f"line {line.number}: this row is above the header")
        rows = [(line, _cells(line, self._delimiter)) for line in body]
        rows = [(line, cells) for line, cells in rows if cells != self._headings]
        dates = Dates(self._cell(cells, "expiration") for _, cells in rows)
        # Semicolons come from where 1.250 is a thousand and a quarter.
        usual_mark = None if self._delimiter == ";" else "."
        numbers = Numbers((self._cell(cells, "strike") for _, cells in rows), usual_mark)
        return [(line, partial(self._read_row, cells, dates, numbers)) for line, cells in rows]

    def _is_row(self, cells: list[str]) -> bool:
        terms = (self._cell(cells, "expiration"), self._cell(cells, "strike"))
        return all(re.search(r"\d", term) for term in terms)

    def _cell(self, cells: list[str], name: str) -> str:
        place = self._places.get(name, len(cells))
        return cells[place] if place < len(cells) else ""

    def _read_row(self, cells: list[str], dates: Dates, numbers: Numbers) -> list[Contract]:
        for place, cell in enumerate(cells):
            if cell and place not in self._places.values():
                hint = "; put a value with a comma in quotes" if self._delimiter == "," else ""
                raise ValueError(f"{cell!r} is in column {place + 1}, which has no heading{hint}")
        readers: dict[str, Callable[[str], object]] = {
            "underlying": _read_underlying,
            "expiration": partial(_read_expiration, dates),
            "strike": partial(_read_strike, numbers),
            "type": _read_type,
            "symbol": _read_symbol,
        }
        row: dict[str, Any] = {}
        for name, place in self._places.items():
            if not (cell := self._cell(cells, name)):
                raise ValueError(f"{self._headings[place]} is empty")
            is_root = name == "symbol" and len(cell) <= 6 and "underlying" not in self._places
            meaning = "underlying" if is_root else name
            try:
                row[meaning] = readers[meaning](cell)
            except ValueError as error:
                raise ValueError(f"{self._headings[place]}: {error}") from None
        return _contracts(row)


def _contracts(row: dict[str, Any]) -> list[Contract]:
    """Without a type, a row is the call and the put. With a symbol, the rest must agree with it."""
    if contract := row.get("symbol"):
        for name, value in zip(
            ("underlying", "expiration", "type", "strike"), contract, strict=True
        ):
            if row.get(name, value) != value:
                raise ValueError(f"the {name} is {row[name]}, but that of {contract} is {value}")
        return [contract]
    for name in _TERMS:
        if name not in row:
            raise ValueError(f"give a whole OSI symbol, or add the {name} column")
    return [
        Contract(row["underlying"], row["expiration"], option_type, row["strike"])
        for option_type in row.get("type", "CP")
    ]


def _read_underlying(text: str) -> str:
    if not re.fullmatch(r"[A-Za-z0-9]{1,6}", text):
        raise ValueError(f"{text!r} is not 1 to 6 letters or digits")
    return text.upper()


def _read_expiration(dates: Dates, text: str) -> date:
    expiration = dates.read(text)
    if mistake := expiration_mistake(expiration):
        raise ValueError(mistake)
    return expiration


def _read_strike(numbers: Numbers, text: str) -> Decimal:
    if re.fullmatch(r"0\d{7}", text):
        raise ValueError(f"{text!r} may be in thousandths, as in an OSI symbol: write dollars")
    strike = numbers.read(text)
    if mistake := strike_mistake(strike):
        raise ValueError(mistake)
    return strike


def _read_type(text: str) -> str:
    if text.lower() not in _TYPES:
        raise ValueError(f"{text!r} is not C, P, call or put")
    return _TYPES[text.lower()]
