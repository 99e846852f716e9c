"""A day whose book is checked after every command."""

from exchange.engine.interest import QuoteSide
from exchange.engine.terms import TradingState
from fuzz.core import Day
from protocols.feeds.order import AddOrder
from protocols.feeds.trades import TradeReport
from protocols.prices import to_units
from support.market import XYZ


class OrderlyDay(Day):
    """After each command the book is on the tick and not crossed, and nothing traded through."""

    may_trade_through = False

    def run(self, *commands):
        series = self.core.venue.market.find_series(XYZ)
        is_protected = not self.may_trade_through and _is_plain_market(series)
        seen, orders_seen = len(self.feeds["trades"]), len(self.feeds["order"])
        super().run(*commands)
        bids, asks = series.bids, series.asks
        assert all(series.option_class.ticks.allow(x.price) for x in bids.levels + asks.levels)
        if series.state is TradingState.TRADING and bids.levels:
            assert not asks.reaches(bids.tradable_price()), "the book is crossed"
        for price in _displayed_prices(self.feeds["order"][orders_seen:]):
            assert not price or series.option_class.ticks.allow(price), "a hidden price is shown"
        assert not series.has_away_receded
        if series.state is TradingState.TRADING and series.option_class.takes_pennies:
            assert not _is_needlessly_held(series), "a penny price is short of its limit"
        for report in self.feeds["trades"][seen:] if is_protected else ():
            if isinstance(report, TradeReport) and report.instrument_id == XYZ:
                price = to_units(report.price)
                assert bids.away_price <= price <= (asks.away_price or price), "a trade-through"


def _displayed_prices(order_feed):
    """Of orders, exposures and openings. Other auctions have increments of their own."""
    for message in order_feed:
        if isinstance(message, AddOrder) and message.instrument_id == XYZ:
            yield to_units(message.limit_price)
        elif (
            getattr(message, "auction_type", "") in ("I", "O", "R") and message.instrument_id == XYZ
        ):
            yield to_units(message.price)


def _is_needlessly_held(series):
    limits = {
        each: each.penny_limit if isinstance(each, QuoteSide) else each.entered_price
        for each in series.interests()
    }
    return any(
        limit % 500
        and not series.book_against(each.side).away_reaches(limit)
        and each.hidden_price != limit
        for each, limit in limits.items()
    )


def _is_plain_market(series):
    """Rule 1901(b) excepts openings, crossed markets, ISOs and orders stopped in an auction."""
    bid, ask = series.bids.national_price(), series.asks.national_price()
    is_stopped = any(
        order.is_iso or (order.auction and order.auction.mechanism.name != "EXPOSURE")
        for order in series.off_book
    )
    return series.state is TradingState.TRADING and not (0 < ask < bid or is_stopped)
