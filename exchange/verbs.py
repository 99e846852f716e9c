"""Every operation that the journal can hold, as one tagged union.

First come the verbs of exchange operations, each a command, an HTTP route and a subcommand. Then
come members' requests through the console, and what one partition tells the others.
"""

from datetime import time
from decimal import Decimal
from typing import Annotated, Literal

import msgspec
from msgspec import Meta, Struct

from exchange.config.schema import Broker, OccNumber, Timeout

Text = Annotated[str, Meta(max_length=64)]
Id = Annotated[int, Meta(ge=0, le=0xFFFF_FFFF)]
Total = Annotated[int, Meta(ge=0, le=10**15)]
Tally = Annotated[int, Meta(ge=0, le=0xFFFF_FFFF)]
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


class Rotate(Operation, tag="rotate"):
    underlying: Text
    """Or one series' OSI symbol, or `*` for the whole market."""
    final: bool = False
    """It is held after the close, and closes the series."""
    without_underlying: bool = False
    """It is held although the underlying has not opened."""


class Delay(Operation, tag="delay"):
    underlying: Text
    on: bool = True


class Conduct(Operation, tag="conduct"):
    """Complete a rotation now, for the Primary Market Maker."""

    underlying: Text
    """Or one series' OSI symbol, or `*` for the whole market."""
    price: Decimal | None = None


class Kill(Operation, tag="kill"):
    member: Text
    identifier: Text = ""
    """One of its firms or kill groups, where the rulebook allows. Left out, all its firms."""
    only: Literal["orders", "quotes"] | None = None


class Reenable(Operation, tag="reenable"):
    member: Text
    identifier: Text = ""
    only: Literal["orders", "quotes"] | None = None
    """Both are as in `Kill`."""


class SetRisk(Operation, tag="risk"):
    member: Text
    settings: dict[str, bool | int | str]


class SisterActivity(Operation, tag="sister"):
    """What a member has done on the sister exchange since the last report."""

    member: Text
    """Or a firm, to name its risk group."""
    orders: Tally = 0
    contracts: Tally = 0
    purges: Tally = 0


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


class Bust(Operation, tag="bust"):
    cross_id: Id
    """0 for a fill at another exchange."""
    match_id: Id = 0
    """Either side's, to name one of the cross's trades."""


class Adjust(Operation, tag="adjust"):
    cross_id: Id
    price: Decimal
    match_id: Id = 0


class Run(Struct, array_like=True, forbid_unknown_fields=True):
    """Of cross ids."""

    first: Id
    last: Id


class Examination(Operation, kw_only=True):
    cross_ids: Annotated[list[Id], Meta(max_length=10_000)] = []
    runs: Annotated[list[Run], Meta(max_length=10_000)] = []
    match_id: Id = 0
    theoretical_price: Decimal | None = None
    apply: bool = False


class Review(Examination, tag="review", kw_only=True):
    ground: Literal["error", "catastrophic", "own-motion", "underlying"] = "error"
    filed: Annotated[time, Meta(tz=False)] | None = None
    """When the filing was received, US Eastern. Left out, it is now."""
    linkage: bool = False


class Elsewhere(Struct, forbid_unknown_fields=True):
    """Rule 720(e)(1)'s figures for the other exchanges. Money is in whole dollars."""

    penalty: Total = 0
    contracts: Total = 0
    notional: Total = 0
    transactions: Total = 0


class MarketEvent(Examination, tag="market-event", kw_only=True):
    elsewhere: Elsewhere = msgspec.field(default_factory=Elsewhere)


class GiveUp(Operation, tag="give-up"):
    occ: OccNumber
    member: Text
    on: bool = True


class ElectDirected(Operation, tag="directed"):
    member: Text
    on: bool = True


class SetBroker(Operation, tag="broker"):
    name: Broker
    fails: bool


class Advance(Operation, tag="advance"):
    seconds: Annotated[float, Meta(ge=0, le=31 * 86_400)]


class EndSession(Operation, tag="end-session"):
    pass


AnyOperation = (
    Halt | Resume | Pause | LimitState | Fast | Kill | Reenable | SetRisk | SetTimeout | Underlying
    | Away | Markets | ListSeries | ClosingOnly | CorporateAction | Advance | EndSession
    | Bust | Adjust | Review | MarketEvent | GiveUp | SetBroker | SisterActivity
    | Rotate | Delay | Conduct | ElectDirected
)  # fmt: skip


# ---- What members ask through the console. These are journaled as operations, but are no verbs.

DESK_PORT = "console"
Account = Annotated[str, Meta(pattern=r"^[ -~]{0,10}\Z")]
Quantity = Annotated[int, Meta(ge=1, le=999_999)]
OrderId = Annotated[int, Meta(ge=1, lt=2**63 - 1)]


class Leg(Struct, forbid_unknown_fields=True):
    symbol: Text
    """OSI's, or the stock's."""
    ratio: Annotated[int, Meta(ge=-9999, le=9999)] = 1
    """Below 0 if a buyer of the strategy sells it."""


class Ticket(Struct, forbid_unknown_fields=True):
    firm: Text
    legs: Annotated[list[Leg], Meta(min_length=1, max_length=10)]
    side: Literal["buy", "sell"]
    quantity: Quantity
    price: Decimal | None = None
    """None for a market order."""
    time_in_force: Literal["day", "ioc", "fok"] = "day"
    capacity: Literal["C", "P", "F", "B", "M", "O"] = "C"
    opens: bool = True
    display: Annotated[int, Meta(ge=0, le=65_535)] = 0
    account: Account = ""
    all_or_none: bool = False
    minimum: Size = 0
    """The fewest contracts in any one execution."""
    directed_to: Annotated[str, Meta(pattern=r"^[A-Z0-9]{0,3}\Z")] = ""
    """A market maker's preferred id."""
    participation_price: Decimal | None = None


class Part(Struct, forbid_unknown_fields=True):
    quantity: Quantity
    account: Account = ""
    occ: Annotated[int, Meta(ge=0, le=99_999)] = 0
    """0 keeps the trade's."""
    cmta: Annotated[int, Meta(ge=0, le=99_999)] = 0


class DeskRequest(Operation):
    pass


class MemberRequest(DeskRequest):
    member: Text


class Enter(MemberRequest, tag="console-enter"):
    ticket: Ticket


class Modify(MemberRequest, tag="console-modify"):
    order_id: OrderId
    quantity: Quantity
    """The new total, with what has executed."""
    price: Decimal | None = None


class Cancel(MemberRequest, tag="console-cancel"):
    """The open orders that meet all that is given."""

    order_ids: Annotated[list[OrderId], Meta(max_length=1000)] = []
    port: Text = ""
    firm: Text = ""


class Allocate(MemberRequest, tag="console-allocate"):
    match_id: Id
    parts: Annotated[list[Part], Meta(min_length=1, max_length=10)]


class ReadRisk(MemberRequest, tag="console-risk"):
    pass


class Recall(DeskRequest, tag="console-recall"):
    """Send the reports again from this one on, or from the oldest that is kept."""

    first: Total


class DeskReports(Struct, array_like=True):
    """The core's notice of what has become of the console's orders."""

    session: str
    first: int
    """How many reports the session had before these."""
    reports: list[tuple[str, bytes]]
    """OTTO messages, each after its member."""
    is_recall: bool


# ---- What one partition tells the others. It too is journaled as an operation.


class Counted(Struct, array_like=True):
    member: str
    count: Literal["orders", "contracts", "purges"]
    group: int
    """Which of the member's rate groups."""
    amount: int
    is_exceeded: bool


class Usage(Operation, tag="partition-usage"):
    counts: list[Counted]


_Journaled = AnyOperation | Usage | Enter | Modify | Cancel | Allocate | ReadRisk | Recall


def decode_operation(payload: bytes) -> Operation:
    try:
        operation: Operation = msgspec.json.decode(payload, type=_Journaled)
    except RecursionError:
        raise msgspec.DecodeError("the JSON is nested too deeply") from None
    return operation
