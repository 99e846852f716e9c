"""How an order and its fill are described for clearing. The letters are CTI's."""

from typing import Final

from mypy_extensions import i64

from exchange.engine.fills import Fill
from exchange.engine.interest import Interest, Order
from exchange.engine.members import Clearing
from exchange.engine.terms import Liquidity, Mechanism, TimeInForce

NO_TEXT: Final = b" " * 15

_DIRECTED: Final[i64] = 0x0800
_PREFERENCED: Final[i64] = 0x4000
_ADD_LIQUIDITY: Final[i64] = 0x2000
_MARKET_ORDER: Final[i64] = 0x1000

_LIQUIDITY: Final = {
    Liquidity.HIDDEN: 5,
    Liquidity.OPENING: 6,
    Liquidity.ROUTED: 10,
    Liquidity.DIRECTED_RESPONSE: 34,
    Liquidity.SWEPT: 51,
    Liquidity.LEGGED: 18,
    Liquidity.MET_BY_LEG: 19,
    Liquidity.MET_LEGGING_ORDER: 21,
    Liquidity.LEGGING_ORDER: 23,
    Liquidity.MET_BY_OTHER_LEG: 24,
    Liquidity.OTHER_LEG: 25,
    Liquidity.LEGGED_THROUGH: 53,
}
_AUCTION_ROLES: Final = [Liquidity.AUCTIONED, Liquidity.RESPONSE, Liquidity.BROKEN_UP]
_AUCTION_LIQUIDITY: Final = {
    Mechanism.EXPOSURE: [8, 9],
    Mechanism.BLOCK: [32, 33],
    Mechanism.FACILITATION: [35, 36, 27],
    Mechanism.PIM: [37, 38, 26],
    Mechanism.SOLICITATION: [39, 40, 28],
    Mechanism.QCC: [41],
    Mechanism.CUSTOMER_CROSS: [42],
}
_COMPLEX_LIQUIDITY: Final = {Liquidity.MAKER: 12, Liquidity.TAKER: 13, Liquidity.OPENING: 16}
_COMPLEX_AUCTION_LIQUIDITY: Final = {
    Mechanism.EXPOSURE: [13, 14],
    Mechanism.FACILITATION: [43, 44, 30],
    Mechanism.PIM: [45, 46, 29],
    Mechanism.SOLICITATION: [47, 48, 31],
    Mechanism.QCC: [49],
    Mechanism.CUSTOMER_CROSS: [50],
}
_COMPLEX_AUCTION_TYPES: Final = {
    Mechanism.EXPOSURE: ord("C"),
    Mechanism.FACILITATION: ord("G"),
    Mechanism.PIM: ord("Q"),
    Mechanism.SOLICITATION: ord("R"),
}
_AUCTION_TYPES: Final = {
    Mechanism.BLOCK: ord("B"),
    Mechanism.FACILITATION: ord("F"),
    Mechanism.PIM: ord("P"),
    Mechanism.SOLICITATION: ord("S"),
}
_ORIGINS: Final = {
    Mechanism.BLOCK: b"P XX",
    Mechanism.FACILITATION: b"FADY",
    Mechanism.PIM: b"GHIJ",
    Mechanism.SOLICITATION: b"MNUV",
    Mechanism.QCC: b"KL",
}
"""Of the agency order, the counter-side, a response over OTTO, and one over SQF."""


def liquidity_code(fill: Fill) -> i64:
    """Every protocol shares these numbers."""
    liquidity = fill.liquidity
    if fill.transaction is not None:
        if liquidity in _AUCTION_ROLES:
            return _COMPLEX_AUCTION_LIQUIDITY[fill.mechanism][_AUCTION_ROLES.index(liquidity)]
        return _COMPLEX_LIQUIDITY.get(liquidity) or _LIQUIDITY[liquidity]
    if liquidity is Liquidity.MAKER:
        return 1
    if liquidity is Liquidity.TAKER:
        return 2
    if liquidity in _LIQUIDITY:
        return _LIQUIDITY[liquidity]
    return _AUCTION_LIQUIDITY[fill.mechanism][_AUCTION_ROLES.index(liquidity)]


def auction_type(fill: Fill) -> i64:
    if fill.mechanism is Mechanism.NONE:
        return ord("O") if fill.liquidity is Liquidity.OPENING else ord(" ")
    types = _AUCTION_TYPES if fill.transaction is None else _COMPLEX_AUCTION_TYPES
    return types.get(fill.mechanism, ord(" "))


def origin_type(order: Order) -> i64:
    auction = order.auction
    if auction is not None and auction.mechanism in _ORIGINS:
        letters = _ORIGINS[auction.mechanism]
        if order.multileg is not None and auction.mechanism is not Mechanism.QCC:
            letters = letters.lower()
        if order is auction.agency or order is auction.contra:
            return letters[0 if order is auction.agency else 1]
        return letters[3 if order.is_from_sqf else 2]
    if order.multileg is not None:
        return ord("S") if order.is_from_sqf else ord("C") if len(order.request) else ord("Z")
    if order.is_from_sqf:
        return ord("W")
    return ord("O") if len(order.request) else ord("T")


def order_indicators(order: Order) -> i64:
    indicators: i64 = 0
    if order.preferred is not None:
        indicators |= _DIRECTED if order.is_directed else _PREFERENCED
    if order.is_market:
        indicators |= _MARKET_ORDER
    if order.adds_liquidity:
        indicators |= _ADD_LIQUIDITY
    return indicators


def time_in_force(order: Order) -> i64:
    given = order.time_in_force
    if given is TimeInForce.DAY:
        return ord("D")
    if given is TimeInForce.IOC:
        return ord("I")
    if given is TimeInForce.OPENING:
        return ord("O")
    return ord("G") if given is TimeInForce.GTC else ord("T")


def open_close(order: Order, fill: Fill) -> i64:
    if len(fill.broker):
        return ord(" ")
    if order.multileg is not None and fill.leg is not None:
        return ord("O") if order.multileg.opens(fill.leg) else ord("C")
    return ord("O") if order.opens_position else ord("C")


def pack_date(yyyymmdd: i64) -> i64:
    return yyyymmdd // 10_000 % 100 << 9 | yyyymmdd // 100 % 100 << 5 | yyyymmdd % 100


def clearing_of(interest: Interest) -> Clearing:
    return interest.clearing if isinstance(interest, Order) else interest.firm.member.clearing
