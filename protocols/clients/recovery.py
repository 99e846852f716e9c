"""Reading a feed's replay and snapshot services."""

from collections.abc import AsyncGenerator
from contextlib import aclosing
from datetime import date

from protocols.clients.directory import Directory
from protocols.clients.soup import Address, SoupSocket
from protocols.clients.strategies import Strategy
from protocols.feeds import spread
from protocols.feeds.codecs import CODECS
from protocols.feeds.common import DerivativeDirectory, EndOfRecovery, FeedMessage, SystemEvent
from protocols.layout import layout_of
from protocols.osi import Contract
from protocols.soup.packets import LoginRequest


class Recovery:
    """One replay from message `first` on, or one snapshot, whichever `address` serves."""

    def __init__(self, stream: str, address: Address, first: int = 1) -> None:
        self.session = ""
        self.next_sequence = 0
        """Once all is read, the first live message to apply."""
        self._codec = CODECS[stream]
        self._address = address
        self._first = first

    async def messages(self) -> AsyncGenerator[FeedMessage, None]:
        socket = await SoupSocket.open(self._address, LoginRequest("", "", "", self._first))
        try:
            self.session = socket.login.session
            while not (payload := (await socket.receive())[1]).startswith(EndOfRecovery.TYPE):
                yield self._codec.decode(payload)
            self.next_sequence = int(layout_of(EndOfRecovery).unpack(payload).sequence_number)
        finally:
            socket.close()


async def read_directory(
    stream: str, snapshot: Address, into: Directory | None = None
) -> Directory:
    """Read a snapshot as far as the end of its directory."""
    directory = Directory() if into is None else into
    async with aclosing(Recovery(stream, snapshot).messages()) as messages:
        async for message in messages:
            if not note_listing(directory, message) and not isinstance(message, SystemEvent):
                break
    return directory


def note_listing(directory: Directory, message: FeedMessage) -> bool:
    """Add the series or the strategy that a message lists. Return whether it lists one."""
    if isinstance(message, DerivativeDirectory):
        directory.add(message.instrument_id, message.contract, message.mpv)
    elif isinstance(message, spread.ComplexStrategyDirectory):
        directory.add_strategy(message.strategy_id, _strategy(message))
    else:
        return False
    return True


def _strategy(message: spread.ComplexStrategyDirectory) -> Strategy:
    legs: dict[Contract | str, int] = {}
    for leg in message.legs:
        name: Contract | str = message.underlying_symbol
        if leg.option_id:
            expiration = date(2000 + leg.expiration_year, leg.expiration_month, leg.expiration_day)
            name = Contract(
                leg.security_symbol, expiration, leg.option_type, leg.explicit_strike_price
            )
        legs[name] = leg.leg_ratio if leg.side == "B" else -leg.leg_ratio
    return Strategy(legs)
