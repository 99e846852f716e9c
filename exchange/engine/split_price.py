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

    def share_level(
        self, level: Level, contracts: i64, entitlement: Entitlement | None
    ) -> list[Share]:
        """Displayed Priority Customers, then what was earned, then the usual allocation."""
        displayed = [Share(each, each.shown) for each in level.entries]
        firsts = self._serve(displayed, contracts - level.priority_customer_size)
        for first in firsts:
            _resize(level, first.interest, -first.contracts)
            contracts -= first.contracts
        others = allocate(level, contracts, entitlement)
        for first in firsts:
            _resize(level, first.interest, first.contracts)
        return self._conclude(firsts, others)

    def share_hidden(self, interests: list[Interest], contracts: i64) -> list[Share]:
        """The same at a price that is not displayed."""
        claims = [Share(each, each.size) for each in interests]
        customers: i64 = sum([each.size for each in interests if each.is_customer])
        firsts = self._serve(claims, contracts - customers)
        for first in firsts:
            contracts -= first.contracts
        return self._conclude(firsts, allocate_claims(claims, contracts))

    def _serve(self, claims: list[Share], contracts: i64) -> list[Share]:
        """Take what was earned out of `claims`: of a member's several, the oldest first."""
        firsts: list[Share] = []
        oldest_first = sorted(claims, key=lambda claim: claim.interest.reference)
        for member, earned in self._earned.items():
            due: i64 = earned
            for claim in oldest_first:
                interest = claim.interest
                share = min(min(due, contracts), claim.contracts)
                if share > 0 and interest.firm.member is member and not interest.is_customer:
                    firsts.append(Share(interest, share))
                    claim.contracts -= share
                    due -= share
                    contracts -= share
        return firsts

    def _conclude(self, firsts: list[Share], others: list[Share]) -> list[Share]:
        """A price with only Priority Customers is not "the next", and changes nothing."""
        ahead = 0
        while ahead < len(others) and others[ahead].interest.is_customer:
            ahead += 1
        shares = others[:ahead] + firsts + others[ahead:]
        earned: dict[Member, int] = {}
        for share in shares:
            if not share.interest.is_customer:
                member = share.interest.firm.member
                earned[member] = earned.get(member, 0) + share.contracts
        if earned:
            self._earned = earned
        return shares


def _resize(level: Level, interest: Interest, contracts: i64) -> None:
    """Change its displayed size for the length of one allocation."""
    if interest.size:
        level.remove(interest)
    interest.size += contracts
    interest.shown += contracts
    if interest.size:
        level.add(interest)
