"""Rule 805(b)(2) and (3): market makers' volume in classes to which they are not appointed."""

from collections import Counter, defaultdict
from typing import Final

from exchange.obligations.session import Session
from exchange.obligations.table import Row, Table, percent, quarter_of

LIMIT_PERCENT: Final = 25
_PMM_LIMITS: Final = {"topaz": 10}
"""By rulebook, where it differs."""


class Appointments:
    def __init__(self) -> None:
        self._contracts: dict[tuple[str, str], Counter[str]] = defaultdict(Counter)
        self._pmm_limits: dict[tuple[str, str], int] = {}
        """Of the members that were a PMM in that quarter."""

    def add(self, session: Session) -> None:
        quarter, listing, quoted = (
            quarter_of(session.date),
            session.listing,
            session.quoted_classes(),
        )
        appointed = set()
        for listed in listing.classes:
            for badge in filter(None, (listed.pmm, *listed.cmms)):
                appointed.add((session.member_of(badge), listed.underlying))
            if listed.pmm:
                limit = _PMM_LIMITS.get(listing.rules, LIMIT_PERCENT)
                self._pmm_limits[quarter, session.member_of(listed.pmm)] = limit
        for trade in session.trades():
            for _, party, _ in trade.sides():
                firm = session.market.firms[party.firm_name]
                if firm.is_badge:
                    contracts = self._contracts[quarter, firm.member.name]
                    place = firm.member.name, trade.root
                    contracts["appointed" if place in appointed else "outside"] += trade.contracts
                    contracts["quoted"] += trade.contracts if place in quoted else 0

    def table(self) -> Table:
        return Table(
            "Volume outside appointments, Rule 805(b)",
            (
                "quarter",
                "member",
                "role",
                "appointed",
                "outside",
                "base",
                "percent",
                "limit",
                "result",
            ),
            [self._row(key) for key in sorted(self._contracts)],
            ["The limit is on a whole quarter, which one session cannot settle."],
        )

    def _row(self, key: tuple[str, str]) -> Row:
        """A PMM's base is all that it traded; a CMM's, its volume in classes that it quoted."""
        contracts = self._contracts[key]
        appointed, outside = contracts["appointed"], contracts["outside"]
        if key in self._pmm_limits:
            role, base, limit = "PMM", appointed + outside, self._pmm_limits[key]
        else:
            role, base, limit = "CMM", contracts["quoted"], LIMIT_PERCENT
        share = percent(outside, base, round_up=True)
        result = "over" if 100 * outside > limit * base else "within"
        return *key, role, appointed, outside, base, share, limit, result
