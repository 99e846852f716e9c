"""A drop copy that exists only in the replay, and hears of orders from every protocol alike."""

from collections.abc import Iterable
from enum import Enum
from typing import NamedTuple

from exchange.commands import Gateway
from exchange.config.listing import ListedPort
from exchange.engine.market import Market
from exchange.engine.terms import CancelReason
from exchange.ports.fix.drop import FixDropPort
from exchange.ports.outbox import Channel, Outbox
from protocols.frames import bodies


class Change(Enum):
    """The values are FIX's ExecType."""

    ACCEPTED = b"0"
    CANCELED = b"4"
    REPLACED = b"5"


_CHANGES = {change.value: change for change in Change}


class Notice(NamedTuple):
    change: Change
    firm: str
    order_id: int
    name: str
    reason: CancelReason
    """Of a cancel."""


class Witness:
    def __init__(self, market: Market, firms: Iterable[str]) -> None:
        self._outbox = Outbox()
        listed = ListedPort("fix-drop", "witness", tuple(firms), False)
        channel = Channel(self._outbox, Gateway.FIX_DROP.value, 0)
        self._port = FixDropPort("witness", listed, market, market.clock, channel)

    def leave(self) -> list[Notice]:
        """Return what it has heard. A complex order's reports, one for each leg, count once."""
        for firm in self._port.firms.values():
            firm.drop_copies.remove(self._port)
        return list(dict.fromkeys(filter(None, map(_read, self.take_reports()))))

    def take_reports(self) -> list[bytes]:
        """Return FIX's execution reports since the last call, and go on listening."""
        return [report for event in self._outbox.take() for report in bodies(event.payload)[0]]


def _read(report: bytes) -> Notice | None:
    fields = dict(field.partition(b"=")[::2] for field in report.split(b"\x01"))
    change = _CHANGES.get(fields.get(b"150", b""))
    if change is None or not fields[b"37"].isdigit():
        return None
    reason = CancelReason.USER
    if change is Change.CANCELED and b"58" in fields:
        reason = CancelReason(fields[b"58"].decode())
    name = fields[b"11"].decode("latin-1")
    return Notice(change, fields[b"57"].decode(), int(fields[b"37"]), name, reason)
