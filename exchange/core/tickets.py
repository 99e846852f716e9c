"""The terms of the console's ticket, as OTTO writes them."""

from decimal import Decimal
from typing import Any

from exchange.config.rulebooks import Rulebook
from exchange.verbs import Ticket
from protocols.otto.codes import AuctionType
from protocols.otto.requests import FlexLegPrice
from protocols.prices import to_units


def checked_price(price: Decimal | None) -> Decimal:
    """A market order has no price, which OTTO writes as 0."""
    if price is not None and abs(to_units(price)) >= 10**9:
        raise ValueError(f"{price} is out of range")
    return price or Decimal(0)


def conditions_of(rules: Rulebook, ticket: Ticket) -> dict[str, Any]:
    """Return the fields for what only some rulebooks have."""
    participates = ticket.participation_price is not None
    for is_asked, is_offered, what in (
        (ticket.minimum > 0, rules.rests_contingent_orders, "minimum-quantity orders"),
        (ticket.directed_to != "", rules.has_directed_orders, "Directed Orders"),
        (participates, rules.has_participation_orders, "Customer Participation Orders"),
    ):
        if is_asked and not is_offered:
            raise ValueError(f"{rules.title} has no {what}")
    if ticket.all_or_none and ticket.minimum:
        raise ValueError("an order is all-or-none or has a minimum, and not both")
    fields: dict[str, Any] = {"min_qty": ticket.quantity if ticket.all_or_none else ticket.minimum}
    if ticket.directed_to:
        fields |= {"preferred_party": ticket.directed_to, "auction_type": AuctionType.PIM}
    if participates:
        fields["flex_legs"] = (FlexLegPrice(checked_price(ticket.participation_price)),)
    return fields
