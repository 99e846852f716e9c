"""A complex strategy and its legs."""

from __future__ import annotations

from typing import TYPE_CHECKING, Final

from mypy_extensions import i64

from exchange.engine.series import Series
from exchange.engine.terms import BUY, CENT, MAX_PRICE, SELL, Place, opposite

if TYPE_CHECKING:
    from exchange.engine.auctions.auction import Auction
    from exchange.engine.interest import Interest
    from exchange.engine.listeners import MarketData
    from exchange.engine.members import Appointment

FIRST_STRATEGY_ID: Final[i64] = 100_000_001
"""Series and strategies share one space of ids, and either may be listed during the day."""
SHARES_PER_CONTRACT: Final[i64] = 100


class Leg:
    def __init__(self, number: i64, series: Series, side: i64, ratio: i64) -> None:
        self.number = number
        """From 0."""
        self.series = series
        self.side = side
        """For a buyer of the strategy."""
        self.ratio = ratio
        """Contracts, or shares."""
        self.sign: i64 = 1 if side == BUY else -1

    def side_for(self, strategy_side: i64) -> i64:
        return self.side if strategy_side == BUY else opposite(self.side)

    def value(self, price: i64) -> i64:
        """Return what it adds to the net price, to the nearest $0.0001."""
        if self.series.is_stock:
            return self.sign * ((self.ratio * price + 50) // SHARES_PER_CONTRACT)
        return self.sign * self.ratio * price


def market_level(side: i64) -> i64:
    """Return the price at which market orders rest, ahead of every limit."""
    return MAX_PRICE + 1 if side == BUY else -MAX_PRICE - 1


class Strategy(Series):
    """It is listed, quoted and halted like a series, and expires with the first of its legs."""

    def __init__(self, instrument_id: i64, legs: list[Leg], market_data: MarketData) -> None:
        options = [leg for leg in legs if not leg.series.is_stock]
        option_class = options[0].series.option_class
        expiration = min([leg.series.expiration for leg in options])
        super().__init__(instrument_id, option_class, expiration, 0, False, market_data)
        self.place = len(option_class.strategies)
        self.watchers = 1  # Whatever happens in it is followed up.
        self.legs = legs
        """As whoever first named it gave them."""
        self.options = options
        self.stock: Leg | None = None
        for leg in legs:
            if leg.series.is_stock:
                self.stock = leg
        self.kind = "U"
        """Its letter on the Spread Feed."""
        self.lowest: i64 = -MAX_PRICE
        self.highest: i64 = MAX_PRICE
        """Section 16(b): what it can be worth."""
        self.may_leg = False
        self.has_legging_orders = False
        self.is_listed = False
        self.is_live = False
        """Whether it has interest, and so is counted among its legs' watchers."""

    @property
    def appointments(self) -> list[Appointment]:
        return self.option_class.complex_appointments

    @property
    def increment(self) -> i64:
        """14(c)(1)."""
        return CENT if self.stock is None else 1

    def allows(self, price: i64) -> bool:
        return -MAX_PRICE <= price <= MAX_PRICE and price % self.increment == 0

    def limit_of(self, interest: Interest) -> i64:
        """A market order goes as far as the strategy can be worth."""
        if not interest.is_market:
            return interest.price
        return self.highest if interest.side == BUY else self.lowest

    def running_auction(self) -> Auction | None:
        """Section 11(f): there is one at most."""
        for order in self.off_book:
            if order.place is Place.EXPOSED:
                return order.auction
        return None

    def best_limit(self, side: i64) -> int | None:
        """Return the best price on its own book, market orders aside."""
        for level in reversed(self.book_for(side).levels):
            if level.price != market_level(side):
                return level.price
        return None

    def derived_price(self, side: i64) -> int | None:
        """Return the bid or offer that its legs' markets make, if all of them are there.

        Those are this exchange's without legging orders, and the NBBO of the stock.
        """
        net: i64 = 0
        for leg in self.legs:
            series, leg_side = leg.series, leg.side_for(side)
            if not series.is_stock:
                price = series.book_for(leg_side).outright_price()
            elif leg_side == SELL:
                price = series.option_class.underlying_ask
            else:
                price = series.option_class.underlying_bid
            if not price:
                return None
            net += leg.value(price)
        return net
