"""A session's public trades and quotes as rows. Only the listing and the busts are held."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime
from decimal import Decimal
from functools import lru_cache
from typing import Final

from exchange import ledger
from exchange.config.listing import EASTERN
from exchange.logs import Position
from protocols.clients.directory import Directory
from protocols.clients.recovery import note_listing
from protocols.feeds import spread, top
from protocols.feeds.codecs import CODECS
from protocols.feeds.common import DerivativeDirectory, FeedMessage
from protocols.feeds.trades import BrokenTradeReport, TradeReport
from protocols.prices import from_units
from strikebook.captures.pcap import SECOND
from strikebook.captures.stored import Session, Timeline

Row = tuple[object, ...]

_HEAD: Final = ("time", "epoch_ns", "sequence", "symbol", "underlying")
_SERIES: Final = ("expiration", "option_type", "strike")
_TRADE: Final = ("price", "size", "busted_size", "condition", "condition_name", "cross_id")
_SIDE: Final = ("price", "size", "cust_size", "pro_cust_size", "market_size")
_QUOTE: Final = (*(f"{side}_{each}" for side in ("bid", "ask") for each in _SIDE), "condition")
_NO_SIDE: Final = ("", 0, 0, 0, 0)
_ASKS: Final = (top.BestAskUpdateLong, top.BestAskUpdateShort, spread.StrategyBestAskUpdate)
_CONDITIONS: Final = {
    "I": "electronic",
    "S": "intermarket sweep",
    "J": "reopening",
    "B": "correction",
    "a": "auction",
    "b": "auction, intermarket sweep",
    "c": "cross",
    "d": "cross, intermarket sweep",
    "f": "multileg",
    "g": "multileg auction",
    "h": "multileg cross",
    "j": "multileg against legs",
    "l": "multileg auction against legs",
    "n": "stock-option",
    "k": "stock-option auction",
    "o": "stock-option cross",
    "q": "stock-option against legs",
    "r": "stock-option auction against legs",
}

_Key = tuple[int, int, Decimal]
"""A trade's instrument, its cross id or (for a strategy) its time, and its price."""


@lru_cache(maxsize=1)
def _eastern(seconds: int) -> str:
    return datetime.fromtimestamp(seconds, EASTERN).isoformat()


def _side(message: FeedMessage, prefix: str) -> Row:
    is_strategy = isinstance(message, spread.StrategyMessage)
    names = (*_SIDE[:-1], "market_size" if is_strategy else "market_order_size")
    price, *sizes = (getattr(message, prefix + name) for name in names)
    return (price if sizes[0] else "", *sizes)


def _take_back(reports: dict[int, int], size: int) -> Iterator[tuple[int, int]]:
    """Reduce the sizes that stand, by sequence number, and yield what each has lost.

    A report may cover several trades, as an opening's does, and then loses only a part.
    """
    for sequence in sorted(reports, key=lambda each: reports[each] != size):
        taken = min(size, reports[sequence])
        reports[sequence] -= taken
        size -= taken
        yield sequence, taken


class Tape:
    """Of the series, or of the strategies. `only` is a symbol or an underlying."""

    def __init__(self, session: Session, strategies: bool = False, only: str | None = None) -> None:
        if strategies:
            session.require("spread-trades")
        self.has_listed = False
        """Whether any instrument so far is a wanted one."""
        self._session = session
        self._is_spread = strategies
        self._only = only and only.upper().replace(" ", "")
        self._columns = _HEAD + (("strategy_id",) if strategies else _SERIES)

    def trades(self, with_busted: bool = False) -> Iterator[Row]:
        """Yield the heading, and then each trade with the size that stands."""
        busted = self._find_busted()
        yield self._columns + _TRADE
        for sequence, head, trade in self._rows("trades"):
            if isinstance(trade, TradeReport | spread.ComplexStrategyTradeReport):
                lost, code = busted.get(sequence, 0), trade.trade_condition
                if lost < trade.volume or with_busted:
                    sizes, name = (trade.volume - lost, lost), _CONDITIONS.get(code, "")
                    yield *head, trade.price, *sizes, code, name, trade.cross_id

    def quotes(self) -> Iterator[Row]:
        """Yield the heading, and then both sides after each change to either."""
        yield self._columns + _QUOTE
        best: dict[object, tuple[Row, Row]] = {}
        for _, head, update in self._rows("top"):
            symbol = head[_HEAD.index("symbol")]
            bid, ask = best.get(symbol, (_NO_SIDE, _NO_SIDE))
            if isinstance(update, top.BestBidAndAskUpdate | spread.StrategyBestBidAndAskUpdate):
                bid, ask = _side(update, "bid_"), _side(update, "ask_")
            elif isinstance(update, _ASKS):
                ask = _side(update, "")
            elif isinstance(update, top.BestSideUpdate | spread.StrategyBestSideUpdate):
                bid = _side(update, "")
            else:
                continue
            best[symbol] = bid, ask
            yield *head, *bid, *ask, update.quote_condition.strip()

    def _messages(self, stream: str) -> Iterator[tuple[int, int, FeedMessage]]:
        stream = f"spread-{stream}" if self._is_spread else stream
        timeline, decode = Timeline(self._session), CODECS[stream].decode
        for sequence, message in enumerate(map(decode, self._session.messages(stream)), 1):
            yield sequence, timeline.epoch_ns(message.timestamp), message

    def _rows(self, stream: str) -> Iterator[tuple[int, Row, FeedMessage]]:
        """Yield each message about a wanted instrument, with the columns that begin its row."""
        directory = Directory()
        terms: dict[int, Row] = {}
        id_field = "strategy_id" if self._is_spread else "instrument_id"
        for sequence, epoch_ns, message in self._messages(stream):
            instrument_id = getattr(message, id_field, 0)
            if isinstance(message, DerivativeDirectory | spread.ComplexStrategyDirectory):
                note_listing(directory, message)
                names = directory.symbol(instrument_id), message.underlying_symbol
                if self._only in (None, *names):
                    is_series = isinstance(message, DerivativeDirectory)
                    rest = getattr(message, "contract", ())[1:] if is_series else (instrument_id,)
                    terms[instrument_id], self.has_listed = (*names, *rest), True
            elif instrument_id in terms:
                seconds, fraction = divmod(epoch_ns, SECOND)
                moment = _eastern(seconds)
                time = f"{moment[:-6]}.{fraction:09}{moment[-6:]}"
                yield sequence, (time, epoch_ns, sequence, *terms[instrument_id]), message

    def _find_busted(self) -> dict[int, int]:
        """Return the size that has been taken back from each report, by its sequence number."""
        later = list(self._strategy_busts()) if self._is_spread else []
        keys = {key for key, _ in later} if self._is_spread else set(self._broken_keys())
        standing: dict[_Key, dict[int, int]] = {key: {} for key in keys}
        losses: list[tuple[int, int]] = []
        for sequence, epoch_ns, message in self._messages("trades") if keys else ():
            if isinstance(message, BrokenTradeReport):
                losses += _take_back(standing.get(_key_of(message), {}), message.original_volume)
            elif isinstance(message, TradeReport):
                key = message.instrument_id, message.cross_id, message.price
                standing.get(key, {})[sequence] = message.volume
            elif isinstance(message, spread.ComplexStrategyTradeReport):
                key = message.strategy_id, epoch_ns, message.price
                standing.get(key, {})[sequence] = message.volume
        for key, units in later:
            losses += _take_back(standing[key], units)
        busted: dict[int, int] = defaultdict(int)
        for sequence, size in losses:
            busted[sequence] += size
        return busted

    def _broken_keys(self) -> Iterator[_Key]:
        for raw in self._session.messages("trades"):
            if raw.startswith(BrokenTradeReport.TYPE):
                broken = CODECS["trades"].decode(raw)
                assert isinstance(broken, BrokenTradeReport)
                yield _key_of(broken)

    def _strategy_busts(self) -> Iterator[tuple[_Key, int]]:
        """The Spread Feed cannot take a trade back, so the ledger is asked.

        A void record is a bust unless it follows the trades that take its place.
        """
        seen: set[int] = set()
        previous = ledger.NEW
        for records in self._session.log(ledger.STREAM, Position()):
            for at in range(0, len(records), ledger.RECORD_SIZE):
                trade = ledger.decode(records, at)
                is_bust = trade.status == ledger.VOID and previous in (ledger.NEW, ledger.VOID)
                previous, leg = trade.status, trade.leg
                if is_bust and leg is not None and leg.transaction not in seen:
                    seen.add(leg.transaction)
                    yield (leg.strategy_id, trade.epoch_ns, from_units(leg.net_price)), leg.units


def _key_of(broken: BrokenTradeReport) -> _Key:
    return broken.instrument_id, broken.original_cross_id, broken.original_price
