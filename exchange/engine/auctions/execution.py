"""The trades at the end of an auction or a cross."""

from itertools import groupby

from exchange.engine.auctions.auction import Auction
from exchange.engine.auctions.claims import Award
from exchange.engine.booking import refill
from exchange.engine.interest import Fill, Interest, Order
from exchange.engine.market import Market
from exchange.engine.matching import record_trade, take_contracts
from exchange.engine.prior import look
from exchange.engine.terms import Liquidity


def execute(market: Market, auction: Auction, awards: list[Award]) -> None:
    look(auction.agency.series)
    for _, at_one_price in groupby(awards, lambda award: award.price):
        cross_id = market.next_cross_id()
        for award in at_one_price:
            _trade(market, auction, award, cross_id)
    for award in awards:
        refill(market, award.interest)


def _trade(market: Market, auction: Auction, award: Award, cross_id: int) -> None:
    agency, (other, contracts, price) = auction.agency, award
    is_broken_up = auction.contra is not None and other is not auction.contra
    roles = (_role(auction, other), Liquidity.BROKEN_UP if is_broken_up else Liquidity.AUCTIONED)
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


def _role(auction: Auction, interest: Interest) -> Liquidity:
    if interest is auction.contra:
        return Liquidity.AUCTIONED
    if isinstance(interest, Order) and interest.auction is auction:
        return Liquidity.RESPONSE
    return Liquidity.TAKER if interest.level is None else Liquidity.MAKER
