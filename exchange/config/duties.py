"""What each rulebook asks of members that the engine does not enforce, for `strikebook report`."""

from typing import Final

from msgspec import Struct

NO_VERDICT: Final = "no verdict"


class Duty(Struct, frozen=True, kw_only=True):
    rule: str = ""
    """Blank if the text has no such duty. Its figures are then MRX's, and are not judged."""
    remark: str = ""
    """For the report's notes."""

    def titled(self, subject: str) -> str:
        return f"{subject}, {self.rule}" if self.rule else subject

    def verdict(self, result: str) -> str:
        return result if self.rule else NO_VERDICT

    def bound(self, percent: int) -> int | str:
        return percent if self.rule else ""


class QuotingDuty(Duty, frozen=True, kw_only=True):
    is_continuous: bool = False
    """The percentages are of a class's series at every moment, and not of the day's seconds."""
    primary_percent: int = 90
    preferred_percent: int = 90
    competitive_percent: int = 60
    forgives_failures: bool = True
    """Time lost to a failure of the exchange is in no calculation."""


class OpeningDuty(Duty, frozen=True, kw_only=True):
    is_rotation: bool = False
    """The PMM opens the class "promptly", and owes no share of its series by any time."""
    percent: int = 90


class AppointmentsDuty(Duty, frozen=True, kw_only=True):
    primary_percent: int = 25
    competitive_percent: int = 25


class SmallOrdersDuty(Duty, frozen=True, kw_only=True):
    percent: int = 40


class CustomersDuty(Duty, frozen=True, kw_only=True):
    daily_orders: int = 390
    legs_counted_apart: int = 9
    """From this many option legs, each is an order."""


class ExposureDuty(Duty, frozen=True, kw_only=True):
    principal: str = "717(d)"
    solicited: str = "717(e)"
    excepts_mechanisms: bool = True
    """Facilitation and the PIM satisfy both paragraphs, and solicitation the second."""


class Duties(Struct, frozen=True, kw_only=True):
    """The defaults are MRX's and GEMX's."""

    quoting: QuotingDuty = QuotingDuty(rule="Rule 804(e)")
    opening: OpeningDuty = OpeningDuty(rule="Rule 701(c)(3)")
    appointments: AppointmentsDuty = AppointmentsDuty(rule="Rule 805(b)")
    small_orders: SmallOrdersDuty = SmallOrdersDuty(rule="Rule 713.01(c)")
    customers: CustomersDuty = CustomersDuty(rule="Rule 100")
    exposure: ExposureDuty = ExposureDuty(
        rule="Rule 717(d) and (e)",
        remark="The journal shows neither who solicited an order (717.02) nor a member's"
        " information barriers (717.06).",
    )


TOPAZ_DUTIES: Final = Duties(
    quoting=QuotingDuty(
        rule="Rule 804(e)", is_continuous=True, primary_percent=100, forgives_failures=False
    ),
    opening=OpeningDuty(rule="Rule 701(b)", is_rotation=True),
    appointments=AppointmentsDuty(rule="Rule 805(b)", primary_percent=10),
    customers=CustomersDuty(
        rule="Rule 100",
        remark="Topaz's text uses the term Priority Customer without defining it, so the"
        " definition is MRX's.",
    ),
    exposure=ExposureDuty(
        rule="Rule 717(d) and (e)",
        remark="The journal does not show who solicited an order (717.02). What a PIM's agency"
        " order trades with the book on entry is not excepted (723.08).",
    ),
)

NOM_DUTIES: Final = Duties(
    quoting=QuotingDuty(forgives_failures=False),
    opening=OpeningDuty(),
    appointments=AppointmentsDuty(),
    small_orders=SmallOrdersDuty(),
    customers=CustomersDuty(),
    exposure=ExposureDuty(
        rule="Chapter VII, Section 12",
        principal="12(a)",
        solicited="12(c)",
        excepts_mechanisms=False,
        remark="The journal does not show who solicited an order. Section 12 excepts no auction.",
    ),
)
