"""The whole state of the market, built from its listing."""

from collections import deque
from datetime import date

from mypy_extensions import i64

from exchange.config.clearing import clearing_members
from exchange.config.listing import ListedClass, Listing
from exchange.config.partitions import REFERENCE_SPAN, STRATEGY_SPAN, Share
from exchange.config.rulebooks import RULEBOOKS
from exchange.config.schema import BROKERS
from exchange.engine.auctions.auction import Auction
from exchange.engine.away import AwayVenue, SimulatedExchange
from exchange.engine.backup import review_primary
from exchange.engine.brokers import Broker, SimulatedBroker
from exchange.engine.complex.strategy import FIRST_STRATEGY_ID, Strategy
from exchange.engine.counters import RateGroup
from exchange.engine.listeners import Bulletin, Ledger, MarketData
from exchange.engine.members import Appointment, Firm, Member
from exchange.engine.no_bid import WatchedSide
from exchange.engine.offered import lacks_order_types
from exchange.engine.prior import note_width
from exchange.engine.rotation_plan import RotationPlan
from exchange.engine.series import OptionClass, Series
from exchange.engine.tables import Limits, Tables
from exchange.engine.terms import BUY, SELL, TradingState
from exchange.engine.timers import Clock
from protocols.osi import Contract
from protocols.prices import to_units


def date_number(day: date) -> int:
    return day.year * 10_000 + day.month * 100 + day.day


class Market:
    def __init__(
        self,
        listing: Listing,
        clock: Clock,
        market_data: MarketData,
        spread_data: MarketData,
        bulletin: Bulletin,
        ledger: Ledger,
    ) -> None:
        self.clock = clock
        self.market_data = market_data
        self.spread_data = spread_data
        self.rulebook = RULEBOOKS[listing.rules]
        """It is not compiled: the hot path reads copies of its switches."""
        self.offers_complex = False
        """Not if the rulebook bars them, nor in a session stored before they existed."""
        self.rounds_quotes: bool = self.rulebook.rounds_quotes
        self.reprices_orders: bool = self.rulebook.reprices_orders
        self.improves_prices: bool = (
            self.rulebook.price_improving_orders or self.rulebook.has_penny_orders
        )
        self.bars_complex: bool = not self.rulebook.complex_orders
        self.bulletin = bulletin
        self.rests_contingent_orders: bool = self.rulebook.rests_contingent_orders
        self.lacks_order_types = lacks_order_types(self.rulebook)
        self.has_split_price_priority: bool = self.rulebook.has_split_price_priority
        self.has_backup_primaries: bool = any(each.backup_pmm for each in listing.members)
        self.ledger = ledger
        self.away_venue: AwayVenue = SimulatedExchange()
        self.brokers: dict[str, Broker] = {name: SimulatedBroker(name) for name in BROKERS}
        self.limits = Limits(listing.protections)
        self.timers = listing.timers
        self.runs_opening_process = listing.opening == "process"
        self.rotations = RotationPlan()
        self.vets_opening_quotes: bool = (
            self.rulebook.has_rotations
            or self.rulebook.limits_width_in_rotations
            or any(each.opening_quote_size > 1 for each in listing.classes)
        )
        self.trade_date = listing.trade_date
        self.next_trade_date = listing.trade_date
        self.events = ""
        """The letters of the day's system events so far."""
        self.takes_orders = False
        self.takes_quotes = False
        self.is_halted = False
        self.members = {settings.name: Member(settings) for settings in listing.members}
        self.firms = {firm.name: firm for each in self.members.values() for firm in each.firms}
        self.preferred_parties = {
            member.settings.preferred_party.ljust(3).encode(): member
            for member in self.members.values()
            if member.settings.preferred_party
        }
        self.clearing_members = {
            number: self.members[holder.name]
            for number, holder in clearing_members(listing.members).items()
        }
        """By OCC number."""
        self.classes: dict[str, OptionClass] = {}
        self.series: list[Series] = []
        """In order of instrument id, which starts at 1."""
        self.series_by_terms: dict[tuple[str, int, bool, int], Series] = {}
        """By root, expiration as YYYYMMDD, whether it is a call, and strike."""
        self.strategies: list[Strategy] = []
        """In order of instrument id."""
        self.strategies_by_legs: dict[tuple[tuple[int, int], ...], Strategy] = {}
        self.auctions: dict[int, Auction] = {}
        """Those that are running, by id."""
        self.last_reference: i64 = 0
        self.last_cross_id: i64 = 0
        self.last_match_id: i64 = 0
        self.last_auction_id: i64 = 0
        self.highest_id: i64 = 0xFFFF_FFFF
        """Of those three kinds: what the wire can say, or the end of a partition's share."""
        # What an event has left for `follow_up` to do once it is complete.
        self.has_follow_up = False
        self.stirred: list[Series] = []
        self.restated: list[Strategy] = []
        self.moved: deque[Series] = deque()
        self.tripped: list[Appointment] = []
        self.breached: list[RateGroup] = []
        self.share = listing.share
        self.first_strategy_id: i64 = FIRST_STRATEGY_ID
        self.own_series = self.series
        """Those that trade here. A partition has the others only so that all agree on the ids."""
        for listed in listing.classes:
            self._list_class(listed, Tables(listing.protections, listed.ticks))
        if listing.share is not None:
            self._keep_to(listing.share)

    def _keep_to(self, share: Share) -> None:
        self.own_series = []
        for series in self.series:
            if share.has(series.option_class.product_id):
                self.own_series.append(series)
            else:
                series.state = TradingState.CLOSED
        self.first_strategy_id += share.partition * STRATEGY_SPAN
        self.last_reference = share.partition * REFERENCE_SPAN
        self.last_cross_id = self.last_match_id = self.last_auction_id = share.ids_before
        self.highest_id = share.highest_id

    def _list_class(self, listed: ListedClass, tables: Tables) -> None:
        product_id = len(self.classes) + 1
        option_class = OptionClass(product_id, listed, tables, self.limits, self.market_data)
        option_class.is_price_time = self.rulebook.price_time and listed.allocation != "pro-rata"
        option_class.has_internal_bbo = self.rulebook.has_internal_bbo
        option_class.hides_limits = (
            self.reprices_orders or self.rulebook.price_improving_orders or listed.penny_orders
        )
        option_class.limits_sells_at_a_nickel = self.rulebook.limits_sells_at_a_nickel
        option_class.prefers_small_orders = self.rulebook.prefers_small_orders
        self.classes[listed.underlying] = option_class
        badges = ([listed.pmm] if listed.pmm else []) + list(listed.cmms)
        for name in badges if self.share is None or self.share.has(product_id) else []:
            badge: Firm = self.firms[name]
            appointment = Appointment(badge, option_class, name == listed.pmm, False)
            badge.appointments[product_id] = appointment
            option_class.appointments.append(appointment)
            option_class.complex_appointments += appointment.with_complex()[1:]
        for expiration, strike, option_type in listed.terms:
            self.add_series(option_class, expiration, strike, option_type == "C")

    def add_series(
        self, option_class: OptionClass, expiration: date, strike: int, is_call: bool
    ) -> Series:
        series = Series(
            len(self.series) + 1, option_class, expiration, strike, is_call, self.market_data
        )
        if self.rulebook.nullifies_no_bid:
            series.bids, series.asks = WatchedSide(BUY, self.clock), WatchedSide(SELL, self.clock)
        self.series.append(series)
        option_class.series.append(series)
        terms = (option_class.underlying, series.expiration_number, is_call, strike)
        self.series_by_terms[terms] = series
        for appointment in option_class.appointments:
            appointment.quotes.append(None)
        self.market_data.series_added()
        return series

    def reads_multileg(self) -> bool:
        """Where complex orders are barred, FIX's are still read, so that each is told why."""
        return self.offers_complex or self.bars_complex

    def find_series(self, instrument_id: i64) -> Series | None:
        return self.series[instrument_id - 1] if 0 < instrument_id <= len(self.series) else None

    def find_strategy(self, instrument_id: i64) -> Strategy | None:
        index = instrument_id - self.first_strategy_id
        return self.strategies[index] if 0 <= index < len(self.strategies) else None

    def find_instrument(self, instrument_id: i64) -> Series | None:
        if instrument_id < FIRST_STRATEGY_ID:
            return self.find_series(instrument_id)
        return self.find_strategy(instrument_id)

    def find_contract(self, contract: Contract) -> Series | None:
        expiration, strike = date_number(contract.expiration), to_units(contract.strike)
        is_call = contract.option_type == "C"
        return self.series_by_terms.get((contract.root, expiration, is_call, strike))

    def find_class(self, product_id: int, underlying: str) -> OptionClass | None:
        """Find it by product id or, if that is 0, by underlying."""
        if not product_id:
            return self.classes.get(underlying)
        classes = list(self.classes.values())
        return classes[product_id - 1] if product_id <= len(classes) else None

    def settled(self, series: Series) -> None:
        """One event in `series` is complete: publish it, and note if more may come of it."""
        if self.has_backup_primaries:
            review_primary(series)
        self.published(series)
        series.prior = None
        if series.watchers:
            self.note_move(series)

    def published(self, series: Series) -> None:
        """The same for a change of legging orders, which is nothing to any strategy."""
        series.market_data.settled(series)
        note_width(series, self.clock.epoch_ns)
        if series.off_book or series.state is not TradingState.TRADING:
            self.stirred.append(series)
            self.has_follow_up = True

    def stir(self, series: Series) -> None:
        """Have `follow_up` look at it, though it may have nothing off the book."""
        self.stirred.append(series)
        self.has_follow_up = True

    def note_move(self, series: Series) -> None:
        if not series.has_moved:
            series.has_moved = self.has_follow_up = True
            self.moved.append(series)

    def note_state(self, series: Series) -> None:
        series.market_data.state_changed(series)
        if series.strategies:
            self.restated += series.strategies
            self.has_follow_up = True

    def next_reference(self) -> i64:
        """Order ids and the feeds' reference numbers are one rising sequence."""
        self.last_reference += 1
        return self.last_reference

    def next_cross_id(self) -> i64:
        self.last_cross_id += 1
        return self.last_cross_id

    def next_match_id(self) -> i64:
        self.last_match_id += 1
        return self.last_match_id

    def next_auction_id(self) -> i64:
        self.last_auction_id += 1
        return self.last_auction_id

    def ids_left(self) -> i64:
        """Of whichever of those three kinds has the fewest."""
        last = max(self.last_cross_id, self.last_match_id)
        return self.highest_id - max(last, self.last_auction_id)
