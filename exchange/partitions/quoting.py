"""Divides an SQF request among the partitions, and makes one reply of theirs."""

from collections.abc import Mapping
from typing import Final

from librt.strings import read_u16_be, read_u32_be
from mypy_extensions import i64

from exchange.partitions.atlas import EVERY, FATAL, Atlas
from exchange.ports.sqf.replies import read_request
from protocols.soup.packets import HEADER_SIZE
from protocols.sqf import fast, reports, requests
from protocols.sqf.codes import ALL_UNDERLYINGS, Status

_COUNT_AT: Final = 22
_QUOTES_AT: Final = 24
_SHORT_QUOTE_SIZE: Final = 21
_QUOTE_ID_SIZE: Final = 8
# In a block's reply, counted from the start of its packet.
_REPLY_COUNTS_AT: Final = 26
_RESPONSES_AT: Final = 30
_OK: Final = ord(Status.OK)

MIXED: Final[i64] = -3
"""In place of a partition: a block that must be divided."""


class QuoteRoutes:
    def __init__(self, atlas: Atlas) -> None:
        self._atlas = atlas
        self._block = fast.QuoteBlock()

    def route(self, data: bytes, at: i64, end: i64) -> i64:
        """Return the message's partition, `EVERY`, `MIXED` or `FATAL`."""
        if end - at < fast.REQUEST_HEADER_SIZE:
            return FATAL
        if fast.is_quote_block(data, at):
            return self._route_block(data, at, end)
        kind = requests.REQUESTS.messages.get(data[at : at + 2])
        if kind is None:
            return FATAL
        request = read_request(kind, data[at:end])[0]
        if isinstance(request, (requests.SimpleMsarRequest, requests.ComplexMsarRequest)):
            return self._atlas.of_instrument(request.instrument_id)
        underlying = getattr(request, "underlying_symbol", ALL_UNDERLYINGS)
        if underlying == ALL_UNDERLYINGS:
            return EVERY
        return self._atlas.of_underlying(underlying)

    def has_quotes(self, data: bytes, at: i64, end: i64) -> bool:
        """Whether it is a well-formed quote block."""
        if not fast.is_quote_block(data, at):
            return False
        self._block.read(data, at, end)
        return self._block.count > 0

    def _route_block(self, data: bytes, at: i64, end: i64) -> i64:
        if not self.has_quotes(data, at, end):
            return 0
        atlas, size = self._atlas, _quote_size(data, at, end)
        at += _QUOTES_AT + _instrument_at(size)
        partition = atlas.of_instrument(i64(read_u32_be(data, at)))
        at += size
        while at < end:
            if atlas.of_instrument(i64(read_u32_be(data, at))) != partition:
                return MIXED
            at += size
        return partition

    def divide(self, block: bytes) -> tuple[dict[int, bytes], list[int]]:
        """Return a block for each partition that gets one, and the partition of each quote."""
        end: i64 = len(block)
        size = _quote_size(block, 0, end)
        quotes: dict[int, list[bytes]] = {}
        order: list[int] = []
        at: i64 = _QUOTES_AT
        while at < end:
            instrument_id = i64(read_u32_be(block, at + _instrument_at(size)))
            partition = int(self._atlas.of_instrument(instrument_id))
            quotes.setdefault(partition, []).append(block[at : at + size])
            order.append(partition)
            at += size
        head = block[:_COUNT_AT]
        return {p: head + len(own).to_bytes(2) + b"".join(own) for p, own in quotes.items()}, order


def _quote_size(data: bytes, at: i64, end: i64) -> i64:
    return (end - at - _QUOTES_AT) // i64(read_u16_be(data, at + _COUNT_AT))


def _instrument_at(quote_size: i64) -> i64:
    return i64(0) if quote_size == _SHORT_QUOTE_SIZE else i64(_QUOTE_ID_SIZE)


def refuse_block(message: bytes) -> bytes:
    """Return the reply to quotes whose partition is down. They would be stale when it is back."""
    block = fast.QuoteBlock()
    block.read(message, 0, len(message))
    for _ in range(block.count):
        block.respond(ord(Status.SYSTEM_ERROR), 0, 0, 0)
    return block.reply(_OK)


def combine(replies: Mapping[int, bytes], order: list[int] | None) -> bytes:
    """Return one packet for the partitions' own. Any one's refusal stands for them all."""
    first = next(iter(replies.values()))
    if len(replies) == 1:
        return first
    if order is None:
        return next(filter(_is_refusal, replies.values()), first)
    size = (sum(map(len, replies.values())) - len(replies) * _RESPONSES_AT) // len(order)
    cursors = dict.fromkeys(replies, _RESPONSES_AT)
    responses = []
    for partition in order:
        at = cursors[partition]
        responses.append(replies[partition][at : at + size])
        cursors[partition] = at + size
    valid = sum(response[0] == _OK for response in responses)
    head = max((each[2:_REPLY_COUNTS_AT] for each in replies.values()), key=lambda head: head[-1])
    body = head + len(order).to_bytes(2) + valid.to_bytes(2) + b"".join(responses)
    return len(body).to_bytes(2) + body


def _is_refusal(packet: bytes) -> bool:
    reply = reports.REPORTS.decode(packet[HEADER_SIZE:])
    return getattr(reply, "status_code", Status.OK) != Status.OK
