"""An accepted complex order: the auctions that it ends, its exposure (14.01), and its place."""

from exchange.engine import exposure
from exchange.engine.auctions import life_cycle
from exchange.engine.auctions.auction import Auction
from exchange.engine.booking import close_auction, lift_order, open_auction, rest_order
from exchange.engine.complex.strategy import Strategy, market_level
from exchange.engine.complex.trading import plan_for, trade
from exchange.engine.interest import Interest, Order
from exchange.engine.market import Market
from exchange.engine.reporting import report_canceled
from exchange.engine.terms import (
    AuctionEvent,
    CancelReason,
    Mechanism,
    Place,
    TimeInForce,
    TradingState,
    is_better,
)


def place(market: Market, strategy: Strategy, order: Order) -> None:
    terms = order.multileg
    assert terms is not None
    wants_exposure, terms.wants_exposure = terms.wants_exposure, False
    if strategy.state is not TradingState.TRADING:
        rest_or_cancel(market, order, None)
        return
    end_auctions_for(market, strategy, order)
    if not order.size:
        return
    if wants_exposure and strategy.running_auction() is None and _improves(strategy, order):
        order.auction_id = market.next_auction_id()
        auction = Auction(Mechanism.EXPOSURE, order, None, order.price)
        open_auction(market, auction, market.timers.auction_ms)
    elif wants_exposure and order.time_in_force is TimeInForce.IOC:
        report_canceled(order, CancelReason.UNFILLED)  # 14(b)(14)
    else:
        # Our choice: an order that legs in ends a leg's PIM, as any marketable order does.
        _end_in_legs(market, strategy, order, (Mechanism.PIM,))
        rest_or_cancel(market, order, trade(market, strategy, order, []))


def rest_or_cancel(market: Market, order: Order, reason: CancelReason | None) -> None:
    if not order.size:
        return
    if reason is not None or order.time_in_force is TimeInForce.IOC:
        report_canceled(order, reason or CancelReason.UNFILLED)
        return
    if order.is_market:
        order.price = market_level(order.side)
    rest_order(market, order)


def _book_price(interest: Interest) -> int:
    return market_level(interest.side) if interest.is_market else interest.price


def _improves(strategy: Strategy, order: Order) -> bool:
    """.01(a). Nothing improves on a market order."""
    best = strategy.book_for(order.side).best()
    return best is None or is_better(order.side, best.price, _book_price(order))


def end_auctions_for(market: Market, strategy: Strategy, incoming: Interest) -> None:
    """14.01(b)(ii) and (iii), 13(e)(4)(iv) and (vi): first the strategy's, and then its legs'."""
    auction = strategy.running_auction()
    if auction is None or not _is_ended_by(market, strategy, auction, incoming):
        return
    if auction.mechanism is Mechanism.EXPOSURE:
        end_exposure(market, strategy, auction)
    else:
        life_cycle.finish(market, auction, incoming if isinstance(incoming, Order) else None)
    _end_in_legs(market, strategy, incoming, (Mechanism.PIM, Mechanism.EXPOSURE))


def _end_in_legs(
    market: Market, strategy: Strategy, incoming: Interest, mechanisms: tuple[Mechanism, ...]
) -> None:
    """If `incoming` would leg in. Section 11(g): they end in the order in which they began."""
    running = {
        order.auction_id: order.auction
        for leg in strategy.options
        for order in leg.series.orders_in(Place.EXPOSED)
        if order.auction is not None and order.auction.mechanism in mechanisms
    }
    if not (running and incoming.size):
        return
    if all(step.other is not None for step in plan_for(market, strategy, incoming).steps):
        return
    for auction_id, auction in sorted(running.items()):
        if auction_id not in market.auctions:
            continue  # It has gone with an earlier one.
        if auction.mechanism is Mechanism.PIM:
            life_cycle.finish(market, auction, None)
        else:
            exposure.end_exposure(market, auction.agency, None)


def _is_ended_by(market: Market, strategy: Strategy, auction: Auction, incoming: Interest) -> bool:
    if auction.mechanism not in (Mechanism.EXPOSURE, Mechanism.PIM):
        return False
    agency = auction.agency
    would_rest = not (isinstance(incoming, Order) and incoming.time_in_force is TimeInForce.IOC)
    price = _book_price(auction.contra or agency)
    is_ahead = incoming.side == agency.side and is_better(agency.side, price, _book_price(incoming))
    return (would_rest and is_ahead) or bool(plan_for(market, strategy, incoming).steps)


def end_exposure(market: Market, strategy: Strategy, auction: Auction) -> None:
    """.01(c). One that no longer improves on its own side gets nothing from the responses."""
    order = auction.agency
    lift_order(market, order)
    if order.is_market and strategy.option_class.is_in_limit_state:
        reason: CancelReason | None = CancelReason.UNPROTECTED  # 702(d)(2)
    else:
        responses = auction.responses() if _improves(strategy, order) else []
        reason = trade(market, strategy, order, responses)
    close_auction(market, auction, CancelReason.AUCTION_ENDED)
    order.reference = market.next_reference()
    rest_or_cancel(market, order, reason)
    market.settled(strategy)


def announce_best_response(market: Market, auction: Auction) -> None:
    """.01(b)(i)."""
    best = auction.best_response()
    if best != auction.announced_response:
        auction.announced_response = best
        market.bulletin.auction(auction, AuctionEvent.UPDATE)
