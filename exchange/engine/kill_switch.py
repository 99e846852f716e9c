"""Rule 711(c): the kill switch. It covers every order of a member, on any port, and no quote."""

from exchange.engine.market import Market
from exchange.engine.members import Firm, Member
from exchange.engine.orders import cancel_orders
from exchange.engine.terms import CancelReason


def kill(market: Market, member: Member, requester: Firm | None, request_id: str) -> None:
    """Block the member, and on each of its ports say so and cancel its orders."""
    member.is_blocked = True
    for port in member.order_ports:
        port.kill_switch_changed(member, requester, request_id)
        orders = [order for order in port.resting_orders.values() if order.firm.member is member]
        cancel_orders(market, orders, CancelReason.KILL_SWITCH)


def reenable(member: Member) -> None:
    """711(c)(2): for exchange staff only."""
    member.is_blocked = False
    for port in member.order_ports:
        port.kill_switch_changed(member, None, "")
