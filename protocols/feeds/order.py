"""Order Feed 2.1."""

from typing import Annotated

from protocols.feeds.common import SeriesMessage
from protocols.layout import U32, U64, Alpha6, Char, Price4, Reserved


class AddOrder(SeriesMessage):
    """An order's whole state, each time that it changes."""

    TYPE = b"O"
    order_reference_number: U64
    side: Char
    original_order_volume: U32
    executable_order_volume: U32
    order_status: Char
    """`O` open, `F` filled, `C` cancelled."""
    order_type: Char
    order_qualifier: Char
    limit_price: Price4
    all_or_none: Char
    time_in_force: Char
    order_capacity: Char
    open_close_indicator: Char
    owner_id: Alpha6
    giveup: Alpha6
    cmta: Alpha6


class Auction(SeriesMessage):
    TYPE = b"J"
    auction_id: U32
    auction_type: Char
    """`O` opening, `R` reopening, `I` exposure before routing, `B` block, `C` facilitation,
    `S` solicitation, `P` PIM."""
    auction_duration: U32
    auction_event: Char
    quantity: U32
    """In an opening, the paired contracts."""
    side: Char
    price: Price4
    imbalance_volume: U32
    exec_flag: Char = "N"
    order_capacity: Char = " "
    owner_id: Alpha6 = ""
    giveup: Alpha6 = ""
    cmta: Annotated[Alpha6, Reserved(b" " * 16)] = ""
