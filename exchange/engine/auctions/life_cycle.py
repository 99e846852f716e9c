"""Starting an auction or a cross, and ending it. A halt or a cancel ends it through `booking`."""

from typing import Protocol

from exchange.engine import contingent
from exchange.engine.admission import admit, count_order
from exchange.engine.auctions import (
    block,
    crosses,
    entitled_block,
    facilitation,
    pim,
    ranked_pim,
    solicitation,
)
from exchange.engine.auctions.auction import Auction
from exchange.engine.auctions.bounds import is_on_increment
from exchange.engine.auctions.claims import best_allowed
from exchange.engine.auctions.entry import check_entry
from exchange.engine.auctions.execution import execute
from exchange.engine.auctions.participation import enlist
from exchange.engine.auctions.points import Award
from exchange.engine.booking import close_auction, lift_order, open_auction, park_order
from exchange.engine.complex import auctions as complex_auctions
from exchange.engine.complex.strategy import Strategy
from exchange.engine.interest import Order
from exchange.engine.market import Market
from exchange.engine.order_checks import check_order
from exchange.engine.reporting import (
    report_accepted,
    report_canceled,
    report_cross_accepted,
    report_replaced,
)
from exchange.engine.terms import (
    BUY,
    AuctionEvent,
    CancelReason,
    Mechanism,
    Place,
    Refusal,
    is_better,
)


class Rules(Protocol):
    """What a mechanism's module says. Neither function changes anything."""

    MINIMUM_SIZE: int

    def check(self, auction: Auction) -> Refusal | None:
        """Judge it on entry, beyond what all mechanisms ask."""

    def conclude(self, auction: Auction, unrelated: Order | None) -> list[Award] | CancelReason:
        """Return who trades with the agency order, best price first, or why nobody does."""


_RULES: dict[Mechanism, Rules] = {
    Mechanism.BLOCK: block,
    Mechanism.FACILITATION: facilitation,
    Mechanism.SOLICITATION: solicitation,
    Mechanism.PIM: pim,
    Mechanism.CUSTOMER_CROSS: crosses,
    Mechanism.QCC: crosses,
}


def _rules_of(market: Market, auction: Auction) -> Rules:
    if auction.mechanism is Mechanism.PIM and market.rulebook.pim_ranks_members_last:
        return ranked_pim
    if auction.mechanism is Mechanism.BLOCK and market.rulebook.block_entitles:
        return entitled_block
    return _RULES[auction.mechanism]


def start(market: Market, auction: Auction) -> Refusal | None:
    """Accept its orders, and announce it or, if it is a cross, trade it."""
    agency, contra, rules = auction.agency, auction.contra, _rules_of(market, auction)
    refusal = check_entry(market, auction, rules.MINIMUM_SIZE) or _check(auction, rules)
    if refusal is not None:
        auction.dismiss()
        return refusal
    auction_id = 0 if auction.is_immediate else market.next_auction_id()
    for order in (agency,) if contra is None else (agency, contra):
        admit(market, order)
        count_order(market, order)
        order.auction_id = auction_id
    if contra is None:
        report_accepted(agency)
    else:
        report_cross_accepted(agency, contra)
    if rules is ranked_pim and ranked_pim.meets_the_book(auction):
        contingent.match_all(market, agency, auction.price)
    if contra is not None and not agency.size:
        report_canceled(contra, CancelReason.AUCTION_ENDED)
    elif auction_id:
        announce(market, auction)
    elif (reason := _trade(market, auction, None)) is not None and contra is not None:
        report_canceled(agency, reason)
        report_canceled(contra, reason)
    if auction_id not in market.auctions:
        auction.dismiss()
    market.settled(agency.series)
    return None


def announce(market: Market, auction: Auction) -> None:
    """Its orders have been accepted, and its time starts."""
    if auction.mechanism is Mechanism.PIM and market.rulebook.has_participation_orders:
        enlist(auction)
    note_best_interest(market, auction)
    open_auction(market, auction, market.timers.auction_ms)


def _check(auction: Auction, rules: Rules) -> Refusal | None:
    series = auction.agency.series
    if not isinstance(series, Strategy):
        return rules.check(auction)
    refusal = rules.check(auction) if auction.is_immediate else None
    return refusal or complex_auctions.check(auction, series)


def finish(market: Market, auction: Auction, unrelated: Order | None) -> None:
    """Its time is up, or the `unrelated` order has come."""
    agency = auction.agency
    reason = _trade(market, auction, unrelated)
    if agency.size:
        lift_order(market, agency)
        report_canceled(agency, reason or CancelReason.UNFILLED)
    close_auction(market, auction, reason or CancelReason.AUCTION_ENDED)
    market.settled(agency.series)


def _trade(market: Market, auction: Auction, unrelated: Order | None) -> CancelReason | None:
    outcome = _rules_of(market, auction).conclude(auction, unrelated)
    return outcome if isinstance(outcome, CancelReason) else execute(market, auction, outcome)


def note_best_interest(market: Market, auction: Auction) -> bool:
    """Topaz's 723(c)(4). Return whether there is news to broadcast."""
    if auction.mechanism is not Mechanism.PIM or not market.rulebook.pim_shows_best_price:
        return False
    before, auction.announced_response = (
        auction.announced_response,
        ranked_pim.best_interest(auction),
    )
    return auction.announced_response != before


def announce_best_interest(market: Market, auction: Auction) -> None:
    if note_best_interest(market, auction):
        market.bulletin.auction(auction, AuctionEvent.UPDATE)


def meet_pim(market: Market, order: Order) -> None:
    """723(c)(5): call it before an incoming order is worked."""
    auction = order.series.pim
    if auction is not None and pim.is_ended_by(auction, order):
        finish(market, auction, order)


def meet_pim_with_quote(
    market: Market, auction: Auction, bid: int, bid_size: int, ask: int, ask_size: int
) -> None:
    """Our choice: a quote that passes the crossing price ends it, as an order would."""
    side = auction.agency.side
    price, size = (bid, bid_size) if side == BUY else (ask, ask_size)
    if size:
        end_pim_if_outbid(market, auction, side, price)


def end_pim_if_outbid(market: Market, auction: Auction, side: int, price: int) -> None:
    """723(c)(5)(iii), for interest that is about to rest but is not an incoming order."""
    if pim.is_outbid_by(auction, side, price):
        finish(market, auction, None)


def improve_counter_side(
    market: Market, auction: Auction, old: Order, new: Order
) -> Refusal | None:
    """723(b)(4): the one replacement that an auction allows."""
    if auction.mechanism is not Mechanism.PIM or old is not auction.contra:
        return Refusal.IN_AUCTION
    new.auction, new.auction_id = auction, old.auction_id
    if (refusal := check_order(market, new)) is not None:
        return refusal
    if new.is_market or not is_on_increment(auction, new.price):
        return Refusal.BAD_PRICE
    if new.size != old.size or not pim.is_improvement(new, old):
        return Refusal.NO_IMPROVEMENT
    floor = best_allowed(auction)
    if floor is not None and is_better(auction.agency.side, new.price, floor):
        return Refusal.OUTSIDE_MARKET
    if new.multileg is not None and not complex_auctions.can_trade(auction, new, new.price):
        return Refusal.OUTSIDE_MARKET
    admit(market, new)
    report_replaced(old, new)
    lift_order(market, old)
    park_order(new, Place.RESPONDING)
    auction.contra = new
    announce_best_interest(market, auction)
    return None
