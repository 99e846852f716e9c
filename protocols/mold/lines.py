"""A stream's two lines, which carry identical packets.

Both are joined at the one port, with the same cookie: `J` joins the A line and `B` the B line.
`L` leaves both.
"""

from typing import Final, Literal

from protocols.mold.join import JOIN, LEAVE, Address, Subscribers

Lines = Literal["A", "B", "AB"]

JOIN_LETTERS: Final = {"A": JOIN, "B": b"B"}


class LineSubscribers:
    """The leases on both lines of one stream. The limit is for each line."""

    def __init__(self, secret: bytes, limit: int) -> None:
        self.of = {line: Subscribers(secret, limit) for line in JOIN_LETTERS}

    @staticmethod
    def line_meant(datagram: bytes) -> str:
        return "B" if datagram.startswith(JOIN_LETTERS["B"]) else "A"

    def receive(self, datagram: bytes, source: Address, now: float) -> bytes | None:
        """Act on a datagram and return the answer to it, if it has one."""
        if self.line_meant(datagram) == "B":
            return self.of["B"].receive(JOIN + datagram[1:], source, now)
        if datagram.startswith(LEAVE):
            self.of["B"].receive(datagram, source, now)
        return self.of["A"].receive(datagram, source, now)
