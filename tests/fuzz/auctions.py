"""Requests that start an auction or answer one, and that allocate a trade."""

from decimal import Decimal

from exchange.engine.terms import BUY
from protocols.otto import requests as otto
from protocols.prices import from_units
from protocols.sqf import requests as sqf
from support import mechanisms
from support.mechanisms import BLOCK, MECHANISMS, QCC, STOCK

_OTTO_TYPES = {"BLOCK": "B", "FACILITATION": "H", "SOLICITATION": "S", "PIM": "P", "EXPOSURE": "F"}
_OTTO_BLOCKS = ({}, {}, {"tif": "F"}, {"tif": "I"}, {"disclosure_mask": 0}, {"iso": "I"})
_OTTO_CROSSES = (
    *({},) * 8,
    {"contra_order_type": "M", "contra_price": Decimal(0)},
    {"contra_price": "?"},
    {"iso": "I"},
    {"effective_time": 1},
    {"auction_alloc_pct": 0},
    {"primary_capacity": "F", "contra_capacity": "C"},
    {"disclosure_mask": 255, "primary_cmta": 2**32 - 1, "contra_occ_account": 102},
)
_FIX_BLOCKS = ({}, {}, {"t59": 4}, {"t9203": "H"}, {"t9203": "I E"}, {"t18": "f"})
_FIX_CROSSES = (
    *({},) * 8,
    {"t9043": 1, "t9044": 0},
    {"t9043": 2, "t9044": "?"},
    {"t18": "f"},
    {"t1092": 1, "t168": "20270104-14:00:00"},
    {"t9204": 0},
    {"t9203": "E", "t201": 0},
)
_STOCKS = (
    {},
    STOCK,
    STOCK,
    STOCK | {"t810": "99999.99", "t879": 99_999_999},
    STOCK | {"t100": "X"},
)


def otto_start(terms, firm, strategy_id=None, net=None):
    mechanism, ids, size, price = _start(terms, firm)
    price = price if net is None else net
    changes = _changes(terms, _OTTO_BLOCKS if mechanism is BLOCK else _OTTO_CROSSES)
    where = strategy_id or terms.series(), terms.choose.pick("BS")
    return mechanisms.otto_start(mechanism, firm, ids, *where, size, price, **changes)


def fix_start(terms, port):
    mechanism, ids, size, price = _start(terms, port)
    changes = _changes(terms, _FIX_BLOCKS if mechanism is BLOCK else _FIX_CROSSES)
    changes |= terms.choose.pick(_STOCKS) if mechanism is QCC else {}
    return mechanisms.fix_start(mechanism, ids, terms.choose.pick((1, 2)), size, price, **changes)


def _start(terms, port):
    mechanism, size = terms.choose.pick(MECHANISMS), terms.size()
    size = size if terms.choose.one_in(16) else max(size, mechanism.least)
    return mechanism, (terms.new_id(port), terms.new_id(port)), size, terms.price()


def _changes(terms, options):
    return {k: terms.price() if v == "?" else v for k, v in terms.choose.pick(options).items()}


def otto_response(terms, firm):
    auction, size, price = _response(terms)
    is_complex_exposure = auction.agency.multileg and auction.mechanism.name == "EXPOSURE"
    return otto.NewOrderLong(
        firm_id=firm,
        instrument_id=auction.agency.series.instrument_id,
        cl_ord_id=terms.new_id(firm),
        side="S" if auction.agency.side == BUY else "B",
        price=price,
        quantity=size,
        capacity=terms.choose.pick("CFFP"),
        auction_type="E" if is_complex_exposure else _OTTO_TYPES[auction.mechanism.name],
        auction_id=auction.agency.auction_id,
    )


def sqf_response(terms, badge, id_):
    auction, size, price = _response(terms)
    agency = auction.agency
    where = agency.series.instrument_id, "A", agency.auction_id
    if agency.multileg:
        return complex_msar(terms.choose, badge, id_, where, price, chr(agency.side), size)
    return sqf.SimpleMsarRequest(badge, id_, *where, price, chr(agency.side), size)


def complex_msar(choose, badge, id_, where, net, hits, size):
    """SQF's sign is a letter, which says whether the sender pays."""
    sign, price = "D" if (net >= 0) == (hits == "S") else "C", abs(in_four_bytes(net))
    return sqf.ComplexMsarRequest(badge, id_, *where, price, hits, sign, size, choose.pick("LLN"))


def in_four_bytes(net):
    return max(Decimal(-214_748), min(net, Decimal(214_748)))


def _response(terms):
    """There must be an auction running."""
    choose = terms.choose
    auction = choose.pick(list(terms.market.auctions.values()))
    price = choose.pick((in_four_bytes(from_units(auction.price)),) * 2 + (terms.price(),))
    return auction, choose.pick((auction.agency.size, terms.size())), price


def otto_allocation(terms, firm):
    """Return None if the firm has not traded lately."""
    if found := _own_trade(terms, firm):
        changes = terms.choose.mostly(
            ({}, {"capacity": "P", "open_close": "C", "cmta": 99_999}, {"occ_account": 102}),
            ({"capacity": "M"}, {"occ_account": 2**32 - 1}, {"open_close": "X"}, {"capacity": "?"}),
            6,
        )
        return mechanisms.otto_allocation(terms.new_id(firm), *found, **changes)
    return None


def fix_allocation(terms, id_, firm):
    if found := _own_trade(terms, firm):
        more = terms.choose.pick(("", "", "|1=PART|77=C|204=8|439=102|440=ABCD|58=TEXT", "|204=4"))
        return mechanisms.fix_allocation(id_, *found, more)
    return None


def _own_trade(terms, firm):
    sides = [
        (trade, side)
        for trade in terms.recent_trades()
        for side, party, _ in trade.sides()
        if party.firm_name == firm
    ]
    if not sides:
        return None
    trade, side = terms.choose.pick(sides)
    whole = trade.contracts
    odd = ([], [0, whole], [whole, 1], [2**32 - 1, whole + 1], [1] * min(whole, 11))
    return trade, side, terms.choose.mostly(([whole], mechanisms.halves(whole)), odd, 6)
