"""What a session's first record takes over, and may cancel or trade before any message comes."""

from dataclasses import replace
from typing import NamedTuple

from exchange.core.machine import Core
from exchange.core.memory import let_go
from exchange.core.overnight import carried_into, take_up
from exchange.core.records import OrderRow
from exchange.core.venue import Venue
from exchange.explain.views import Claim, View


class CarriedOrder(NamedTuple):
    row: OrderRow
    symbol: str

    @property
    def name(self) -> str:
        return self.row.client_id.decode("latin-1").rstrip()


def carried_orders(venue: Venue) -> list[CarriedOrder]:
    carried = carried_into(venue.opening)
    simple = [CarriedOrder(row, symbol.replace(" ", "")) for _, symbol, row in carried.orders]
    return simple + [CarriedOrder(each.row, "of a strategy") for each in carried.complex_orders]


def morning_views(venue: Venue) -> dict[int, View]:
    """Return the books as they will stand just before trading starts. `venue` has run nothing."""
    market, rehearsal = venue.market, Core(venue.opening).venue
    take_up(rehearsal)
    views = {}
    for series in rehearsal.market.series:
        own = market.find_series(series.instrument_id)
        if own is not None and (orders := series.orders()):
            views[series.instrument_id] = view = View(own)
            claims = map(Claim.of, orders)
            view.claims = [replace(each, firm=market.firms[each.firm.name]) for each in claims]
    let_go(rehearsal.market)
    return views
