"""A report, and how its figures are written."""

from datetime import date, datetime

from msgspec import Struct

from exchange.config.listing import EASTERN

SECOND = 1_000_000_000

Row = tuple[str | int, ...]


class Table(Struct):
    title: str
    columns: tuple[str, ...]
    rows: list[Row]
    notes: list[str]
    """What the figures cannot settle."""

    def as_text(self) -> str:
        cells = [self.columns, *([_printable(str(cell)) for cell in row] for row in self.rows)]
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in cells]
        body = lines if self.rows else ["Nothing to report."]
        return "\n".join([self.title, "", *body, "", *self.notes])


def _printable(text: str) -> str:
    """A member's text must not drive the terminal."""
    return text if text.isprintable() else text.encode("unicode_escape").decode()


def percent(part: int, whole: int, *, round_up: bool = False) -> str:
    """Round down against a minimum and up against a maximum, so no breach reads as the limit."""
    if not whole:
        return ""
    hundredths = -(-10_000 * part // whole) if round_up else 10_000 * part // whole
    return f"{hundredths // 100}.{hundredths % 100:02}"


def seconds(ns: int) -> str:
    return f"{ns // SECOND}.{ns % SECOND // 1_000_000:03}"


def time_of_day(epoch_ns: int) -> str:
    moment = datetime.fromtimestamp(epoch_ns // SECOND, EASTERN)
    return f"{moment:%H:%M:%S}.{epoch_ns % SECOND // 1000:06}"


def quarter_of(day: date) -> str:
    return f"{day.year}-Q{(day.month + 2) // 3}"
