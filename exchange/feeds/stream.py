"""What every feed publisher has."""

from librt.strings import BytesWriter

from exchange.engine.timers import Clock
from protocols.frames import emptied, frame
from protocols.layout import Message


class Stream:
    """Collects one stream's message blocks during a batch of commands."""

    def __init__(self, clock: Clock) -> None:
        self.clock = clock
        self.out = BytesWriter()

    def send(self, message: Message) -> None:
        """The plain way, for messages that are rare."""
        self.out.write(frame(message.encode()))

    def take(self) -> bytes:
        blocks = self.out.getvalue()
        self.out = emptied(self.out)
        return blocks


def broadcast(streams: list[Stream], message: Message) -> None:
    block = frame(message.encode())
    for stream in streams:
        stream.out.write(block)
