"""Reads an OTTO port's reports into the history."""

from decimal import Decimal
from typing import Final

from gateways.console.recorder import Recorder, terms_in_words
from gateways.console.words import SIDES, dated
from protocols.otto import reports
from protocols.otto.codes import CancelReason, KillAction, RejectCode

_OF_ORDERS: Final = b"abxrcejk"
_TIMES_IN_FORCE: Final = {"D": "day", "I": "ioc", "F": "fok"}
_NEW_ORDERS: Final = "ABX"
_LEG_EXECUTIONS: Final = "CD"


def _in_words(code: CancelReason | KillAction | RejectCode) -> str:
    return code.name.lower().replace("_", " ")


def _limit(order_type: str, price: Decimal) -> str | None:
    return None if order_type == "M" else f"{price:f}"


def _conditions(report: reports.OrderAcceptedLong) -> str:
    least, party = report.min_qty, report.preferred_party
    is_directed = report.auction_type == "P" and not report.auction_id
    found = (
        "all or none" if least == report.quantity else f"at least {least}" if least else "",
        f"directed to {party}" if is_directed else "",
    )
    return ", ".join(filter(None, found))


class OttoOrders(Recorder):
    def take(self, message: bytes) -> None:
        if message[0] not in _OF_ORDERS:
            return
        report = reports.REPORTS.decode(message)
        self.time = dated(report.timestamp, self.latest)
        match report:
            case reports.OrderAcceptedLong() | reports.OrderAcceptedShort():
                self._accepted(
                    report, report.order_id, report.cl_ord_id, SIDES[report.side], report.quantity,
                    _limit(report.order_type, report.price), _TIMES_IN_FORCE[report.tif],
                )  # fmt: skip
                if isinstance(report, reports.OrderAcceptedLong):
                    self.change(report.order_id, note=_conditions(report))
            case reports.CrossOrderAccepted():
                self._crossed(report)
            case reports.OrderReplaced():
                self._replaced(report)
            case reports.OrderExecuted() if report.ord_exec_type not in _LEG_EXECUTIONS:
                self._executed(report)
            case reports.OrderCanceled():
                reason = _in_words(CancelReason(report.cancel_reason))
                self.change(report.order_id, status="canceled", note=reason)
                self.note(report.firm_id, report.order_id, report.cl_ord_id, "canceled", reason)
            case reports.Reject():
                why = _in_words(RejectCode(report.reject_code))
                if report.reject_msg_type in _NEW_ORDERS:
                    self.add(
                        self.default_firm, client_id=report.cl_ord_id, status="rejected", note=why
                    )
                self.note(self.default_firm, None, report.cl_ord_id, "rejected", why)
            case reports.MemberKillSwitchNotification():
                what = f"{report.target_firm_id}: {_in_words(KillAction(report.kill_action))}"
                self.note(self.default_firm, None, report.cl_request_id, "kill switch", what)

    def _accepted(
        self,
        report: reports.OrderAccepted | reports.CrossOrderAccepted,
        order_id: int,
        client_id: str,
        side: str,
        quantity: int,
        price: str | None,
        time_in_force: str,
    ) -> None:
        kind = "market" if price is None else "limit"
        self.add(
            report.firm_id,
            order_id=order_id,
            client_id=client_id,
            instrument=report.instrument_id,
            side=side,
            type="cross" if isinstance(report, reports.CrossOrderAccepted) else kind,
            price=price,
            quantity=quantity,
            time_in_force=time_in_force,
            status="open",
        )
        terms = terms_in_words(side, quantity, price)
        self.note(report.firm_id, order_id, client_id, "accepted", terms)

    def _crossed(self, report: reports.CrossOrderAccepted) -> None:
        sides = ("buy", "sell") if report.side == "B" else ("sell", "buy")
        self._accepted(
            report, report.primary_order_id, report.primary_cl_ord_id, sides[0],
            report.primary_quantity, f"{report.primary_price:f}", "day",
        )  # fmt: skip
        self._accepted(
            report, report.contra_order_id, report.contra_cl_ord_id, sides[1],
            report.contra_quantity, f"{report.contra_price or report.primary_price:f}", "day",
        )  # fmt: skip

    def _replaced(self, report: reports.OrderReplaced) -> None:
        """A replacement has the conditions of the order before it, and counts its fills."""
        old = self.find(report.orig_order_id)
        filled, price = old["filled"] if old else 0, _limit(report.order_type, report.price)
        self.change(report.orig_order_id, status="replaced", note=f"by {report.order_id}")
        self.add(
            report.firm_id,
            order_id=report.order_id,
            client_id=report.cl_ord_id,
            instrument=report.instrument_id,
            side=SIDES[report.side],
            type="market" if price is None else "limit",
            price=price,
            quantity=filled + report.quantity,
            filled=filled,
            time_in_force=_TIMES_IN_FORCE[report.tif],
            status="open",
            note=old["note"] if old else "",
        )
        terms = terms_in_words(SIDES[report.side], filled + report.quantity, price)
        what = f"{terms}, in place of {report.orig_order_id}"
        self.note(report.firm_id, report.order_id, report.cl_ord_id, "replaced", what)

    def _executed(self, report: reports.OrderExecuted) -> None:
        if order := self.find(report.order_id):
            filled = order["filled"] + report.quantity
            status = "filled" if filled >= order["quantity"] else "open"
            self.change(report.order_id, filled=filled, status=status)
        what = f"{report.quantity} at {report.price:f}"
        self.note(report.firm_id, report.order_id, report.cl_ord_id, "executed", what)
