"""What becomes of a GTC or GTD order when the next session has another rulebook. All is ours."""

from msgspec.structs import replace

from exchange.core.records import OrderRow
from exchange.engine.market import Market
from exchange.engine.order_checks import is_appointed
from exchange.engine.series import Series
from exchange.engine.terms import MARKET_MAKER, Place


def is_of_a_kind_taken(market: Market, series: Series, row: OrderRow) -> bool:
    rulebook, option_class, firm = market.rulebook, series.option_class, market.firms[row.firm]
    if row.terms.get("first_display") and not rulebook.reserve_orders:
        return False
    is_on_tick = option_class.ticks.allow(row.terms.get("entered_price", 0) or row.price)
    is_stop = bool(row.terms.get("stop_price"))
    if is_stop and row.price and not (is_on_tick or option_class.hides_limits):
        return False
    is_appointed_maker = (firm.is_badge or row.capacity == MARKET_MAKER) and is_appointed(
        firm.member, series
    )
    return rulebook.makers_rest_orders or not is_appointed_maker or not (is_on_tick or is_stop)


def is_still_offered(market: Market, series: Series, row: OrderRow) -> bool:
    """Yesterday's rulebook, or its class, may have had contingent orders or hidden limits."""
    if Place[row.place] is Place.CONTINGENT:
        return market.rests_contingent_orders
    option_class, limit = series.option_class, row.terms.get("entered_price", 0)
    is_hidden = row.multileg is None and limit not in (0, row.price)
    return not is_hidden or option_class.hides_limits or option_class.ticks.allow(limit)


def without_lapsed_terms(market: Market, series: Series, row: OrderRow) -> OrderRow:
    """A participation, re-priced or released Directed Order stays as an ordinary one."""
    terms, preferred, price = dict(row.terms), row.preferred, row.price
    limit = terms.get("entered_price", 0)
    if not market.reprices_orders and series.option_class.ticks.allow(limit):
        price = limit
        terms.pop("hidden_price", None)
    if not market.rulebook.has_participation_orders:
        terms.pop("participation_price", None)
    if not market.rulebook.has_directed_orders and terms.pop("is_directed", False):
        preferred = None
    return replace(row, terms=terms, preferred=preferred, price=price)
