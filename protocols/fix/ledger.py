"""What a FIX session keeps from one connection to the next: its numbers, and what it has sent."""

from abc import ABC, abstractmethod

from protocols.fix.framing import envelop, number_each


class Ledger(ABC):
    """Numbers outbound messages. A subclass stores them."""

    def __init__(self, our_comp_id: str, their_comp_id: str) -> None:
        self.next_in = 1
        self.next_out = 1
        self._comp_ids = f"\x0149={our_comp_id}\x0156={their_comp_id}".encode()

    def compose(self, msg_type: str, number: int, sending_time: bytes, rest: str) -> bytes:
        """`rest` is any further header fields, and then the body."""
        start = f"35={msg_type}\x0134={number}".encode()
        return envelop(start + self._header(sending_time) + rest.encode("latin-1"))

    def add(self, msg_type: str, sending_time: bytes, rest: str) -> None:
        self._keep([self.compose(msg_type, self.next_out, sending_time, rest)])
        self.next_out += 1

    def add_reports(self, packets: bytes, sending_time: bytes) -> None:
        """Take packets of the core's stream."""
        messages = number_each(packets, self.next_out, self._header(sending_time))
        self._keep(messages)
        self.next_out += len(messages)

    def reset(self) -> None:
        self.next_in = self.next_out = 1

    def _header(self, sending_time: bytes) -> bytes:
        return b"%b\x0152=%b\x01" % (self._comp_ids, sending_time)

    @abstractmethod
    def _keep(self, messages: list[bytes]) -> None: ...

    @abstractmethod
    def read(self, first: int) -> list[bytes]:
        """Return message `first`, which exists, and any number of those that follow it."""
