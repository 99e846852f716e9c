"""The trades at the end of an auction or a cross."""

from itertools import groupby

from exchange.engine.auctions.auction import Auction
from exchange.engine.auctions.points import Award
from exchange.engine.booking import refill
from exchange.engine.complex.auctions import price_legs
from exchange.engine.complex.execution import Execution
from exchange.engine.complex.strategy import Strategy
from exchange.engine.fills import Fill
from exchange.engine.interest import Order
from exchange.engine.market import Market
from exchange.engine.matching import record_trade, take_contracts
from exchange.engine.prior import look
from exchange.engine.terms import CancelReason, Liquidity, Place


def execute(market: Market, auction: Auction, awards: list[Award]) -> CancelReason | None:
    """Return why a strategy has not traded, or not all of it."""
    series = auction.agency.series
    if isinstance(series, Strategy):
        steps = price_legs(auction, awards)
        if steps is None:
            return CancelReason.PRIORITY
        is_whole = Execution(market, series, auction.agency).run(steps)
        return None if is_whole else CancelReason.STOCK_FAILED
    look(series)
    for _, at_one_price in groupby(awards, lambda award: award.price):
        cross_id = market.next_cross_id()
        for award in at_one_price:
            _trade(market, auction, award, cross_id)
    for award in awards:
        refill(market, award.interest)
    return None


def _trade(market: Market, auction: Auction, award: Award, cross_id: int) -> None:
    agency, (other, contracts, price) = auction.agency, award
    contingent = other if isinstance(other, Order) and other.place is Place.CONTINGENT else None
    role = auction.role_of(other) if contingent is None else Liquidity.HIDDEN
    roles = role, auction.agency_role_against(other)
    made, taken = (Fill(price, contracts, cross_id, market.next_match_id(), role) for role in roles)
    for fill in (made, taken):
        fill.trade_id, fill.is_iso = made.match_id, agency.is_iso
        fill.mechanism, fill.auction_id = auction.mechanism, agency.auction_id
    shown = take_contracts(other, contracts)
    take_contracts(agency, contracts)
    agency.series.tally.record(price, contracts)
    record_trade(market, other, made, agency, taken)
    if shown:
        market.market_data.traded_in_cross(other, made, shown)
    market.market_data.crossed(agency.series, made)
    if contingent is not None:
        market.market_data.contingent_changed(contingent, True)
