"""Responses, which Rule 723 calls Improvement Orders."""

from exchange.engine.auctions import pim
from exchange.engine.auctions.bounds import is_on_increment
from exchange.engine.interest import Order
from exchange.engine.maker_checks import check_counter_side
from exchange.engine.market import Market
from exchange.engine.terms import CENT, Mechanism, Place, Refusal, is_within


def check_response(market: Market, response: Order) -> Refusal | None:
    auction = response.auction
    if auction is None:
        is_past = response.auction_id <= market.last_auction_id
        return Refusal.AUCTION_OVER if is_past else Refusal.NO_SUCH_AUCTION
    agency, mechanism = auction.agency, auction.mechanism
    # A refusal must not give away what a block order hides.
    is_wrong_side = agency.side == response.side and not auction.hides_side
    if agency.series is not response.series or is_wrong_side:
        return Refusal.NO_SUCH_AUCTION
    if auction.is_held:
        return check_counter_side(auction, response)
    if response.is_market or not is_on_increment(auction, response.price):
        return Refusal.BAD_PRICE
    is_capped = mechanism not in (Mechanism.BLOCK, Mechanism.SOLICITATION) and not agency.multileg
    if response.size > agency.size and is_capped:
        return Refusal.BAD_SIZE  # 716(b)(2), 723(c)(2)
    if auction.contra is not None and not is_within(agency.side, response.price, auction.price):
        return Refusal.WORSE_THAN_START
    if auction.contra is not None and 0 < abs(response.price - auction.price) < CENT:
        return Refusal.BAD_PRICE  # Section 11(c)(6)
    earlier = overwritten_by(response) if mechanism is Mechanism.PIM else []
    if not all(pim.is_improvement(response, old) for old in earlier):
        return Refusal.NO_IMPROVEMENT
    return None


def overwritten_by(response: Order) -> list[Order]:
    """An SQF badge has one response at each price, and an OTTO connection one in all."""
    return [
        old
        for old in response.series.orders_in(Place.RESPONDING)
        if old.auction_id == response.auction_id
        and old.auction is not None
        and old is not old.auction.contra
        and old.side == response.side
        and old.is_from_sqf == response.is_from_sqf
        and (
            old.firm is response.firm and old.price == response.price
            if response.is_from_sqf
            else old.port is response.port and old.connection == response.connection
        )
    ]
