"""Rule 100: a Priority Customer places no more than 390 orders a day, on average over a month."""

from collections import Counter, defaultdict
from datetime import date

from exchange.config.duties import CustomersDuty
from exchange.obligations.order_counts import Account
from exchange.obligations.session import Session
from exchange.obligations.table import Row, Table


class Customers:
    def __init__(self, duty: CustomersDuty) -> None:
        self._duty = duty
        self._days: dict[str, set[date]] = defaultdict(set)
        self._orders: dict[tuple[str, Account], Counter[date]] = defaultdict(Counter)
        self._replacements: Counter[tuple[str, Account]] = Counter()

    def add(self, session: Session) -> None:
        month = f"{session.date:%Y-%m}"
        self._days[month].add(session.date)
        for account, orders in session.order_counts.orders.items():
            self._orders[month, account][session.date] += orders
            self._replacements[month, account] += session.order_counts.replacements[account]

    def table(self) -> Table:
        most = self._duty.daily_orders
        busy = [key for key, days in self._orders.items() if max(days.values()) > most]
        monthly = (
            "The test is a calendar month's average, over every exchange and all of a person's"
            " accounts. One session cannot settle it, nor can one exchange clear anybody."
        )
        return Table(
            self._duty.titled(f"Priority Customer accounts over {most} orders in a day"),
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
            [monthly] * bool(self._duty.rule),
        )

    def _row(self, month: str, account: Account) -> Row:
        daily, days = self._orders[month, account], len(self._days[month])
        orders, replacements = daily.total(), self._replacements[month, account]
        result = "over" if orders > self._duty.daily_orders * days else "within"
        figures = days, orders, replacements, max(daily.values()), f"{orders / days:.2f}"
        return (
            month,
            *account,
            *figures,
            self._duty.verdict(result if account.name else "no account given"),
        )
