"""Keeps the ledger's records, and finds among them the trades that stand."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Container, Iterator
from typing import Final, Protocol

from exchange.ledger import (
    INSTRUMENT_FIELD,
    LAST_CROSS_ID_AT,
    LAST_MATCH_ID_AT,
    NEW,
    RECORD_SIZE,
    SALE_FIELDS,
    VOID,
    Amendment,
    Sale,
    Trade,
    decode,
    report_of,
)

_CHUNK: Final = 1024


class Archive(Protocol):
    """Where the records are kept, since a day's are too many for memory."""

    @property
    def size(self) -> int: ...

    def append(self, frames: bytes, /) -> None: ...

    def read(self, start: int, size: int, /) -> bytes: ...


class MemoryArchive:
    def __init__(self) -> None:
        self._records = bytearray()

    @property
    def size(self) -> int:
        return len(self._records)

    def append(self, frames: bytes) -> None:
        self._records += frames

    def read(self, start: int, size: int) -> bytes:
        return bytes(self._records[start : start + size])


class Trades:
    """Finds the trades that stand. Only the amendments are in memory."""

    def __init__(self) -> None:
        self.archive: Archive = MemoryArchive()
        self.voided: set[int] = set()
        """Their keys."""
        self.corrections: dict[int, list[int]] = {}
        """By cross id, the keys of trades that were written later than the rest of it."""
        self.no_bid: set[int] = set()
        """Topaz's Rule 720.05: the turns of the trades made in a series that was quoted no bid."""

    def __len__(self) -> int:
        return self.archive.size // RECORD_SIZE

    def __getitem__(self, number: int) -> Trade:
        return decode(self.archive.read(number * RECORD_SIZE, RECORD_SIZE))

    def with_match_id(self, match_id: int) -> Trade | None:
        number = self._first_from(match_id, LAST_MATCH_ID_AT)
        trade = self[number] if number < len(self) and match_id else None
        if trade is None or match_id not in (trade.buyer.match_id, trade.seller.match_id):
            return None
        return trade if self._stands(trade) else None

    def in_crosses(self, first: int, last: int) -> Iterator[Trade]:
        start = self._first_from(first, LAST_CROSS_ID_AT)
        for number in range(start, self._first_from(last + 1, LAST_CROSS_ID_AT)):
            trade = self[number]
            if trade.status == NEW and first <= trade.cross_id <= last and self._stands(trade):
                yield trade
        crosses = range(first, last + 1)
        fewer = crosses if len(crosses) < len(self.corrections) else sorted(self.corrections)
        for cross_id in fewer:
            if cross_id in crosses:
                yield from filter(None, map(self.with_match_id, self.corrections.get(cross_id, ())))

    def standing(self) -> Iterator[Trade]:
        for records in self._chunks():
            for at in range(0, len(records), RECORD_SIZE):
                trade = decode(records, at)
                if self._stands(trade):
                    yield trade

    def sales(self, instrument_ids: Container[int]) -> dict[int, list[Sale]]:
        """Return what stands of the trades made here in those series. It reads the whole ledger."""
        found: dict[int, list[Sale]] = defaultdict(list)
        for records in self._chunks():
            for number, (instrument_id,) in enumerate(INSTRUMENT_FIELD.iter_unpack(records)):
                if instrument_id in instrument_ids:
                    status, turn, price, contracts, cross_id, auction, away, buy, sell, strategy = (
                        SALE_FIELDS.unpack_from(records, number * RECORD_SIZE)
                    )
                    if status != VOID and away == b" " and max(buy, sell) not in self.voided:
                        report = report_of(turn, cross_id, auction == b"O" and not strategy)
                        found[instrument_id].append((turn, report, price, contracts))
        return found

    def amend(self, amendment: Amendment, last_match_id: int, last_cross_id: int) -> None:
        old = amendment.old
        self.voided.add(old.key)
        for trade in amendment.new:
            self.corrections.setdefault(trade.cross_id, []).append(trade.key)
        void = old._replace(status=VOID, last_match_id=last_match_id, last_cross_id=last_cross_id)
        self.archive.append(b"".join(trade.encode() for trade in (*amendment.new, void)))

    def _chunks(self) -> Iterator[bytes]:
        for start in range(0, self.archive.size, _CHUNK * RECORD_SIZE):
            yield self.archive.read(start, _CHUNK * RECORD_SIZE)

    def _stands(self, trade: Trade) -> bool:
        return trade.status != VOID and trade.key not in self.voided

    def _first_from(self, id_: int, field_at: int) -> int:
        def id_of(number: int) -> int:
            return int.from_bytes(self.archive.read(number * RECORD_SIZE + field_at, 4))

        return bisect_left(range(len(self)), id_, key=id_of)
