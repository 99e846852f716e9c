"""Post-trade allocation over OTTO."""

from exchange.engine.members import Clearing, Firm
from exchange.engine.terms import CAPACITIES
from exchange.engine.trades.amendments import BadAllocation, Part, allocate, check_allocation
from exchange.ports.port import EntryPort
from protocols.otto.codes import RejectCode
from protocols.otto.reports import ModifyTradeResponse
from protocols.otto.requests import ModifyTrade, TradeSplit

_REJECT_CODES = {
    BadAllocation.PARTS: RejectCode.INVALID_QUANTITY,
    BadAllocation.SIZES: RejectCode.INVALID_QUANTITY,
    BadAllocation.CAPACITY: RejectCode.INVALID_CAPACITY,
    BadAllocation.TOO_OFTEN: RejectCode.INVALID_TRADE,
    BadAllocation.NO_IDS: RejectCode.INVALID_TRADE,
}


def modify_trade(port: EntryPort, firm: Firm, request: ModifyTrade) -> RejectCode | None:
    trade, side = port.market.ledger.trades().with_match_id(request.match_id), request.side
    sides = trade.sides() if trade else ()
    own = [each for each, party, _ in sides if party.match_id == request.match_id]
    if trade is None or trade.party(own[0]).firm_name != firm.name:
        return RejectCode.INVALID_MATCH_ID  # Which says nothing of another firm's trades.
    party = trade.party(own[0])
    strategy_id = trade.leg.strategy_id if trade.leg and party.terms else None
    faults = {
        RejectCode.INVALID_INSTRUMENT: request.instrument_id
        not in (trade.instrument_id, strategy_id),
        RejectCode.INVALID_CROSS_ID: request.cross_id != trade.cross_id,
        RejectCode.INVALID_SIDE: side != own[0],
        RejectCode.INVALID_CL_ORD_ID: party.is_from_sqf or request.cl_ord_id != party.name[:16],
        RejectCode.INVALID_QUANTITY: request.quantity != trade.contracts,
    }
    codes = [code for code, is_wrong in faults.items() if is_wrong]
    codes += filter(None, map(_check_split, request.splits))
    if party.terms and not trade.instrument_id:
        codes += filter(None, map(_check_stock, request.splits))
    if codes:
        return codes[0]
    parts = [_part(split, party.text) for split in request.splits]
    if (fault := check_allocation(port.market, trade, side, parts)) is not None:
        return _REJECT_CODES[fault]
    port.send(
        ModifyTradeResponse(
            port.clock.time_of_day_ns, firm.name, request.instrument_id, request.cl_request_id,
            request.cl_ord_id, request.cross_id, request.match_id,
        )
    )  # fmt: skip
    allocate(port.market, trade, side, parts, port.port_id)
    return None


def _check_split(split: TradeSplit) -> RejectCode | None:
    accounts = split.clearing_account + split.cust_acct
    is_text = accounts.isascii() and accounts.isprintable()
    if not (is_text and 0 < split.occ_account <= 99_999 and split.cmta <= 99_999):
        return RejectCode.INVALID_CLEARING_INFO
    if ord(split.capacity) not in b" " + CAPACITIES:
        return RejectCode.INVALID_CAPACITY
    return None if split.open_close in " OC" else RejectCode.INVALID_POSITION_EFFECT


def _check_stock(split: TradeSplit) -> RejectCode | None:
    mpid = split.stock_leg_mpid.strip()
    if not (mpid and mpid.isascii() and mpid.isprintable()):
        return RejectCode.INVALID_CLEARING_INFO
    return None if split.stock_capacity in " APR" else RejectCode.INVALID_CAPACITY


def _part(split: TradeSplit, text: bytes) -> Part:
    accounts = split.clearing_account.ljust(4).encode(), split.cust_acct.ljust(10).encode()
    capacity, open_close = split.capacity.strip().encode(), split.open_close.strip().encode()
    clearing = Clearing(split.occ_account, split.cmta, *accounts)
    stock = split.stock_leg_mpid.ljust(4).encode(), split.stock_capacity.strip().encode()
    return Part(split.alloc_qty, clearing, capacity, open_close, text, *stock)
