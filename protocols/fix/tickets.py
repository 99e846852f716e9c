"""What a FIX gateway and the core say to each other: FIX's content, without its text.

Tickets go to the core and are journaled; reports come back and are logged. Both are MessagePack
arrays, so a new field goes last and has a default. Codes are FIX's, and prices are in $0.0001.
"""

from typing import Final

from msgspec import Struct, msgpack


class Record(Struct, array_like=True, gc=False):
    pass


class Terms(Record):
    """An order as FIX describes it. Empty text, and a number of 0, stand for an absent tag."""

    firm: str
    cl_ord_id: str
    root: str
    expiration: int
    """YYYYMMDD."""
    put_or_call: str
    strike: int
    side: str
    quantity: int
    ord_type: str = ""
    price: int = 0
    time_in_force: str = ""
    open_close: str = ""
    customer_or_firm: str = ""
    account: str = ""
    give_up: int = 0
    cmta: int = 0
    clearing_account: str = ""
    text: str = ""
    branch: str = ""
    exec_inst: str = ""
    stop_price: int = 0
    expire_date: int = 0
    max_floor: int = 0
    display_when: str = ""
    display_range: int = 0
    participant: str = ""
    auction_inst: str = ""
    routing_inst: str = ""
    special_ord_type: str = ""
    exposure: str = ""


class OrderTicket(Record, tag=1):
    msg_type: str
    """`D`, `G` or `F`."""
    terms: Terms
    orig_cl_ord_id: str
    may_be_repeat: bool
    objection: str = ""
    """Why the gateway could already tell that it must be refused."""
    objection_code: int = 0


class KillTicket(Record, tag=2):
    firm: str
    request_id: str
    entitlements: list[list[tuple[str, str]]]
    """For each, its parties' ids and roles."""
    may_be_repeat: bool


class Verbatim(Record, tag=3):
    """A finished message. As a ticket it comes straight back, so that it takes its turn."""

    msg_type: str
    firm: str
    body: str


class Execution(Record, tag=4):
    terms: Terms
    epoch_ns: int
    order_id: int
    exec_id: str
    exec_type: str
    status: str
    cum_quantity: int
    leaves_quantity: int
    notional: int
    cl_ord_id: str = ""
    """If not that of the terms."""
    orig_cl_ord_id: str = ""
    text: str = ""
    reject_code: int = 0
    last_price: int = 0
    last_quantity: int = 0
    liquidity: int = 0
    market: str = ""


class CancelReject(Record, tag=5):
    ticket: OrderTicket
    order_id: int
    status: str
    reason: int
    text: str


class KillResponse(Record, tag=6):
    ticket: KillTicket
    objection: str


Ticket = OrderTicket | KillTicket | Verbatim
Report = Execution | CancelReject | KillResponse | Verbatim

encode: Final = msgpack.Encoder().encode
decode_ticket: Final = msgpack.Decoder(Ticket).decode
decode_report: Final = msgpack.Decoder(Report).decode
