"""The GTC and GTD orders of the day before return to their books, or are cancelled."""

from exchange.core.new_rules import is_of_a_kind_taken, is_still_offered, without_lapsed_terms
from exchange.core.records import OrderRow, rebuild_order, restore_order
from exchange.core.strategies import LegRow, find_legs
from exchange.core.venue import Venue
from exchange.engine.complex.checks import check_broker
from exchange.engine.complex.definitions import Defined, build, define, ensure_listed
from exchange.engine.complex.strategy import Strategy
from exchange.engine.give_ups import check_give_up
from exchange.engine.market import date_number
from exchange.engine.reporting import report_canceled
from exchange.engine.series import Series
from exchange.engine.terms import CancelReason, Place
from exchange.ports.port import EntryPort
from protocols.osi import Contract


class Morning:
    """An order whose port, firm or series is not in today's listing goes without a report."""

    def __init__(self, venue: Venue, rules_before: str) -> None:
        self._venue, self._market = venue, venue.market
        self._has_new_rules = rules_before not in ("", venue.opening.listing.rules)
        self._reports_cancels = bool(rules_before)
        """A version that does not name its rules reports none, and its journals must replay."""

    def take_up(self, port_name: str, symbol: str, row: OrderRow) -> None:
        market, port = self._market, self._port_of(port_name, row)
        series = market.find_contract(Contract.parse(symbol))
        if port is None or series is None:
            return
        if not self._has_new_rules:
            self._place(port, series, row)
        elif is_of_a_kind_taken(market, series, row):
            self._place(port, series, without_lapsed_terms(market, series, row))
        else:
            self._cancel(port, series, row, CancelReason.NOT_OFFERED)

    def take_up_complex(self, port_name: str, leg_rows: list[LegRow], row: OrderRow) -> None:
        market, port = self._market, self._port_of(port_name, row)
        legs = find_legs(market, leg_rows)
        if port is None or legs is None:
            return
        defined = define(market, legs)
        if not isinstance(defined, Defined):
            self._cancel(port, build(market, legs), row, CancelReason.NOT_OFFERED)
        elif check_broker(defined.strategy, market.firms[row.firm], "") is not None:
            self._cancel(port, defined.strategy, row, CancelReason.NOT_OFFERED)
        else:
            self._place(port, defined.strategy, row)

    def _port_of(self, name: str, row: OrderRow) -> EntryPort | None:
        port = self._venue.ports.get(name)
        return port if isinstance(port, EntryPort) and row.firm in self._market.firms else None

    def _place(self, port: EntryPort, series: Series, row: OrderRow) -> None:
        market = self._market
        if 0 < row.terms.get("expire_date", 0) < date_number(market.trade_date):
            self._cancel(port, series, row, CancelReason.EXPIRED)
            return
        if not is_still_offered(market, series, row):
            self._cancel(port, series, row, CancelReason.NOT_OFFERED)
            return
        if isinstance(series, Strategy):
            ensure_listed(market, series)
        order = restore_order(market, port, series, row)
        order.connection = 0
        check_give_up(market, order)
        port.used_ids.add(row.client_id)
        if order.place is Place.BOOK:
            series.market_data.order_rested(order)
        elif order.place is Place.CONTINGENT:
            series.market_data.contingent_changed(order, True)
        market.settled(series)

    def _cancel(self, port: EntryPort, series: Series, row: OrderRow, why: CancelReason) -> None:
        if self._reports_cancels:
            port.used_ids.add(row.client_id)
            report_canceled(rebuild_order(self._market, port, series, row), why)
