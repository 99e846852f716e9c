"""Reading one binary message, and working out which protocol it belongs to.

A type letter means different things in different protocols, but type and length together seldom
do. Each message of a flow rules out the protocols that cannot have sent it.
"""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any, Final

import msgspec

from protocols.clients.directory import Directory
from protocols.clients.recovery import note_listing
from protocols.cti import reports as cti
from protocols.feeds import STREAMS
from protocols.feeds.codecs import CODECS
from protocols.feeds.common import EndOfRecovery, FeedMessage
from protocols.layout import Codec, MalformedMessage, Message
from protocols.otto import reports as otto
from protocols.otto import requests as otto_requests
from protocols.sqf import reports as sqf
from protocols.sqf import requests as sqf_requests
from strikebook.captures.items import Decoded, Item, Place, Remark

_RECOVERY: Final = Codec(EndOfRecovery)
_CODECS: Final[dict[str, tuple[Codec[Any], ...]]] = {
    "otto": (otto_requests.REQUESTS, otto.REPORTS),
    "sqf": (sqf_requests.REQUESTS, sqf.REPORTS),
    "cti": (cti.REPORTS,),
    **{stream: (CODECS[stream], _RECOVERY) for stream in STREAMS},
}
BINARY_PROTOCOLS: Final = tuple(_CODECS)
_ID_FIELDS: Final = ("instrument_id", "option_id", "strategy_id")
_SHOWN_BYTES: Final = 48


def _read(protocol: str, data: bytes) -> Message | None:
    for codec in _CODECS[protocol]:
        with suppress(MalformedMessage):
            message: Message = codec.decode(data)
            return message
    return None


def _plain(value: object) -> object:
    if isinstance(value, msgspec.Struct):
        return _fields(value)
    return [_plain(entry) for entry in value] if isinstance(value, tuple) else value


def _fields(record: msgspec.Struct) -> dict[str, object]:
    return {name: _plain(value) for name, value in msgspec.structs.asdict(record).items()}


def in_hex(data: bytes) -> str:
    return data[:_SHOWN_BYTES].hex() + "..." * (len(data) > _SHOWN_BYTES)


class Symbols:
    """The instruments that the input has listed so far."""

    def __init__(self) -> None:
        self._directory = Directory()

    def of(self, message: Message) -> str:
        instrument_id = next((getattr(message, f) for f in _ID_FIELDS if hasattr(message, f)), 0)
        with suppress(ValueError, KeyError):  # It lists an impossible contract, or is not listed.
            if isinstance(message, FeedMessage):
                note_listing(self._directory, message)
            elif instrument_id and (contract := getattr(message, "contract", None)):
                self._directory.add(instrument_id, contract, "")
            return self._directory.symbol(instrument_id)
        return ""


class MessageReader:
    """Reads the messages of one flow. `candidates` are the protocols, likeliest first."""

    def __init__(self, candidates: Sequence[str], symbols: Symbols) -> None:
        self._candidates = list(candidates)
        self._symbols = symbols

    def recognises(self, data: bytes) -> bool:
        return any(_read(protocol, data) for protocol in self._candidates)

    def read(self, data: bytes, place: Place, sequence: int | None = None) -> Item:
        readings = {name: found for name in self._candidates if (found := _read(name, data))}
        if not readings:
            number = "" if sequence is None else f"message {sequence}: "
            return Remark(place, f"{number}{self._complaint(data)}: {in_hex(data)}")
        self._candidates = list(readings)
        message = readings[self._candidates[0]]
        number_in_stream = None if isinstance(message, EndOfRecovery) else sequence
        name, symbol = type(message).__name__, self._symbols.of(message)
        return Decoded(place, _label(readings), name, _fields(message), number_in_stream, symbol)

    def _complaint(self, data: bytes) -> str:
        named = {
            message.__name__
            for protocol in self._candidates
            for codec in _CODECS[protocol]
            for kind, message in codec.messages.items()
            if data.startswith(kind)
        }
        if named:
            return f"{len(data)} bytes do not make a {' or '.join(sorted(named))}"
        protocol = self._candidates[0] if len(self._candidates) == 1 else "known"
        return f"no {protocol} message begins so"


def _label(readings: dict[str, Message]) -> str:
    """A question mark says that another protocol would read these bytes differently."""
    first = next(iter(readings))
    if len(readings) == 1:
        return first
    return "feed" if len(set(map(type, readings.values()))) == 1 else f"{first}?"
