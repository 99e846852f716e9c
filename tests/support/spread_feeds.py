"""The complex books as a subscriber rebuilds them, and as the engine holds them."""

from decimal import Decimal

from exchange.engine.interest import Order
from exchange.engine.terms import TradingState
from protocols.feeds import spread

NO_TOP = (0,) * 7


def engine_entries(core):
    """Map each reference to strategy, side, capacity, price (None: market), size and scope."""
    return {
        each.reference: (
            strategy.instrument_id, chr(each.side), chr(each.capacity),
            None if each.is_market else Decimal(each.price) / 10_000,
            each.size, "N" if each.multileg.is_strict else "L",
        )
        for strategy in core.venue.market.strategies
        for each in strategy.interests()
        if each.level is not None
    }  # fmt: skip


def from_depth(messages):
    book = {}
    for m in messages:
        if isinstance(m, spread.AddOrder):
            assert m.order_reference_number not in book
            side, price = "B" if m.side in "BO" else "S", m.price if m.side in "BS" else None
            entry = [m.strategy_id, side, m.order_capacity, price, m.volume, m.scope]
            book[m.order_reference_number] = entry
        elif isinstance(m, spread.SingleSideReplace):
            kept = book.pop(m.original_order_reference_number)[:3]
            price = m.price if m.order_type == "L" else None
            book[m.new_order_reference_number] = [*kept, price, m.volume, m.scope]
        elif isinstance(m, spread.SingleSideDelete):
            del book[m.order_reference_number]
        elif isinstance(m, spread.SingleSideUpdate):
            book[m.order_reference_number][4] = m.volume
        elif isinstance(m, spread.SingleSideExecuted):
            book[m.order_reference_number][4] -= m.executed_volume
        elif isinstance(m, spread.SingleSideExecutedWithPrice):
            book[m.order_reference_number][4] -= m.volume
    return {reference: tuple(entry) for reference, entry in book.items() if entry[4]}


def from_orders(messages):
    last = {m.order_reference_number: m for m in messages if isinstance(m, spread.ComplexAddOrder)}
    return {
        reference: (
            m.strategy_id, m.side, m.order_capacity,
            m.limit_price if m.order_type == "L" else None, m.executable_order_volume, m.scope,
        )
        for reference, m in last.items()
        if m.order_status == "O"
    }  # fmt: skip


def fields(message):
    """All that follows the timestamp."""
    return tuple(getattr(message, name) for name in message.__struct_fields__[2:])


def from_top(messages):
    tops = {}
    for m in messages:
        if isinstance(m, spread.StrategyBestBidAndAskUpdate):
            tops[m.strategy_id, "B"], tops[m.strategy_id, "S"] = fields(m)[2:9], fields(m)[9:]
        elif isinstance(m, spread.StrategyBestSideUpdate):
            tops[m.strategy_id, "B" if m.TYPE == b"c" else "S"] = fields(m)[2:]
    return {key: top for key, top in tops.items() if top != NO_TOP}


def _top(entries, side):
    limits = [entry[3] for entry in entries if entry[3] is not None]
    best = (max if side == "B" else min)(limits, default=0)

    def size(price, capacity=None, scope=None):
        there = (e for e in entries if e[3] == price)
        return sum(e[4] for e in there if capacity in (None, e[2]) and scope in (None, e[5]))

    at_best = size(best), size(best, "C"), size(best, "P"), size(best, scope="N")
    return size(None), best, *at_best, size(None, scope="N")


def assert_books_agree(streams, core):
    entries, strategies = engine_entries(core), core.venue.market.strategies
    orders = {e.reference for s in strategies for e in s.interests() if isinstance(e, Order)}
    trading = {each.instrument_id for each in strategies if each.state is TradingState.TRADING}
    tops = {
        key: _top([entry for entry in entries.values() if entry[:2] == key], key[1])
        for key in {entry[:2] for entry in entries.values() if entry[0] in trading}
    }

    assert from_depth(streams["spread-depth"]) == entries
    assert from_orders(streams["spread-order"]) == {r: e for r, e in entries.items() if r in orders}
    assert from_top(streams["spread-top"]) == tops
