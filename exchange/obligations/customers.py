"""Rule 100: a Priority Customer places no more than 390 orders a day, on average over a month."""

from collections import Counter, defaultdict
from datetime import date
from typing import Final

from exchange.obligations.session import Account, Session
from exchange.obligations.table import Row, Table

MAX_DAILY_ORDERS: Final = 390


class Customers:
    def __init__(self) -> None:
        self._days: dict[str, set[date]] = defaultdict(set)
        self._orders: dict[tuple[str, Account], Counter[date]] = defaultdict(Counter)
        self._replacements: Counter[tuple[str, Account]] = Counter()

    def add(self, session: Session) -> None:
        month = f"{session.date:%Y-%m}"
        self._days[month].add(session.date)
        for account, orders in session.customer_orders.items():
            self._orders[month, account][session.date] += orders
            self._replacements[month, account] += session.replacements[account]

    def table(self) -> Table:
        busy = [key for key, days in self._orders.items() if max(days.values()) > MAX_DAILY_ORDERS]
        return Table(
            f"Priority Customer accounts over {MAX_DAILY_ORDERS} orders in a day, Rule 100",
            (
                "month",
                "member",
                "account",
                "days",
                "orders",
                "replacements",
                "peak",
                "average",
                "result",
            ),
            [self._row(*key) for key in sorted(busy)],
            [
                "The test is a calendar month's average, over every exchange and all of a person's"
                " accounts. One session cannot settle it, nor can one exchange clear anybody."
            ],
        )

    def _row(self, month: str, account: Account) -> Row:
        daily, days = self._orders[month, account], len(self._days[month])
        orders, replacements = daily.total(), self._replacements[month, account]
        result = "over" if orders > MAX_DAILY_ORDERS * days else "within"
        figures = days, orders, replacements, max(daily.values()), f"{orders / days:.2f}"
        return month, *account, *figures, result if account.name else "no account given"
