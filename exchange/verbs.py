"""What exchange operations can ask for. Each verb is a command, an HTTP route and a subcommand."""

from decimal import Decimal
from typing import Annotated, Literal

import msgspec
from msgspec import Meta, Struct

from exchange.config.schema import Timeout

Text = Annotated[str, Meta(max_length=64)]
Size = Annotated[int, Meta(ge=0, le=999_999)]


class Operation(Struct, tag_field="verb", forbid_unknown_fields=True):
    pass


class Halt(Operation, tag="halt"):
    underlying: Text
    """Or one series' OSI symbol, or `*` for the whole market."""


class Resume(Operation, tag="resume"):
    underlying: Text


class Pause(Operation, tag="pause"):
    underlying: Text


class LimitState(Operation, tag="luld"):
    underlying: Text
    state: Literal["limit", "straddle", "normal"]


class Fast(Operation, tag="fast"):
    underlying: Text
    on: bool = True


class Kill(Operation, tag="kill"):
    member: Text


class Reenable(Operation, tag="reenable"):
    member: Text


class SetRisk(Operation, tag="risk"):
    member: Text
    settings: dict[str, bool | int | str]


class SetTimeout(Operation, tag="timeout"):
    protocol: Literal["otto", "sqf", "fix"]
    user: Text
    timeout_ms: Timeout


class Underlying(Operation, tag="underlying"):
    symbol: Text
    bid: Decimal
    ask: Decimal


class Away(Operation, tag="away"):
    series: Text
    bid: Decimal
    bid_size: Size
    ask: Decimal
    ask_size: Size
    market: Annotated[str, Meta(pattern=r"^[A-IK-Z]\Z")] = "C"
    firm: bool = True
    fill_percent: Annotated[int, Meta(ge=0, le=100)] = 100


class Markets(Operation, tag="markets"):
    """Many quotes at once: all are taken, or none."""

    underlyings: list[Underlying] = []
    away: list[Away] = []


class ListSeries(Operation, tag="list"):
    series: Text


class ClosingOnly(Operation, tag="closing-only"):
    series: Text
    on: bool = True


class CorporateAction(Operation, tag="corporate-action"):
    underlying: Text


class Advance(Operation, tag="advance"):
    seconds: Annotated[float, Meta(ge=0, le=31 * 86_400)]


class EndSession(Operation, tag="end-session"):
    pass


AnyOperation = (
    Halt | Resume | Pause | LimitState | Fast | Kill | Reenable | SetRisk | SetTimeout | Underlying
    | Away | Markets | ListSeries | ClosingOnly | CorporateAction | Advance | EndSession
)  # fmt: skip


def decode_operation(payload: bytes) -> Operation:
    try:
        operation: Operation = msgspec.json.decode(payload, type=AnyOperation)
    except RecursionError:
        raise msgspec.DecodeError("the JSON is nested too deeply") from None
    return operation
