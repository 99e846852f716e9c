"""Rule 711(c): the kill switch. It covers every order of a member, on any port, and no quote.

NOM's (Chapter VI, Section 22) covers the quotes or the orders of one firm, or of a group.
"""

from exchange.engine.booking import cancel_orders
from exchange.engine.give_ups import clearing_members_of
from exchange.engine.listeners import OrderPort, QuotePort
from exchange.engine.market import Market
from exchange.engine.members import Firm, Member
from exchange.engine.purges import purge_quotes, reenter_classes
from exchange.engine.quo import stranded, tell_quo_ports
from exchange.engine.terms import Block, CancelReason, PurgeReason


class Target:
    """What one use of the switch covers, or one re-entry."""

    def __init__(self, member: Member, firms: list[Firm], only: str | None) -> None:
        self.member = member
        self.firms = firms
        self.has_orders = only != "quotes"
        self.has_quotes = only != "orders"

    def is_heard_on(self, port: OrderPort) -> bool:
        """Whether a kill is announced there, for those of the firms that the port acts for."""
        return self.has_quotes if port.enters_quotes else self.has_orders


def find_target(market: Market, member: Member, name: str, only: str | None = None) -> Target:
    """Return what a firm's or a group's name covers: no firm if it is not the member's.

    Only staff give `only`. Raise ValueError if the group is for the other kind.
    """
    for group in member.settings.kill_groups:
        if group.name == name:
            firms = [firm for firm in member.firms if firm.name in group.firms]
            if only and group.only and only != group.only:
                raise ValueError(f"{name} covers only {group.only}")
            return Target(member, firms, only or group.only)
    named = [firm for firm in member.firms if firm.name == name]
    is_whole = len(named) > 0 and not market.rulebook.kills_by_identifier
    return Target(member, member.firms if is_whole else named, only)


def kill(market: Market, target: Target, requester: Firm | None, request_id: str) -> None:
    if target.has_orders:
        block(market, target.firms, Block.WITH_CANCELS, requester, request_id)
    if target.has_quotes and market.rulebook.kills_by_identifier:
        tell_quo_ports(target.member, target.firms, Block.WITH_CANCELS, requester, request_id)
        for firm in target.firms:
            firm.is_quoting_blocked = firm.is_badge
            for appointment in firm.appointments.values():
                purge_quotes(market, appointment, PurgeReason.KILL_SWITCH)


def block(
    market: Market, firms: list[Firm], how: Block, requester: Firm | None, request_id: str
) -> None:
    """Block some of one member's firms, and on each of its ports say so and cancel their orders.

    What comes over QUO is a quote, and so is spared.
    """
    for firm in firms:
        firm.is_blocked = True
    for port in firms[0].member.order_ports if firms else []:
        if port.enters_quotes:
            continue
        port.block_changed(firms, how, requester, request_id)
        if how is Block.WITH_CANCELS:
            orders = [order for order in port.open_orders.values() if order.firm in firms]
            cancel_orders(market, orders, CancelReason.KILL_SWITCH)


def reenable(market: Market, target: Target) -> bool:
    """711(c)(2), 714(b)(1)(D)(iii) and (b)(3)(B)(vi), for exchange staff only.

    Return whether anything was blocked. Our choice: the market-wide bar on a member's quotes goes
    only with a re-entry for all its badges.
    """
    member = target.member
    ordering = [firm for firm in target.firms if firm.is_blocked and target.has_orders]
    quoting = [firm for firm in target.firms if firm.is_quoting_blocked and target.has_quotes]
    lifted = [firm for firm in target.firms if firm in ordering or firm in quoting]
    waiting = stranded(target.firms) if target.has_quotes else []
    has_every_badge = all(firm in target.firms for firm in member.firms if firm.is_badge)
    is_market_wide = target.has_quotes and has_every_badge
    lifts_bar = is_market_wide and not member.may_quote
    if not (lifted or waiting or lifts_bar):
        return False
    if is_market_wide:
        member.may_quote = True
        member.purges.reset()
    for firm in quoting:
        firm.is_quoting_blocked = False
    for firm in ordering:
        firm.is_blocked = firm.rate_group.blocks_sister = False
        firm.rate_group.orders.reset()
        firm.rate_group.contracts.reset()
    reenter_classes(waiting)
    _announce_reentry(market, member, lifted, member.firms if lifts_bar else lifted)
    return True


def _announce_reentry(
    market: Market, member: Member, firms: list[Firm], quoters: list[Firm]
) -> None:
    """A port is told of a firm only if what that port enters is now open to it."""
    may_order = [firm for firm in firms if not firm.is_blocked]
    may_quote = [firm for firm in quoters if member.may_quote and not firm.is_quoting_blocked]
    for port in member.order_ports:
        is_for_quotes = port.enters_quotes or isinstance(port, QuotePort)
        port.block_changed(may_quote if is_for_quotes else may_order, Block.LIFTED, None, "")
    for clearing_member in clearing_members_of(market, member):
        if clearing_member.settings.clearing.reentry_notices:
            for port in clearing_member.order_ports:
                port.client_reenabled(firms)
