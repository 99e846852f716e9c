"""Rules 715(b)(4) and 804(b)(1): a penny limit returns as the away price that held it recedes."""

from mypy_extensions import i64

from exchange.engine import contingent
from exchange.engine.away import protected_limit
from exchange.engine.booking import lift_order, rest_order
from exchange.engine.interest import Interest, Order, QuoteSide
from exchange.engine.market import Market
from exchange.engine.matching import match
from exchange.engine.series import Series
from exchange.engine.terms import BUY, is_better


def regain_limits(market: Market, series: Series) -> bool:
    """Each keeps its place, unless it can now trade. Then it takes the book as a new one would.

    Return whether one did. That stirs the series again, and so protections act before the next.
    """
    for held in _held_interest(series):
        price = _allowed_price(held)
        if series.book_against(held.side).reaches(price):
            if isinstance(held, Order):
                _trade_order(market, held, price)
            elif isinstance(held, QuoteSide):
                _trade_quote(market, held, price)
            market.settled(series)
            market.stir(series)
            return True
        series.book_for(held.side).hide_at(held, price)
    series.has_away_receded = False
    return False


def _penny_limit(interest: Interest) -> i64:
    """Return 0 if its limit is on the tick."""
    if isinstance(interest, QuoteSide):
        return i64(interest.penny_limit)
    if isinstance(interest, Order) and not interest.series.option_class.ticks.allow(
        interest.entered_price
    ):
        return interest.entered_price
    return 0


def _allowed_price(interest: Interest) -> i64:
    return protected_limit(interest.series, interest.side, _penny_limit(interest))


def _held_interest(series: Series) -> list[Interest]:
    """Bids and then offers, each best price first, then Priority Customers, and then time."""
    levels = series.bids.levels + series.asks.levels
    return sorted([each for level in levels for each in level.entries if _is_held(each)], key=_rank)


def _is_held(interest: Interest) -> bool:
    if not _penny_limit(interest):
        return False
    price = interest.hidden_price or interest.price
    return is_better(interest.side, price, _allowed_price(interest))


def _rank(interest: Interest) -> tuple[int, bool, int]:
    price: int = _allowed_price(interest)
    return -price if interest.side == BUY else price, not interest.is_customer, interest.reference


def _trade_order(market: Market, order: Order, price: i64) -> None:
    lift_order(market, order)
    contingent.match_all(market, order, price)
    if order.size:
        order.reference, order.hidden_price = market.next_reference(), price
        rest_order(market, order)


def _trade_quote(market: Market, side: QuoteSide, price: i64) -> None:
    """The quote's other side stays as it is."""
    series, is_bid = side.series, side.side == BUY
    quote, book = side.appointment.quotes[series.place], series.book_for(side.side)
    assert quote is not None
    book.remove(side)
    if is_bid:
        market.market_data.quote_changed(quote, side.reference, 0, False, False)
    else:
        market.market_data.quote_changed(quote, 0, side.reference, False, False)
    match(market, side, price)
    if side.size:
        side.reference, side.hidden_price = market.next_reference(), price
        book.add(side, side.size)
        market.market_data.quote_changed(quote, 0, 0, is_bid, not is_bid)
