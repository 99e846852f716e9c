"""Continuous trading: incoming interest against the book, best price first (Rule 713(b))."""

from mypy_extensions import i64

from exchange.engine.allocation import (
    SMALL_ORDER_SIZE,
    Entitlement,
    Share,
    allocate,
    allocate_claims,
)
from exchange.engine.book import BookSide
from exchange.engine.booking import lift_order, pull_quote, refill
from exchange.engine.fills import Fill
from exchange.engine.interest import ImpliedOrder, Interest, Order, QuoteSide
from exchange.engine.market import Market
from exchange.engine.members import Appointment
from exchange.engine.preference import best_quote_of
from exchange.engine.prior import look
from exchange.engine.quo import appointment_of
from exchange.engine.quo_entitlements import preferred_entitlement, primary_entitlement
from exchange.engine.reporting import report_canceled, report_fill
from exchange.engine.split_price import SplitPrice
from exchange.engine.terms import BUY, CancelReason, Liquidity, Mechanism, Place, is_within


def match(market: Market, incoming: Interest, limit: i64, auction_id: i64 = 0) -> None:
    """Trade `incoming`, which is not on the book, as far as its size and `limit` allow.

    At the end of an exposure there is no entitlement and no anti-internalization.
    """
    book = incoming.series.book_against(incoming.side)
    if not book.reaches(limit):
        return
    look(incoming.series)
    if incoming.series.option_class.entitles_quo and not auction_id:
        _take_among_quo_orders(market, incoming, book, limit)
        return
    entitlement = None if auction_id else find_entitlement(book, incoming)
    split = SplitPrice() if market.has_split_price_priority else None
    take(market, incoming, limit, auction_id, entitlement, split)


def _take_among_quo_orders(market: Market, incoming: Interest, book: BookSide, limit: i64) -> None:
    preferred = preferred_entitlement(book, incoming)
    while incoming.size and book.reaches(limit):
        entitlement = preferred or primary_entitlement(book, incoming)
        take(market, incoming, book.tradable_price(), 0, entitlement, None)


def take(
    market: Market,
    incoming: Interest,
    limit: i64,
    auction_id: i64,
    entitlement: Entitlement | None,
    split: SplitPrice | None,
) -> None:
    """Take one price after another, with the rights that were settled on its arrival."""
    book = incoming.series.book_against(incoming.side)
    while incoming.size and book.reaches(limit):
        level, price, legging = book.levels[-1], book.tradable_price(), book.legging
        if incoming.firm.is_badge and not auction_id:
            resting = level.entries if price == level.price else _hidden_at(book, price)
            if _cancel_own_interest(market, incoming, resting):
                continue
        if legging is not None and legging.price == price and book.outright_price() != price:
            legging.execute(market, incoming)
            continue
        if split is None or legging is not None:
            shares = best_shares(book, incoming.size, entitlement)
        elif price == level.price:
            shares = split.share_level(level, incoming.size, entitlement)
        else:
            shares = split.share_hidden(_hidden_at(book, price), incoming.size)
        cross_id, oldest_refill = market.next_cross_id(), market.last_reference + 1
        for share in shares:
            _trade(market, incoming, share, price, cross_id, auction_id)
        for share in shares:
            if share.interest.reference < oldest_refill:
                refill(market, share.interest)


def best_shares(book: BookSide, contracts: i64, entitlement: Entitlement | None) -> list[Share]:
    """Share out the best price. A legging order there waits for all else (Section 7(k)(2))."""
    level, price, legging = book.levels[-1], book.tradable_price(), book.legging
    if price != level.price or (legging is not None and book.outright_level() is not level):
        quotes = _hidden_at(book, price)
        return allocate_claims([Share(quote, quote.size) for quote in quotes], contracts)
    if legging is None or legging.level is not level:
        return allocate(level, contracts, entitlement)
    level.remove(legging)
    shares = allocate(level, contracts, entitlement)
    level.add(legging)
    return shares


def _hidden_at(book: BookSide, price: i64) -> list[Interest]:
    return [quote for quote in book.repriced if quote.hidden_price == price]


def _trade(
    market: Market, incoming: Interest, share: Share, price: i64, cross_id: i64, auction_id: i64
) -> None:
    resting, contracts, series = share.interest, share.contracts, incoming.series
    was_shown = resting.shown > 0 and resting.is_public
    series.book_for(resting.side).reduce(resting, contracts)
    incoming.size -= contracts
    series.tally.record(price, contracts)
    made = Fill(price, contracts, cross_id, market.next_match_id(), Liquidity.MAKER)
    taken = Fill(price, contracts, cross_id, market.next_match_id(), Liquidity.TAKER)
    taken.trade_id = made.trade_id
    made.is_iso = isinstance(incoming, Order) and incoming.is_iso
    if auction_id:
        made.auction_id = taken.auction_id = auction_id
        made.mechanism = taken.mechanism = Mechanism.EXPOSURE
        taken.liquidity = Liquidity.AUCTIONED
    if not was_shown:
        made.liquidity = Liquidity.HIDDEN if resting.is_public else _response_to(incoming)
    record_trade(market, resting, made, incoming, taken)
    market.market_data.traded(resting, made, was_shown)


def _response_to(exposed: Interest) -> Liquidity:
    auction = exposed.auction if isinstance(exposed, Order) else None
    is_directed = auction is not None and auction.is_directed
    return Liquidity.DIRECTED_RESPONSE if is_directed else Liquidity.RESPONSE


def record_trade(
    market: Market, one: Interest, fill: Fill, other: Interest, other_fill: Fill
) -> None:
    """Both sizes have been reduced already."""
    market.ledger.record(market, one, fill, other, other_fill)
    _record_fill(market, one, fill, other)
    _record_fill(market, other, other_fill, one)


def take_contracts(interest: Interest, contracts: i64) -> i64:
    """Reduce it, on the book or off it. Return how many of them were displayed."""
    if interest.level is None:
        interest.size -= contracts
        return 0
    shown = min(contracts, interest.shown)
    interest.series.book_for(interest.side).reduce(interest, contracts)
    return shown


def record_whole(interest: Interest, fill: Fill) -> None:
    """Report a complex execution, after the trades in its legs."""
    report_fill(interest, fill, None)
    if isinstance(interest, Order) and not interest.size:
        _retire(interest)


def _retire(order: Order) -> None:
    if order.place is not Place.BOOK and order.place is not Place.NOWHERE:
        order.series.off_book.remove(order)
    order.place = Place.NOWHERE


def _record_fill(market: Market, interest: Interest, fill: Fill, contra: Interest) -> None:
    """Report a trade on this exchange, and count it against its owner's protections."""
    report_fill(interest, fill, contra)
    if len(fill.broker):
        return  # Shares are not contracts.
    if isinstance(interest, Order):
        if not interest.size:
            _retire(interest)
        if interest.port.enters_quotes and (appointment := appointment_of(interest)) is not None:
            _count_quoted(market, appointment, interest, fill)
            return
        group = interest.firm.rate_group
        if group.contracts.add(market.clock.epoch_ns, fill.contracts) > group.max_contracts:
            market.breached.append(group)
            market.has_follow_up = True
    elif isinstance(interest, QuoteSide):
        _count_quoted(market, interest.appointment, interest, fill)


def _count_quoted(market: Market, appointment: Appointment, side: Interest, fill: Fill) -> None:
    if _is_exceeded(market, appointment, side, fill) and appointment not in market.tripped:
        market.tripped.append(appointment)
        market.has_follow_up = True


def _is_exceeded(market: Market, appointment: Appointment, side: Interest, fill: Fill) -> bool:
    active_qp = appointment.active_qp
    if active_qp is not None:
        active_qp.counter += fill.contracts
        return active_qp.counter > active_qp.limit
    series, leg, left = side.series_of(fill), fill.leg, side.size
    if leg is not None and side.multileg is not None:
        left *= leg.ratio
    now, is_buy = market.clock.epoch_ns, side.side_of(fill) == BUY
    return appointment.thresholds.record(
        now, series.instrument_id, series.is_call, is_buy, fill.contracts, left
    )


def is_own(incoming: Interest, resting: Interest) -> bool:
    """714(b)(3)(A): whether the two are one market maker's."""
    if isinstance(resting, ImpliedOrder):
        return False
    one, other = incoming.firm, resting.firm
    is_member = one.is_badge and other.is_badge and one.member is other.member
    return is_member and one.self_trade_key == other.self_trade_key


def _cancel_own_interest(market: Market, incoming: Interest, resting: list[Interest]) -> bool:
    own = [interest for interest in resting if is_own(incoming, interest)]
    for interest in sorted(own, key=lambda interest: interest.reference):
        if isinstance(interest, QuoteSide):
            pull_quote(market, interest.appointment, interest.series, is_self_trade=True)
        elif isinstance(interest, Order):
            lift_order(market, interest)
            report_canceled(interest, CancelReason.INTERNALIZATION)
    return len(own) > 0


def available(market: Market, incoming: Interest, limit: i64) -> i64:
    """Return how many contracts it could trade here, counting no further than its own size."""
    book, side = incoming.series.book_against(incoming.side), incoming.side
    total: i64 = 0
    legging = book.legging
    if legging is not None and is_within(side, legging.price, limit):
        total -= legging.size - legging.firm_size(market)
    for quote in book.repriced:
        is_only_hidden = not is_within(side, quote.price, limit)
        if is_only_hidden and is_within(side, quote.hidden_price, limit):
            total += 0 if is_own(incoming, quote) else quote.size
    for level in reversed(book.levels):
        if total >= incoming.size or not is_within(side, level.price, limit):
            break
        total += level.size + level.hidden_size
        if incoming.firm.is_badge:
            total -= sum([each.size for each in level.entries if is_own(incoming, each)])
    return total


def find_entitlement(book: BookSide, incoming: Interest) -> Entitlement | None:
    """713.03 if it applies, and otherwise 713.01(b) and (c).

    A Preferred Market Maker that was at the NBBO displaces the Primary Market Maker for the whole
    order. A quote is not an order, so never a small one.
    """
    primary = book.primary_quote
    is_small = False
    if isinstance(incoming, Order):
        is_small = incoming.quantity <= SMALL_ORDER_SIZE
        if incoming.has_preference:
            preferred = best_quote_of(incoming.preferred, book, incoming.series)
            if preferred is None:
                return None
            is_small = is_small and incoming.series.option_class.prefers_small_orders
            return Entitlement(preferred, True, is_small and preferred is primary)
    return None if primary is None else Entitlement(primary, False, is_small)
