"""The Spread Feed, for people to read."""

from collections import Counter
from collections.abc import AsyncIterable
from decimal import Decimal

from rich.table import Table

from protocols.clients.strategies import Listing
from protocols.feeds import spread
from protocols.feeds.codecs import CODECS
from protocols.feeds.common import FeedMessage
from protocols.feeds.spread_images import SpreadDepthImage
from protocols.otto.codes import Side
from strikebook.cli.ladder import STATES, Rung, draw

_MECHANISMS = {"E": "exposure", "C": "facilitation", "S": "solicitation", "P": "PIM"}
_SIDES = {"B": "buy", "S": "sell", "O": "buy", "P": "sell"}
_AT_MARKET = "OP"
_STATUSES = {"O": "open", "F": "filled", "C": "cancelled"}
_RUNGS = 5


def in_words(message: spread.StrategyMessage) -> str | None:
    """Return None for a message that its fields describe well enough."""
    match message:
        case spread.ComplexStrategyDirectory():
            return f"listed as {message.strategy_id}"
        case spread.StrategyTradingAction(current_trading_state=state):
            return STATES.get(state) or "open"
        case spread.ComplexStrategyAuction():
            return _auction(message)
        case spread.ComplexAddOrder():
            limit = _limit(message.limit_price, message.order_type == "M")
            terms = f"{_SIDES[message.side]} {message.original_order_volume} at {limit}"
            state = f"{_STATUSES[message.order_status]}, {message.executable_order_volume} left"
            return f"{message.order_reference_number}: {terms}, {state}"
        case spread.AddOrder():
            limit = _limit(message.price, message.side in _AT_MARKET)
            terms = f"{_SIDES[message.side]} {message.volume} at {limit}"
            return f"{message.order_reference_number}: {terms}"
        case spread.SingleSideReplace():
            old, new = message.original_order_reference_number, message.new_order_reference_number
            limit = _limit(message.price, message.order_type == "M")
            return f"{old} becomes {new}: {message.volume} at {limit}"
        case spread.ComplexStrategyTradeReport():
            return f"{message.volume} at {_net(message.price)}, cross_id={message.cross_id}"
        case spread.ComplexStrategyTrade() | spread.SingleSideExecutedWithPrice():
            return f"{message.volume} at {_net(message.price)}, cross_id={message.cross_number}"
        case spread.StrategyBestBidAndAskUpdate():
            bid = _best("bid", message.bid_size, message.bid_price, message.bid_market_size)
            ask = _best("ask", message.ask_size, message.ask_price, message.ask_market_size)
            return f"{bid}, {ask}"
        case spread.StrategyBestSideUpdate():
            name = "bid" if isinstance(message, spread.StrategyBestBidUpdate) else "ask"
            return _best(name, message.size, message.price, message.market_size)
    return None


def _net(price: Decimal) -> str:
    return str(price) if price else "0.00"


def _limit(price: Decimal, is_market: bool) -> str:
    return "the market" if is_market else _net(price)


def _best(name: str, size: int, price: Decimal, market_size: int) -> str:
    parts = [f"{size} at {_net(price)}"] * bool(size)
    parts += [f"{market_size} at the market"] * bool(market_size)
    return f"{name} {' and '.join(parts)}" if parts else f"no {name}"


def _auction(notice: spread.ComplexStrategyAuction) -> str:
    name = f"{notice.auction_id} {_MECHANISMS[notice.auction_type]}"
    if notice.auction_event == "E":
        return f"{name} ends"
    limit = _limit(notice.price, notice.order_type == "M")
    terms = f"{_SIDES.get(notice.side, '(side hidden)')} {notice.size} at {limit}"
    if notice.auction_event == "S":
        return f"{name} starts: {terms}"
    best = _best("response", notice.response_size, notice.response_price, 0)
    return f"{name} goes on: {terms}, {best}"


class SpreadLadder:
    """One strategy's book in the user's terms, from the spread-depth and spread-trades feeds."""

    def __init__(self, listing: Listing) -> None:
        self._listing = listing
        self._image = SpreadDepthImage()
        self._state = ""
        self._caption = ""

    def apply(self, message: FeedMessage) -> None:
        if getattr(message, "strategy_id", None) != self._listing.instrument_id:
            return
        if isinstance(message, spread.StrategyTradingAction):
            self._state = STATES.get(message.current_trading_state, "")
        elif isinstance(message, spread.ComplexStrategyTradeReport):
            self._caption = f"last {message.volume} at {_net(self._listing.price(message.price))}"
        else:
            self._image.apply([message.encode()])

    async def follow(self, messages: AsyncIterable[FeedMessage]) -> None:
        async for message in messages:
            self.apply(message)

    def __rich__(self) -> Table:
        messages = map(CODECS["spread-depth"].decode, self._image.snapshot())
        entries = [each for each in messages if isinstance(each, spread.AddOrder)]
        bids, asks = (self._rungs(entries, side) for side in (Side.BUY, Side.SELL))
        legs = str(self._listing.strategy).replace(",", "\n")
        return draw(f"{legs} {self._state}".strip(), self._caption, bids, asks)

    def _rungs(self, entries: list[spread.AddOrder], side: Side) -> list[Rung]:
        """The best comes first, and market orders before any price."""
        sizes, customers = Counter[Decimal | None](), Counter[Decimal | None]()
        for entry in entries:
            if self._listing.side(Side[_SIDES[entry.side].upper()]) is side:
                price = None if entry.side in _AT_MARKET else self._listing.price(entry.price)
                sizes[price] += entry.volume
                customers[price] += entry.volume * (entry.order_capacity in "CP")
        limits = sorted((price for price in sizes if price is not None), reverse=side is Side.BUY)
        prices = [None, *limits] if None in sizes else limits
        return [
            Rung("market" if price is None else _net(price), sizes[price], customers[price])
            for price in prices[:_RUNGS]
        ]
