"""Order Feed 2.1."""

from protocols.feeds.common import SeriesMessage
from protocols.layout import U32, U64, Alpha6, Char, Price4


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
