"""The engine's vocabulary and limits."""

from enum import Enum, auto
from typing import Final

from mypy_extensions import i64

MAX_PRICE: Final[i64] = 999_999_999  # $99,999.9999
MAX_SIZE: Final[i64] = 999_999
MAX_SHARES: Final[i64] = 9_999_999
MAX_VOLUME: Final[i64] = 0xFFFF_FFFF
"""The most that any message can show of a sum of sizes."""

# Sides and capacities are the letters that all of Nasdaq's binary formats share.
BUY: Final[i64] = 0x42  # B
SELL: Final[i64] = 0x53  # S
PRIORITY_CUSTOMER: Final[i64] = 0x43  # C
PROFESSIONAL_CUSTOMER: Final[i64] = 0x50  # P
MARKET_MAKER: Final[i64] = 0x4D  # M
CAPACITIES: Final = b"CPFBMO"

CENT: Final[i64] = 100
MILLISECOND: Final[i64] = 1_000_000


def opposite(side: i64) -> i64:
    return SELL if side == BUY else BUY


def is_within(side: i64, price: i64, limit: i64) -> bool:
    """Whether interest on `side` may trade at `price` without going beyond `limit`."""
    return price <= limit if side == BUY else price >= limit


def is_better(side: i64, price: i64, other: i64) -> bool:
    """Whether interest on `side` would rather trade at `price`."""
    return price < other if side == BUY else price > other


def improved(side: i64, price: i64, amount: i64) -> i64:
    """Return the price that is better by `amount` for interest on `side`."""
    return price - amount if side == BUY else price + amount


def tighter(side: i64, one: i64, other: i64) -> i64:
    """Return the stricter of two limits for interest on `side`."""
    return one if is_within(side, one, other) else other


def no_limit(side: i64) -> i64:
    return MAX_PRICE if side == BUY else 1


class TimeInForce(Enum):
    DAY = auto()
    IOC = auto()
    GTC = auto()
    GTD = auto()
    OPENING = auto()


class Place(Enum):
    """Where an open order is."""

    NOWHERE = auto()
    """It is being worked, or is finished."""
    BOOK = auto()
    WAITING = auto()
    """A market order or an opening sweep, unseen until the opening."""
    STOPPED = auto()
    EXPOSED = auto()
    """The order that an auction is for."""
    RESPONDING = auto()
    """A response, or the counter-side of a crossing transaction."""
    CONTINGENT = auto()
    """An all-or-none or minimum-quantity order, until enough can trade at once."""


class Mechanism(Enum):
    NONE = auto()
    EXPOSURE = auto()
    BLOCK = auto()
    FACILITATION = auto()
    SOLICITATION = auto()
    PIM = auto()
    CUSTOMER_CROSS = auto()
    QCC = auto()


class AuctionEvent(Enum):
    """The values are the letters that all of Nasdaq's binary formats share."""

    START = "S"
    UPDATE = "U"
    END = "E"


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
    HIDDEN = auto()
    OPENING = auto()
    AUCTIONED = auto()
    """Either side of a crossing transaction, or an order that is exposed alone."""
    BROKEN_UP = auto()
    """An agency order, against anyone but its counter-side."""
    RESPONSE = auto()
    DIRECTED_RESPONSE = auto()
    """To a Directed Order's broadcast, or a Guarantee beyond the quote that gave it."""
    ROUTED = auto()
    SWEPT = auto()
    # Complex interest against the legs' books, each with what it met.
    LEGGED = auto()
    LEGGED_THROUGH = auto()
    """At a price that is worse than another exchange's."""
    MET_BY_LEG = auto()
    LEGGING_ORDER = auto()
    MET_LEGGING_ORDER = auto()
    OTHER_LEG = auto()
    """The one that follows a legging order."""
    MET_BY_OTHER_LEG = auto()


class Refusal(Enum):
    """Why an order or a quote is not accepted. Each protocol has its own code for it."""

    NOT_YET_OPEN = "the exchange is not taking this yet"
    CLOSED = "the series is closed"
    NOT_TRADING = "this is taken only in continuous trading"
    ALREADY_OPEN = "this is taken only before the opening"
    KILL_SWITCH = "the kill switch is in effect"
    BAD_SIZE = "the quantity must be a whole number, 1 to 999999"
    BAD_PRICE = "the price is missing, out of range or off the tick"
    BAD_STOP_PRICE = "the stop price is missing, out of range or off the tick"
    BAD_EXPIRY = "the order's expiration date is missing or past"
    BAD_RESERVE = "a reserve order is a limit order that rests, and shows less than its size"
    NO_RESERVE = "these rules have no reserve orders"
    NO_SWEEP = "these rules have no sweep orders"
    NO_DIRECTED = "these rules have no Directed Orders"
    NO_PARTICIPATION = "these rules have no participation price, and no FLEX legs"
    NO_MINIMUM = "these rules have no minimum quantity other than the whole order"
    NO_ISO_AUCTION = "these rules have no ISO in an auction or a cross"
    NOT_ASSIGNED = "QUO takes orders only in the market maker's assigned series"
    NOT_A_QUOTE = "QUO takes only plain limit orders"
    NOT_AS_MARKET_MAKER = "QUO takes orders only in a market maker's capacity"
    REENTRY_NEEDED = "the market maker's quotes were removed, and it has not re-entered"
    BAD_ISO = "an ISO is a limit order, and no stop or reserve order"
    BAD_ADD_LIQUIDITY = "an add liquidity order is a limit order for the day"
    BAD_ALL_OR_NONE = "an all-or-none order must be immediate-or-cancel"
    BAD_PARTICIPATION = "a participation price is in cents, and betters a customer's resting limit"
    BAD_MINIMUM = "the minimum quantity is a whole number, 1 to the order's quantity"
    BAD_CONTINGENCY = "only a plain single order may have a minimum, or rest all-or-none"
    BAD_TIME_IN_FORCE = "that time in force is for limit orders"
    BAD_SPREAD = "the bid is not below the offer"
    TOO_WIDE = "the market maker's bid and offer are too far apart"
    BELOW_OPENING_SIZE = "the size is below the class's minimum for an opening quote"
    NOT_APPOINTED = "the Preferred Market Maker is not appointed here"
    BARRED_TO_MARKET_MAKER = "Rule 805 bars this order to a market maker"
    NOT_TAKING_DIRECTED = "that market maker does not take Directed Orders in this class today"
    JUST_RELEASED = "a market maker may not trade with its Directed Order for a second"
    BAD_DIRECTED = "a Directed Order is a Public Customer's plain market or limit order"
    CLOSING_ONLY = "the series takes closing orders only"
    SIZE_LIMIT = "the quantity is over the size limit"
    TOO_MANY_ORDERS = "the port has as many open orders as it may"
    PRICE_PROTECTION = "the limit is too far through the exchange's best price"
    MARKET_TOO_WIDE = "the NBBO is too wide for a market order"
    LIMIT_STATE = "the underlying is in a limit or straddle state"
    NO_SUCH_AUCTION = "no such auction is running on the other side"
    AUCTION_OVER = "the auction has ended"
    NO_VALID_QUOTE = "an opening sweep needs a Valid Width Quote"
    IN_AUCTION = "it cannot be replaced while it is in an auction"
    IN_PIM = "an order in the Price Improvement Mechanism cannot be cancelled"
    COUNTER_SIDE = "cancel the agency order, and its counter-side goes with it"
    NO_IMPROVEMENT = "in the Price Improvement Mechanism a change must be an improvement"
    AUCTION_RUNNING = "an auction that this may not overlap is running"
    TOO_SMALL = "the quantity is below the mechanism's minimum"
    UNEQUAL_SIDES = "the two sides of a cross must be for the same quantity"
    OUTSIDE_MARKET = "the mechanism does not take that price in this market"
    WORSE_THAN_START = "a response must be at the auction's price or better"
    BAD_AUTO_MATCH = "auto-match is for facilitation and PIM, to a price better than the start"
    BAD_SHARE = "the counter-side's share is 0 to 40%, and only in facilitation and PIM"
    BAD_CAPACITY = "the mechanism does not take that capacity on that side"
    BAD_IMPROVER = "an Improvement Order is for the member itself or for a Public Customer"
    BAD_STOPPED = "a stopped order is a customer's, and no ISO, PIM or QCC"
    BAD_AUCTION_ORDER = "an auction takes a plain limit order"
    NO_COMPLEX = "this session has no complex orders"
    COMPLEX_BARRED = "this exchange's rules have no complex orders"
    QCC_STOCK_BARRED = "this exchange's rules have no QCC with stock: send the options alone"
    NOT_FOR_COMPLEX = "that order type is not offered for a strategy"
    BAD_LEG_COUNT = "a strategy has from two legs to as many as its class allows"
    BAD_LEGS = "the legs must be different series of one class, or its stock"
    BAD_RATIO = "ratios are 1 to 9999, in lowest terms, and the options' within three to one"
    BAD_STOCK_LEG = "the stock must hedge the options, with an eighth to all of their shares"
    TOO_MANY_STRATEGIES = "the exchange has as many strategies as it may"
    BELOW_MINIMUM_NET = "the net price is less than a cent for each contract bought"
    SPREAD_PROTECTION = "the net price is beyond what the spread can be worth"
    NO_BROKER = "the member has no agreement with that broker-dealer for stock"


class CancelReason(Enum):
    USER = "cancelled on request"
    UNFILLED = "not filled at once"
    REPLACE_REJECTED = "its replacement was rejected"
    KILL_SWITCH = "kill switch"
    PURGED = "the market maker's quotes were removed"
    DISCONNECT = "loss of communication"
    EXPIRED = "expired"
    BETTER_AWAY = "an away market has a better price"
    TRADE_RANGE = "it reached the Acceptable Trade Range"
    INTERNALIZATION = "anti-internalization"
    WOULD_TAKE = "it would not add liquidity"
    AUCTION_ENDED = "the auction ended"
    OPENING = "not executed in the opening"
    UNPROTECTED = "no market order is taken in this market"
    CORPORATE_ACTION = "corporate action"
    HALTED = "trading stopped during the auction"
    PRIORITY = "the market or a Priority Customer has priority at that price"
    OPTIONS_FAILED = "the options did not trade"
    PRICE_LEVELS = "it reached the last price level that a leg may take"
    STOCK_FAILED = "the broker-dealer did not execute the stock"
    NOT_OFFERED = "the rules or settings of this session take no such order"


class PurgeReason(Enum):
    USER = auto()
    DISCONNECT = auto()
    THRESHOLD = auto()
    MARKET_WIDE = auto()
    KILL_SWITCH = auto()


class Block(Enum):
    """What has happened to some firms' right to enter orders."""

    WITH_CANCELS = auto()
    WITHOUT_CANCELS = auto()
    LIFTED = auto()


# An enum hashes its name in Python, which costs ten times the rest of a look-up.
for _term in (TimeInForce, Mechanism, TradingState, Liquidity, Refusal, CancelReason):
    setattr(_term, "__hash__", object.__hash__)  # noqa: B010
