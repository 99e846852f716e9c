"""Strategies over SQF: naming one, quoting it, and the terms of a sweep or response in it."""

from exchange.engine import quotes
from exchange.engine.complex import quotes as complex_quotes
from exchange.engine.complex.definitions import LegTerms, define, ensure_listed
from exchange.engine.complex.strategy import Strategy
from exchange.engine.interest import Order
from exchange.engine.market import Market
from exchange.engine.members import Firm
from exchange.engine.purges import reenter
from exchange.engine.terms import BUY, SELL, Refusal, TimeInForce, TradingState
from exchange.ports.port import Port
from exchange.ports.sqf import strategy_reports
from protocols.sqf import fast, requests
from protocols.sqf.codes import SWEPT_SIDES, Status


def is_for_strategies(request: requests.Request) -> bool:
    if isinstance(request, requests.AddComplexInstrumentRequest | requests.ComplexMsarRequest):
        return True
    return getattr(request, "instrument_type", "") == "C"


def add_strategy(
    port: Port, badge: Firm, request: requests.AddComplexInstrumentRequest
) -> Status | Refusal:
    """Every port hears of a new strategy. One that exists is described again to this port."""
    market = port.market
    option_class = market.classes.get(request.underlying_symbol)
    if option_class is None:
        return Status.BAD_INSTRUMENT
    if option_class.product_id not in badge.appointments:
        return Status.NOT_PERMITTED
    if badge.is_blocked or not badge.member.may_quote:
        return Status.KILL_SWITCH_REENTRY_NEEDED
    legs: list[LegTerms] = []
    for leg in request.legs:
        named = leg.leg_instrument_id
        series = market.find_series(named) if named else option_class.stock
        if series is None or series.option_class is not option_class:
            return Status.BAD_INSTRUMENT
        if leg.leg_side not in ("B", "S"):
            return Status.BAD_SIDE
        legs.append((series, ord(leg.leg_side), leg.leg_ratio))
    defined = define(market, legs)
    if isinstance(defined, Refusal):
        return defined
    if defined.strategy.is_listed:
        port.send(strategy_reports.directory(port.time_in_parts(), defined.strategy))
    ensure_listed(market, defined.strategy)
    return Status.OK


def quote(market: Market, badge: Firm, entry: fast.QuoteBlock) -> Status | Refusal | None:
    """Apply and acknowledge the quote at the cursor, or return why not."""
    strategy = market.find_strategy(entry.instrument_id)
    if strategy is None:
        return Status.BAD_INSTRUMENT
    in_series = badge.appointments.get(strategy.option_class.product_id)
    if in_series is None or (appointment := in_series.complex) is None:
        return Status.NOT_PERMITTED
    if (refusal := quotes.check_hours(market, strategy)) is not None:
        return refusal
    if not badge.member.may_quote:
        return Status.KILL_SWITCH_REENTRY_NEEDED
    reentry, short_sale = chr(entry.reentry_indicator), entry.stock_leg_short_sale
    if appointment.needs_reentry and reentry != "R" and (entry.bid_size or entry.ask_size):
        return Status.REENTRY_NEEDED
    if reentry not in "NR" or short_sale not in ("NHE" if strategy.stock else "N"):
        return Status.BAD_INDICATOR
    bid, ask = (entry.bid_price, entry.bid_size), (entry.ask_price, entry.ask_size)
    if (refusal := complex_quotes.check_quote(market, strategy, badge, bid, ask)) is not None:
        return refusal
    if appointment.needs_reentry and reentry == "R":
        reenter(appointment, entry.message_id)
    own = quotes.quote_for(appointment, strategy)
    own.bid.quote_id = own.ask.quote_id = entry.quote_id
    sequence = strategy.option_class.next_quote_sequence()  # Ahead of any purge that it causes.
    complex_quotes.update_quote(market, strategy, own, bid, ask, ord(short_sale))
    bid_reference = own.bid.reference if entry.bid_size else 0
    ask_reference = own.ask.reference if entry.ask_size else 0
    entry.respond(ord(Status.OK), sequence, bid_reference, ask_reference)
    return None


def classify(order: Order, request: requests.ComplexMsarRequest) -> Status:
    """Make it a complex sweep or response. A strategy's opening takes no sweeps."""
    strategy = order.series
    assert isinstance(strategy, Strategy)
    if (status := _apply_terms(order, strategy, request)) is not Status.OK:
        return status
    if request.msar_type == "A":
        order.auction_id, order.time_in_force = request.auction_id, TimeInForce.DAY
        return Status.OK if request.auction_id else Status.BAD_AUCTION
    if request.auction_id:
        return Status.BAD_AUCTION
    if strategy.state is TradingState.TRADING:
        return Status.OK
    is_opening = any(leg.series.is_opening for leg in strategy.options)
    return Status.OPENING_IN_PROGRESS if is_opening else Status.NOT_IN_FREE_TRADING


def _apply_terms(order: Order, strategy: Strategy, request: requests.ComplexMsarRequest) -> Status:
    """The sender pays a debit, which makes a buyer's net price positive and a seller's negative."""
    _, short_sale = SWEPT_SIDES[request.side]
    sells_stock = strategy.stock is not None and strategy.stock.side_for(order.side) == SELL
    if short_sale != "N" and not sells_stock:
        return Status.BAD_SIDE
    signs = ("D", "C") if order.price else ("D", "C", " ")
    if request.debit_credit not in signs or request.price_protection not in ("L", "N"):
        return Status.BAD_INDICATOR
    if order.price < 0:
        return Status.BAD_PRICE
    if (request.debit_credit == "D") != (order.side == BUY):
        order.price = order.entered_price = -order.price
    terms = order.make_complex(strategy)
    terms.short_sale, terms.is_strict = ord(short_sale), request.price_protection == "N"
    return Status.OK
