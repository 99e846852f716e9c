"""What every accepted order gets, whichever way it came in."""

from exchange.engine.complex.definitions import ensure_listed
from exchange.engine.give_ups import check_give_up
from exchange.engine.interest import Order
from exchange.engine.market import Market
from exchange.engine.preference import settle_preference


def admit(market: Market, order: Order) -> None:
    if order.multileg is not None:
        ensure_listed(market, order.multileg.strategy)
    order.order_id = order.reference = market.next_reference()
    order.entered_ns = market.clock.epoch_ns
    if order.preferred is not None:
        settle_preference(order)
    if order.clearing is not order.firm.member.clearing:
        check_give_up(market, order)


def count_order(market: Market, order: Order) -> None:
    """714(b)(1)(D), which counts no quote."""
    if order.port.enters_quotes:
        return
    group = order.firm.rate_group
    if group.orders.add(market.clock.epoch_ns, 1) > group.max_orders:
        market.breached.append(group)
        market.has_follow_up = True
