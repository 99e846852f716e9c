"""Rule 701(j)(5), (j)(6) and (k): the opening itself, once its price is known."""

from mypy_extensions import i64

from exchange.engine.allocation import Entitlement, Share, allocate
from exchange.engine.booking import (
    cancel_orders,
    lift_order,
    pull_quote,
    refill,
    rest_order,
    withdraw_quote,
)
from exchange.engine.day import close_series
from exchange.engine.fills import Fill
from exchange.engine.interest import Interest, Order, Quote, QuoteSide
from exchange.engine.level import Level, is_ahead
from exchange.engine.market import Market
from exchange.engine.matching import record_trade, take_contracts
from exchange.engine.opening_contingent import Remainder, contingent_price
from exchange.engine.opening_price import Claims
from exchange.engine.orders import activate
from exchange.engine.pennies import quoted_price
from exchange.engine.prior import look
from exchange.engine.quo_quotes import is_primary_quote, is_quoted
from exchange.engine.quotes import update_quote
from exchange.engine.repricing import is_displayed_behind, on_tick
from exchange.engine.routing import route
from exchange.engine.series import Series
from exchange.engine.terms import (
    BUY,
    SELL,
    CancelReason,
    Liquidity,
    Place,
    TimeInForce,
    TradingState,
    is_within,
    tighter,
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


def is_routable(interest: Interest) -> bool:
    """701(b): in the opening, only a Public Customer's order is."""
    return isinstance(interest, Order) and interest.may_route and interest.is_public_customer


def routing_queue(eligible: list[Interest], side: i64) -> list[Order]:
    """(i)(7): return one side's routable orders, in price and time priority."""
    orders = [each for each in eligible if isinstance(each, Order) and each.side == side]
    return sorted(
        [order for order in orders if is_routable(order)],
        key=lambda order: (-order.limit if side == BUY else order.limit, order.reference),
    )


def open_at(
    market: Market, series: Series, eligible: list[Interest], price: i64, routes: bool
) -> None:
    """Open with a trade at `price`, or with none if that is 0. After a final rotation, close."""
    if not price and market.rests_contingent_orders:
        price = contingent_price(series, eligible, claims(eligible, BUY), claims(eligible, SELL))
    if price:
        if routes:
            _route(market, eligible, price, only_better=True)
        _cross(market, series, [each for each in eligible if each.size], price)
        if routes:
            _route(market, eligible, price, only_better=False)
        _cancel_priced_through(market, series, eligible, price)
    opening_only = [o for o in series.orders() if o.time_in_force is TimeInForce.OPENING]
    cancel_orders(market, opening_only, CancelReason.OPENING)
    turn = market.rotations.turns.pop(series.instrument_id, None)
    if turn is not None and turn.is_final:
        _book_met_minimums(market, series)
        close_series(market, series)
        return
    _pull_crossing_quotes(market, series, eligible)
    latecomers = _lift_what_cannot_stay(market, series)
    quotes = _lift_locking_quotes(market, series)
    start_trading(market, series)
    for quote, bid_price, bid_size, ask_price, ask_size in quotes:
        update_quote(market, quote, bid_price, bid_size, ask_price, ask_size)
    for order in latecomers:
        if not _keeps_its_turn(order):
            order.reference = market.next_reference()
        activate(market, order)
    market.settled(series)


def _book_met_minimums(market: Market, series: Series) -> None:
    """715(q): the balance is a regular order, and must be one in the next day's opening."""
    for order in series.orders_in(Place.CONTINGENT):
        if not order.least_execution:
            lift_order(market, order)
            order.reference = market.next_reference()
            rest_order(market, order)


def _keeps_its_turn(order: Order) -> bool:
    """NOM's Section 10(5): with no bid, market orders to sell rest in the order of receipt."""
    series = order.series
    is_zero_bid = order.is_market and order.side == SELL and not series.bids.national_price()
    return is_zero_bid and series.option_class.is_price_time


def start_trading(market: Market, series: Series) -> None:
    was_halted = series.state is TradingState.REOPENING
    series.state, series.imbalances = TradingState.TRADING, 0
    if was_halted:
        market.bulletin.trading_action(series, False)
    series.prior = None
    market.note_state(series)


def _route(market: Market, eligible: list[Interest], price: i64, only_better: bool) -> None:
    step: i64 = 1 if only_better else 0
    for order in routing_queue(eligible, BUY) + routing_queue(eligible, SELL):
        limit = price - step if order.side == BUY else price + step
        limit = tighter(order.side, limit, order.limit)
        if order.size and order.series.book_against(order.side).away_reaches(limit):
            _route_from_its_place(market, order, limit)


def _route_from_its_place(market: Market, order: Order, limit: i64) -> None:
    """What is left of it keeps its time priority."""
    series, shown = order.series, order.shown
    if order.place is Place.WAITING:
        route(market, order, limit)
        if not order.size:
            series.off_book.remove(order)
    else:
        series.book_for(order.side).remove(order)
        route(market, order, limit)
        order.shown = min(shown, order.size)
        if order.size:
            series.book_for(order.side).add(order, order.shown)
        if order.shown < shown:
            market.market_data.order_reduced(order, shown - order.shown)
    if not order.size:
        order.place = Place.NOWHERE


def _cross(market: Market, series: Series, eligible: list[Interest], price: i64) -> None:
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
    return [Share(originals[share.interest], share.contracts) for share in reversed(shares)]


def _cancel_priced_through(
    market: Market, series: Series, eligible: list[Interest], price: i64
) -> None:
    """A market order to sell that is left at the lowest price stays, for 713(b) to deal with."""
    is_lowest = price == series.option_class.ticks.minimum
    for interest in eligible:
        is_through = not is_within(interest.side, limit_of(interest), price)
        if not (interest.size and is_through) or (is_lowest and interest.side == SELL):
            continue
        is_at_away_price = price == series.book_against(interest.side).away_price
        if not (market.reprices_orders and is_at_away_price):  # Or it is re-priced to that.
            _remove(market, interest)


def _remove(market: Market, interest: Interest) -> None:
    if isinstance(interest, Order):
        cancel_orders(market, [interest], CancelReason.OPENING)
    elif isinstance(interest, QuoteSide):
        pull_quote(market, interest.appointment, interest.series)


def _pull_crossing_quotes(market: Market, series: Series, eligible: list[Interest]) -> None:
    """Our choice: a quote that was too wide to take part does not open a crossed market."""
    took_part = set(eligible)
    for interest in series.interests():
        crosses = series.book_against(interest.side).reaches(interest.price)
        if crosses and is_quoted(interest) and interest not in took_part:
            _remove(market, interest)


def _lift_what_cannot_stay(market: Market, series: Series) -> list[Order]:
    """(j)(6)(i): what cannot be routed and would lock an away market is cancelled.

    Return the rest of what cannot stay as it is, to be worked like orders that have just arrived.
    """
    lifted = []
    for order in series.orders():
        locks = series.book_against(order.side).away_reaches(order.limit)
        if is_displayed_behind(order):
            lift_order(market, order)
            order.price = order.entered_price
            lifted.append(order)
        elif order.place is Place.WAITING or (order.place is Place.BOOK and locks):
            if locks and not order.may_route and not market.reprices_orders:
                cancel_orders(market, [order], CancelReason.BETTER_AWAY)
            else:
                lift_order(market, order)
                lifted.append(order)
    return lifted


def _lift_locking_quotes(market: Market, series: Series) -> list[tuple[Quote, i64, i64, i64, i64]]:
    """Return those that would lock an away market, with their terms, to be entered again.

    So is one that has kept a hidden price through a rotation, in which that price did not count.
    """
    lifted = []
    for appointment in series.option_class.appointments:
        quote = appointment.quotes[series.place]
        if quote is None:
            continue
        bid, ask = quote.bid, quote.ask
        locks = (bid.size > 0 and series.asks.away_reaches(bid.price)) or (
            ask.size > 0 and series.bids.away_reaches(ask.price)
        )
        bid_price, ask_price = quoted_price(bid), quoted_price(ask)
        hides = (bid.size > 0 and bid_price != bid.price) or (
            ask.size > 0 and ask_price != ask.price
        )
        if locks or hides:
            lifted.append((quote, bid_price, bid.size, ask_price, ask.size))
            withdraw_quote(quote)
    return lifted
