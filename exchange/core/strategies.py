"""Strategies and legging orders as plain data."""

from msgspec import Struct

from exchange.engine.complex.definitions import LegTerms
from exchange.engine.complex.legging_orders import LeggingOrder, put_on_book
from exchange.engine.complex.strategy import Strategy
from exchange.engine.market import Market
from protocols.osi import Contract


class LegRow(Struct, array_like=True):
    symbol: str
    """OSI's, or the stock's. Unlike an id, it holds overnight."""
    side: int
    ratio: int


class LeggingRow(Struct, array_like=True):
    strategy_id: int
    order_id: int
    leg: int
    price: int
    size: int
    reference: int


def capture_legs(strategy: Strategy) -> list[LegRow]:
    return [
        LegRow(leg.series.padded_symbol.decode().replace(" ", ""), leg.side, leg.ratio)
        for leg in strategy.legs
    ]


def find_legs(market: Market, rows: list[LegRow]) -> list[LegTerms] | None:
    """Return None if one of them is no longer listed."""
    legs: list[LegTerms] = []
    for row in rows:
        if len(row.symbol) > 6:
            series = market.find_contract(Contract.parse(row.symbol))
        else:
            series = market.classes[row.symbol].stock if row.symbol in market.classes else None
        if series is None:
            return None
        legs.append((series, row.side, row.ratio))
    return legs


def capture_legging_orders(market: Market) -> list[LeggingRow]:
    standing = (book.legging for series in market.series for book in (series.bids, series.asks))
    return [
        LeggingRow(
            each.strategy.instrument_id, each.order.order_id, each.leg.number,
            each.price, each.size, each.reference,
        )
        for each in standing
        if isinstance(each, LeggingOrder)
    ]  # fmt: skip


def restore_legging_order(market: Market, row: LeggingRow) -> None:
    strategy = market.find_strategy(row.strategy_id)
    assert strategy is not None
    order = next(each for each in strategy.orders() if each.order_id == row.order_id)
    legging_order = LeggingOrder(strategy, order, strategy.legs[row.leg], row.price, row.size)
    legging_order.reference = row.reference
    put_on_book(legging_order)
