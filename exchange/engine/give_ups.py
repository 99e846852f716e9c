"""Rule 707: the OCC number through which a trade clears."""

from msgspec.structs import replace
from mypy_extensions import i64

from exchange.config.clearing import may_give_up
from exchange.engine.interest import Order
from exchange.engine.market import Market
from exchange.engine.members import Member


def permitted_number(market: Market, member: Member, occ: i64) -> i64:
    """707(c): a restricted number that it may not give up is replaced by its own."""
    holder = market.clearing_members.get(occ)
    if holder is None or may_give_up(member.settings, occ, holder.settings):
        return occ
    return member.clearing.occ


def check_give_up(market: Market, order: Order) -> None:
    occ = permitted_number(market, order.firm.member, order.clearing.occ)
    if occ != order.clearing.occ:
        order.clearing = order.clearing.through(occ)
        order.port.give_up_replaced(order)


def authorize(market: Market, holder: Member, member: Member, is_authorized: bool) -> None:
    """707(b)(iii). It holds for the member's open orders too."""
    clearing = holder.settings.clearing
    others = tuple([name for name in clearing.authorized if name != member.name])
    authorized = (*others, member.name) if is_authorized else others
    holder.settings = replace(holder.settings, clearing=replace(clearing, authorized=authorized))
    for port in member.order_ports:
        for order in port.open_orders.values():
            check_give_up(market, order)


def clearing_members_of(market: Market, member: Member) -> list[Member]:
    """Return the others that answer for its trades: by its own number, or by their guarantee."""
    holder = market.clearing_members[member.clearing.occ]
    return [
        each
        for each in market.members.values()
        if each is not member
        and (each is holder or member.name in each.settings.clearing.guarantees)
    ]
