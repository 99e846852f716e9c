"""Starting an auction or a cross over OTTO."""

from exchange.engine.auctions import life_cycle
from exchange.engine.auctions.auction import Auction
from exchange.engine.interest import Order
from exchange.engine.market import Market
from exchange.engine.members import Clearing, Firm
from exchange.engine.series import Series
from exchange.engine.terms import (
    CAPACITIES,
    MAX_PRICE,
    MILLISECOND,
    Mechanism,
    Refusal,
    TimeInForce,
    opposite,
)
from exchange.ports.otto.strategies import apply_legs
from exchange.ports.port import EntryPort
from protocols.otto.codes import RejectCode
from protocols.otto.requests import NewCrossOrder
from protocols.prices import to_units

_MECHANISMS = {
    "AH": Mechanism.FACILITATION,
    "AS": Mechanism.SOLICITATION,
    "AP": Mechanism.PIM,
    "CN": Mechanism.CUSTOMER_CROSS,
    "QN": Mechanism.QCC,
}
"""By cross type and auction type."""


def enter_block(market: Market, order: Order, disclosure_mask: int) -> Refusal | None:
    auction = Auction(Mechanism.BLOCK, order, None, order.price)
    auction.hides_side = not disclosure_mask & 8
    auction.hides_price = not disclosure_mask & 16
    auction.hides_size = not disclosure_mask & 32
    return life_cycle.start(market, auction)


def enter_cross(port: EntryPort, firm: Firm, request: NewCrossOrder) -> Refusal | RejectCode | None:
    contra_id = request.contra_cl_ord_id.ljust(16).encode()
    if not (contra_id.strip() and port.used_ids.add(contra_id)):
        return RejectCode.INVALID_CL_ORD_ID
    series = port.market.find_instrument(request.instrument_id)
    if series is None:
        return RejectCode.INVALID_INSTRUMENT
    if (code := _check(request, port.clock.epoch_ns)) is not None:
        return code
    side, price = ord(request.side), to_units(request.primary_price)
    agency = _order(port, firm, series, request, "primary", side)
    contra = _order(port, firm, series, request, "contra", opposite(side))
    if isinstance(agency, RejectCode):
        return agency
    if isinstance(contra, RejectCode):
        return contra
    agency.is_iso = contra.is_iso = request.iso == "I"
    agency.disclosure = request.disclosure_mask & 7
    auction = Auction(_MECHANISMS[request.cross_type + request.auction_type], agency, contra, price)
    auction.contra_percent = request.auction_alloc_pct
    auction.is_stopped = request.effective_time != 0
    if request.contra_order_type == "M":
        auction.auto_matches = True
    elif request.contra_price != request.primary_price:
        auction.auto_matches, auction.auto_match_limit = True, to_units(request.contra_price)
    return life_cycle.start(port.market, auction)


def _check(request: NewCrossOrder, now_ns: int) -> RejectCode | None:
    prices = request.primary_price, request.contra_price
    capacities = (request.primary_capacity + request.contra_capacity).encode()
    stock_capacities = request.primary_stock_capacity + request.contra_stock_capacity
    faults = {
        RejectCode.INVALID_CROSS_TYPE: request.cross_type not in "ACQ",
        RejectCode.INVALID_AUCTION_TYPE: request.cross_type + request.auction_type
        not in _MECHANISMS,
        RejectCode.INVALID_SIDE: request.side not in "BS",
        RejectCode.INVALID_ISO: request.iso not in "NI",
        RejectCode.INVALID_PRICE_PROTECTION: request.price_protection not in "LN",
        RejectCode.INVALID_TIME: request.effective_time * int(MILLISECOND) > now_ns,
        RejectCode.AUCTION_DURATION: request.auction_duration != 0,
        RejectCode.INVALID_ORDER_TYPE: request.contra_order_type not in "LM",
        RejectCode.INVALID_PRICE: any(each * 10_000 % 1 for each in prices)
        or any(abs(each) * 10_000 > int(MAX_PRICE) for each in prices)
        or (request.contra_order_type == "M" and request.contra_price != 0),
        RejectCode.INVALID_CAPACITY: bool(
            capacities.strip(CAPACITIES) or stock_capacities.strip(" PAR")
        ),
        RejectCode.INVALID_LEG_COUNT: bool(request.flex_legs),
    }
    return next((code for code, is_wrong in faults.items() if is_wrong), None)


def _order(
    port: EntryPort, firm: Firm, series: Series, request: NewCrossOrder, which: str, side: int
) -> Order | RejectCode:
    """Both sides are at the primary's price."""
    fields = {
        name.removeprefix(f"{which}_"): getattr(request, name) for name in request.__struct_fields__
    }
    order = Order(
        port,
        fields["cl_ord_id"].ljust(16).encode(),
        firm,
        series,
        side,
        to_units(request.primary_price),
        fields["quantity"],
        ord(fields["capacity"]),
        TimeInForce.IOC,
    )
    order.connection = port.speaker
    order.opens_position = bool(fields["position_effect_mask"] & 1)
    order.clearing = Clearing(
        fields["occ_account"] or order.clearing.occ,
        fields["cmta"],
        fields["clearing_account"].ljust(4).encode(),
        fields["cust_acct"].ljust(10).encode(),
    )
    code = apply_legs(
        order,
        fields["position_effect_mask"],
        fields["stock_leg_short_sale"],
        fields["stock_leg_mpid"].encode(),
        fields["stock_capacity"],
    )
    return code or order
