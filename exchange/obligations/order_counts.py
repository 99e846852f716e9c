"""Rule 100(a)(37)(i): how many orders each Priority Customer's account has entered."""

from collections import Counter, defaultdict
from typing import Final, NamedTuple

from exchange.engine.market import Market
from exchange.explain.witness import Change

_PRIORITY_CUSTOMER: Final = b"0"
"""In FIX's CustomerOrFirm."""
_ENTRIES: Final = (Change.ACCEPTED.value, Change.REPLACED.value)


class Account(NamedTuple):
    member: str
    name: str
    """Blank if the order names none."""


class OrderCounts:
    def __init__(self, market: Market) -> None:
        self._market = market
        self.orders: Counter[Account] = Counter()
        """Replacements included."""
        self.replacements: Counter[Account] = Counter()

    def count(self, reports: list[bytes]) -> bool:
        """Return whether any order was accepted. A complex order has a report for each leg."""
        orders = defaultdict(list)
        for report in reports:
            tags = dict(tag.partition(b"=")[::2] for tag in report.split(b"\x01"))
            if tags.get(b"150") in _ENTRIES:
                orders[tags[b"37"]].append(tags)
        for legs in orders.values():
            if (tags := legs[0]).get(b"204") == _PRIORITY_CUSTOMER:
                member = self._market.firms[tags[b"57"].decode()].member.name
                account = Account(member, tags.get(b"1", b"").decode("latin-1"))
                counted = self._counts_as(
                    sum(b"202" in leg for leg in legs)
                )  # Stock has no strike.
                self.orders[account] += counted
                self.replacements[account] += counted * (tags[b"150"] == Change.REPLACED.value)
        return bool(orders)

    def _counts_as(self, option_legs: int) -> int:
        duty = self._market.rulebook.duties.customers
        return option_legs if option_legs >= duty.legs_counted_apart else 1
