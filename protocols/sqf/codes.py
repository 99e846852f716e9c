"""What the coded fields of SQF mean."""

from enum import StrEnum

MAX_QUOTES_PER_BLOCK = 200
ALL_UNDERLYINGS = "*"
SYSTEM_MESSAGE_ID = int.from_bytes(b" " * 8)
"""The `message_id` of a notification that no request caused."""
SWEPT_SIDES = {
    "B": ("B", "N"),
    "T": ("B", "H"),
    "X": ("B", "E"),
    "S": ("S", "N"),
    "Y": ("S", "H"),
    "Z": ("S", "E"),
}
"""A complex sweep's `side`: the side that it hits, and its stock leg's short-sale mark."""


class Status(StrEnum):
    OK = " "
    BAD_BADGE = "A"
    BAD_INSTRUMENT = "B"
    NOT_PERMITTED = "C"
    BAD_SIDE = "D"
    BAD_SIZE = "E"
    BAD_PRICE = "F"
    BAD_SPREAD = "G"
    BAD_INDICATOR = "H"
    REENTRY_NEEDED = "I"
    OPENING_IN_PROGRESS = "J"
    KILL_SWITCH_REENTRY_NEEDED = "K"
    REPLENISHMENT_NEEDED = "L"
    COUNTER_OVER_LIMIT = "M"
    TOO_LATE = "N"
    NOT_IN_FREE_TRADING = "P"
    BAD_AUCTION = "Q"
    MARKET_CLOSED = "R"
    REPRICED = "S"
    REQUEST_PENDING = "T"
    BAD_FORMAT = "Y"
    SYSTEM_ERROR = "Z"


class PurgeReason(StrEnum):
    USER = "U"
    USER_COMPLEX = "u"
    SYSTEM = "S"
    SYSTEM_COMPLEX = "s"
    AUTOMATIC_KILL_SWITCH = "K"
    MANUAL_KILL_SWITCH = "M"
    DISCONNECT = "P"


class ReentryScope(StrEnum):
    USER = "N"
    USER_COMPLEX = "n"
    KILL_SWITCH = "K"


class Subscription(StrEnum):
    PERMISSIONS = "U"
    OPENING_MULTIPLIERS = "M"
    PARAMETERS = "F"
    ACTIVE_QP_PARAMETERS = "f"
    RAPID_FIRE_CONFIGURATION = "R"
    TRADING_ACTIONS = "H"
    COMPLEX_TRADING_ACTIONS = "h"
    AUCTIONS = "A"
    EXPOSURE_AUCTIONS = "I"
    PURGES = "Z"
    REENTRIES = "E"
    QUOTE_FILLS = "Q"
    COMPLEX_QUOTE_FILLS = "q"
    COMPLEX_QUOTE_LEG_FILLS = "e"
    SWEEP_OUTCOMES = "O"
    COMPLEX_SWEEP_OUTCOMES = "o"
    COMPLEX_SWEEP_LEG_OUTCOMES = "L"
