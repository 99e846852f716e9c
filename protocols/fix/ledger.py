"""What a FIX session keeps from one connection to the next: its numbers, and what it has sent."""

from abc import abstractmethod

from protocols.fix.framing import envelop


class Ledger:
    """Numbers outbound messages. A subclass stores them."""

    def __init__(self, our_comp_id: str, their_comp_id: str) -> None:
        self.next_in = 1
        self.next_out = 1
        self._comp_ids = f"49={our_comp_id}\x0156={their_comp_id}\x01"

    def compose(self, msg_type: str, number: int, sending_time: str, rest: str) -> bytes:
        """`rest` is any further header fields, and then the body."""
        text = f"35={msg_type}\x0134={number}\x01{self._comp_ids}52={sending_time}\x01{rest}"
        return envelop(text.encode("latin-1"))

    def add(self, msg_type: str, sending_time: str, rest: str) -> None:
        self._keep(self.compose(msg_type, self.next_out, sending_time, rest))
        self.next_out += 1

    def reset(self) -> None:
        self.next_in = self.next_out = 1

    @abstractmethod
    def _keep(self, message: bytes) -> None: ...

    @abstractmethod
    def read(self, first: int) -> list[bytes]:
        """Return message `first`, which exists, and any number of those that follow it."""
