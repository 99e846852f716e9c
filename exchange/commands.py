"""Commands: everything that can change the exchange, as it travels to the core and is journaled.

A command is a header and a payload. The header names the gateway that sent it and the gateway's
own number for it, so that one sent twice runs once; number 0 marks a command of the core's own.
"""

import struct
from datetime import date
from enum import IntEnum
from typing import Final, NamedTuple

from msgspec import Struct

from exchange.config.listing import Listing

LINK_VERSION: Final = 2

HEADER: Final = struct.Struct(">IBBQI")
"""Size with the header, kind, gateway, number, connection."""

MAX_SIZE: Final = 1 << 22
"""The most that a gateway may put in one command."""


class Gateway(IntEnum):
    NONE = 0
    OTTO = 1
    SQF = 2
    HTTP = 3
    RECOVERY = 4
    FIX = 5
    FIX_DROP = 6
    CTI = 7

    @classmethod
    def serving(cls, protocol: str) -> "Gateway":
        return cls[protocol.upper().replace("-", "_")]

    @property
    def protocol(self) -> str:
        return self.name.lower().replace("_", "-")


class Kind(IntEnum):
    REQUESTS = 1
    """A client's messages, still in their SoupBinTCP packets."""
    LOGON = 2
    """The payload is the port's name."""
    LOGOFF = 3
    """The connection is gone, for whatever reason."""
    OPERATION = 4

    # The core's own.
    OPEN_SESSION = 16
    GATEWAY_UP = 17
    """The payload is the gateway process's `Hello.incarnation`."""
    GATEWAY_LOST = 18

    # Between a gateway and the core's server only; never journaled.
    HELLO = 32
    HEARTBEAT = 33
    STATUS = 34
    FAULT = 35
    """From the HTTP API, a request of `exchange.faults`; from another gateway, its `Outcome`."""


class Command(NamedTuple):
    kind: int
    gateway: int = Gateway.NONE
    number: int = 0
    connection: int = 0
    payload: bytes = b""

    def encode(self) -> bytes:
        size = HEADER.size + len(self.payload)
        header = HEADER.pack(size, self.kind, self.gateway, self.number, self.connection)
        return header + self.payload


def port_name(protocol: str, user: str) -> str:
    return f"{protocol}-{user.upper()}"


class Hello(Struct):
    """A gateway's first command, once the handshake is done."""

    incarnation: str
    """Tells a gateway that has reconnected from one that has restarted."""


class OpenSession(Struct):
    """The first command of every journal."""

    session: str
    listing: Listing
    next_trade_date: date
    midnight_ns: int
    """When the trade date begins, US Eastern."""
    next_start_ns: int = 0
    """When the next session begins by itself; 0 if it does not."""
    start_ns: int = 0
    advance_to_ns: int = 0
    """A manual clock starts at the one, and moves on to the other."""
    carried: bytes = b""
    """From the previous session."""
    id_multiplier: int = 1_000_000_007
    """For `UsedIds`."""
    offers_complex: bool = False
    """A session that began without complex orders and the Spread Feed goes on without them."""

    @property
    def trade_date(self) -> date:
        return self.listing.trade_date
