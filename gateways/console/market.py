"""The public market of one session, kept from its feeds' logs."""

from collections import defaultdict, deque
from dataclasses import dataclass, field
from decimal import Decimal
from pathlib import Path
from typing import Any, Final, NamedTuple

from gateways.console.auctions import Auctions
from gateways.console.tail import FeedTail
from gateways.console.words import strategy_in_words, time_of_day
from protocols.feeds import common, depth5, order, spread, trades
from protocols.feeds.codecs import CODECS
from protocols.osi import Contract

SALES_KEPT: Final = 200
"""For each class, and for each series."""
_WANTED: Final = {"trades": b"mRXt", "depth5": b"LH", "order": b"J", "spread-order": b"sa"}
_STATES: Final = {"H": "halted", "I": "pre-open", "O": "opening", "R": "reopening", "X": "closed"}


class Sale(NamedTuple):
    time: str
    symbol: str
    price: Decimal
    size: int
    cross_id: int


@dataclass(slots=True)
class Series:
    id: int
    contract: Contract
    symbol: str
    last: Decimal | None = None
    open: Decimal | None = None
    volume: int = 0
    sales: list[Sale] = field(default_factory=list)


class MarketView:
    def __init__(self, folder: Path) -> None:
        self._tails = {stream: FeedTail(folder, stream) for stream in _WANTED}
        self._series: dict[int, Series] = {}
        self._classes: dict[str, dict[str, Series]] = defaultdict(dict)
        self._strategies: dict[int, str] = {}
        self._latest: dict[bytes, bytes] = {}
        """Depth by instrument and side, and states by instrument, undecoded until looked at."""
        self._sales: dict[str, deque[Sale]] = defaultdict(lambda: deque(maxlen=SALES_KEPT))
        self._auctions = Auctions()

    def step(self) -> bool:
        """Take a slice of each feed, and return whether more is waiting."""
        for stream, tail in self._tails.items():
            for message in tail.read():
                if message[0] not in _WANTED[stream]:
                    continue
                if stream == "depth5":
                    self._latest[message[11:16] if message[:1] == b"L" else message[11:15]] = (
                        message
                    )
                else:
                    self._apply(CODECS[stream].decode(message))
        return not all(tail.has_reached(tail.size) for tail in self._tails.values())

    def close(self) -> None:
        for tail in self._tails.values():
            tail.close()

    def _apply(self, message: common.FeedMessage) -> None:
        if isinstance(message, common.DerivativeDirectory):
            new = Series(message.instrument_id, message.contract, str(message.contract))
            listed = self._series.setdefault(new.id, new)
            self._classes[listed.contract.root][listed.symbol] = listed
        elif isinstance(message, spread.ComplexStrategyDirectory):
            self._strategies[message.strategy_id] = strategy_in_words(message)
        elif isinstance(message, spread.ComplexStrategyAuction):
            self._auctions.take(message, self._strategies.get(message.strategy_id, ""))
        elif isinstance(message, common.SeriesMessage):
            series = self._series.get(message.instrument_id)
            if isinstance(message, order.Auction):
                self._auctions.take(message, series.symbol if series else "")
            elif series is not None:
                self._trade(series, message)

    def _trade(self, series: Series, message: common.SeriesMessage) -> None:
        tape = self._sales[series.contract.root]
        if isinstance(message, trades.TradeReport):
            time = time_of_day(message.timestamp)
            sale = Sale(time, series.symbol, message.price, message.volume, message.cross_id)
            tape.append(sale)
            series.sales.append(sale)
            del series.sales[:-SALES_KEPT]
            series.last, series.open = sale.price, series.open or sale.price
            series.volume += sale.size
        elif isinstance(message, trades.BrokenTradeReport):
            broken = message.original_price, message.original_volume, message.original_cross_id
            for sales in (tape, series.sales):
                if found := [s for s in sales if s.symbol == series.symbol and s[2:] == broken]:
                    sales.remove(found[0])
            series.volume = max(0, series.volume - message.original_volume)
            series.last = series.sales[-1].price if series.sales else None
        elif isinstance(message, common.Ticker):
            series.last, series.open = message.last_price or None, message.open_price or None
            series.volume = message.volume

    def _state(self, series: Series) -> str:
        return _STATES.get(self._latest.get(series.id.to_bytes(4), b" ")[-1:].decode(), "")

    def _state_of(self, symbol: str) -> str:
        found = (listed[symbol] for listed in self._classes.values() if symbol in listed)
        return next(map(self._state, found), "")

    def _levels(self, series: Series, side: bytes) -> tuple[depth5.Level, ...]:
        raw = self._latest.get(series.id.to_bytes(4) + side)
        message = CODECS["depth5"].decode(raw) if raw else None
        return message.levels if isinstance(message, depth5.DepthLevels) else ()

    def _quote(self, series: Series) -> dict[str, Any]:
        quote = {
            "symbol": series.symbol,
            "state": self._state(series),
            "last": series.last,
            "change": series.last - series.open if series.last and series.open else None,
            "volume": series.volume,
        }
        for name, side in (("bid", b"B"), ("ask", b"S")):
            for best in self._levels(series, side)[:1]:
                quote |= {name: best.price, f"{name}_size": best.size}
        return quote

    def screen(self, underlying: str, expiration: str, symbol: str) -> dict[str, Any]:
        """What is not given, or is not listed, is replaced by the first that is."""
        if underlying not in self._classes:
            underlying = next(iter(self._classes), "")
        listed = self._classes.get(underlying, {})
        days = sorted({series.contract.expiration.isoformat() for series in listed.values()})
        expiration = expiration if expiration in days or not days else days[0]
        shown = sorted(
            (each for each in listed.values() if str(each.contract.expiration) == expiration),
            key=lambda each: (each.contract.strike, each.contract.option_type),
        )
        chain: dict[Decimal, dict[str, Any]] = {}
        for series in shown:
            row = chain.setdefault(series.contract.strike, {"strike": series.contract.strike})
            row["call" if series.contract.option_type == "C" else "put"] = self._quote(series)
        chosen = listed.get(symbol) or (shown[(len(shown) - 1) // 4 * 2] if shown else None)
        return {
            "classes": list(self._classes),
            "underlying": underlying,
            "expirations": days,
            "expiration": expiration,
            "chain": list(chain.values()),
            "series": self._detail(chosen) if chosen else None,
            "sales": [sale._asdict() for sale in reversed(self._sales.get(underlying, ()))][:60],
            "auctions": self._auctions.newest_first(self._state_of),
        }

    def _detail(self, series: Series) -> dict[str, Any]:
        return self._quote(series) | {
            "bids": self._levels(series, b"B"),
            "asks": self._levels(series, b"S"),
            "sales": [sale._asdict() for sale in series.sales],
        }
