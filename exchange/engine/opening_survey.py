"""Rule 701(b) and (e) to (j): the interest that takes part in an opening, and its prices."""

from mypy_extensions import i64

from exchange.engine.away import protected_quotes
from exchange.engine.interest import Interest, Order, Quote
from exchange.engine.opening_cross import claims, limit_of
from exchange.engine.opening_price import Claims, Cross, clamp
from exchange.engine.opening_trade import is_routable, routing_queue
from exchange.engine.quo_quotes import is_quoted
from exchange.engine.series import Series
from exchange.engine.terms import (
    BUY,
    MAX_PRICE,
    SELL,
    Place,
    is_within,
    no_limit,
    opposite,
    tighter,
)
from exchange.engine.valid_width import bid_of


class Survey:
    """The eligible interest of (b), and the markets around it."""

    def __init__(self, series: Series, quotes: list[Quote] | None) -> None:
        """Without `quotes`, every quote is eligible."""
        self.series = series
        self.quotes = quotes or []
        badges = {quote.bid.firm for quote in self.quotes}
        self.eligible: list[Interest] = [
            each
            for each in series.interests()
            if quotes is None
            or (each.firm in badges if is_quoted(each) else isinstance(each, Order))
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
        return claims(self.eligible, side)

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
        found: Claims = [
            (limit_of(each), each.size)
            for each in self.eligible
            if each.side == side and not is_routable(each)
        ]
        left: i64 = sum([size for _, size in away])
        for order in routing_queue(self.eligible, side):
            sent = min(left, order.size)
            left -= sent
            found += [(no_limit(side), sent), (order.limit, order.size - sent)]
        return [(limit, size) for limit, size in found if size]

    def _reachable_away(self, side: i64) -> tuple[Claims, i64]:
        """Return what routable interest could take, and the first price that it cannot clear."""
        found: Claims = []
        taken: i64 = 0
        own = routing_queue(self.eligible, side)
        for quote in protected_quotes(self.series, opposite(side)):
            willing = sum([each.size for each in own if is_within(side, quote.price, each.limit)])
            size = min(quote.size, willing - taken)
            if size > 0:
                found.append((quote.price, size))
                taken += size
            if size < quote.size:
                return found, quote.price
        return found, no_limit(side)

    def forced_price(self) -> i64:
        """(j)(5): bound it by the Opening Quote Range, but trade through no away market."""
        price = self.with_routing()[1]
        if not price:
            return 0
        low, high = self.quote_range()
        bounded = clamp(price, low, high)
        if bounded > price:
            return tighter(BUY, bounded, max(price, self.away_ask))
        return tighter(SELL, bounded, min(price, self.away_bid))

    def fair_prices(self) -> tuple[i64, i64]:
        """Return the lowest and highest at which most trade and no better limit is left over."""
        cross, bids, asks = self.cross, self.claims(BUY), self.claims(SELL)
        if not cross.volume:
            low = max([limit for limit, _ in bids if limit != no_limit(BUY)] or [0])
            high = min([limit for limit, _ in asks if limit != no_limit(SELL)] or [MAX_PRICE])
        elif cross.low == no_limit(BUY):  # Market orders are left, whatever the price.
            low, high = max([limit for limit, _ in asks]), MAX_PRICE
        elif cross.high == no_limit(SELL):
            low, high = 0, min([limit for limit, _ in bids])
        else:
            low, high = cross.low, cross.high
        return max(low, self.away_bid), min(high, self.away_ask)

    def price_without_quotes(self) -> i64:
        """Our choice, where no quotes bound it: (g)'s price, within the away markets."""
        if not self.cross.volume:
            return 0
        series = self.series
        limits = [limit_of(each) for each in self.eligible if each.price]
        limits = limits or [it for it in (series.bids.away_price, series.asks.away_price) if it]
        fallback = (
            series.tally.last_price or series.closing_price or series.option_class.ticks.minimum
        )
        low, high = min(limits or [fallback]), max(limits or [fallback])
        price = clamp(self.cross.price(low, high), low, high)
        return clamp(price, self.away_bid, self.away_ask)
