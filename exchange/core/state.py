"""The core's whole state as plain data, and the way back."""

from typing import Final

from msgspec import Struct

from exchange.archive import Archive
from exchange.commands import OpenSession
from exchange.core.desk import Desk
from exchange.core.machine import Core
from exchange.core.members import MemberState, capture_member, restore_member
from exchange.core.records import (
    AuctionRow,
    OrderRow,
    Values,
    assign,
    capture_auction,
    capture_order,
    instrument,
    restore_auctions,
    restore_order,
    values_of,
)
from exchange.core.rotations import RotationsState, capture_rotations, restore_rotations
from exchange.core.strategies import (
    LeggingRow,
    LegRow,
    capture_legging_orders,
    capture_legs,
    find_legs,
    restore_legging_order,
)
from exchange.core.venue import Venue
from exchange.engine.away import AwayQuote, refresh_away_prices
from exchange.engine.backup import backup_in, give_role
from exchange.engine.brokers import SimulatedBroker
from exchange.engine.complex.definitions import build, register
from exchange.engine.complex.review import count_among_watchers
from exchange.engine.complex.strategy import Strategy
from exchange.engine.market import Market
from exchange.engine.no_bid import WatchedSide, watched
from exchange.engine.series import Series
from exchange.engine.terms import TradingState
from exchange.ports.port import EntryPort, Port
from protocols.osi import Contract

_CLOCK: Final = ("epoch_ns", "time_of_day_ns", "utc_offset_ns", "next_due_ns", "timers_set")
_MARKET: Final = (
    *("events", "takes_orders", "takes_quotes", "is_halted"),
    *("last_reference", "last_cross_id", "last_match_id", "last_auction_id"),
)
_CLASS: Final = (
    *("is_halted", "is_paused", "is_in_limit_state", "is_fast", "quote_sequence"),
    *("underlying_bid", "underlying_ask", "underlying_opened_ns"),
)
_SERIES: Final = (
    *("state", "closing_price", "is_halted", "is_closing_only", "is_tradable"),
    *("opening_id", "imbalances", "may_open_alone_ns", "is_narrow", "last_narrow_ns"),
)
_TALLY: Final = (
    *("last_price", "last_size", "volume", "open_price", "high_price", "low_price"),
    *("recent_high", "recent_low"),
)


class SeriesState(Struct, array_like=True):
    own: Values
    tally: Values
    away_quotes: list[tuple[int, int, int, int, bool, int]]
    off_book: list[int]
    """Order ids, in their order."""
    published_top: list[int]


class StrategyState(Struct, array_like=True):
    legs: list[LegRow]
    state: str
    off_book: list[int]


class PortState(Struct):
    subscriptions: bytes
    timeout_ms: int
    used_ids: dict[int, bytes] = {}
    orders: list[OrderRow] = []


class GatewayState(Struct):
    incarnation: str
    last_number: int
    connections: dict[int, str]


class DeskState(Struct):
    ports: dict[str, PortState]
    requests: int
    reported: int
    reports: list[tuple[str, bytes]]


class CoreState(Struct):
    opening: OpenSession
    added_series: list[str]
    clock: Values
    timers: list[tuple[int, int, str, int, int]]
    market: Values
    classes: dict[str, Values]
    series: list[SeriesState]
    members: dict[str, MemberState]
    ports: dict[str, PortState]
    gateways: list[GatewayState]
    auctions: dict[int, AuctionRow] = {}
    failing_brokers: list[str] = []
    voided_trades: list[int] = []
    corrected_trades: dict[int, list[int]] = {}
    strategies: list[StrategyState] = []
    legging_orders: list[LeggingRow] = []
    desk: DeskState | None = None
    backup_primaries: dict[int, str] = {}
    """The badge that acts as one, by instrument id."""
    rotations: RotationsState | None = None
    no_bid_trades: list[int] = []
    bids_left_ns: dict[int, dict[str, int]] = {}
    """Rule 720.05: when each member last ceased to bid, by instrument id."""


def capture(core: Core) -> CoreState:
    venue = core.venue
    market, trades = venue.market, venue.ledger.trades()
    return CoreState(
        opening=venue.opening,
        added_series=venue.added_series,
        clock=values_of(venue.clock, _CLOCK),
        timers=venue.clock.timers,
        market=values_of(market, _MARKET),
        classes={name: values_of(each, _CLASS) for name, each in market.classes.items()},
        series=[_capture_series(venue, series) for series in market.series],
        members={name: capture_member(member) for name, member in market.members.items()},
        ports={name: _capture_port(port) for name, port in venue.ports.items()},
        gateways=[
            GatewayState(
                gateway.incarnation,
                gateway.last_number,
                {connection: port.name for connection, port in gateway.connections.items()},
            )
            for gateway in core.gateways
        ],
        auctions={id_: capture_auction(market.auctions[id_]) for id_ in sorted(market.auctions)},
        failing_brokers=[
            name
            for name, broker in market.brokers.items()
            if isinstance(broker, SimulatedBroker) and broker.fails
        ],
        voided_trades=sorted(trades.voided),
        corrected_trades=trades.corrections,
        no_bid_trades=sorted(trades.no_bid),
        bids_left_ns={
            series.instrument_id: dict(series.bids.left_ns)
            for series in market.series
            if isinstance(series.bids, WatchedSide) and series.bids.left_ns
        },
        strategies=[
            StrategyState(capture_legs(each), each.state.name, [o.order_id for o in each.off_book])
            for each in market.strategies
        ],
        legging_orders=capture_legging_orders(market),
        desk=_capture_desk(core.desk) if core.desk else None,
        rotations=capture_rotations(market.rotations) if market.rulebook.has_rotations else None,
        backup_primaries={
            series.instrument_id: backup.badge.name
            for series in (market.series if market.has_backup_primaries else [])
            if (backup := backup_in(series)) is not None
        },
    )


def restore(state: CoreState, ledger: Archive | None = None) -> Core:
    """The ledger is no part of the state. Without it, earlier trades cannot be found."""
    core = Core(state.opening)
    venue = core.venue
    market, trades = venue.market, venue.ledger.trades()
    trades.archive = ledger or trades.archive
    trades.voided, trades.corrections = set(state.voided_trades), state.corrected_trades
    for name in state.failing_brokers:
        market.brokers[name] = SimulatedBroker(name, fails=True)
    for symbol in state.added_series:
        venue.add_series(Contract.parse(symbol))
    trades.no_bid = set(state.no_bid_trades)
    for instrument_id, left_ns in state.bids_left_ns.items():
        watched(instrument(market, instrument_id).bids).left_ns = dict(left_ns)
    for strategy_state in state.strategies:
        register(market, build(market, find_legs(market, strategy_state.legs) or []))
    assign(venue.clock, state.clock)
    venue.clock.timers = state.timers
    assign(market, state.market)
    core.has_announced_end = venue.has_ended
    for name, values in state.classes.items():
        assign(market.classes[name], values)
    for name, member in state.members.items():
        restore_member(market, market.members[name], member)
    if state.rotations is not None:
        restore_rotations(market.rotations, state.rotations)
    for instrument_id, badge in state.backup_primaries.items():
        series = instrument(market, instrument_id)
        give_role(series, market.firms[badge].appointments[series.option_class.product_id])
    for name, port in state.ports.items():
        _restore_port(market, venue.ports[name], port)
    if state.desk is not None:
        _restore_desk(market, core.open_desk(), state.desk)
    for gateway, stored in zip(core.gateways, state.gateways, strict=False):
        gateway.incarnation, gateway.last_number = stored.incarnation, stored.last_number
        for connection, name in stored.connections.items():
            gateway.connections[connection] = venue.ports[name]
            venue.ports[name].connections += 1
    for row in state.legging_orders:
        restore_legging_order(market, row)
    for strategy, strategy_state in zip(market.strategies, state.strategies, strict=True):
        _restore_strategy(strategy, strategy_state)
        restore_auctions(market, strategy, state.auctions)
    for series, stored_series in zip(market.series, state.series, strict=True):
        _restore_series(venue, series, stored_series)
        restore_auctions(market, series, state.auctions)
    venue.take_feeds()  # The feeds have caught up with the books; all of it was published before.
    return core


def _capture_series(venue: Venue, series: Series) -> SeriesState:
    return SeriesState(
        values_of(series, _SERIES),
        values_of(series.tally, _TALLY),
        [
            (q.market, q.side, q.price, q.size, q.is_firm, q.fill_percent)
            for q in series.away_quotes
        ],
        [order.order_id for order in series.off_book],
        venue.feeds.top.published(series),
    )


def _restore_series(venue: Venue, series: Series, state: SeriesState) -> None:
    assign(series, state.own)
    assign(series.tally, state.tally)
    if state.away_quotes:
        series.away_quotes = [AwayQuote(*quote) for quote in state.away_quotes]
        refresh_away_prices(series)
    _arrange(series, state.off_book)
    venue.feeds.settled(series)
    venue.feeds.top.recall(series, state.published_top)


def _restore_strategy(strategy: Strategy, state: StrategyState) -> None:
    strategy.state = TradingState[state.state]
    _arrange(strategy, state.off_book)
    count_among_watchers(strategy)
    strategy.market_data.settled(strategy)


def _arrange(series: Series, order_ids: list[int]) -> None:
    by_id = {order.order_id: order for order in series.off_book}
    series.off_book = [by_id[order_id] for order_id in order_ids]


def _capture_desk(desk: Desk) -> DeskState:
    ports = {member: _capture_port(port) for member, port in desk.ports.items()}
    return DeskState(ports, desk.requests, desk.reported, list(desk.reports))


def _restore_desk(market: Market, desk: Desk, state: DeskState) -> None:
    desk.requests, desk.reported = state.requests, state.reported
    desk.reports.extend(state.reports)
    for member, port in state.ports.items():
        _restore_port(market, desk.attach(market.members[member]), port)


def _capture_port(port: Port) -> PortState:
    state = PortState(port.subscriptions, port.timeout_ms)
    if isinstance(port, EntryPort):
        state.used_ids = port.used_ids.capture()
        state.orders = [capture_order(order) for order in port.open_orders.values()]
    return state


def _restore_port(market: Market, port: Port, state: PortState) -> None:
    port.subscriptions, port.timeout_ms = state.subscriptions, state.timeout_ms
    if isinstance(port, EntryPort):
        port.used_ids.restore(state.used_ids)
        for row in state.orders:
            restore_order(market, port, instrument(market, row.instrument_id), row)
