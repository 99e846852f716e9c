"""Market makers' quotes in a strategy. SQF has them, and the rulebook treats them as orders."""

from exchange.engine.booking import announce_pull, withdraw_quote
from exchange.engine.complex.checks import check_broker, check_net_price, check_size
from exchange.engine.complex.orders import end_auctions_for
from exchange.engine.complex.strategy import Strategy
from exchange.engine.complex.trading import trade
from exchange.engine.interest import Multileg, Quote, QuoteSide
from exchange.engine.market import Market
from exchange.engine.members import Firm
from exchange.engine.quotes import give_way, renew
from exchange.engine.terms import Refusal, TradingState

Side = tuple[int, int]
"""A price and a size. One of size 0 is absent."""


def check_quote(
    market: Market, strategy: Strategy, badge: Firm, bid: Side, ask: Side
) -> Refusal | None:
    for price, size in (side for side in (bid, ask) if side[1]):
        if not strategy.allows(price):
            return Refusal.BAD_PRICE
        refusal = check_size(market, strategy, size) or check_net_price(strategy, price, True)
        if refusal := refusal or check_broker(strategy, badge, ""):
            return refusal
    return Refusal.BAD_SPREAD if bid[1] and ask[1] and bid[0] >= ask[0] else None


def update_quote(
    market: Market, strategy: Strategy, quote: Quote, bid: Side, ask: Side, short_sale: int
) -> None:
    """`short_sale` marks whichever side would sell the stock."""
    sides = ((quote.bid, bid), (quote.ask, ask))
    old_bid, old_ask = (give_way(side, *terms) for side, terms in sides)
    strategy.market_data.quote_changed(quote, old_bid, old_ask, False, False)
    new = [side for side, terms in sides if renew(market, side, *terms)]
    for side in new:
        side.multileg, side.has_priority = Multileg(strategy), True
    for side, _ in sides:
        if side.multileg is not None:
            side.multileg.short_sale = short_sale
    if all(_work(market, strategy, side) for side in new):
        rested = [side for side in new if side.size]
        for side in rested:
            strategy.book_for(side.side).add(side, side.size)
        strategy.market_data.quote_changed(quote, 0, 0, quote.bid in rested, quote.ask in rested)
    else:
        withdraw_quote(quote)
        quote.bid.size = quote.ask.size = 0
        announce_pull(quote.bid.appointment, strategy, is_self_trade=False)
    market.settled(strategy)


def _work(market: Market, strategy: Strategy, side: QuoteSide) -> bool:
    """Return whether what is left of it may rest."""
    if strategy.state is not TradingState.TRADING:
        return True
    end_auctions_for(market, strategy, side)
    return not side.size or trade(market, strategy, side, []) is None
