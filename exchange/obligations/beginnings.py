"""When each market maker first did what brings a duty to quote upon it."""

from collections import defaultdict
from collections.abc import Iterable

from exchange.engine.day import has_closed
from exchange.engine.market import Market
from exchange.engine.members import Appointment, Firm
from exchange.engine.series import OptionClass, Series
from exchange.engine.terms import TradingState

Seat = tuple[str, OptionClass]
"""A member's name, and a class."""


class Beginnings:
    def __init__(self, market: Market, listed_overnight: set[Series]) -> None:
        self._market, self._listed_overnight = market, listed_overnight
        self.series_ns: dict[Seat, dict[Series, int]] = defaultdict(dict)
        """Its first quote in each series, or its badge's first order there (805(a))."""
        self.preferenced_ns: dict[Seat, int] = {}
        self.quoted: set[Seat] = set()
        self.in_opening: set[Seat] = set()
        """It had a quote in one of the morning's series when that first opened."""
        self.opened: set[Series] = set()
        self.opened_by_backup: set[Series] = set()
        self._not_trading: dict[OptionClass, set[Series]] = defaultdict(set)

    def look(self, changed: Iterable[Series], senders: Iterable[Firm], now_ns: int) -> None:
        for series in changed:
            for appointment in series.appointments:
                self._look_at(appointment, series, now_ns)
            if series.state is not TradingState.TRADING:
                self._not_trading[series.option_class].add(series)
                continue
            self._not_trading[series.option_class].discard(series)
            if series in self._listed_overnight and series not in self.opened:
                self._note_opening(series)
        for firm in senders:  # No feed tells of a quote in a series that is not trading.
            for appointment in firm.appointments.values():
                for series in self._not_trading[appointment.option_class]:
                    self._look_at(appointment, series, now_ns)

    def note_order(self, member: str, series: Series, now_ns: int) -> None:
        """What comes after the close, for a final rotation, brings no duty."""
        if not has_closed(self._market, series.option_class):
            self.series_ns[member, series.option_class].setdefault(series, now_ns)

    def note_quote(self, member: str, series: Series, now_ns: int) -> None:
        self.quoted.add((member, series.option_class))
        self.note_order(member, series, now_ns)

    def _look_at(self, appointment: Appointment, series: Series, now_ns: int) -> None:
        quote = appointment.quotes[series.place]
        if quote is not None and (quote.bid.quantity or quote.ask.quantity):
            self.note_quote(appointment.badge.member.name, series, now_ns)

    def _note_opening(self, series: Series) -> None:
        self.opened.add(series)
        present = [each for each in series.appointments if _was_in_opening(each, series)]
        self.in_opening |= {(each.badge.member.name, series.option_class) for each in present}
        has_backup = any(e.badge.name in e.badge.member.settings.backup_pmm for e in present)
        if has_backup and not any(each.is_primary for each in present):
            self.opened_by_backup.add(series)


def _was_in_opening(appointment: Appointment, series: Series) -> bool:
    """A quote may have been used up in the opening trade, before we can look."""
    quote = appointment.quotes[series.place]
    return quote is not None and any(side.size or side.notional for side in (quote.bid, quote.ask))
