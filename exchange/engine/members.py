"""Who trades: members, the firm ids that they trade under, and their appointments."""

from __future__ import annotations

from typing import TYPE_CHECKING, Final

from mypy_extensions import i64

from exchange.engine.counters import ActiveQp, RateGroup, RollingCount, Thresholds

if TYPE_CHECKING:
    from exchange.config import schema
    from exchange.engine.interest import Quote
    from exchange.engine.listeners import DropCopy, OrderPort, QuotePort
    from exchange.engine.series import OptionClass

NO_CLEARING_ACCOUNT: Final = b" " * 4
NO_CUSTOMER_ACCOUNT: Final = b" " * 10


class Clearing:
    """Where an order's trades clear. Shared between orders, so never changed."""

    def __init__(self, occ: i64, cmta: i64, account: bytes, customer_account: bytes) -> None:
        self.occ = occ
        self.cmta = cmta
        self.account = account
        self.customer_account = customer_account

    def through(self, occ: i64) -> Clearing:
        return Clearing(occ, self.cmta, self.account, self.customer_account)

    def for_customer(self, customer_account: bytes) -> Clearing:
        if customer_account == self.customer_account:
            return self
        return Clearing(self.occ, self.cmta, self.account, customer_account)


class Member:
    def __init__(self, settings: schema.Member) -> None:
        self.name = settings.name
        self.settings = settings
        self.clearing = Clearing(settings.occ, 0, NO_CLEARING_ACCOUNT, NO_CUSTOMER_ACCOUNT)
        self.firms: list[Firm] = []
        self.order_ports: list[OrderPort] = []
        """Every port that can act for one of its firms."""
        self.rate_groups = [RateGroup(each) for each in (settings.risk, *settings.risk_groups)]
        """The first has the firms that no other names."""
        self.purges = RollingCount(settings.risk.purges_ms)
        self.may_quote = True
        """Until the market-wide parameter is exceeded."""
        self.takes_directed_orders: bool = settings.takes_directed_orders
        """811(b): today's election."""
        self.waits: dict[int, int] = {}
        """811(e)(2)(ii): by order id, when it may trade with a Directed Order that it released."""
        for name in settings.badges + settings.mnemonics:
            named = [name in group.firms for group in settings.risk_groups]
            group = self.rate_groups[named.index(True) + 1 if any(named) else 0]
            self.firms.append(Firm(name, self, group))
            group.firms.append(self.firms[-1])

    def appointments(self) -> list[Appointment]:
        """Of all its badges, in series and in strategies."""
        simple = [each for firm in self.firms for each in firm.appointments.values()]
        return [each for appointment in simple for each in appointment.with_complex()]

    @property
    def is_blocked(self) -> bool:
        return not self.may_quote or any(
            firm.is_blocked or firm.is_quoting_blocked for firm in self.firms
        )


class Firm:
    """A mnemonic, or a market maker's badge."""

    def __init__(self, name: str, member: Member, rate_group: RateGroup) -> None:
        self.name = name
        self.encoded_name = name.encode()
        self.padded_name = name.ljust(4).encode()
        self.member = member
        self.rate_group = rate_group
        self.is_badge = name in member.settings.badges
        self.is_blocked = False
        """By the kill switch, or by its group's rates."""
        self.is_quoting_blocked = False
        """By a kill switch that covers quotes."""
        self.uses_quo = False
        """A QUO port acts for it."""
        self.self_trade_key = ""
        """Badges of one member that share it do not trade with each other."""
        self.appointments: dict[int, Appointment] = {}
        """By product id."""
        self.quote_ports: list[QuotePort] = []
        self.drop_copies: list[DropCopy] = []


class Appointment:
    """Rule 802: one badge's right to quote one options class, and its quotes there."""

    def __init__(
        self, badge: Firm, option_class: OptionClass, is_primary: bool, is_complex: bool
    ) -> None:
        settings = badge.member.settings
        self.badge = badge
        self.option_class = option_class
        self.is_primary = is_primary
        self.quotes: list[Quote | None] = []
        """By the series' place in its class."""
        self.needs_reentry = False
        self.thresholds = Thresholds(settings.risk)
        self.active_qp = ActiveQp() if badge.name in settings.active_qp and not is_complex else None
        """If it has one, that takes the place of the thresholds."""
        self.is_complex = is_complex
        self.complex: Appointment | None = (
            None if is_complex else Appointment(badge, option_class, False, True)
        )
        """Its quotes in strategies are purged and protected apart from those in series."""

    def with_complex(self) -> list[Appointment]:
        return [self] if self.complex is None else [self, self.complex]
