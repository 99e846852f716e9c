"""Other exchanges: their quotes, and the way that orders reach them."""

from abc import abstractmethod

from mypy_extensions import i64

from exchange.engine.series import Series
from exchange.engine.terms import BUY, SELL, TradingState, is_within


class AwayQuote:
    """One side of one exchange's quote."""

    def __init__(
        self, market: i64, side: i64, price: i64, size: i64, is_firm: bool, fill_percent: i64
    ) -> None:
        self.market = market
        """Its letter, as in FIX's LastMkt."""
        self.side = side
        self.price = price
        self.size = size
        self.is_firm = is_firm
        self.fill_percent = fill_percent
        """For the simulated exchange."""


class AwayVenue:
    """It is called inside the sequence, so its answer must follow from its arguments alone."""

    @abstractmethod
    def send_iso(self, series: Series, quote: AwayQuote, contracts: i64) -> i64:
        """Send an immediate-or-cancel ISO for `quote`, and return how many contracts traded."""


class SimulatedExchange(AwayVenue):
    """Fills, part-fills or misses, as it was told when the quote was given."""

    def send_iso(self, series: Series, quote: AwayQuote, contracts: i64) -> i64:
        return contracts * quote.fill_percent // 100


def set_away_quotes(series: Series, market: i64, quotes: list[AwayQuote]) -> None:
    """Replace what one exchange is quoting."""
    series.away_quotes = [each for each in series.away_quotes if each.market != market] + quotes
    refresh_away_prices(series)


def refresh_away_prices(series: Series) -> None:
    series.away_quotes = [quote for quote in series.away_quotes if quote.size]
    for side in (BUY, SELL):
        protected = protected_quotes(series, side)
        book = series.book_for(side)
        was, book.away_price = book.away_price, protected[0].price if protected else 0
        if series.option_class.takes_pennies and series.state is TradingState.TRADING:
            series.has_away_receded |= was != 0 and not book.away_reaches(was)
        if protected:
            series.book_against(side).hold_within(protected[0].price)


def protected_quotes(series: Series, side: i64) -> list[AwayQuote]:
    """Return one side's quotes, best first. 714(a)(2): one that is not firm is not protected."""
    firm = [quote for quote in series.away_quotes if quote.side == side and quote.is_firm]
    return sorted(firm, key=lambda quote: -quote.price if side == BUY else quote.price)


def protected_limit(series: Series, side: i64, limit: i64) -> i64:
    """714(a): return how far interest on `side` may trade here without trading through."""
    away = series.book_against(side).away_price
    return away if away and is_within(side, away, limit) else limit
