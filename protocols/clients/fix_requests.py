"""Orders, crosses and allocations, as FIX asks for them."""

from collections.abc import Sequence
from datetime import UTC

from protocols.clients.crosses import CrossRequest, Disclosure, Mechanism, Party
from protocols.clients.fills import Allocation
from protocols.clients.orders import Fill
from protocols.osi import Contract
from protocols.otto.codes import Capacity, Side, TimeInForce

Tags = dict[int, object]

SIDES = {Side.BUY: "1", Side.SELL: "2"}
TIMES_IN_FORCE = {TimeInForce.DAY: "0", TimeInForce.IOC: "3", TimeInForce.FOK: "4"}
CAPACITIES = dict(zip("CFBMOP", "012458", strict=True))
SERIES_TAGS = (55, 167, 201, 202, 541)

_CROSS_TYPES = {
    Mechanism.FACILITATION: "F",
    Mechanism.SOLICITATION: "S",
    Mechanism.PIM: "P",
    Mechanism.CUSTOMER_CROSS: "C",
    Mechanism.QCC: "Q",
}
_SHOWN = {Disclosure.FIRM: "C", Disclosure.GIVE_UP: "G", Disclosure.CMTA: "M"}
_HIDDEN = {Disclosure.SIDE: "I", Disclosure.PRICE: "P", Disclosure.SIZE: "Q"}


def series_tags(series: str | Contract) -> Tags:
    contract = Contract.parse(series) if isinstance(series, str) else series
    return {
        55: contract.root,
        167: "OPT",
        201: int(contract.option_type == "C"),
        202: f"{contract.strike:f}",
        541: f"{contract.expiration:%Y%m%d}",
    }


def market_maker(preferred: str, directed_to: str) -> Tags:
    if preferred and directed_to:
        raise ValueError("an order is directed or preferenced, not both")
    if directed_to:
        return {7901: f"{directed_to}DO"}
    return {7901: f"{preferred}PR"} if preferred else {}


def exposure_flag(show: Disclosure) -> Tags:
    flags = [letter for flag, letter in _SHOWN.items() if flag in show]
    flags += [letter for flag, letter in _HIDDEN.items() if flag not in show]
    return {9203: " ".join(flags)} if flags else {}


def cross_order(cross: CrossRequest) -> Tags:
    """Return what the two sides have in common with each other, and with a single order."""
    tif = TimeInForce.FOK if cross.mechanism is Mechanism.SOLICITATION else TimeInForce.IOC
    return {38: cross.quantity, 40: 2, 44: f"{cross.price:f}", 59: TIMES_IN_FORCE[tif]}


def cross_terms(cross: CrossRequest) -> Tags:
    tags: Tags = {549: _CROSS_TYPES[cross.mechanism]}
    if cross.share or cross.mechanism in (Mechanism.FACILITATION, Mechanism.PIM):
        tags[9204] = cross.share
    if cross.auto_matches:
        limit = cross.auto_match_limit
        tags |= {9043: 1, 9044: 0} if limit is None else {9043: 2, 9044: f"{limit:f}"}
    if cross.stock_broker:
        tags[100] = cross.stock_broker
    if cross.iso:
        tags[18] = "f"
    if cross.stopped_at:
        tags |= {1092: 1, 168: f"{cross.stopped_at.astimezone(UTC):%Y%m%d-%H:%M:%S}"}
    return tags | exposure_flag(cross.show | Disclosure.TERMS)


def cross_side(side: Side, party: Party, cl_ord_id: str) -> Tags:
    position = "O" if party.opens_position else "C"
    capacity = CAPACITIES[Capacity(party.capacity)]
    return {54: SIDES[side], 11: cl_ord_id, 204: capacity, 77: position} | _clearing(party)


def allocation(
    alloc_id: str, order: Tags, side: Side, fill: Fill, parts: Sequence[Allocation]
) -> list[tuple[int, object]]:
    pairs: list[tuple[int, object]] = [
        *{70: alloc_id, 71: 0, 53: fill.quantity, 54: SIDES[side]}.items(),
        *((tag, order[tag]) for tag in SERIES_TAGS if tag in order),
        *{73: 1, 11: fill.cl_ord_id, 124: 1, 17: fill.match_id, 78: len(parts)}.items(),
    ]
    for part in parts:
        tags: Tags = {80: part.quantity, 76: part.occ_account, **_clearing(part)}
        if part.capacity:
            tags[204] = CAPACITIES[Capacity(part.capacity)]
        if part.open_close:
            tags[77] = part.open_close
        pairs += tags.items()
    return pairs


def _clearing(owner: Party | Allocation) -> Tags:
    tags = {76: owner.occ_account, 439: owner.cmta, 440: owner.clearing_account, 1: owner.cust_acct}
    return {tag: value for tag, value in tags.items() if value}
