"""Uncrossing a book that locked or crossed while it was halted, at a single price."""

from mypy_extensions import i64

from exchange.engine.allocation import Entitlement, Share, allocate
from exchange.engine.book import BookSide
from exchange.engine.interest import Fill
from exchange.engine.market import Market
from exchange.engine.reporting import report_fill
from exchange.engine.series import Series
from exchange.engine.terms import Liquidity


def find_cross(series: Series) -> tuple[i64, i64]:
    """Return the price at which the most contracts trade, and how many do.

    Of the prices that trade them all and go through no limit left on the book, it is the middle
    one, rounded up to a tick. That is our choice, after Rule 701(g).
    """
    bids = [(level.price, level.size) for level in series.bids.levels]
    asks = [(level.price, level.size) for level in series.asks.levels]
    low: i64 = 0
    high: i64 = 0
    volume: i64 = 0
    while bids and asks and bids[-1][0] >= asks[-1][0]:
        (high, bid_size), (low, ask_size) = bids.pop(), asks.pop()
        volume += min(bid_size, ask_size)
        if bid_size > ask_size:
            bids.append((high, bid_size - ask_size))
        elif ask_size > bid_size:
            asks.append((low, ask_size - bid_size))
    if bids:
        low = max(low, bids[-1][0])
    if asks:
        high = min(high, asks[-1][0])
    return series.option_class.ticks.round_up((low + high) // 2), volume


def uncross(market: Market, series: Series) -> None:
    price, volume = find_cross(series)
    if not volume:
        return
    cross_id = market.next_cross_id()
    buys, sells = _allocate_side(series.bids, volume), _allocate_side(series.asks, volume)
    while buys:
        contracts = min(buys[-1].contracts, sells[-1].contracts)
        buyer, seller, trade_id = buys[-1].interest, sells[-1].interest, market.last_match_id + 1
        for shares in (buys, sells):
            share = shares[-1]
            interest = share.interest
            series.book_for(interest.side).reduce(interest, contracts)
            fill = Fill(price, contracts, cross_id, market.next_match_id(), Liquidity.OPENING)
            fill.trade_id = trade_id
            report_fill(interest, fill, seller if interest is buyer else buyer)
            market.market_data.traded_in_cross(interest, fill)
            share.contracts -= contracts
            if not share.contracts:
                shares.pop()
    series.tally.record(price, volume)
    cross = Fill(price, volume, cross_id, market.next_match_id(), Liquidity.OPENING)
    market.market_data.crossed(series, cross)


def _allocate_side(book: BookSide, volume: i64) -> list[Share]:
    """Return one side's shares of the cross, the first to trade last: 701(k), by price and 713."""
    primary = book.primary_quote
    entitlement = None if primary is None else Entitlement(primary, False, False)
    shares: list[Share] = []
    for level in reversed(book.levels):
        if volume <= 0:
            break
        shares += allocate(level, volume, entitlement)
        volume -= level.size
    shares.reverse()
    return shares
