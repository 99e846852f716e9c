"""The market around an auction, as its agency order sees it."""

from exchange.engine.auctions.auction import Auction
from exchange.engine.book import BookSide
from exchange.engine.complex.auctions import best_price
from exchange.engine.complex.strategy import Strategy
from exchange.engine.interest import Interest
from exchange.engine.pennies import on_increment
from exchange.engine.terms import CENT, Mechanism, is_better, opposite

_BLOCK_TRADES = (Mechanism.BLOCK, Mechanism.FACILITATION, Mechanism.SOLICITATION)


def increment(auction: Auction, price: int) -> int:
    """716.04 and .05, 721(a)(2) and (c)(2), 723(b)(3). A split price is never under a cent."""
    series = auction.agency.series
    if isinstance(series, Strategy):
        return series.increment
    if auction.mechanism in (Mechanism.BLOCK, Mechanism.PIM):
        return CENT
    tick = series.option_class.ticks.at(price)
    is_split = auction.mechanism in (Mechanism.FACILITATION, Mechanism.SOLICITATION)
    return max(CENT, tick // 2) if is_split else tick


def is_on_increment(auction: Auction, price: int) -> bool:
    return price % increment(auction, price) == 0


def hidden_prices(auction: Auction, book: BookSide) -> dict[Interest, int]:
    """Topaz's 716.06: return where each hidden price counts, in the mechanism's increments."""
    return {
        each: on_increment(each.side, each.hidden_price, increment(auction, each.hidden_price))
        for each in book.repriced
    }


def _hidden_bounds(auction: Auction, book: BookSide) -> dict[Interest, int]:
    """Return the hidden prices that count as this exchange's own."""
    option_class = auction.agency.series.option_class
    if option_class.has_internal_bbo:  # NOM's Section 7(c)
        return {each: each.hidden_price for each in book.repriced}
    if option_class.takes_pennies and auction.mechanism in _BLOCK_TRADES:
        return hidden_prices(auction, book)
    return {}


class Edge:
    """One side of the market. A price is None where there is none."""

    def __init__(self, auction: Auction, book: BookSide) -> None:
        self._book = book
        series = auction.agency.series
        own = book.displayed_price()
        self.own = best_price(series, book.side) if isinstance(series, Strategy) else own or None
        """This exchange's best."""
        self._hidden = _hidden_bounds(auction, book)
        for price in self._hidden.values():
            if self.is_through(self.own, price):
                self.own = price
        self.away: int | None = None if auction.ignores_away_markets else book.away_price or None
        """Unless the order is stopped or an ISO."""
        self.national = self.away if self.is_through(self.own, self.away) else self.own

    def is_through(self, price: int | None, best: int | None) -> bool:
        """Whether trading at `price` would pass over a better one on this side."""
        taker = opposite(self._book.side)
        return best is not None and (price is None or is_better(taker, best, price))

    def has_customer_at(self, price: int) -> bool:
        if any(each.is_customer and at == price for each, at in self._hidden.items()):
            return True
        levels = self._book.levels
        return any(level.price == price and level.priority_customer_size for level in levels)


class Bounds:
    def __init__(self, auction: Auction) -> None:
        series, side = auction.agency.series, auction.agency.side
        self.near = Edge(auction, series.book_for(side))
        """The agency order's own side."""
        self.far = Edge(auction, series.book_against(side))

    def is_within_nbbo(self, price: int) -> bool:
        return not any(edge.is_through(price, edge.national) for edge in (self.near, self.far))

    def trades_through_away(self, price: int) -> bool:
        return any(edge.is_through(price, edge.away) for edge in (self.near, self.far))

    def has_customer_at(self, price: int) -> bool:
        return self.near.has_customer_at(price) or self.far.has_customer_at(price)


def closing_bounds(auction: Auction) -> Bounds:
    """Return those of one that has begun.

    Our choice: an away price that has crossed this book binds only at this book's best price. So
    what rests here keeps its price and its priority, as it does in continuous trading.
    """
    bounds = Bounds(auction)
    near, crossed = bounds.near, bounds.far.own
    if crossed is not None and near.is_through(crossed, near.away):
        near.away = near.national = crossed
    return bounds
