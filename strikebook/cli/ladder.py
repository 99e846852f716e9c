"""A book, drawn as a ladder of prices."""

from collections.abc import Sequence
from typing import NamedTuple

from rich import box
from rich.table import Column, Table

STATES = {"I": "pre-open", "O": "opening", "R": "reopening", "H": "halted", "X": "closed"}


class Rung(NamedTuple):
    price: str
    size: int
    customer_size: int


def draw(title: str, caption: str, bids: Sequence[Rung], asks: Sequence[Rung]) -> Table:
    """Each side's best price comes first."""
    headings = ("customer", "bid size", "price", "ask size", "customer")
    table = Table(
        *(Column(heading, justify="right", min_width=8) for heading in headings),
        title=title,
        caption=caption,
        box=box.SIMPLE_HEAD,
    )
    for price, size, customers in reversed(asks):
        table.add_row("", "", price, str(size), str(customers or ""), style="red")
    for price, size, customers in bids:
        table.add_row(str(customers or ""), str(size), price, "", "", style="green")
    return table
