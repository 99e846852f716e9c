"""What a client's message asks for, in the same terms whatever its protocol."""

from decimal import Decimal
from typing import Final, NamedTuple

from exchange.engine.market import Market
from exchange.engine.members import Member
from exchange.engine.series import Series
from exchange.engine.terms import BUY, SELL, opposite
from exchange.explain.story import dollars
from exchange.ports.fix import legs
from exchange.ports.fix import terms as fix_terms
from exchange.ports.fix.objections import Objection
from exchange.ports.fix.port import FixPort
from exchange.ports.port import EntryPort
from protocols.fix.message import Fields, Message, parse
from protocols.otto import requests as otto
from protocols.sqf import requests as sqf
from protocols.sqf.codes import SWEPT_SIDES

_CAPACITIES: Final = {
    "C": "Priority Customer",
    "P": "professional customer",
    "F": "firm",
    "B": "broker-dealer",
    "M": "market maker",
    "O": "away market maker",
}
_OTTO_TIMES: Final = {"D": "day", "I": "immediate-or-cancel", "F": "fill-or-kill"}
_FIX_TIMES: Final = {
    "": "day",
    "0": "day",
    "1": "good till cancelled",
    "2": "opening only",
    "3": "immediate-or-cancel",
    "4": "fill-or-kill",
    "6": "good till date",
}
_FIX_INSTRUCTIONS: Final = {
    "f": "intermarket sweep",
    "h": "do not route",
    "6": "add liquidity only",
    "1": "re-priced if need be",
}
_FIX_TYPES: Final = ("D", "F", "G", "AB", "AC", "s", "As")
_ROLES: Final = ("agency side of a cross", "counter-side of a cross")


class Request(NamedTuple):
    """An order, a replacement or a cancel. A cross is two."""

    firm: str
    name: str
    original: str = ""
    """The order that it would replace or cancel."""
    is_cancel: bool = False
    series: Series | None = None
    side: int = 0
    """0 if the message does not say."""
    quantity: int = 0
    price: int | None = None
    terms: tuple[str, ...] = ()
    preferred: Member | None = None
    original_id: int = 0
    is_quo: bool = False
    is_response: bool = False


def read_requests(market: Market, port: EntryPort, message: bytes) -> list[Request]:
    """Return none for a message that is about no one order, or that cannot be read."""
    try:
        if isinstance(port, FixPort):
            found = _read_fix(market, port, message)
        elif port.name.startswith("otto"):
            found = _read_otto(market, otto.REQUESTS.decode(message))
        else:
            found = _read_sqf(market, message)
    except ValueError:
        return []
    return [_with_original(port, each._replace(is_quo=port.enters_quotes)) for each in found]


def _with_original(port: EntryPort, request: Request) -> Request:
    key = request.original.encode("latin-1")
    order = port.open_orders.get(key) or port.open_orders.get(key.ljust(16))
    if order is None:
        return request
    preferred = None if order.is_directed else order.preferred
    return request._replace(
        series=order.series, side=order.side, preferred=preferred, original_id=order.order_id
    )


def _units(price: Decimal) -> int:
    return int(price.scaleb(4))


def _those(*terms: str | None) -> tuple[str, ...]:
    return tuple(filter(None, terms))


def _read_otto(market: Market, sent: otto.Request) -> list[Request]:
    firm = sent.firm_id
    if isinstance(sent, otto.CancelOrder):
        return [Request(firm, sent.cl_ord_id, sent.cl_ord_id, is_cancel=True)]
    if isinstance(sent, otto.NewCrossOrder):
        series, side = market.find_instrument(sent.instrument_id), ord(sent.side or " ")
        sides = (
            (sent.primary_cl_ord_id, side, sent.primary_quantity, sent.primary_price),
            (sent.contra_cl_ord_id, opposite(side), sent.contra_quantity, sent.contra_price),
        )
        return [
            Request(firm, name, "", False, series, side, quantity, _units(price), (role,))
            for role, (name, side, quantity, price) in zip(_ROLES, sides, strict=True)
        ]
    if not isinstance(sent, otto.NewOrderShort | otto.NewOrderLong | otto.ReplaceOrder):
        return []
    price = None if sent.order_type == "M" else _units(sent.price)
    request = Request(firm, sent.cl_ord_id, quantity=sent.quantity, price=price)
    time = _OTTO_TIMES.get(sent.tif)
    if isinstance(sent, otto.ReplaceOrder):
        return [request._replace(original=sent.orig_cl_ord_id, terms=_those(time))]
    party, shown, least, joins = "", 0, 0, ""
    is_directed = sent.auction_type == "P" and not sent.auction_id
    if isinstance(sent, otto.NewOrderLong):
        party, shown, least = sent.preferred_party, sent.display_qty, sent.min_qty
        joins = dollars(_units(sent.flex_legs[0].leg_price)) if sent.flex_legs else ""
    terms = _those(
        _CAPACITIES.get(sent.capacity),
        time,
        "intermarket sweep" if sent.iso != "N" else "",
        "add liquidity only" if sent.alo_inst != "N" else "",
        "all or none" if least == sent.quantity else f"at least {least}" if least else "",
        f"showing {shown}" if shown else "",
        f"{'directed' if is_directed else 'preferenced'} to {party}" if party else "",
        f"{'auto-matching to' if sent.auction_id else 'participating at'} {joins}" if joins else "",
        f"response to auction {sent.auction_id}" if sent.auction_id else "",
    )
    preferred = market.preferred_parties.get(party.ljust(3).encode())
    return [
        request._replace(
            series=market.find_instrument(sent.instrument_id),
            side=ord(sent.side or " "),
            terms=terms,
            preferred=None if is_directed else preferred,
            is_response=bool(sent.auction_id),
        )
    ]


def _read_sqf(market: Market, message: bytes) -> list[Request]:
    if message[:2] not in (sqf.SimpleMsarRequest.TYPE, sqf.ComplexMsarRequest.TYPE):
        return []
    sent = sqf.REQUESTS.decode(message)
    assert isinstance(sent, sqf.SimpleMsarRequest | sqf.ComplexMsarRequest)
    price, kind = _units(sent.price), "market sweep"
    if sent.msar_type == "A":
        kind = f"response to auction {sent.auction_id}" if sent.auction_id else "opening sweep"
    side = opposite(ord(SWEPT_SIDES[sent.side][0])) if sent.side in SWEPT_SIDES else 0
    if isinstance(sent, sqf.ComplexMsarRequest) and (sent.debit_credit == "C") == (side == BUY):
        price = -price
    series, name = market.find_instrument(sent.instrument_id), str(sent.message_id)
    request = Request(sent.badge, name, "", False, series, side, sent.contracts, price, (kind,))
    return [request._replace(is_response=sent.msar_type == "A" and bool(sent.auction_id))]


def _read_fix(market: Market, port: FixPort, data: bytes) -> list[Request]:
    sent = parse(data, market.reads_multileg())
    if sent is None or sent.fault is not None or sent.type not in _FIX_TYPES:
        return []
    firm = port.addressee(sent).decode("latin-1")
    if sent.type == "F":
        return [Request(firm, sent.get(11), sent.get(41), is_cancel=True)]
    series: Series | None = None
    side, price = 0, sent.number(44, 4)
    if sent.type in ("AB", "AC", "As"):
        defined = legs.find_strategy(market, legs.read(market, sent))
        if not isinstance(defined, Objection):
            series, side = defined.strategy, defined.side
            price = legs.net_price(sent, 44, side)
    else:
        series, side = fix_terms.find_series(market, sent), _fix_side(sent)
    limit = price if sent.has(44) else None
    request = Request(firm, "", sent.get(41), False, series, side, sent.number(38), limit)
    if sent.type in ("s", "As"):
        return [
            request._replace(
                name=party.get(11), side=_fix_side(party) if sent.type == "s" else 0, terms=(role,)
            )
            for role, party in zip(_ROLES, sent.entries(552), strict=False)
        ]
    preferred = market.preferred_parties.get(sent.raw(7901)[:-2].ljust(3))
    if sent.get(7901).endswith("DO"):
        preferred = None
    return [request._replace(name=sent.get(11), terms=_fix_terms(sent), preferred=preferred)]


def _fix_side(fields: Fields) -> int:
    return {"1": BUY, "2": SELL}.get(fields.get(54), 0)


def _fix_terms(sent: Message) -> tuple[str, ...]:
    code = sent.number(204) if sent.has(204) else -1
    capacity = chr(fix_terms.CAPACITIES[code]) if 0 <= code < len(fix_terms.CAPACITIES) else ""
    how = "directed" if sent.get(7901).endswith("DO") else "preferenced"
    return _those(
        _CAPACITIES.get(capacity),
        _FIX_TIMES.get(sent.get(59)),
        f"stop at {sent.get(99)}" if sent.has(99) else "",
        f"showing {sent.get(111)}" if sent.has(111) else "",
        *map(_FIX_INSTRUCTIONS.get, sent.get(18)),
        "sweep" if sent.has(9303) else "no exposure" if sent.get(8601) == "1" else "",
        "all or none" if "G" in sent.get(18) and not sent.has(110) else "",
        f"at least {sent.get(110)}{' each time' * ('G' in sent.get(18))}" if sent.has(110) else "",
        f"participating at {sent.get(9044)}" if sent.get(9043) == "2" else "",
        f"{how} to {sent.get(7901)[:-2]}" if sent.has(7901) else "",
    )
