"""Reads a FIX port's execution reports into the history."""

import json
from datetime import UTC, date, datetime
from decimal import Decimal
from math import gcd
from typing import Final

from gateways.console.recorder import Recorder, terms_in_words
from gateways.console.words import dollars, eastern, legs_in_words
from protocols.osi import Contract
from protocols.prices import to_units

Fields = dict[str, str]
_TYPES: Final = {"1": "market", "2": "limit", "3": "stop", "4": "stop limit"}
_TIMES_IN_FORCE: Final = {
    "0": "day",
    "1": "gtc",
    "2": "opening",
    "3": "ioc",
    "4": "fok",
    "6": "gtd",
}


def _symbol(report: Fields) -> str:
    """A reject repeats whatever was sent, so it may name no series."""
    try:
        expiration, strike = date.fromisoformat(report["541"]), Decimal(report["202"])
        return str(Contract(report["55"], expiration, "PC"[report["201"] == "1"], strike))
    except (KeyError, ValueError, ArithmeticError):
        return report.get("55", "")


def _price(report: Fields, tag: str) -> str | None:
    try:
        return dollars(to_units(report[tag]))
    except (KeyError, ValueError):
        return None


def _quantity(report: Fields) -> int:
    whole = report.get("38", "").partition(".")[0].lstrip("0")
    return int(whole) if whole.isdecimal() and len(whole) < 12 else 0


class FixOrders(Recorder):
    """A multileg order has a report for each leg, and one row."""

    def take(self, message: bytes) -> None:
        kind, *fields = message.decode("latin-1").split("\x01")
        report: Fields = dict(field.partition("=")[::2] for field in fields)
        if kind != "8" or "37" not in report:  # Amendments are read from the ledger.
            return
        day, _, time = report["60"].partition("-")
        self.time = eastern(datetime.fromisoformat(f"{day}T{time}").replace(tzinfo=UTC))
        name, why = report.get("11", ""), report.get("58", "")
        if report["150"] == "8":
            firm = report["57"] if report.get("57") in self.firms else self.default_firm
            self.add(firm, client_id=name, status="rejected", note=why, **_terms(report))
            self.note(firm, None, name, "rejected", why)
            return
        firm, order_id = report["57"], int(report["37"])
        order = self.find(order_id)
        if report["150"] in "05":
            self._accepted(report, order_id, json.loads(order["legs"] or "[]") if order else [])
        elif report["150"] == "4":
            self.change(order_id, status="canceled", note=why or "user")
            self.note(firm, order_id, report.get("41", name), "canceled", why or "user")
        elif "32" in report:
            if order is not None:
                filled = int(report["14"]) * order["quantity"] // (_quantity(report) or 1)
                status = "filled" if filled >= order["quantity"] else "open"
                self.change(order_id, filled=filled, status=status)
            what = f"{report['32']} {_symbol(report)} at {_price(report, '31')}"
            self.note(firm, order_id, name, "executed", what)

    def _accepted(self, report: Fields, order_id: int, legs: list[tuple[str, int]]) -> None:
        firm, name, terms = report["57"], report["11"], _terms(report)
        units = size = _quantity(report)
        if report.get("167") == "MLEG":
            legs = [*legs, (_symbol(report), size if terms["side"] == "buy" else -size)]
            units = gcd(*(each for _, each in legs)) or 1
            symbol = legs_in_words((leg, each // units) for leg, each in legs)
            terms |= {"symbol": symbol, "side": "buy", "quantity": units, "legs": json.dumps(legs)}
        filled = int(report["14"]) * units // (size or 1)
        self.add(firm, order_id=order_id, client_id=name, status="open", filled=filled, **terms)
        is_replacement = report["150"] == "5"
        if is_replacement:
            self.store.run(
                "UPDATE orders SET status = 'replaced', note = ?"
                " WHERE port = ? AND client_id = ? AND status = 'open'",
                *(f"by {order_id}", self.port, report["41"]),
            )
        side = "buy" if report.get("54") == "1" else "sell"
        what = f"{terms_in_words(side, size, _price(report, '44'))}: {_symbol(report)}"
        self.note(firm, order_id, name, "replaced" if is_replacement else "accepted", what)


def _terms(report: Fields) -> dict[str, object]:
    return {
        "symbol": _symbol(report),
        "side": "buy" if report.get("54") == "1" else "sell",
        "type": _TYPES.get(report.get("40", "")),
        "price": _price(report, "44"),
        "quantity": _quantity(report),
        "time_in_force": _TIMES_IN_FORCE.get(report.get("59", "0")),
    }
