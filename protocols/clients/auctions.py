"""Auction notices, in one form for OTTO and SQF."""

import asyncio
from decimal import Decimal
from typing import NamedTuple, Self

from protocols.clients.orders import opposite
from protocols.clients.strategies import is_strategy_id
from protocols.otto import reports as otto
from protocols.otto.codes import AuctionType, Side
from protocols.sqf import reports as sqf

_SIDES = {"B": Side.BUY, "O": Side.SELL, "S": Side.SELL}
_SQF_EXPOSURES: dict[str, str] = {"I": AuctionType.EXPOSURE, "C": AuctionType.COMPLEX_EXPOSURE}


class Auction(NamedTuple):
    """What a block order hides is None. A strategy's side and price are as the venue lists it."""

    auction_id: int
    type: AuctionType
    instrument_id: int
    side: Side | None
    """That of the order being auctioned."""
    quantity: int | None
    price: Decimal | None
    is_all_or_none: bool
    capacity: str
    firm: str
    """Blank unless it is disclosed."""
    is_held: bool = False
    """A Directed Order, for this market maker to answer in full or release within a second."""
    guarantee: Decimal | None = None
    """The price at which its quote guarantees a held order."""

    def answering_side(self, chosen: Side | str | None) -> Side:
        if chosen is not None:
            return Side(chosen)
        if self.side is None:
            raise ValueError(f"auction {self.auction_id} hides its side, so give your own as side=")
        return opposite(self.side)

    def releasing_side(self) -> Side:
        if not self.is_held:
            raise ValueError(f"auction {self.auction_id} is no Directed Order that is held")
        return self.answering_side(None)


class Auctions:
    """Iterating yields each auction or exposure once, unless it has ended before it is read."""

    def __init__(self) -> None:
        self._unread: dict[int, Auction] = {}
        self._changed = asyncio.Event()
        self._end: Exception | None = None

    def __aiter__(self) -> Self:
        return self

    async def __anext__(self) -> Auction:
        while not self._unread:
            if self._end is not None:
                raise self._end
            self._changed.clear()
            await self._changed.wait()
        return self._unread.pop(next(iter(self._unread)))

    def hear(self, notice: otto.AuctionNotification | sqf.AuctionNotification) -> None:
        if notice.auction_event == "E":
            self._unread.pop(notice.auction_id, None)
        elif notice.auction_event == "S" and notice.auction_type != AuctionType.OPENING:
            self._unread[notice.auction_id] = _read(notice)
            self._changed.set()

    def forget(self) -> None:
        """For when the notices of their ends may be missed."""
        self._unread.clear()

    def end(self, error: Exception | None) -> None:
        self.forget()
        self._end = self._end or error or StopAsyncIteration()
        self._changed.set()


def _read(notice: otto.AuctionNotification | sqf.AuctionNotification) -> Auction:
    if isinstance(notice, otto.AuctionNotification):
        kind, quantity, capacity = notice.auction_type, notice.quantity, notice.capacity
    else:
        kind = _SQF_EXPOSURES.get(notice.auction_type, notice.auction_type)
        quantity, capacity = notice.volume, notice.order_capacity
    is_net = is_strategy_id(notice.instrument_id) and notice.order_type != "M"
    is_held = kind == AuctionType.EXPOSURE and notice.best_response_size > 0
    return Auction(
        notice.auction_id,
        AuctionType(kind),
        notice.instrument_id,
        _SIDES.get(notice.side),
        quantity or None,
        notice.price if is_net else notice.price or None,
        notice.exec_flag == "1",
        capacity,
        notice.firm_id,
        is_held,
        (notice.best_response_price or None) if is_held else None,
    )
