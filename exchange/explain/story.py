"""What a story is made of, and how its figures are written."""

from datetime import datetime

from msgspec import Struct

from exchange.config.listing import EASTERN
from exchange.engine.complex.strategy import Strategy
from exchange.engine.series import Series
from exchange.engine.terms import BUY
from protocols.prices import from_units


class Table(Struct):
    columns: list[str]
    rows: list[list[str]]

    def as_lines(self) -> list[str]:
        rows = [self.columns, *self.rows]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]


class Event(Struct):
    time: str
    heading: str
    rule: str = ""
    lines: list[str] = []
    table: Table | None = None


class Story(Struct):
    title: str
    events: list[Event]

    def as_text(self) -> str:
        lines = [self.title]
        for event in self.events:
            rule = f"  [{event.rule}]" if event.rule else ""
            lines += ["", f"{event.time}  {event.heading}{rule}"]
            body = event.lines + (event.table.as_lines() if event.table else [])
            lines += [f"    {line}" for line in body]
        return "\n".join(lines)


def time_of(epoch_ns: int) -> str:
    seconds, nanoseconds = divmod(epoch_ns, 1_000_000_000)
    return f"{datetime.fromtimestamp(seconds, EASTERN):%T}.{nanoseconds // 1000:06}"


def dollars(price: int) -> str:
    return f"{from_units(price):f}"


def two_sided(bid: int | None, ask: int | None) -> str:
    if bid is None and ask is None:
        return "none"
    shown = ["none" if price is None else dollars(price) for price in (bid, ask)]
    return " to ".join(shown)


def symbol_of(series: Series) -> str:
    if isinstance(series, Strategy):
        legs = (f"{leg.sign * leg.ratio:+} {symbol_of(leg.series)}" for leg in series.legs)
        return f"({', '.join(legs)})"
    return series.option_class.underlying if series.is_stock else str(series.contract)


def verb_of(side: int) -> str:
    return "buy" if side == BUY else "sell"
