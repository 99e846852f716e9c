"""Orders, crosses and allocations, as OTTO asks for them."""

from collections.abc import Iterable, Mapping
from decimal import Decimal
from typing import Any

from protocols.clients.crosses import CrossRequest, Mechanism, Party
from protocols.clients.fills import Allocation
from protocols.clients.orders import Fill, Order
from protocols.clients.strategies import Listing
from protocols.otto.codes import AuctionType, CrossType, RejectCode, Side
from protocols.otto.requests import (
    FlexLegPrice,
    ModifyTrade,
    NewCrossOrder,
    NewOrderLong,
    Request,
    TradeSplit,
)
from protocols.prices import to_decimal

_TYPES = {
    Mechanism.FACILITATION: (CrossType.AUCTION, AuctionType.FACILITATION),
    Mechanism.SOLICITATION: (CrossType.AUCTION, AuctionType.SOLICITATION),
    Mechanism.PIM: (CrossType.AUCTION, AuctionType.PIM),
    Mechanism.CUSTOMER_CROSS: (CrossType.CUSTOMER_CROSS, AuctionType.NONE),
    Mechanism.QCC: (CrossType.QCC, AuctionType.NONE),
}


def order_fields(terms: Mapping[str, Any]) -> dict[str, Any]:
    """Put a direction and a participation price in the fields that carry them."""
    fields = dict(terms)
    if maker := fields.pop("directed_to", ""):
        if fields.get("preferred_party"):
            raise ValueError("an order is directed or preferenced, not both")
        fields |= {"preferred_party": maker, "auction_type": AuctionType.PIM}
    if (price := fields.pop("participation_price", None)) is not None:
        fields["flex_legs"] = (FlexLegPrice(to_decimal(price)),)
    return fields


def hint_for(request: Request, code: RejectCode) -> str:
    """A reject has only a code, which misleads if it is for a term that the rulebook lacks."""
    if not isinstance(request, NewOrderLong):
        return ""
    is_order = not request.auction_id
    match code:
        case RejectCode.INVALID_AUCTION_ID if is_order and request.auction_type == AuctionType.PIM:
            return "only Topaz's rules have Directed Orders" if request.preferred_party else ""
        case RejectCode.INVALID_LEG_COUNT if len(request.flex_legs) == 1:
            return "only Topaz's rules have a participation price"
        case RejectCode.INVALID_MIN_QUANTITY if (
            is_order and 0 < request.min_qty <= request.quantity
        ):
            is_whole = request.min_qty == request.quantity
            term = "all-or-none orders that rest" if is_whole else "minimum-quantity orders"
            return f"only Topaz's rules have {term}, and those must be plain single orders"
        case RejectCode.INVALID_RESERVE if is_order and request.display_qty:
            return "a reserve order rests and shows less than its size, and NOM's rules have none"
    return ""


def new_cross(
    firm: str, listing: Listing, cross: CrossRequest, agency_id: str, contra_id: str
) -> NewCrossOrder:
    if cross.stock_broker:
        raise ValueError("stock_broker is for FIX: over OTTO, the member's first broker is used")
    cross_type, auction_type = _TYPES[cross.mechanism]
    limit = cross.auto_match_limit
    matches_any_price = cross.auto_matches and limit is None
    contra_price = listing.price(cross.price if limit is None else limit)
    return NewCrossOrder(
        firm_id=firm,
        instrument_id=listing.instrument_id,
        cross_type=cross_type,
        auction_type=auction_type,
        auction_alloc_pct=cross.share,
        side=listing.side(cross.side),
        iso="I" if cross.iso else "N",
        effective_time=int(cross.stopped_at.timestamp() * 1000) if cross.stopped_at else 0,
        disclosure_mask=int(cross.show),
        primary_price=listing.price(cross.price),
        contra_order_type="M" if matches_any_price else "L",
        contra_price=Decimal(0) if matches_any_price else contra_price,
        **_side("primary", cross.agency, agency_id, cross.quantity, listing),
        **_side("contra", cross.contra, contra_id, cross.quantity, listing),
    )


def _side(
    which: str, party: Party, cl_ord_id: str, quantity: int, listing: Listing
) -> dict[str, Any]:
    fields: dict[str, Any] = party._asdict() | {"cl_ord_id": cl_ord_id, "quantity": quantity}
    fields["position_effect_mask"] = listing.all_opening if fields.pop("opens_position") else 0
    return {f"{which}_{name}": value for name, value in fields.items()}


def modify_trade(
    request_id: str, order: Order, side: Side, fill: Fill, parts: Iterable[Allocation]
) -> ModifyTrade:
    return ModifyTrade(
        firm_id=order.firm,
        instrument_id=order.instrument_id,
        cl_request_id=request_id,
        cl_ord_id=fill.cl_ord_id,
        cross_id=fill.cross_id,
        match_id=fill.match_id,
        side=side,
        quantity=fill.quantity,
        splits=tuple(map(_split, parts)),
    )


def _split(part: Allocation) -> TradeSplit:
    return TradeSplit(
        alloc_qty=part.quantity,
        cmta=part.cmta,
        clearing_account=part.clearing_account,
        occ_account=part.occ_account,
        cust_acct=part.cust_acct,
        stock_leg_mpid="",
        capacity=part.capacity or " ",
        open_close=part.open_close or " ",
        stock_capacity=" ",
    )
