"""Rule 805(b)(2) and (3): market makers' volume in classes to which they are not appointed."""

from collections import Counter, defaultdict

from exchange.config.duties import AppointmentsDuty
from exchange.obligations.session import Session
from exchange.obligations.table import Row, Table, percent, quarter_of


class Appointments:
    def __init__(self, duty: AppointmentsDuty) -> None:
        self._duty = duty
        self._contracts: dict[tuple[str, str], Counter[str]] = defaultdict(Counter)
        self._primaries: set[tuple[str, str]] = set()
        """The members that were a PMM in that quarter."""

    def add(self, session: Session) -> None:
        quarter = quarter_of(session.date)
        quoted = {(member, each.underlying) for member, each in session.beginnings.quoted}
        appointed = set()
        for listed in session.listing.classes:
            for badge in filter(None, (listed.pmm, *listed.cmms)):
                appointed.add((session.member_of(badge), listed.underlying))
            if listed.pmm:
                self._primaries.add((quarter, session.member_of(listed.pmm)))
        for trade in session.trades():
            for _, party, _ in trade.sides():
                firm = session.market.firms[party.firm_name]
                if firm.is_badge:
                    contracts = self._contracts[quarter, firm.member.name]
                    place = firm.member.name, trade.root
                    contracts["appointed" if place in appointed else "outside"] += trade.contracts
                    contracts["quoted"] += trade.contracts if place in quoted else 0

    def table(self) -> Table:
        quarterly = "The limit is on a whole quarter, which one session cannot settle."
        return Table(
            self._duty.titled("Volume outside appointments"),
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
            [quarterly] * bool(self._duty.rule),
        )

    def _row(self, key: tuple[str, str]) -> Row:
        """A PMM's base is all that it traded; a CMM's, its volume in classes that it quoted."""
        contracts, duty = self._contracts[key], self._duty
        appointed, outside = contracts["appointed"], contracts["outside"]
        if key in self._primaries:
            role, base, limit = "PMM", appointed + outside, duty.primary_percent
        else:
            role, base, limit = "CMM", contracts["quoted"], duty.competitive_percent
        share = percent(outside, base, round_up=True)
        result = "over" if 100 * outside > limit * base else "within"
        return *key, role, appointed, outside, base, share, duty.bound(limit), duty.verdict(result)
