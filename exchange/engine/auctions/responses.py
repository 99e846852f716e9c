"""Responses, which Rule 723 calls Improvement Orders."""

from exchange.engine.auctions import pim
from exchange.engine.auctions.auction import Auction
from exchange.engine.auctions.bounds import is_on_increment
from exchange.engine.auctions.claims import best_allowed
from exchange.engine.directed_checks import check_counter_side, is_held_for, is_new_counter_side
from exchange.engine.interest import Order
from exchange.engine.market import Market
from exchange.engine.terms import CENT, Mechanism, Place, Refusal, is_better, is_within

_OTHER_DEALERS = b"BO"
"""The capacities of a broker-dealer and of another exchange's market maker."""


def auction_named(market: Market, response: Order, auction_id: int) -> Auction | None:
    """Topaz's 811(b): a hold is there for its market maker alone, so no refusal gives it away."""
    auction = market.auctions.get(auction_id)
    return None if auction and auction.is_held and not is_held_for(auction, response) else auction


def check_response(market: Market, response: Order) -> Refusal | None:
    auction = response.auction
    if auction is None:
        return why_not_running(market, response.auction_id)
    agency, mechanism = auction.agency, auction.mechanism
    # A refusal must not give away what a block order hides.
    is_wrong_side = agency.side == response.side and not auction.hides_side
    if agency.series is not response.series or is_wrong_side:
        return Refusal.NO_SUCH_AUCTION
    if auction.is_held:
        return check_counter_side(auction, response)
    if response.participation_price:
        return Refusal.BAD_PARTICIPATION
    is_dealers = mechanism is Mechanism.PIM and response.capacity in _OTHER_DEALERS
    if is_dealers and market.rulebook.pim_bars_other_dealers:
        return Refusal.BAD_IMPROVER  # Topaz's 723(c)(2)
    if response.is_market or not is_on_increment(auction, response.price):
        return Refusal.BAD_PRICE
    is_capped = mechanism not in (Mechanism.BLOCK, Mechanism.SOLICITATION) and not agency.multileg
    if response.size > agency.size and is_capped:
        return Refusal.BAD_SIZE  # 716(b)(2), 723(c)(2)
    has_start_price = auction.contra is not None or auction.is_directed  # 811(e)(1)(i)
    if has_start_price and not is_within(agency.side, response.price, auction.price):
        return Refusal.WORSE_THAN_START
    if auction.contra is not None and 0 < abs(response.price - auction.price) < CENT:
        return Refusal.BAD_PRICE  # Section 11(c)(6)
    floor = best_allowed(auction) if is_new_counter_side(response) else None
    if floor is not None and is_better(agency.side, response.price, floor):
        return Refusal.OUTSIDE_MARKET
    earlier = overwritten_by(response) if mechanism is Mechanism.PIM else []
    if not all(pim.is_improvement(response, old) for old in earlier):
        return Refusal.NO_IMPROVEMENT
    return None


def why_not_running(market: Market, auction_id: int) -> Refusal:
    """One that is running is a hold, of which the asker may not know."""
    is_past = auction_id <= market.last_auction_id and auction_id not in market.auctions
    return Refusal.AUCTION_OVER if is_past else Refusal.NO_SUCH_AUCTION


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
