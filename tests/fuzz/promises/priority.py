"""Who goes first at one price."""

from typing import NamedTuple


class Rules(NamedTuple):
    """What the promises depend on."""

    is_price_time: bool
    hides_orders: bool
    """NOM's Section 7(c) and (d). Otherwise only a quote has a hidden price."""
    opens_at_once: bool

    def bound(self, seen):
        """Return the price at which it bounds an auction or a cross."""
        return seen.price if self.hides_orders else seen.displayed


def is_served_first(one, other, rules, favours_customers=False):
    """Whether all of `one` must trade before any of `other` does."""
    if favours_customers or not rules.is_price_time:
        if one.is_customer != other.is_customer:
            return one.is_customer
        if not (one.is_customer or rules.is_price_time):
            return False
    return one.reference < other.reference


def is_pro_rata(one, other, rules):
    """Whether the two share by size, and all of each counts."""
    is_whole = all(it.shown in (0, it.size) for it in (one, other))
    return is_whole and not (rules.is_price_time or one.is_customer or other.is_customer)
