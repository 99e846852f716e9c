"""Faults on demand: what may be asked for. None is journaled, and none reaches the engine."""

from typing import Annotated, Any, Literal, get_args

import msgspec
from msgspec import Meta, Struct

from exchange.config.schema import Protocol, Seed
from protocols.feeds import STREAMS
from protocols.mold.lines import Lines

NOT_ENABLED = (
    "faults are not enabled: put `enabled = true` under [faults] in the configuration,"
    " and restart the venue"
)

Count = Annotated[int, Meta(ge=1, le=1_000_000_000)]
Delay = Annotated[int, Meta(ge=1, le=10_000)]


class Request(Struct, frozen=True, forbid_unknown_fields=True, tag_field="fault"):
    @property
    def name(self) -> str:
        return str(self.__struct_config__.tag)


class FeedFault(Request, frozen=True, kw_only=True):
    """It replaces the same kind of fault on the same line."""

    stream: str
    line: Lines = "AB"
    probability: Annotated[float, Meta(gt=0, le=1)] = 1.0
    count: Count | None = None
    """It ends once it has struck so many packets of a line. Left out, it lasts until cleared."""
    seed: Seed | None = None
    """Left out, it is the configuration's."""

    def __post_init__(self) -> None:
        _check_stream(self.stream)


class Drop(FeedFault, frozen=True, tag="drop"):
    pass


class Duplicate(FeedFault, frozen=True, tag="duplicate"):
    pass


class Reorder(FeedFault, frozen=True, tag="reorder"):
    """A packet changes places with the next one."""


class DelayPackets(FeedFault, frozen=True, kw_only=True, tag="delay"):
    ms: Delay


class LoginFault(Request, frozen=True, kw_only=True):
    protocol: Protocol
    user: str


class Cut(LoginFault, frozen=True, kw_only=True, tag="cut"):
    connection: Count | None = None
    """Left out, it is every connection that the login has now."""


class Stall(LoginFault, frozen=True, kw_only=True, tag="stall"):
    """Nothing passes either way, and the client's silence counts against it."""

    connection: Count | None = None
    ms: Annotated[int, Meta(ge=1, le=3_600_000)] | None = None
    """Left out, it lasts until cleared."""


class DelayAcks(LoginFault, frozen=True, kw_only=True, tag="delay-acks"):
    """All that is sent to the login is late, on its later connections too."""

    ms: Delay


class Gap(LoginFault, frozen=True, kw_only=True, tag="gap"):
    """The next application messages of a FIX connection are lost, as if on the way."""

    protocol: Literal["fix", "fix-drop"] = "fix"
    count: Annotated[int, Meta(ge=1, le=1000)] = 1
    inbound: bool = False
    """Lose the member's messages, and not the venue's."""


class List(Request, frozen=True, tag="list"):
    pass


class Clear(Request, frozen=True, tag="clear"):
    """Those of a stream, or of a protocol's or a user's logins, or else all."""

    stream: str | None = None
    protocol: Protocol | None = None
    user: str | None = None

    def __post_init__(self) -> None:
        if self.stream is not None:
            _check_stream(self.stream)
            if self.names_logins:
                raise ValueError("give a stream or a login, not both")

    @property
    def names_logins(self) -> bool:
        return self.protocol is not None or self.user is not None


AnyRequest = (
    Drop | Duplicate | Reorder | DelayPackets | Cut | Stall | DelayAcks | Gap | List | Clear
)
NAMES = tuple(str(each.__struct_config__.tag) for each in get_args(AnyRequest))

_DECODER = msgspec.json.Decoder(AnyRequest)


def decode_request(payload: bytes) -> AnyRequest:
    """Raise `ValueError`, which says what is wrong."""
    request: AnyRequest = _DECODER.decode(payload)
    return request


def as_data(fault: Request) -> dict[str, Any]:
    """Return a fault as it is listed: the arguments that would set what is left of it."""
    return {name: value for name, value in msgspec.to_builtins(fault).items() if value is not None}


def in_words(fault: dict[str, Any]) -> str:
    terms = (f"{name}={value}" for name, value in fault.items() if name != "fault")
    return " ".join((fault["fault"], *terms))


def _check_stream(stream: str) -> None:
    if stream not in STREAMS:
        raise ValueError(f"there is no stream {stream!r}; try {', '.join(STREAMS)}")
