"""What an OTTO order's fields mean to the engine, and the engine's refusals to OTTO."""

from typing import Final

from mypy_extensions import i64

from exchange.engine.interest import Order
from exchange.engine.market import Market
from exchange.engine.members import Clearing
from exchange.engine.terms import BUY, CAPACITIES, SELL, Refusal, TimeInForce
from exchange.ports.otto.reports import PRICE_SCALE
from exchange.ports.otto.strategies import apply_legs
from protocols.otto.codes import RejectCode
from protocols.otto.fast import NewOrder

NOT_PREFERENCED: Final = b"   "
DIRECTED: Final[i64] = 0x50  # P
"""Our choice: this `auction_type`, without an auction, directs an order to `preferred_party`."""

REJECT_CODES: Final = {
    Refusal.NOT_YET_OPEN: RejectCode.SYSTEM_CLOSED,
    Refusal.CLOSED: RejectCode.INSTRUMENT_CLOSED,
    Refusal.NOT_TRADING: RejectCode.NOT_FREE_TRADING,
    Refusal.ALREADY_OPEN: RejectCode.INSTRUMENT_STATE,
    Refusal.KILL_SWITCH: RejectCode.KILL_SWITCH_IN_EFFECT,
    Refusal.REENTRY_NEEDED: RejectCode.REENTRY_REQUIRED,
    Refusal.BAD_SIZE: RejectCode.INVALID_QUANTITY,
    Refusal.BELOW_OPENING_SIZE: RejectCode.INVALID_QUANTITY,
    Refusal.BAD_PRICE: RejectCode.INVALID_PRICE,
    Refusal.NO_RESERVE: RejectCode.INVALID_RESERVE,
    Refusal.NO_DIRECTED: RejectCode.INVALID_AUCTION_ID,
    Refusal.NO_PARTICIPATION: RejectCode.INVALID_LEG_COUNT,
    Refusal.NO_MINIMUM: RejectCode.INVALID_MIN_QUANTITY,
    Refusal.NOT_AS_MARKET_MAKER: RejectCode.INVALID_CAPACITY,
    Refusal.NOT_ASSIGNED: RejectCode.NOT_PERMITTED,
    Refusal.BAD_RESERVE: RejectCode.INVALID_RESERVE,
    Refusal.BAD_ISO: RejectCode.INVALID_ISO,
    Refusal.NO_ISO_AUCTION: RejectCode.INVALID_ISO,
    Refusal.BAD_ADD_LIQUIDITY: RejectCode.INVALID_ALO,
    Refusal.BAD_ALL_OR_NONE: RejectCode.INVALID_MIN_QUANTITY,
    Refusal.BAD_MINIMUM: RejectCode.INVALID_MIN_QUANTITY,
    Refusal.BAD_CONTINGENCY: RejectCode.INVALID_MIN_QUANTITY,
    Refusal.BAD_TIME_IN_FORCE: RejectCode.INVALID_ORDER_TYPE,
    Refusal.TOO_WIDE: RejectCode.SPREAD,
    Refusal.NOT_APPOINTED: RejectCode.INVALID_PREFERRED_PARTY,
    Refusal.NOT_TAKING_DIRECTED: RejectCode.INVALID_PREFERRED_PARTY,
    Refusal.BAD_DIRECTED: RejectCode.PREFERENCING_NOT_ALLOWED,
    Refusal.BAD_PARTICIPATION: RejectCode.INVALID_PRICE,
    Refusal.BAD_IMPROVER: RejectCode.INVALID_CAPACITY,
    Refusal.JUST_RELEASED: RejectCode.NOT_PERMITTED,
    Refusal.BARRED_TO_MARKET_MAKER: RejectCode.NOT_PERMITTED,
    Refusal.CLOSING_ONLY: RejectCode.INVALID_POSITION_EFFECT,
    Refusal.SIZE_LIMIT: RejectCode.SIZE,
    Refusal.PRICE_PROTECTION: RejectCode.INVALID_PRICE,
    Refusal.MARKET_TOO_WIDE: RejectCode.SPREAD,
    Refusal.LIMIT_STATE: RejectCode.LULD_IN_EFFECT,
    Refusal.NO_SUCH_AUCTION: RejectCode.INVALID_AUCTION_ID,
    Refusal.AUCTION_OVER: RejectCode.TOO_LATE_TO_ACT,
    Refusal.IN_AUCTION: RejectCode.AUCTION,
    Refusal.IN_PIM: RejectCode.AUCTION,
    Refusal.COUNTER_SIDE: RejectCode.AUCTION,
    Refusal.NO_IMPROVEMENT: RejectCode.AUCTION,
    Refusal.AUCTION_RUNNING: RejectCode.AUCTION,
    Refusal.TOO_SMALL: RejectCode.INVALID_QUANTITY,
    Refusal.UNEQUAL_SIDES: RejectCode.INVALID_QUANTITY,
    Refusal.OUTSIDE_MARKET: RejectCode.INVALID_PRICE,
    Refusal.WORSE_THAN_START: RejectCode.INVALID_PRICE,
    Refusal.BAD_AUTO_MATCH: RejectCode.INVALID_PRICE,
    Refusal.BAD_SHARE: RejectCode.ATTRIBUTE,
    Refusal.BAD_CAPACITY: RejectCode.INVALID_CAPACITY,
    Refusal.BAD_STOPPED: RejectCode.INVALID_TIME,
    Refusal.BAD_AUCTION_ORDER: RejectCode.INVALID_ORDER_TYPE,
    Refusal.NOT_FOR_COMPLEX: RejectCode.INVALID_INSTRUMENT_TYPE,
    Refusal.BAD_LEG_COUNT: RejectCode.INVALID_LEG_COUNT,
    Refusal.BAD_LEGS: RejectCode.INVALID_INSTRUMENT,
    Refusal.BAD_RATIO: RejectCode.INVALID_LEG_RATIO,
    Refusal.BAD_STOCK_LEG: RejectCode.INVALID_LEG_RATIO,
    Refusal.TOO_MANY_STRATEGIES: RejectCode.TOO_MANY_COMBOS,
    Refusal.BELOW_MINIMUM_NET: RejectCode.INVALID_PRICE,
    Refusal.SPREAD_PROTECTION: RejectCode.INVALID_PRICE,
    Refusal.NO_BROKER: RejectCode.STOCK_COMBO_NOT_ALLOWED,
}


def check_new_order(request: NewOrder, market: Market) -> Refusal | RejectCode | None:
    """An order type that we do not offer gets the code of the field that asks for it."""
    if request.side != BUY and request.side != SELL:
        return RejectCode.INVALID_SIDE
    if request.capacity not in CAPACITIES or (
        request.stock_capacity != 0x20 and request.stock_capacity not in b"PAR"
    ):
        return RejectCode.INVALID_CAPACITY
    if request.alo_inst not in (ord("N"), ord("Y")):
        return RejectCode.INVALID_ALO
    if request.iso not in (ord("N"), ord("I")):
        return RejectCode.INVALID_ISO
    code = check_terms(request.order_type, request.price, request.tif, request.price_protection)
    if code is not None:
        return code
    if request.auction_type != ord("N") or request.auction_id:
        fault = _check_auction(request, market)
        if fault is not None:
            return fault
    return _check_long_form(request, market) if request.is_long else None


def _check_auction(request: NewOrder, market: Market) -> Refusal | RejectCode | None:
    """An opening-only order, a block order, a Directed Order or a response."""
    kind = request.auction_type
    if kind == DIRECTED and not request.auction_id:
        names_maker = request.is_long and request.preferred_party != NOT_PREFERENCED
        if market.rulebook.has_directed_orders:
            return None if names_maker else RejectCode.INVALID_PREFERRED_PARTY
        return Refusal.NO_DIRECTED if names_maker else RejectCode.INVALID_AUCTION_ID
    if kind not in b"NOFBEHSP":
        return RejectCode.INVALID_AUCTION_TYPE
    if kind not in b"BE" and (request.auction_id != 0) == (kind in b"NO"):
        return RejectCode.INVALID_AUCTION_ID
    if request.tif not in (b"DI" if request.auction_id else b"I" if kind == ord("O") else b"DIF"):
        return RejectCode.INVALID_TIF
    if request.alo_inst != ord("N"):
        return RejectCode.INVALID_ALO
    if request.is_long and request.auction_id:
        if request.min_qty:
            return RejectCode.INVALID_MIN_QUANTITY
        if request.display_qty:
            return RejectCode.INVALID_RESERVE
        if request.preferred_party != NOT_PREFERENCED and kind not in b"FE":
            return RejectCode.PREFERENCING_NOT_ALLOWED
    return None


def _check_long_form(request: NewOrder, market: Market) -> Refusal | RejectCode | None:
    if request.min_qty not in (0, request.quantity) and not market.rests_contingent_orders:
        return Refusal.NO_MINIMUM
    is_reserve, is_random = request.display_qty > 0, request.display_method == ord("R")
    if (
        request.display_when not in (b"IE" if is_reserve else b"N")
        or request.display_method not in (b"IR" if is_reserve else b"N")
        or (not is_random and (request.display_low_qty or request.display_high_qty))
    ):
        return RejectCode.INVALID_RESERVE
    if request.auction_duration:
        return RejectCode.AUCTION_DURATION
    return _check_participation(request, market) if request.num_flex_legs else None


def _check_participation(request: NewOrder, market: Market) -> Refusal | RejectCode | None:
    """Our choice: a lone FLEX leg, the only other price that an order has, is 715(f)'s."""
    if not market.rulebook.has_participation_orders:
        return Refusal.NO_PARTICIPATION
    if request.num_flex_legs > 1:
        return RejectCode.INVALID_LEG_COUNT
    price = request.first_leg_price()
    return RejectCode.INVALID_PRICE if price <= 0 or price % PRICE_SCALE else None


def apply_terms(order: Order, request: NewOrder) -> None:
    """Set what the order's constructor has not. No OTTO order is ever routed."""
    order.is_market = request.order_type == ord("M")
    order.is_all_or_none = request.tif == ord("F")
    order.is_iso = request.iso == ord("I")
    order.adds_liquidity = request.alo_inst == ord("Y")
    order.opens_position = request.position_effect_mask & 1 == 1
    order.auction_id = request.auction_id
    if request.auction_type == ord("O"):
        order.time_in_force = TimeInForce.OPENING
    if not request.is_long:
        return
    occ = request.occ_account or order.clearing.occ
    order.clearing = Clearing(occ, request.cmta, request.clearing_account, request.cust_acct)
    order.disclosure = request.disclosure_mask & 7
    if request.num_flex_legs:
        order.participation_price = request.first_leg_price() // PRICE_SCALE
    if request.min_qty != request.quantity:
        order.min_quantity = request.min_qty
    elif request.min_qty:
        order.is_all_or_none = True
    order.first_display = order.display_low = order.display_high = request.display_qty
    order.refills_at_once = request.display_when == ord("I")
    if request.display_method == ord("R"):
        order.display_low, order.display_high = request.display_low_qty, request.display_high_qty


def apply_complex_terms(order: Order, request: NewOrder) -> RejectCode | None:
    """Also refuse, in a simple order, what only a complex one may have."""
    short_sale = chr(request.stock_leg_short_sale) if request.is_long else "N"
    give_up = request.stock_give_up() if request.is_long else b""
    effects, capacity = request.position_effect_mask, chr(request.stock_capacity)
    code = apply_legs(order, effects, short_sale, give_up, capacity)
    if order.multileg is None:
        return RejectCode.INVALID_AUCTION_TYPE if request.auction_type == ord("E") else code
    order.multileg.is_strict = request.price_protection == ord("N")
    order.multileg.wants_exposure = request.auction_type == ord("E") and not request.auction_id
    return code


def check_terms(order_type: i64, price: i64, tif: i64, price_protection: i64) -> RejectCode | None:
    """Check what a new order and a replacement both carry."""
    if order_type not in (ord("L"), ord("M")):
        return RejectCode.INVALID_ORDER_TYPE
    if price % PRICE_SCALE:
        return RejectCode.INVALID_PRICE
    if tif not in (ord("D"), ord("I"), ord("F")):
        return RejectCode.INVALID_TIF
    if price_protection not in (ord("L"), ord("N")):
        return RejectCode.INVALID_PRICE_PROTECTION
    return None


def time_in_force(tif: i64) -> TimeInForce:
    return TimeInForce.DAY if tif == ord("D") else TimeInForce.IOC
