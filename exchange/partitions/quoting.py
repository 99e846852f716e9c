"""Divides an SQF request among the partitions, and makes one reply of theirs."""

from collections.abc import Mapping
from typing import Final, NamedTuple

from exchange.partitions.plan import Atlas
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


class Division(NamedTuple):
    parts: dict[int, bytes]
    """The message for each partition that gets one."""
    order: list[int] | None = None
    """For a quote block, the partition of each of its quotes."""


def divide(atlas: Atlas, message: bytes) -> Division:
    if len(message) < fast.REQUEST_HEADER_SIZE:
        return Division({0: message})
    if fast.is_quote_block(message, 0):
        return _divide_block(atlas, message)
    kind = requests.REQUESTS.messages.get(message[:2])
    if kind is None:
        return Division({0: message})
    request = read_request(kind, message)[0]
    if isinstance(request, requests.SimpleMsarRequest | requests.ComplexMsarRequest):
        return Division({atlas.of_instrument(request.instrument_id): message})
    underlying = getattr(request, "underlying_symbol", ALL_UNDERLYINGS)
    if underlying == ALL_UNDERLYINGS:
        return Division(dict.fromkeys(range(atlas.partitions), message))
    return Division({atlas.of_underlying(underlying): message})


def _read_block(message: bytes) -> fast.QuoteBlock:
    block = fast.QuoteBlock()
    block.read(message, 0, len(message))
    return block


def _divide_block(atlas: Atlas, message: bytes) -> Division:
    count = _read_block(message).count
    if not count:
        return Division({0: message})
    size = (len(message) - _QUOTES_AT) // count
    id_at = 0 if size == _SHORT_QUOTE_SIZE else _QUOTE_ID_SIZE
    quotes: dict[int, list[bytes]] = {}
    order = []
    for at in range(_QUOTES_AT, len(message), size):
        partition = atlas.of_instrument(int.from_bytes(message[at + id_at : at + id_at + 4]))
        quotes.setdefault(partition, []).append(message[at : at + size])
        order.append(partition)
    head = message[:_COUNT_AT]
    parts = {each: head + len(own).to_bytes(2) + b"".join(own) for each, own in quotes.items()}
    return Division(parts, order)


def refuse_block(message: bytes) -> bytes:
    """Return the reply to quotes whose partition is down. They would be stale when it is back."""
    block = _read_block(message)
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
