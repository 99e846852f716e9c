"""The whole state of the market, built from its listing."""

from mypy_extensions import i64

from exchange.config.listing import ListedClass, Listing
from exchange.engine.listeners import MarketData
from exchange.engine.members import Appointment, Firm, Member
from exchange.engine.series import OptionClass, Series
from exchange.engine.ticks import SCHEMES


class Clock:
    """The time of the batch of commands being run."""

    def __init__(self) -> None:
        self.epoch_ns: i64 = 0
        self.time_of_day_ns: i64 = 0
        """Since midnight, US Eastern."""


class Market:
    def __init__(self, listing: Listing, market_data: MarketData) -> None:
        self.market_data = market_data
        self.members: dict[str, Member] = {}
        self.firms: dict[str, Firm] = {}
        self.preferred_parties: dict[bytes, Member] = {}
        self.classes: dict[str, OptionClass] = {}
        self.series: list[Series] = []
        """In order of instrument id, which starts at 1."""
        self.series_by_terms: dict[tuple[str, int, bool, int], Series] = {}
        """By root, expiration as YYYYMMDD, whether it is a call, and strike."""
        self.last_reference: i64 = 0
        self.last_cross_id: i64 = 0
        self.last_match_id: i64 = 0
        for listed in listing.members:
            member = self.members[listed.name] = Member(listed.name, listed.occ)
            for name in listed.badges + listed.mnemonics:
                self.firms[name] = Firm(name, member)
                member.firms.append(self.firms[name])
            if listed.preferred_party:
                self.preferred_parties[listed.preferred_party.ljust(3).encode()] = member
        for listed_class in listing.classes:
            self._list_class(listed_class)

    def _list_class(self, listed: ListedClass) -> None:
        option_class = OptionClass(len(self.classes) + 1, listed.underlying, SCHEMES[listed.ticks])
        self.classes[listed.underlying] = option_class
        for expiration in listed.expirations:
            for strike in listed.strikes:
                for is_call in (True, False):
                    series = Series(len(self.series) + 1, option_class, expiration, strike, is_call)
                    self.series.append(series)
                    option_class.series.append(series)
                    terms = (listed.underlying, series.expiration_number, is_call, strike)
                    self.series_by_terms[terms] = series
        for name in ([listed.pmm] if listed.pmm else []) + list(listed.cmms):
            badge = self.firms[name]
            appointment = Appointment(badge, option_class, name == listed.pmm)
            badge.appointments[option_class.product_id] = appointment
            option_class.appointments.append(appointment)

    def find_series(self, instrument_id: i64) -> Series | None:
        return self.series[instrument_id - 1] if 0 < instrument_id <= len(self.series) else None

    def find_class(self, product_id: int, underlying: str) -> OptionClass | None:
        """Find it by product id or, if that is 0, by underlying."""
        if not product_id:
            return self.classes.get(underlying)
        return (
            list(self.classes.values())[product_id - 1] if product_id <= len(self.classes) else None
        )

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
