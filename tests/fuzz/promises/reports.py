"""Every protocol tells of the ledger's trades, and its clients know which orders are open."""

from collections import Counter

from exchange.commands import Gateway
from protocols.cti import reports as cti
from protocols.frames import bodies
from protocols.otto import reports as otto
from protocols.prices import to_units
from protocols.sqf import reports as sqf
from support.fix import split
from support.market import REPORT_CODECS, XYZ

_COPIED = ("A", "A2", "PMM")
"""The firms that FIX DROP and CTI cover."""
_REJECTED = "8"


class Reports:
    def __init__(self):
        self._open = Counter()
        """What OTTO's and FIX's clients take to be open in the series, by port and their own id."""
        self.start_command()

    def start_day(self, scene):
        self._open = _open_in(scene)

    def start_command(self):
        self._told, self._ended, self.notices = Counter(), set(), []

    def hear(self, port, event):
        for body in bodies(event.payload)[0]:
            if event.gateway in REPORT_CODECS:
                self._hear(port, REPORT_CODECS[event.gateway].decode(body[1:]))
            else:
                fields = dict(split(body.decode().replace("\x01", "|").partition("|")[2]))
                self._hear_fix(port, fields, event.gateway == Gateway.FIX_DROP)

    def _hear_fix(self, port, fields, is_copy):
        if contracts := int(fields.get(32, 0)):
            self._told["drop" if is_copy else "own", to_units(fields[31])] += contracts
        if not is_copy and fields.get(150, _REJECTED) != _REJECTED:
            self._open[port, fields.get(41)] = 0
            self._open[port, fields[11]] = int(fields[151])

    def _hear(self, port, message):
        if getattr(message, "instrument_id", 0) == XYZ:
            self._follow(port, message)
        if isinstance(message, otto.OrderExecuted):
            self._told["own", to_units(message.price)] += message.quantity
        elif isinstance(message, otto.AuctionNotification | sqf.AuctionNotification):
            self.notices.append((port, message.auction_id))
        elif isinstance(message, cti.Trade):
            self._told["cti", to_units(message.trade_price)] += message.trade_contracts
        elif port == "sqf-PMMB":
            return  # It hears what the badge's other login does.
        elif getattr(message, "notification_type", "") == "C":
            self._ended.add(port)
        elif isinstance(message, sqf.SimpleQuoteExecutionNotification | sqf.SimpleMsarNotification):
            self._told["own", to_units(message.price)] += message.contracts

    def _follow(self, port, message):
        match message:
            case otto.OrderAccepted():
                self._open[port, message.cl_ord_id] = message.quantity
            case otto.CrossOrderAccepted():
                self._open[port, message.primary_cl_ord_id] = message.primary_quantity
                self._open[port, message.contra_cl_ord_id] = message.contra_quantity
            case otto.OrderReplaced():
                self._open[port, message.orig_cl_ord_id] = 0
                self._open[port, message.cl_ord_id] = message.quantity
            case otto.OrderExecuted():
                self._open[port, message.cl_ord_id] -= message.quantity
                assert self._open[port, message.cl_ord_id] >= 0, "a fill of what is not open"
            case otto.OrderCanceled():
                self._open[port, message.cl_ord_id] = 0

    def check(self, change, trades):
        """`trades` are those of every series."""
        due = Counter()
        for trade in trades:
            for _, party, _ in trade.sides():
                for kind in ("own", "cti", "drop") if party.firm_name in _COPIED else ("own",):
                    due[kind, trade.price] += trade.contracts
        assert +self._told == due, "the reports and the ledger disagree"
        self._open = +self._open
        assert self._open == _open_in(change.after), "a lost order"
        for key, was in change.before.seen.items():
            if was.port.startswith("sqf") and key not in change.after.seen:
                assert change.fills[key] == was.size or was.port in self._ended, "a lost sweep"


def _open_in(scene):
    orders = [it for it in scene.seen.values() if it.port.startswith(("otto", "fix"))]
    return Counter({(it.port, it.client_id): it.size for it in orders})
