"""Rule 701(k): who trades with whom at the Opening Price."""

from mypy_extensions import i64

from exchange.engine.allocation import Entitlement, Share, allocate
from exchange.engine.booking import (
    refill,
)
from exchange.engine.fills import Fill
from exchange.engine.interest import Interest, Order
from exchange.engine.level import Level, is_ahead
from exchange.engine.market import Market
from exchange.engine.matching import record_trade, take_contracts
from exchange.engine.opening_contingent import Remainder
from exchange.engine.opening_price import Claims
from exchange.engine.prior import look
from exchange.engine.quo_quotes import is_primary_quote
from exchange.engine.repricing import is_displayed_behind, on_tick
from exchange.engine.series import Series
from exchange.engine.terms import (
    BUY,
    SELL,
    Liquidity,
    is_within,
)


def limit_of(interest: Interest) -> i64:
    """Return the last price at which it would trade in an opening, which is on the tick."""
    if isinstance(interest, Order) and is_displayed_behind(interest):
        return on_tick(interest.series.option_class.ticks, interest.side, interest.entered_price)
    return _rank_of(interest)


def _rank_of(interest: Interest) -> i64:
    """An order that is displayed short of its limit ranks at its limit."""
    if not isinstance(interest, Order):
        return interest.price
    return interest.entered_price if is_displayed_behind(interest) else interest.limit


def claims(eligible: list[Interest], side: i64) -> Claims:
    return [(limit_of(each), each.size) for each in eligible if each.side == side]


def cross_at(market: Market, series: Series, eligible: list[Interest], price: i64) -> None:
    sides = [
        [each for each in eligible if each.side == side and is_within(side, price, limit_of(each))]
        for side in (BUY, SELL)
    ]
    buying, selling = [sum([each.size for each in side]) for side in sides]
    remainder = Remainder(series, price, buying, selling)
    volume = remainder.volume
    if not volume:
        return
    look(series)
    cross_id = market.next_cross_id()
    buys = remainder.buys[::-1] + _allocate_side(sides[0], remainder.bought)
    sells = remainder.sells[::-1] + _allocate_side(sides[1], remainder.sold)
    contingent = [share.interest for share in remainder.buys + remainder.sells]
    traded = [share.interest for share in buys + sells]
    while buys:
        contracts = min(buys[-1].contracts, sells[-1].contracts)
        _trade(market, buys[-1].interest, sells[-1].interest, price, contracts, cross_id)
        for shares in (buys, sells):
            shares[-1].contracts -= contracts
            if not shares[-1].contracts:
                shares.pop()
    oldest_refill = market.last_reference + 1
    for interest in reversed(traded):
        if interest.reference < oldest_refill:
            refill(market, interest)
    for interest in contingent:
        assert isinstance(interest, Order)
        market.market_data.contingent_changed(interest, True)
    series.tally.record(price, volume)
    cross = Fill(price, volume, cross_id, market.next_match_id(), Liquidity.OPENING)
    cross.auction_id = series.opening_id
    market.market_data.crossed(series, cross)


def _trade(
    market: Market, buyer: Interest, seller: Interest, price: i64, contracts: i64, cross_id: i64
) -> None:
    bought = Fill(price, contracts, cross_id, market.next_match_id(), Liquidity.OPENING)
    sold = Fill(price, contracts, cross_id, market.next_match_id(), Liquidity.OPENING)
    sold.trade_id = bought.trade_id
    bought.auction_id = sold.auction_id = buyer.series.opening_id
    shown_bid, shown_ask = take_contracts(buyer, contracts), take_contracts(seller, contracts)
    record_trade(market, buyer, bought, seller, sold)
    if shown_bid:
        market.market_data.traded_in_cross(buyer, bought, shown_bid)
    if shown_ask:
        market.market_data.traded_in_cross(seller, sold, shown_ask)


def _allocate_side(interests: list[Interest], volume: i64) -> list[Share]:
    """(k): market orders first, then by price, and at one price by Rule 713. The first is last.

    The book's own levels hold ineligible quotes and lack what waits unseen, so stand-ins are used.
    """
    if not volume:
        return []
    levels: dict[int, Level] = {}
    originals: dict[Interest, Interest] = {}
    entitled: dict[int, Entitlement] = {}
    for interest in interests:
        series, limit = interest.series, _rank_of(interest)
        copy = Interest(
            interest.firm, series, interest.side, limit, interest.size, interest.capacity
        )
        copy.reference = interest.reference
        copy.has_priority = copy.has_priority or series.option_class.is_price_time
        copy.shown = interest.size if interest.level is None else interest.shown
        levels.setdefault(limit, Level(limit)).add(copy)
        originals[copy] = interest
        rival = entitled.get(limit)
        if is_primary_quote(interest) and (rival is None or is_ahead(copy, rival.quote)):
            entitled[limit] = Entitlement(copy, False, False)
    shares: list[Share] = []
    for price in sorted(levels, reverse=interests[0].side == BUY):
        if volume > 0:
            shares += allocate(levels[price], volume, entitled.get(price))
        volume -= levels[price].size + levels[price].hidden_size
        levels[price].entries.clear()  # They point back at it, unseen by the collector.
    return [Share(originals[share.interest], share.contracts) for share in reversed(shares)]
