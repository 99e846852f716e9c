"""The engine's vocabulary and limits."""

from enum import Enum, auto
from typing import Final

from mypy_extensions import i64

MAX_PRICE: Final[i64] = 999_999_999  # $99,999.9999
MAX_SIZE: Final[i64] = 999_999

# Sides and capacities are the letters that all of Nasdaq's binary formats share.
BUY: Final[i64] = 0x42  # B
SELL: Final[i64] = 0x53  # S
PRIORITY_CUSTOMER: Final[i64] = 0x43  # C
PROFESSIONAL_CUSTOMER: Final[i64] = 0x50  # P
MARKET_MAKER: Final[i64] = 0x4D  # M
CAPACITIES: Final = b"CPFBMO"


class TimeInForce(Enum):
    DAY = auto()
    IOC = auto()


class TradingState(Enum):
    PRE_OPEN = auto()
    OPENING = auto()
    TRADING = auto()
    HALTED = auto()
    REOPENING = auto()
    CLOSED = auto()


class Liquidity(Enum):
    """The part that one side played in a trade."""

    MAKER = auto()
    TAKER = auto()
    OPENING = auto()


class Refusal(Enum):
    """Why an order or a quote is not accepted. Each protocol has its own code for it."""

    CLOSED = auto()
    HALTED = auto()
    KILL_SWITCH = auto()
    BAD_SIZE = auto()
    BAD_PRICE = auto()
    BAD_SPREAD = auto()
    NOT_APPOINTED = auto()


class CancelReason(Enum):
    USER = auto()
    UNFILLED = auto()
    """What is left of an order that may not rest."""
    REPLACE_REJECTED = auto()
    KILL_SWITCH = auto()
    DISCONNECT = auto()
    EXPIRED = auto()


class PurgeReason(Enum):
    USER = auto()
    DISCONNECT = auto()
