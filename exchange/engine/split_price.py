"""Rule 713(f): priority on split price transactions."""

from mypy_extensions import i64

from exchange.engine.allocation import Entitlement, Share, allocate, allocate_claims
from exchange.engine.interest import Interest
from exchange.engine.level import Level
from exchange.engine.members import Member


class SplitPrice:
    """What each member has earned at the last price that one incoming order or quote took.

    Our choice: a Priority Customer's order neither earns it for its member nor yields to it.
    """

    def __init__(self) -> None:
        self._earned: dict[Member, int] = {}
        """In the order in which they were served."""
        self._price: i64 = 0
        self._traded: dict[Member, int] = {}
        """The same for the present price, whose displayed, hidden and contingent parts are one."""

    def note(self, interest: Interest, price: i64, contracts: i64) -> None:
        """Count what resting interest has traded."""
        self._move_to(price)
        if not interest.is_customer:
            member = interest.firm.member
            self._traded[member] = self._traded.get(member, 0) + contracts

    def _move_to(self, price: i64) -> None:
        """A price with only Priority Customers is not "the next", and changes nothing."""
        if price != self._price and self._traded:
            self._earned, self._traded = self._traded, {}
        self._price = price

    def share_level(
        self, level: Level, contracts: i64, entitlement: Entitlement | None
    ) -> list[Share]:
        """Displayed Priority Customers, then what was earned, then the usual allocation."""
        self._move_to(level.price)
        displayed = [Share(each, each.shown) for each in level.entries]
        firsts = self._serve(displayed, contracts - level.priority_customer_size)
        for first in firsts:
            _resize(level, first.interest, -first.contracts)
            contracts -= first.contracts
        others = allocate(level, contracts, entitlement)
        for first in firsts:
            _resize(level, first.interest, first.contracts)
        customers = len([each for each in level.entries if each.has_priority])
        return self._conclude(others[:customers] + firsts + others[customers:])

    def share_hidden(self, interests: list[Interest], contracts: i64) -> list[Share]:
        """The same at a price that is not displayed."""
        self._move_to(interests[0].hidden_price)
        claims = [Share(each, each.size) for each in interests]
        customers = [each.size for each in interests if each.is_customer]
        firsts = self._serve(claims, contracts - sum(customers))
        for first in firsts:
            contracts -= first.contracts
        others = allocate_claims(claims, contracts)
        return self._conclude(others[: len(customers)] + firsts + others[len(customers) :])

    def _serve(self, claims: list[Share], contracts: i64) -> list[Share]:
        """Take what was earned out of `claims`: of a member's several, the oldest first."""
        firsts: list[Share] = []
        oldest_first = sorted(claims, key=lambda claim: claim.interest.reference)
        for member, earned in self._earned.items():
            due: i64 = earned - self._traded.get(member, 0)
            for claim in oldest_first:
                interest = claim.interest
                share = min(min(due, contracts), claim.contracts)
                if share > 0 and interest.firm.member is member and not interest.is_customer:
                    firsts.append(Share(interest, share))
                    claim.contracts -= share
                    due -= share
                    contracts -= share
        return firsts

    def _conclude(self, shares: list[Share]) -> list[Share]:
        for share in shares:
            self.note(share.interest, self._price, share.contracts)
        return shares


def _resize(level: Level, interest: Interest, contracts: i64) -> None:
    """Change its displayed size for the length of one allocation."""
    if interest.size:
        level.remove(interest)
    interest.size += contracts
    interest.shown += contracts
    if interest.size:
        level.add(interest)
