"""Strategies over OTTO: naming one, the terms of an order for it, and the reports of its legs."""

from exchange.engine.complex.definitions import LegTerms, check_offered, define, ensure_listed
from exchange.engine.complex.strategy import Strategy
from exchange.engine.fills import Fill
from exchange.engine.interest import Order
from exchange.engine.members import Firm
from exchange.engine.terms import SELL, Refusal
from exchange.ports import codes
from exchange.ports.port import EntryPort
from protocols.otto import reports
from protocols.otto.codes import RejectCode, Subscription
from protocols.otto.requests import AddComplexInstrument
from protocols.prices import from_units


def add_strategy(
    port: EntryPort, firm: Firm, request: AddComplexInstrument
) -> Refusal | RejectCode | None:
    market = port.market
    option_class = market.find_class(request.product_id, request.product_name)
    if (refusal := check_offered(market)) is not None:
        return refusal
    if firm.is_blocked:
        return Refusal.KILL_SWITCH
    if option_class is None:
        return RejectCode.INVALID_PRODUCT
    legs: list[LegTerms] = []
    for leg in request.legs:
        if leg.leg_type not in "OS":
            return RejectCode.INVALID_LEG_TYPE
        is_stock = leg.leg_type == "S" and not leg.leg_instrument_id
        series = option_class.stock if is_stock else market.find_series(leg.leg_instrument_id)
        if not series or series.option_class is not option_class:
            return RejectCode.INVALID_INSTRUMENT
        if series.is_stock != (leg.leg_type == "S"):
            return RejectCode.INVALID_INSTRUMENT
        if leg.leg_side not in "BS":
            return RejectCode.INVALID_SIDE
        legs.append((series, ord(leg.leg_side), leg.leg_ratio))
    defined = define(market, legs)
    if isinstance(defined, Refusal):
        return defined
    _answer(port, firm, request, defined.strategy)
    return None


def _answer(port: EntryPort, firm: Firm, request: AddComplexInstrument, strategy: Strategy) -> None:
    """The requester gets the directory message whatever its subscriptions."""
    now, was_listed = port.clock.time_of_day_ns, strategy.is_listed
    ensure_listed(port.market, strategy)
    if not was_listed and ord(Subscription.COMPLEX_INSTRUMENT_DIRECTORY) not in port.subscriptions:
        port.send(directory(now, strategy))
    port.send(
        reports.AddComplexInstrumentResponse(
            now, firm.name, request.cl_request_id, strategy.instrument_id
        )
    )
    if was_listed:
        port.send(directory(now, strategy))


def directory(now: int, strategy: Strategy) -> reports.ComplexInstrumentDirectory:
    legs = tuple(
        reports.DirectoryLeg(
            "S" if leg.series.is_stock else "O",
            leg.series.instrument_id, chr(leg.side), leg.ratio, leg.number,
        )
        for leg in strategy.legs
    )  # fmt: skip
    product = strategy.option_class
    return reports.ComplexInstrumentDirectory(
        now, product.product_id, product.underlying, strategy.instrument_id, legs
    )


def instrument_type(order: Order) -> str:
    if order.multileg is None:
        return "O"
    return "C" if order.multileg.strategy.stock is None else "S"


def apply_legs(
    order: Order, position_effects: int, short_sale: str, stock_give_up: bytes, stock_capacity: str
) -> RejectCode | None:
    """Make it complex if it is for a strategy. Only one that sells stock may sell it short."""
    strategy = order.series
    stock = strategy.stock if isinstance(strategy, Strategy) else None
    if short_sale not in ("NHE" if stock and stock.side_for(order.side) == SELL else "N"):
        return RejectCode.INVALID_SHORT_SALE
    if isinstance(strategy, Strategy):
        terms = order.make_complex(strategy)
        terms.opening_legs = position_effects
        if stock is not None:
            terms.short_sale, terms.stock_capacity = ord(short_sale), ord(stock_capacity)
            terms.stock_give_up = stock_give_up.rstrip()
    return None


def executions(
    now: int, order: Order, fill: Fill, auction_type: int, with_details: bool
) -> list[reports.Report]:
    """Report the trade in one leg, or the whole that follows the legs."""
    terms, leg, clearing = order.multileg, fill.leg, order.clearing
    assert terms is not None
    is_stock = leg is not None and leg.series.is_stock
    executed = reports.OrderExecuted(
        timestamp=now,
        firm_id=order.firm.name,
        product_id=order.series.option_class.product_id,
        ord_exec_type="B" if leg is None else "D" if is_stock else "C",
        instrument_id=order.series.instrument_id,
        leg_instrument_id=leg.series.instrument_id if leg else 0,
        leg_id=leg.number if leg else 0,
        auction_type=chr(auction_type),
        order_id=order.order_id,
        cl_ord_id=order.client_id.decode(),
        cross_id=fill.cross_id,
        match_id=fill.match_id,
        side=chr(order.side_of(fill)),
        stock_leg_short_sale=chr(terms.short_sale) if is_stock else "N",
        price=from_units(fill.price),
        quantity=fill.contracts,
        liquidity_ind=codes.liquidity_code(fill),
    )
    if leg is None or not with_details:
        return [executed]
    details = reports.TradeDetails(
        **{name: getattr(executed, name) for name in executed.__struct_fields__},
        trans_type="A",
        event_source="A",
        ref_match_id=0,
        cmta=clearing.cmta,
        clearing_account=clearing.account.decode(),
        occ_account=clearing.occ,
        cust_acct=clearing.customer_account.decode(),
        stock_venue="X",
        stock_leg_mpid=terms.stock_give_up.decode() if is_stock else "",
        capacity=chr(order.capacity),
        open_close=chr(codes.open_close(order, fill)),
    )
    return [executed, details]
