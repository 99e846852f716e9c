"""Rules 702 and 704: halts and the other states of a series."""

from exchange.engine.auctions.auction import Auction
from exchange.engine.booking import (
    cancel_orders,
    close_auction,
    lift_order,
    park_order,
    pull_quote,
)
from exchange.engine.interest import Order
from exchange.engine.market import Market
from exchange.engine.repricing import rest_unopened
from exchange.engine.series import OptionClass, Series
from exchange.engine.terms import (
    MILLISECOND,
    CancelReason,
    Mechanism,
    Place,
    TimeInForce,
    TradingState,
)
from exchange.engine.timers import Alarm


def set_state(market: Market, series: Series, state: TradingState) -> None:
    series.state, series.imbalances = state, 0
    market.note_state(series)
    market.settled(series)


def begin_day(market: Market, series: Series) -> None:
    """Give a newly listed series the state that the time and the halts call for."""
    set_state(market, series, TradingState.PRE_OPEN)
    if "Q" in market.events and not is_held(market, series):
        set_state(market, series, TradingState.OPENING)
    apply_halts(market, [series])


def is_held(market: Market, series: Series) -> bool:
    return series.is_halted or series.option_class.is_halted or market.is_halted


def apply_halts(market: Market, affected: list[Series]) -> None:
    """A series is halted for as long as it, its class or the whole market is."""
    resumed: list[OptionClass] = []
    for series in affected:
        is_halted = series.state is TradingState.HALTED
        if series.state is TradingState.CLOSED or is_halted == is_held(market, series):
            continue
        if not is_halted:
            _halt(market, series)
        elif "Q" not in market.events:
            market.bulletin.trading_action(series, False)
            set_state(market, series, TradingState.PRE_OPEN)
        else:
            series.may_open_alone_ns = (
                market.clock.epoch_ns + market.timers.lone_cmm_ms * MILLISECOND
            )
            set_state(market, series, TradingState.REOPENING)
            if market.runs_opening_process and series.option_class not in resumed:
                resumed.append(series.option_class)
                product_id = series.option_class.product_id
                market.clock.set_timer(series.may_open_alone_ns, Alarm.CLASS_MAY_OPEN, product_id)


def _halt(market: Market, series: Series) -> None:
    """702(a)(2): orders stay on the book, and quotes are cancelled."""
    market.bulletin.trading_action(series, True)
    set_state(market, series, TradingState.HALTED)
    leave_continuous_trading(market, series)


def leave_continuous_trading(market: Market, series: Series) -> None:
    for appointment in series.option_class.appointments:
        pull_quote(market, appointment, series)
    stop_matching(market, series)


def stop_matching(market: Market, series: Series) -> None:
    """End the auctions, and cancel the orders that make sense only in continuous trading."""
    for order in series.orders_in(Place.EXPOSED):
        auction = order.auction
        if auction is None or not _outlives(order, auction):
            cancel_orders(market, [order], CancelReason.HALTED)  # 716(a)(3) and its like
            continue
        lift_order(market, order)
        close_auction(market, auction, CancelReason.HALTED)
        if order.is_market:
            park_order(order, Place.WAITING)
        else:
            order.reference = market.next_reference()
            rest_unopened(market, order)
    quoting = [order for order in series.orders() if order.port.enters_quotes]
    cancel_orders(market, quoting, CancelReason.PURGED)
    adding = [order for order in series.orders() if order.adds_liquidity]
    cancel_orders(market, adding, CancelReason.WOULD_TAKE)
    market.settled(series)


def _outlives(order: Order, auction: Auction) -> bool:
    """Whether it came as an ordinary order that may rest, and not for the sake of an auction."""
    if order.is_directed:
        return order.time_in_force is not TimeInForce.IOC
    return auction.mechanism is Mechanism.EXPOSURE


def set_underlying(market: Market, option_class: OptionClass, bid: int, ask: int) -> None:
    """The first quote opens the stock; any ends a pause in it."""
    option_class.underlying_bid, option_class.underlying_ask = bid, ask
    option_class.is_paused = False
    if not option_class.underlying_opened_ns:
        now = option_class.underlying_opened_ns = market.clock.epoch_ns
        waits = (market.timers.underlying_open_ms, market.timers.lone_cmm_ms)
        for wait_ms in waits if market.runs_opening_process else ():
            due = now + wait_ms * MILLISECOND
            market.clock.set_timer(due, Alarm.CLASS_MAY_OPEN, option_class.product_id)
    stir_unopened(market, option_class)
    if option_class.stock.watchers:
        market.note_move(option_class.stock)


def stir_unopened(market: Market, option_class: OptionClass) -> None:
    for series in option_class.series:
        is_timed = series.imbalances and not option_class.is_in_limit_state  # 701(j)(2)
        if series.state is not TradingState.TRADING and not is_timed:
            market.settled(series)


def set_fast(market: Market, option_class: OptionClass, is_fast: bool) -> None:
    option_class.is_fast = is_fast
    for series in option_class.series:
        market.market_data.firmness_changed(series)
