"""Post-trade allocation over FIX."""

from __future__ import annotations

from typing import TYPE_CHECKING

from exchange.engine.market import date_number
from exchange.engine.members import Clearing
from exchange.engine.trades import amendments
from exchange.engine.trades.amendments import BadAllocation, Part, series_of
from exchange.ledger import Party, Trade
from exchange.ports.fix import terms
from exchange.ports.fix.objections import UNSUPPORTED, Objection
from protocols.fix.message import Fields, Message

if TYPE_CHECKING:
    from exchange.ports.fix.port import FixPort

# AllocRejCode.
_UNKNOWN_ACCOUNT, _BAD_QUANTITY, _UNKNOWN_BROKER, _UNKNOWN_ORDER, _OTHER = 0, 1, 3, 5, 7


def allocate(port: FixPort, request: Message) -> None:
    alloc_id = request.raw(70)
    is_new = port.used_ids.add(b"\x02" + alloc_id[:20])  # No ClOrdID can begin so.
    if not is_new and terms.may_be_repeat(request):
        return
    side = chr(terms.side(request))
    trade = _find_trade(port, request, side)
    if not is_new or len(alloc_id) > 20:
        _acknowledge(port, request, Objection(_OTHER, "give a new AllocID of up to 20 characters"))
    elif trade is None:
        _acknowledge(port, request, Objection(_UNKNOWN_ORDER, "the firm has no such execution"))
    elif objection := _check(port, request, trade, side):
        _acknowledge(port, request, objection)
    else:
        _acknowledge(port, request, None)
        amendments.allocate(port.market, trade, side, _parts(request, trade, side), port.port_id)


def _find_trade(port: FixPort, request: Message, side: str) -> Trade | None:
    firm, orders, executions = port.find_firm(request), request.entries(73), request.entries(124)
    if firm is None or len(orders) != 1 or len(executions) != 1:
        return None
    exec_id = executions[0].get(17)
    match_id = int(exec_id) if exec_id.isdecimal() and len(exec_id) <= 10 else 0
    trade = port.market.ledger.trades().with_match_id(match_id)
    if trade is None:
        return None
    party, series = trade.party(side), series_of(port.market, trade)
    named = (match_id, firm.name, orders[0].get(11).rstrip())
    is_series = terms.find_series(port.market, request) is series
    is_stock = series.is_stock and request.get(55) == trade.root and not request.has(202)
    is_own = (party.match_id, party.firm_name, party.name) == named and not party.is_from_sqf
    return trade if is_own and (is_series or is_stock) else None


def _check(port: FixPort, request: Message, trade: Trade, side: str) -> Objection | None:
    if request.has(75) and request.number(75) != date_number(port.market.trade_date):
        return Objection(_OTHER, "only today's executions can be allocated")
    if trade.party(side).was_allocated:
        return Objection(_OTHER, "an execution is allocated once")
    if request.number(53) != trade.contracts:
        return Objection(_BAD_QUANTITY, f"Shares (53) is the whole execution, {trade.contracts}")
    for entry in request.entries(78):
        if objection := terms.check_lengths(entry):
            return Objection(_UNKNOWN_ACCOUNT, objection.text)
        if objection := terms.check_party(entry):
            is_capacity = objection.code == UNSUPPORTED
            return Objection(_OTHER if is_capacity else _UNKNOWN_BROKER, objection.text)
    fault = amendments.check_allocation(port.market, trade, side, _parts(request, trade, side))
    code = _BAD_QUANTITY if fault in (BadAllocation.PARTS, BadAllocation.SIZES) else _OTHER
    return None if fault is None else Objection(code, fault.value)


def _parts(request: Message, trade: Trade, side: str) -> list[Part]:
    return [_part(entry, trade.party(side)) for entry in request.entries(78)]


def _part(entry: Fields, party: Party) -> Part:
    """Account, OpenClose, CustomerOrFirm and StockLegGiveUp are inherited. The rest is cleared."""
    clearing: Clearing = terms.clearing_in(entry, party.occ)
    if not entry.has(1):
        clearing = clearing.for_customer(party.customer_account)
    capacity = bytes([terms.CAPACITIES[entry.number(204)]]) if entry.has(204) else b""
    part = Part(entry.number(80), clearing, capacity, entry.raw(77), terms.clearing_text(entry))
    return part._replace(stock_give_up=party.terms.stock_give_up) if party.terms else part


def _acknowledge(port: FixPort, request: Message, objection: Objection | None) -> None:
    writer = port.reports.writer
    writer.begin(b"P", port.addressee(request))
    writer.text(b"\x0170=", request.raw(70))
    writer.number(b"\x0175=", date_number(port.market.trade_date))
    writer.transact_time(port.clock.epoch_ns)
    writer.number(b"\x0187=", 1 if objection else 0)
    if objection:
        port.log_reject(request.raw(70), objection.text)
        writer.number(b"\x0188=", objection.code)
        writer.text(b"\x0158=", objection.text.encode())
    port.reports.finish()
