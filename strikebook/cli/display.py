"""Feed messages, for people to read."""

from collections.abc import AsyncIterable
from typing import Any

import msgspec
from rich.table import Table

from protocols.clients.directory import Directory
from protocols.feeds import depth
from protocols.feeds.common import FeedMessage, SeriesMessage, Ticker, TradingAction
from protocols.feeds.depth5 import DepthLevels, Level
from protocols.feeds.order import Auction
from protocols.feeds.spread import StrategyMessage
from protocols.feeds.trades import BrokenTradeReport
from strikebook.cli import spread_display
from strikebook.cli.ladder import STATES, Rung, draw

_HEADER_FIELDS = ("tracking_number", "timestamp", "instrument_id", "strategy_id")
_MECHANISMS = {"B": "block", "C": "facilitation", "S": "solicitation", "P": "PIM"}
_SIDES = {"B": "buy", "S": "sell"}
_LEGGING_SIDES = {"M": "buy", "N": "sell"}
_PARTY_FIELDS = ("order_capacity", "owner_id", "giveup", "cmta")


def _symbol(message: FeedMessage, directory: Directory) -> str:
    if isinstance(message, StrategyMessage):
        return directory.symbol(message.strategy_id)
    return directory.symbol(message.instrument_id) if isinstance(message, SeriesMessage) else ""


def to_json(message: FeedMessage, sequence: int, directory: Directory) -> str:
    """Prices are strings, so that they stay exact."""
    fields: dict[str, Any] = {"sequence": sequence, "type": type(message).__name__}
    if symbol := _symbol(message, directory):
        fields["symbol"] = symbol
    return msgspec.json.encode(fields | msgspec.structs.asdict(message)).decode()


def describe(message: FeedMessage, sequence: int, directory: Directory) -> str:
    seconds, nanoseconds = divmod(message.timestamp, 10**9)
    time = (
        f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}.{nanoseconds // 1000:06}"
    )
    name = type(message).__name__.removesuffix("Short").removesuffix("Long")
    return f"{sequence:8} {time} {_symbol(message, directory):21} {name} {_in_words(message)}"


def _in_words(message: FeedMessage) -> str:
    if isinstance(message, StrategyMessage):
        return spread_display.in_words(message) or _fields(message)
    if isinstance(message, depth.AddOrder) and message.side in _LEGGING_SIDES:
        return f"legging order to {_LEGGING_SIDES[message.side]}: {_fields(message)}"
    if isinstance(message, Auction) and message.auction_type in _MECHANISMS:
        return _auction(message)
    if isinstance(message, BrokenTradeReport):
        trade = f"{message.original_volume} at {message.original_price}"
        return f"takes back {trade}, cross_id={message.original_cross_id}"
    return _fields(message)


def _auction(notice: Auction) -> str:
    name = f"{notice.auction_id} {_MECHANISMS[notice.auction_type]}"
    if notice.auction_event == "E":
        return f"{name} ends"
    if notice.auction_event == "U" and notice.auction_type == "P":
        return f"{name} has {notice.imbalance_volume} at its best price, {notice.price}"
    side, size = _SIDES.get(notice.side, "(side hidden)"), notice.quantity or "(size hidden)"
    terms = f"{side} {size} at {notice.price or '(price hidden)'}"
    if notice.exec_flag == "A":
        terms += ", all or none"
    party = {field: getattr(notice, field).strip() for field in _PARTY_FIELDS}
    return f"{name} starts: {terms}, " + " ".join(f"{k}={v}" for k, v in party.items() if v)


def _fields(message: FeedMessage) -> str:
    """Those that are blank or 0 are left out."""
    details = []
    for field, value in msgspec.structs.asdict(message).items():
        if isinstance(value, tuple):
            details.append(" ".join(f"{level.size}@{level.price}" for level in value) or "empty")
        elif field not in _HEADER_FIELDS and value and value != " ":
            details.append(f"{field}={value}")
    return " ".join(details) or "empty"


class Ladder:
    """One series' book, from the depth5 feed and the ticker."""

    def __init__(self, instrument_id: int, symbol: str) -> None:
        self._instrument_id = instrument_id
        self._symbol = symbol
        self._state = ""
        self._levels: dict[str, tuple[Level, ...]] = {"B": (), "S": ()}
        self._ticker: Ticker | None = None

    def apply(self, message: FeedMessage) -> None:
        if not isinstance(message, SeriesMessage) or message.instrument_id != self._instrument_id:
            return
        if isinstance(message, DepthLevels):
            self._levels[message.side] = message.levels
        elif isinstance(message, TradingAction):
            self._state = STATES.get(message.current_trading_state, "")
        elif isinstance(message, Ticker):
            self._ticker = message

    async def follow(self, messages: AsyncIterable[FeedMessage]) -> None:
        async for message in messages:
            self.apply(message)

    def __rich__(self) -> Table:
        bids, asks = (
            [
                Rung(str(each.price), each.size, each.public_customer_size)
                for each in self._levels[side]
            ]
            for side in "BS"
        )
        return draw(f"{self._symbol} {self._state}".strip(), self._caption(), bids, asks)

    def _caption(self) -> str:
        day = self._ticker
        if day is None:
            return "no trades yet"
        return (
            f"last {day.last_size} at {day.last_price}, volume {day.volume}\n"
            f"open {day.open_price}, high {day.high_price}, low {day.low_price}"
        )
