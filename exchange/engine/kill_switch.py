"""Rule 711(c): the kill switch. It covers every order of a member, on any port, and no quote.

NOM's (Chapter VI, Section 22) covers the quotes or the orders of one firm, or of a group.
"""

from exchange.engine.booking import cancel_orders
from exchange.engine.give_ups import clearing_members_of
from exchange.engine.listeners import QuotePort
from exchange.engine.market import Market
from exchange.engine.members import Firm, Member
from exchange.engine.purges import purge_quotes
from exchange.engine.quo import stranded
from exchange.engine.terms import Block, CancelReason, PurgeReason


def firms_named(market: Market, member: Member, name: str) -> list[Firm]:
    """Return those that a request for this firm or group covers: none if it is not the member's."""
    for group in member.settings.kill_groups:
        if group.name == name:
            return [firm for firm in member.firms if firm.name in group.firms]
    named = [firm for firm in member.firms if firm.name == name]
    return member.firms if named and not market.rulebook.kills_by_identifier else named


def kill(market: Market, firms: list[Firm], requester: Firm | None, request_id: str) -> None:
    """Take all that the rulebook's switch can."""
    block(market, firms, Block.WITH_CANCELS, requester, request_id)
    if market.rulebook.kills_by_identifier:
        kill_quotes(market, firms)


def kill_quotes(market: Market, firms: list[Firm]) -> None:
    for firm in firms:
        firm.is_quoting_blocked = firm.is_badge
        for appointment in firm.appointments.values():
            purge_quotes(market, appointment, PurgeReason.KILL_SWITCH)


def block(
    market: Market, firms: list[Firm], how: Block, requester: Firm | None, request_id: str
) -> None:
    """Block some of one member's firms, and on each of its ports say so and cancel their orders."""
    for firm in firms:
        firm.is_blocked = True
    for port in firms[0].member.order_ports if firms else []:
        port.block_changed(firms, how, requester, request_id)
        if how is Block.WITH_CANCELS and not port.enters_quotes:
            orders = [order for order in port.open_orders.values() if order.firm in firms]
            cancel_orders(market, orders, CancelReason.KILL_SWITCH)


def reenable(market: Market, member: Member) -> None:
    """711(c)(2), 714(b)(1)(D)(iii) and (b)(3)(B)(vi): for exchange staff only."""
    firms = [firm for firm in member.firms if firm.is_blocked or firm.is_quoting_blocked]
    quoters = firms if member.may_quote else member.firms
    member.may_quote = True
    member.purges.reset()
    for appointment in stranded(member):
        appointment.needs_reentry = False
        if appointment.active_qp is not None:
            appointment.active_qp.counter = 0
    for firm in firms:
        firm.is_blocked = firm.is_quoting_blocked = False
        firm.rate_group.blocks_sister = False
        firm.rate_group.orders.reset()
        firm.rate_group.contracts.reset()
    for port in member.order_ports:
        port.block_changed(
            quoters if isinstance(port, QuotePort) else firms, Block.LIFTED, None, ""
        )
    for clearing_member in clearing_members_of(market, member):
        if clearing_member.settings.clearing.reentry_notices:
            for port in clearing_member.order_ports:
                port.client_reenabled(firms)
