"""Rule 712(c): the day's matched trades, as a CSV file for each Clearing Member."""

import os
from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime
from functools import lru_cache
from itertools import islice
from pathlib import Path

from exchange.archive import Trades
from exchange.config.clearing import clearing_members
from exchange.config.listing import EASTERN, Listing
from exchange.ledger import Party, Trade
from protocols.prices import from_units

COLUMNS = (
    *("trade_date", "time", "trade_id", "correction", "cross_id", "match_id", "symbol", "side"),
    *("quantity", "price", "market", "occ", "cmta", "firm", "capacity", "open_close"),
    *("sub_account", "account", "order", "text", "liquidity", "contra_occ", "contra_cmta"),
    *("strategy_id", "leg", "transaction", "short_sale", "stock_give_up"),
)
_UNLISTED = "_unlisted"
"""For the numbers that are no member's. No member's name can begin so."""
_TRADES_AT_ONCE = 256


def write_matched_trades(session_folder: Path, listing: Listing, trades: Trades) -> None:
    """The folder appears only once it is whole, and is not made a second time."""
    folder = session_folder / "clearing"
    if folder.exists():
        return
    draft = session_folder / "clearing.unfinished"
    draft.mkdir(exist_ok=True)
    holders = {number: each.name for number, each in clearing_members(listing.members).items()}
    rows = {name: [",".join(COLUMNS).encode() + b"\r\n"] for name in (*holders.values(), _UNLISTED)}
    _store(draft, rows, "wb")
    day, standing = str(listing.trade_date).encode(), trades.standing()
    while batch := list(islice(standing, _TRADES_AT_ONCE)):
        rows = defaultdict(list)
        for trade in batch:
            for own, row in _rows(day, trade):
                name = holders.get(own.occ, _UNLISTED)
                rows[name].append(row)
                if own.cmta and (receiver := holders.get(own.cmta, _UNLISTED)) != name:
                    rows[receiver].append(row)
        _store(draft, rows, "ab")
    for path in draft.iterdir():
        with path.open("ab") as file:
            os.fsync(file.fileno())
    draft.rename(folder)


def _store(folder: Path, rows: dict[str, list[bytes]], mode: str) -> None:
    """One file is open at a time, however many members there are."""
    for name, lines in rows.items():
        with (folder / f"{name}.csv").open(mode) as file:
            file.write(b"".join(lines))


def _rows(day: bytes, trade: Trade) -> Iterator[tuple[Party, bytes]]:
    """The core waits for these, so they are put together without `csv`."""
    seconds, nanoseconds = divmod(trade.epoch_ns, 1_000_000_000)
    ids = b"%b,%b.%06d,%d,%d,%d" % (
        day, _time_of_day(seconds), nanoseconds // 1000,
        trade.trade_id, trade.correction, trade.cross_id,
    )  # fmt: skip
    symbol, buyer, seller = trade.symbol.replace(b" ", b""), trade.buyer, trade.seller
    terms = b"%d,%b,%b" % (trade.contracts, _dollars(trade.price), trade.away_market.strip())
    for side, own, other in ((b"B", buyer, seller), (b"S", seller, buyer)):
        if own.match_id:
            whose = _whose(
                own.occ, own.cmta, own.firm, own.capacity, own.open_close,
                own.account, own.customer_account,
            )  # fmt: skip
            name = own.name.encode() if own.is_from_sqf else _as_text(own.client_id)
            row = b"%b,%d,%b,%b,%b,%b,%b,%b,%d,%b,%b\r\n" % (
                ids, own.match_id, symbol, side, terms, whose, name, _as_text(own.text),
                own.liquidity, _numbers(other.occ, other.cmta), _leg(trade, own),
            )  # fmt: skip
            yield own, row


def _leg(trade: Trade, own: Party) -> bytes:
    leg, terms = trade.leg, own.terms
    if leg is None:
        return b",,,,"
    place = b"%d,%d,%d" % (leg.strategy_id, leg.number, leg.transaction)
    if terms is None or trade.instrument_id:
        return place + b",,"
    return b",".join((place, terms.short_sale, _as_text(terms.stock_give_up)))


@lru_cache(maxsize=4096)
def _whose(occ: int, cmta: int, *texts: bytes) -> bytes:
    return b",".join((_numbers(occ, cmta), *map(_as_text, texts)))


@lru_cache(maxsize=4096)
def _numbers(occ: int, cmta: int) -> bytes:
    return f"{occ or ''},{cmta or ''}".encode()


@lru_cache(maxsize=4096)
def _dollars(price: int) -> bytes:
    return str(from_units(price)).encode()


@lru_cache(maxsize=1)
def _time_of_day(epoch_seconds: int) -> bytes:
    return f"{datetime.fromtimestamp(epoch_seconds, EASTERN):%T}".encode()


def _as_text(padded: bytes) -> bytes:
    """An apostrophe keeps a spreadsheet from taking a member's text for a formula."""
    text = padded.rstrip()
    if not text or text.isalnum():
        return text
    if text.lstrip().startswith((b"=", b"+", b"-", b"@", b"'")):
        text = b"'" + text
    return b'"%b"' % text.replace(b'"', b'""')
