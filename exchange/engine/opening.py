"""Rule 701: whether a series may open, and at what price."""

from typing import Final

from mypy_extensions import i64

from exchange.engine.away import protected_quotes
from exchange.engine.booking import cancel_orders
from exchange.engine.interest import Interest, Order, Quote
from exchange.engine.listeners import Imbalance
from exchange.engine.market import Market
from exchange.engine.opening_price import Claims, Cross, clamp
from exchange.engine.opening_trade import (
    is_routable,
    limit_of,
    open_at,
    routing_queue,
    start_trading,
)
from exchange.engine.series import Series
from exchange.engine.terms import (
    BUY,
    MAX_PRICE,
    MILLISECOND,
    SELL,
    CancelReason,
    Place,
    is_within,
    no_limit,
    opposite,
    tighter,
)
from exchange.engine.timers import Alarm
from exchange.engine.valid_width import bid_of, has_valid_width_quote, valid_width_quotes

_ROUTE_TIMER_IMBALANCE: Final = 2
_LAST_IMBALANCE: Final = 4
"""(j)(4): the first, the one that goes with the Route Timer, and two more."""


class _Survey:
    """The eligible interest of (b), and the markets around it."""

    def __init__(self, series: Series, quotes: list[Quote] | None) -> None:
        """Without `quotes`, every quote is eligible."""
        self.series = series
        self.quotes = quotes or []
        sides = {side for quote in self.quotes for side in (quote.bid, quote.ask)}
        self.eligible: list[Interest] = [
            each
            for each in series.interests()
            if quotes is None or isinstance(each, Order) or each in sides
        ]
        self.eligible += series.orders_in(Place.WAITING)
        self.cross = Cross(series, self.claims(BUY), self.claims(SELL))
        self.away_bid = series.bids.away_price
        self.away_ask = series.asks.away_price or MAX_PRICE
        self.has_away = self.away_bid > 0 or self.away_ask < MAX_PRICE
        # (a)(6): the Pre-Market BBO.
        self.bid: i64 = max([bid_of(quote) for quote in self.quotes] or [0])
        self.ask: i64 = min([quote.ask.price for quote in self.quotes] or [MAX_PRICE])

    def claims(self, side: i64) -> Claims:
        return [(limit_of(each), each.size) for each in self.eligible if each.side == side]

    def is_quality_market(self) -> bool:
        return self.ask - self.bid <= self.series.option_class.tables.quality_opening.at(self.bid)

    def could_trade(self) -> bool:
        """(e): whether anything locks or crosses, here or, if it is routable, away."""
        return self.cross.volume > 0 or any(
            is_routable(each) and self.series.book_against(each.side).away_reaches(limit_of(each))
            for each in self.eligible
        )

    def lacks_market(self) -> bool:
        """(e)(i) to (iii)."""
        return not (self.claims(BUY) or self.has_away or self.is_quality_market())

    def price_without_discovery(self) -> i64:
        """(h): return the Opening Price, or 0 if none of its conditions holds."""
        if self.bid > self.ask:
            low, high, is_bounded = self.away_bid, self.away_ask, self.away_bid > 0
        else:
            low, high = max(self.bid, self.away_bid), min(self.ask, self.away_ask)
            is_bounded = self.has_away or self.is_quality_market()
        return self._price_within(low, high) if is_bounded else 0

    def price_in_discovery(self) -> i64:
        """(j)(2) and (j)(3)(ii): return the Opening Price if it needs no routing, or 0."""
        low, high = self.quote_range()
        return self._price_within(max(low, self.away_bid), min(high, self.away_ask))

    def _price_within(self, low: i64, high: i64) -> i64:
        price = self.cross.price(low, high) if self.cross.volume else 0
        return price if max(low, self.series.option_class.ticks.minimum) <= price <= high else 0

    def quote_range(self) -> tuple[i64, i64]:
        """(i): the Opening Quote Range."""
        ticks, table = self.series.option_class.ticks, self.series.option_class.tables.opening_range
        bid, ask = max(self.bid, self.away_bid), min(self.ask, self.away_ask)
        if bid < ask or (
            self.bid < self.ask and self.bid < self.away_ask and self.away_bid < self.ask
        ):
            low, high = bid - table.at(bid), ask + table.at(ask)
        elif self.has_away:
            low, high = self.away_bid, self.away_ask
        else:
            low, high = min([bid_of(quote) for quote in self.quotes]), MAX_PRICE
        if high >= MAX_PRICE:  # (i)(4), or an away market with no offer.
            high = max([quote.ask.price for quote in self.quotes] + [low])
        return ticks.round_up(max(low, ticks.minimum)), ticks.round_down(high)

    def with_routing(self) -> tuple[Cross, i64]:
        """(g)(3), (i)(6) and (i)(7): return the cross with away markets in it, and its price."""
        away_asks, ceiling = self._reachable_away(BUY)
        away_bids, floor = self._reachable_away(SELL)
        cross = Cross(self.series, self.claims(BUY) + away_bids, self.claims(SELL) + away_asks)
        if not cross.volume:
            return cross, 0
        bids, asks = self._claims_routing(BUY, away_asks), self._claims_routing(SELL, away_bids)
        routing_first = Cross(self.series, bids + away_bids, asks + away_asks)
        if routing_first.volume > cross.volume:
            cross = routing_first
        low, high = self.quote_range()
        price = cross.price(low, high)
        routed = [limit for limit, _ in away_asks if limit <= price]
        routed += [limit for limit, _ in away_bids if limit >= price]
        if routed and cross.low <= routed[-1] <= cross.high:
            price = routed[-1]
        return cross, clamp(price, floor, ceiling)

    def _claims_routing(self, side: i64, away: Claims) -> Claims:
        """(i)(7): the limits of the contracts that go `away` do not hold back the price here."""
        claims: Claims = [
            (limit_of(each), each.size)
            for each in self.eligible
            if each.side == side and not is_routable(each)
        ]
        left: i64 = sum([size for _, size in away])
        for order in routing_queue(self.eligible, side):
            sent = min(left, order.size)
            left -= sent
            claims += [(no_limit(side), sent), (order.limit, order.size - sent)]
        return [(limit, size) for limit, size in claims if size]

    def _reachable_away(self, side: i64) -> tuple[Claims, i64]:
        """Return what routable interest could take, and the first price that it cannot clear."""
        claims: Claims = []
        taken: i64 = 0
        own = routing_queue(self.eligible, side)
        for quote in protected_quotes(self.series, opposite(side)):
            willing = sum([each.size for each in own if is_within(side, quote.price, each.limit)])
            size = min(quote.size, willing - taken)
            if size > 0:
                claims.append((quote.price, size))
                taken += size
            if size < quote.size:
                return claims, quote.price
        return claims, no_limit(side)


def reconsider(market: Market, series: Series) -> None:
    """Something has changed in a series that is waiting to open."""
    if series.option_class.is_in_limit_state:  # 702(d)(1)
        series.imbalances = 0
    elif not market.runs_opening_process:
        _open_at_once(market, series)
    elif (survey := _survey_if_ready(market, series)) is None:
        series.imbalances = 0  # (c)(5)
    elif not (survey.could_trade() or survey.lacks_market()):
        open_at(market, series, survey.eligible, 0, routes=False)
    elif price := (
        survey.price_in_discovery() if series.imbalances else survey.price_without_discovery()
    ):
        open_at(market, series, survey.eligible, price, routes=False)
    elif not series.imbalances:
        series.opening_id = market.next_auction_id()
        _announce_imbalance(market, survey)


def cancel_unsupported_sweeps(market: Market, series: Series) -> None:
    """(b)(1)(i): an opening sweep lasts only as long as its owner's Valid Width Quote."""
    sweeps = [order for order in series.orders_in(Place.WAITING) if order.is_from_sqf]
    unsupported = [each for each in sweeps if not has_valid_width_quote(each.firm, series)]
    cancel_orders(market, unsupported, CancelReason.OPENING)


def _survey_if_ready(market: Market, series: Series) -> _Survey | None:
    """(c)(1) and (c)(2)."""
    opened, now, timers = (
        series.option_class.underlying_opened_ns,
        market.clock.epoch_ns,
        market.timers,
    )
    if not opened or now < opened + timers.underlying_open_ms * MILLISECOND:
        return None
    if 0 < series.asks.away_price < series.bids.away_price:
        return None
    quotes = valid_width_quotes(series)
    may_be_alone = now >= max(opened + timers.lone_cmm_ms * MILLISECOND, series.may_open_alone_ns)
    has_primary = any(quote.bid is series.bids.primary_quote for quote in quotes)
    needs_primary = market.rulebook.primary_opens and any(
        each.is_primary for each in series.appointments
    )
    if has_primary or (not needs_primary and len(quotes) > (0 if may_be_alone else 1)):
        return _Survey(series, quotes)
    return None


def _announce_imbalance(market: Market, survey: _Survey) -> None:
    series = survey.series
    series.imbalances += 1
    if series.imbalances == 1:  # (j)(1)
        cross, low, high = survey.cross, min(survey.bid, survey.ask), max(survey.bid, survey.ask)
        price = cross.price(low, high) if cross.volume else survey.with_routing()[1]
    else:  # (j)(3)(i)
        (cross, price), (low, high) = survey.with_routing(), survey.quote_range()
    price = clamp(price, max(low, series.option_class.ticks.minimum), high) if price else 0
    buying, selling = (cross.buying_at(price), cross.selling_at(price)) if price else (0, 0)
    side = SELL if selling > buying else BUY
    imbalance = Imbalance(price, min(buying, selling), side, abs(buying - selling))
    market.bulletin.imbalance(series, imbalance)
    is_route_timer = series.imbalances == _ROUTE_TIMER_IMBALANCE
    wait_ms = market.timers.route_ms if is_route_timer else market.timers.imbalance_ms
    due = market.clock.epoch_ns + wait_ms * MILLISECOND
    market.clock.set_timer(due, Alarm.IMBALANCE_ENDS, series.instrument_id, _token(series))


def _token(series: Series) -> int:
    return series.opening_id * 8 + series.imbalances


def imbalance_ended(market: Market, series: Series, token: int) -> None:
    if token != _token(series) or not series.is_opening:
        return
    cancel_unsupported_sweeps(market, series)  # What is valid may have changed with the underlying.
    survey = _survey_if_ready(market, series)
    if survey is None:
        series.imbalances = 0  # (c)(5)
        return
    if price := survey.price_in_discovery():
        open_at(market, series, survey.eligible, price, routes=False)
        return
    low, high = survey.quote_range()
    price = survey.with_routing()[1]
    if series.imbalances >= _ROUTE_TIMER_IMBALANCE and low <= price <= high:  # (j)(3)(iii)
        open_at(market, series, survey.eligible, price, routes=True)
    elif series.imbalances == _LAST_IMBALANCE:  # (j)(5)
        open_at(market, series, survey.eligible, _forced_price(survey, price), routes=True)
    else:
        _announce_imbalance(market, survey)


def _forced_price(survey: _Survey, price: i64) -> i64:
    """Bound it by the Opening Quote Range, but never so as to trade through an away market."""
    if not price:
        return 0
    low, high = survey.quote_range()
    bounded = clamp(price, low, high)
    if bounded > price:
        return tighter(BUY, bounded, max(price, survey.away_ask))
    return tighter(SELL, bounded, min(price, survey.away_bid))


def _open_at_once(market: Market, series: Series) -> None:
    """Our choice, for `opening = "immediate"`: (g)'s price, within the away markets."""
    if not (series.bids.levels or series.asks.levels or series.off_book):
        start_trading(market, series)  # A day may begin with 200,000 of these.
        market.settled(series)
        return
    survey = _Survey(series, None)
    price: i64 = 0
    if survey.cross.volume:
        limits = [each.price for each in survey.eligible if each.price]
        limits = limits or [it for it in (series.bids.away_price, series.asks.away_price) if it]
        fallback = (
            series.tally.last_price or series.closing_price or series.option_class.ticks.minimum
        )
        low, high = min(limits or [fallback]), max(limits or [fallback])
        price = clamp(survey.cross.price(low, high), low, high)
        price = clamp(price, survey.away_bid, survey.away_ask)
    open_at(market, series, survey.eligible, price, routes=False)
