"""Who trades: members, the firm ids that they trade under, and their appointments."""

from __future__ import annotations

from typing import TYPE_CHECKING, Final

from mypy_extensions import i64

if TYPE_CHECKING:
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

    def for_customer(self, customer_account: bytes) -> Clearing:
        if customer_account == self.customer_account:
            return self
        return Clearing(self.occ, self.cmta, self.account, customer_account)


class Member:
    def __init__(self, name: str, occ: i64) -> None:
        self.name = name
        self.clearing = Clearing(occ, 0, NO_CLEARING_ACCOUNT, NO_CUSTOMER_ACCOUNT)
        self.firms: list[Firm] = []
        self.order_ports: list[OrderPort] = []
        """Every port that can act for one of its firms."""
        self.is_blocked = False
        """By the kill switch."""


class Firm:
    """A mnemonic or, if it has appointments, a market maker's badge."""

    def __init__(self, name: str, member: Member) -> None:
        self.name = name
        self.encoded_name = name.encode()
        self.padded_name = name.ljust(4).encode()
        self.member = member
        self.appointments: dict[int, Appointment] = {}
        """By product id."""
        self.quote_ports: list[QuotePort] = []
        self.drop_copies: list[DropCopy] = []


class Appointment:
    """Rule 802: one badge's right to quote one options class, and its quotes there."""

    def __init__(self, badge: Firm, option_class: OptionClass, is_primary: bool) -> None:
        self.badge = badge
        self.option_class = option_class
        self.is_primary = is_primary
        self.quotes: list[Quote | None] = [None] * len(option_class.series)
        """By the series' place in its class."""
        self.needs_reentry = False
