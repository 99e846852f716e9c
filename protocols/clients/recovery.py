"""Reading a feed's replay and snapshot services."""

from collections.abc import AsyncGenerator
from contextlib import aclosing

from protocols.clients.directory import Directory
from protocols.clients.soup import Address, SoupSocket
from protocols.feeds.codecs import CODECS
from protocols.feeds.common import DerivativeDirectory, EndOfRecovery, FeedMessage, SystemEvent
from protocols.layout import layout_of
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


async def read_directory(stream: str, snapshot: Address) -> Directory:
    """Read a snapshot as far as the end of its directory."""
    directory = Directory()
    async with aclosing(Recovery(stream, snapshot).messages()) as messages:
        async for message in messages:
            if isinstance(message, DerivativeDirectory):
                directory.add(message.instrument_id, message.contract, message.mpv)
            elif not isinstance(message, SystemEvent):
                break
    return directory
