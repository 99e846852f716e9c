"""Rule 712(c): the day's matched trades, as a CSV file for each Clearing Member."""

import csv
import os
from collections.abc import Iterator
from contextlib import ExitStack
from datetime import datetime
from functools import lru_cache
from pathlib import Path
from typing import Any

from exchange.config.clearing import clearing_members
from exchange.config.listing import EASTERN, Listing
from exchange.ledger import Party, Trade, Trades
from protocols.prices import from_units

COLUMNS = (
    *("trade_date", "time", "trade_id", "correction", "cross_id", "match_id", "symbol", "side"),
    *("quantity", "price", "market", "occ", "cmta", "firm", "capacity", "open_close"),
    *("sub_account", "account", "order", "text", "liquidity", "contra_occ", "contra_cmta"),
)
_UNLISTED = "_unlisted"
"""For the numbers that are no member's. No member's name can begin so."""


def write_matched_trades(session_folder: Path, listing: Listing, trades: Trades) -> None:
    """The folder appears only once it is whole, and is not made a second time."""
    folder = session_folder / "clearing"
    if folder.exists():
        return
    draft = session_folder / "clearing.unfinished"
    draft.mkdir(exist_ok=True)
    holders = {number: each.name for number, each in clearing_members(listing.members).items()}
    with ExitStack() as stack:
        writers: dict[str, Any] = {}
        for name in {*holders.values(), _UNLISTED}:
            file = stack.enter_context((draft / f"{name}.csv").open("w", newline=""))
            stack.callback(os.fsync, file.fileno())
            stack.callback(file.flush)
            writers[name] = csv.writer(file)
            writers[name].writerow(COLUMNS)
        for trade in trades.standing():
            for side, own, other in trade.sides():
                row = (listing.trade_date, *_describe(trade, side, own, other))
                for name in {holders.get(occ, _UNLISTED) for occ in (own.occ, own.cmta) if occ}:
                    writers[name].writerow(row)
    draft.rename(folder)


def _describe(trade: Trade, side: str, own: Party, other: Party) -> Iterator[object]:
    seconds, nanoseconds = divmod(trade.epoch_ns, 1_000_000_000)
    yield f"{_time_of_day(seconds)}.{nanoseconds // 1000:06}"
    yield from (trade.trade_id, trade.correction, trade.cross_id, own.match_id)
    yield from (trade.symbol.decode().replace(" ", ""), side, trade.contracts)
    yield from (from_units(trade.price), trade.away_market.decode().strip())
    yield from (own.occ, own.cmta or "", own.firm_name)
    yield from (own.capacity.decode(), own.open_close.decode().strip())
    for text in (own.account.decode(), own.customer_account.decode(), own.name, own.text.decode()):
        yield _as_text(text.rstrip())
    yield from (own.liquidity, other.occ or "", other.cmta or "")


@lru_cache(maxsize=1)
def _time_of_day(epoch_seconds: int) -> str:
    return f"{datetime.fromtimestamp(epoch_seconds, EASTERN):%T}"


def _as_text(text: str) -> str:
    """An apostrophe keeps a spreadsheet from taking a member's text for a formula."""
    return "'" + text if text.lstrip().startswith(("=", "+", "-", "@", "'")) else text
