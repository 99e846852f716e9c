"""Rule 717(d) and (e): agency orders that met their own member before a second had passed."""

from typing import Final

from exchange.config.duties import ExposureDuty
from exchange.ledger import Party, Trade
from exchange.obligations.session import Session
from exchange.obligations.table import SECOND, Row, Table, seconds, time_of_day

# In the ledger's terms, which are CTI's.
_OWN_ACCOUNT: Final = (b"F", b"M")
_BROKER_DEALERS: Final = (b"B", b"O")
_FACILITATION_OR_PIM: Final = (b"F", b"G", b"P", b"Q")
_SOLICITATION: Final = (b"S", b"R")
_CROSSES: Final = (41, 42, 49, 50)
"""The liquidity codes of Rule 721's crosses, which trade on entry."""


def _paragraph(session: Session, trade: Trade, agency: Party, contra: Party) -> str | None:
    """Return the one that a trade between two sides of one member may have broken."""
    duty = session.duties.exposure
    mechanism = trade.auction_type if duty.excepts_mechanisms else b""
    if mechanism in _FACILITATION_OR_PIM or agency.liquidity in _CROSSES:
        return None
    if agency.capacity in _OWN_ACCOUNT or trade.is_opening:
        return None
    if trade.epoch_ns - session.shown_ns(agency) >= SECOND:
        return None
    if contra.capacity in _OWN_ACCOUNT:
        was_there_first = session.entered_ns(agency) - session.shown_ns(contra) >= SECOND
        return None if was_there_first else duty.principal
    if contra.capacity not in _BROKER_DEALERS or mechanism in _SOLICITATION:
        return None
    is_listed = agency.capacity in _BROKER_DEALERS and _leads(session, trade, contra, agency)
    return None if is_listed else duty.solicited


def _leads(session: Session, trade: Trade, one: Party, other: Party) -> bool:
    """Of two broker-dealers' orders under a second old, we take the older for the agency order."""
    shown_ns = session.shown_ns(one)
    is_older = (shown_ns, one.order_id) < (session.shown_ns(other), other.order_id)
    return is_older and trade.epoch_ns - shown_ns < SECOND


class Exposure:
    def __init__(self, duty: ExposureDuty) -> None:
        self._duty = duty
        self._rows: list[Row] = []

    def add(self, session: Session) -> None:
        for trade in session.trades():
            member = session.member_of(trade.buyer.firm_name)
            if member != session.member_of(trade.seller.firm_name):
                continue
            for _, agency, contra in trade.sides():
                if rule := _paragraph(session, trade, agency, contra):
                    when = str(session.date), time_of_day(trade.epoch_ns)
                    what = trade.symbol.decode().replace(" ", ""), trade.contracts, agency.match_id
                    sides = _side(session, trade, agency) + _side(session, trade, contra)
                    self._rows.append((*when, rule, member, *what, *sides))

    def table(self) -> Table:
        return Table(
            self._duty.titled("Agency orders that met their own member within a second"),
            (
                *("date", "time", "rule", "member", "series", "contracts", "match_id"),
                *("agency", "agency_id", "agency_age_s", "contra", "contra_id", "contra_age_s"),
            ),
            sorted(self._rows, key=lambda row: row[:2]),
            ["These are leads."],
        )


def _side(session: Session, trade: Trade, party: Party) -> Row:
    """An order of an earlier day has no age."""
    shown_ns = session.shown_ns(party)
    return party.firm_name, party.name, seconds(trade.epoch_ns - shown_ns) if shown_ns else ""
