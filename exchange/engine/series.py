"""What trades: options classes and their series."""

from __future__ import annotations

from datetime import date
from typing import TYPE_CHECKING, Final

from mypy_extensions import i64, mypyc_attr

from exchange.engine.book import BookSide
from exchange.engine.interest import Interest, Order
from exchange.engine.terms import BUY, MAX_PRICE, SELL, Place, TradingState
from exchange.engine.ticks import SCHEMES
from protocols.osi import Contract
from protocols.prices import from_units

if TYPE_CHECKING:
    from exchange.config.listing import ListedClass
    from exchange.engine.auctions.auction import Auction
    from exchange.engine.away import AwayQuote
    from exchange.engine.complex.strategy import Strategy
    from exchange.engine.listeners import MarketData
    from exchange.engine.members import Appointment
    from exchange.engine.prior import PriorMarket
    from exchange.engine.tables import Limits, Tables


_NO_STRATEGIES: Final[list[Strategy]] = []


class OptionClass:
    """All the series on one underlying."""

    def __init__(
        self,
        product_id: i64,
        listed: ListedClass,
        tables: Tables,
        limits: Limits,
        feeds: MarketData,
    ) -> None:
        self.product_id = product_id
        self.underlying = listed.underlying
        self.ticks = SCHEMES[listed.ticks]
        self.complex = listed.complex
        self.limits = limits
        self.series: list[Series] = []
        self.appointments: list[Appointment] = []
        self.strategies: list[Strategy] = []
        self.complex_appointments: list[Appointment] = []
        self.is_halted = False
        self.is_paused = False
        """702(c): it may not resume until the underlying has."""
        self.is_in_limit_state = False
        """Or in a straddle state, which 702(d) treats the same."""
        self.is_fast = False
        self.is_price_time = False
        self.entitles_quo = False
        """It allocates pro-rata, and one of its market makers has a QUO port."""
        self.hides_limits = False
        """An order may be displayed short of its limit, which no feed then gives away."""
        self.has_internal_bbo = False
        self.limits_sells_at_a_nickel = False
        self.prefers_small_orders = True
        self.takes_pennies = listed.penny_orders
        self.opening_quote_size: i64 = listed.opening_quote_size
        self.closes_late = listed.late_close
        self.size_update_percent: i64 = listed.size_update_percent
        self.underlying_bid: i64 = 0
        self.underlying_ask: i64 = 0
        self.underlying_opened_ns: i64 = 0
        self.tables = tables
        self.quote_sequence: i64 = 0
        self.stock = Series(0, self, date.min, 0, False, feeds)
        """The underlying itself, as far as orders and reports need to name it. It has no book."""

    def next_quote_sequence(self) -> i64:
        """Number a quote or a purge, so that market makers can tell which came first."""
        self.quote_sequence += 1
        return self.quote_sequence


@mypyc_attr(acyclic=True)
class Tally:
    """A series' trading so far today."""

    def __init__(self) -> None:
        self.last_price: i64 = 0
        self.last_size: i64 = 0
        self.volume: i64 = 0
        self.open_price: i64 = 0
        self.high_price: i64 = 0
        self.low_price: i64 = 0
        self.recent_high: i64 = 0
        self.recent_low = MAX_PRICE
        """Of the trades since the stop orders were last looked at."""
        self.is_news = False
        """Whether the feeds have yet to publish it."""

    def record(self, price: i64, contracts: i64) -> None:
        if not self.volume:
            self.open_price = self.low_price = price
        self.high_price = max(self.high_price, price)
        self.low_price = min(self.low_price, price)
        self.recent_high = max(self.recent_high, price)
        self.recent_low = min(self.recent_low, price)
        self.last_price = price
        self.last_size = contracts
        self.volume += contracts


class Series:
    def __init__(
        self,
        instrument_id: i64,
        option_class: OptionClass,
        expiration: date,
        strike: i64,
        is_call: bool,
        market_data: MarketData,
    ) -> None:
        self.market_data = market_data
        self.instrument_id = instrument_id
        self.option_class = option_class
        self.place: i64 = len(option_class.series)
        self.expiration = expiration
        self.expiration_number: i64 = (
            expiration.year * 10_000 + expiration.month * 100 + expiration.day
        )
        self.strike = strike
        self.is_call = is_call
        self.state = TradingState.PRE_OPEN
        self.bids = BookSide(BUY)
        self.asks = BookSide(SELL)
        self.bids.is_price_time = self.asks.is_price_time = option_class.is_price_time
        self.tally = Tally()
        self.closing_price: i64 = 0
        """The previous session's last."""
        self.is_halted = False
        """By itself, and not only with its class or the market."""
        self.is_closing_only = False
        self.is_tradable = True
        self.has_away_receded = False
        """Since its penny orders were last looked at, which is within the same request."""
        self.away_quotes: list[AwayQuote] = []
        self.off_book: list[Order] = []
        """Its open orders that are not on the book, oldest first."""
        self.opening_id: i64 = 0
        """The auction id of its price discovery."""
        self.imbalances: i64 = 0
        """How many imbalance messages that has sent; 0 if it is not running."""
        self.may_open_alone_ns: i64 = 0
        """After a halt, from when one Competitive Market Maker's quote is enough."""
        self._padded_symbol = b""
        self.description = b""
        """What FIX's reports say of it, once that has been put into words."""
        self.pim: Auction | None = None
        self.prior: PriorMarket | None = None
        """While an event makes trades, the market that it found."""
        self.strategies: list[Strategy] = _NO_STRATEGIES
        """Those that hold it as a leg."""
        self.watchers: i64 = 0
        """How many of them have interest."""
        self.has_moved = False
        """Since they last looked."""
        self.is_narrow = False
        self.last_narrow_ns: i64 = 0
        """Rule 720(b)(3): whether the NBBO is not wide, and when that was last so before now."""

    @property
    def appointments(self) -> list[Appointment]:
        return self.option_class.appointments

    def hold_in(self, strategy: Strategy) -> None:
        if self.strategies is _NO_STRATEGIES:
            self.strategies = []
        self.strategies.append(strategy)

    @property
    def contract(self) -> Contract:
        root, strike = self.option_class.underlying, from_units(self.strike)
        return Contract(root, self.expiration, self.option_type, strike)

    @property
    def padded_symbol(self) -> bytes:
        if not self._padded_symbol:
            root = self.option_class.underlying
            terms = "" if self.is_stock else str(self.contract)[len(root) :]
            self._padded_symbol = f"{root:6}{terms:15}".encode()
        return self._padded_symbol

    @property
    def is_stock(self) -> bool:
        return self.instrument_id == 0

    @property
    def closing_type(self) -> str:
        return "L" if self.option_class.closes_late else "N"

    @property
    def is_opening(self) -> bool:
        return self.state is TradingState.OPENING or self.state is TradingState.REOPENING

    def orders_in(self, place: Place) -> list[Order]:
        return [order for order in self.off_book if order.place is place]

    def interests(self) -> list[Interest]:
        """Return everything on the book, oldest first."""
        levels = self.bids.levels + self.asks.levels
        resting = [interest for level in levels for interest in level.entries]
        return sorted(resting, key=lambda interest: interest.reference)

    def orders(self) -> list[Order]:
        return [each for each in self.interests() if isinstance(each, Order)] + self.off_book

    @property
    def option_type(self) -> str:
        return " " if self.is_stock else "C" if self.is_call else "P"

    def book_for(self, side: i64) -> BookSide:
        return self.bids if side == BUY else self.asks

    def book_against(self, side: i64) -> BookSide:
        return self.asks if side == BUY else self.bids
