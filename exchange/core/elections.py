"""Topaz's Rule 811(b): a market maker elects each day whether to accept Directed Orders."""

from exchange.engine.market import Market
from exchange.engine.members import Member


def elect(market: Market, member: Member, accepts: bool) -> str:
    """It holds for the rest of the session. An order that is held already runs its course."""
    if not market.rulebook.has_directed_orders:
        raise ValueError(f"{market.rulebook.title} has no Directed Orders")
    if not member.settings.badges:
        raise ValueError(f"{member.name} is no market maker, so no order can be directed to it")
    if accepts and not member.settings.preferred_party:
        raise ValueError(f"{member.name} has no preferred_id, by which an order would name it")
    member.takes_directed_orders = accepts
    return f"{member.name} {'accepts' if accepts else 'does not accept'} Directed Orders today"
