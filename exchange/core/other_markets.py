"""The verbs that bring in other markets' quotes: the underlyings' and the away exchanges'."""

from decimal import Decimal

from exchange import verbs
from exchange.core.named import find_class, find_series
from exchange.engine import states
from exchange.engine.away import AwayQuote, set_away_quotes
from exchange.engine.market import Market
from exchange.engine.series import Series
from exchange.engine.terms import BUY, MAX_PRICE, SELL
from protocols.prices import to_units


def set_quotes(market: Market, quotes: verbs.Markets) -> str:
    stocks = [(find_class(market, q.symbol), *_stock_prices(q)) for q in quotes.underlyings]
    options = [(find_series(market, quote.series), quote) for quote in quotes.away]
    sides = [_away_sides(series, quote) for series, quote in options]
    for option_class, bid, ask in stocks:
        states.set_underlying(market, option_class, bid, ask)
    for (series, quote), both in zip(options, sides, strict=True):
        set_away_quotes(series, ord(quote.market), both)
        market.settled(series)
        if series.has_away_receded:
            market.stir(series)
    return f"{len(stocks)} underlying and {len(options)} away quotes are set"


def _stock_prices(quote: verbs.Underlying) -> tuple[int, int]:
    bid, ask = to_units(quote.bid), to_units(quote.ask)
    if not 0 < bid <= ask <= MAX_PRICE:
        raise ValueError(f"{quote.symbol}: give a bid above 0, and an ask that is not below it")
    return bid, ask


def _away_sides(series: Series, quote: verbs.Away) -> list[AwayQuote]:
    def side(letter: int, dollars: Decimal, size: int) -> AwayQuote:
        price = to_units(dollars)
        if not series.option_class.ticks.allow(price):
            raise ValueError(f"{quote.series}: {dollars} is not one of its prices")
        return AwayQuote(ord(quote.market), letter, price, size, quote.firm, quote.fill_percent)

    given = ((BUY, quote.bid, quote.bid_size), (SELL, quote.ask, quote.ask_size))
    return [side(*each) for each in given if each[2]]
