"""Which series had their PMM's Valid Width Quote in the minute after the underlying opened."""

from dataclasses import dataclass, field
from typing import Final

from exchange.engine.interest import Quote
from exchange.engine.market import Market
from exchange.engine.members import Appointment
from exchange.engine.quo_quotes import combined_quote
from exchange.engine.series import Series
from exchange.engine.terms import TradingState
from exchange.engine.valid_width import is_valid_width, valid_width
from exchange.obligations.table import SECOND
from exchange.ports.port import EntryPort

MINUTE: Final = 60 * SECOND


@dataclass
class Minute:
    pmm: Appointment
    assigned: int
    lacking: list[Series]
    began_ns: int = 0
    """At the underlying's first quote or, by our choice, at the opening if that is later."""
    standing_over_quo: set[Series] = field(default_factory=set)
    """Where a badge with a QUO port had such a quote just before then."""


class FirstMinutes:
    def __init__(self, market: Market) -> None:
        self._market = market
        classes = market.classes.values()
        self.minutes = [
            Minute(each, len(option_class.series), list(option_class.series))
            for option_class in classes
            for each in option_class.appointments
            if each.is_primary
        ]
        self._unfinished = list(self.minutes)
        self._opened: set[Series] = set()
        self._last_reference = market.last_reference

    def look(self, changed: set[Series], port: EntryPort | None) -> None:
        """`port` is that of the message that has just been run, if one was."""
        now_ns = self._market.clock.epoch_ns
        seen, self._last_reference = self._last_reference, self._market.last_reference
        opening = {each for each in changed - self._opened if each.state is TradingState.TRADING}
        self._opened |= opening
        self._unfinished = [
            each
            for each in self._unfinished
            if each.lacking and not 0 < each.began_ns < now_ns - MINUTE
        ]
        for minute in self._unfinished:
            pmm = minute.pmm
            if port is not None and pmm.badge not in port.firms.values():
                continue
            if "Q" in self._market.events and pmm.option_class.underlying_opened_ns:
                minute.began_ns = minute.began_ns or now_ns
                # QUO orders that an opening has used up leave no trace. Either they stood before
                # it, or it was the last of them that let the series open.
                is_over_quo = port is not None and port.enters_quotes
                used_up = opening if is_over_quo else opening & minute.standing_over_quo
                minute.lacking = [
                    series
                    for series in minute.lacking
                    if series not in used_up
                    and not _counts(combined_quote(pmm, series), series in opening, seen)
                ]
            elif pmm.badge.uses_quo:
                minute.standing_over_quo = {
                    each
                    for each in minute.lacking
                    if _counts(combined_quote(pmm, each), False, seen)
                }


def _counts(quote: Quote | None, has_just_opened: bool, last_reference: int) -> bool:
    """A side may be used up as it arrives, or in the opening trade, before we can look."""
    if quote is None:
        return False
    bid, ask = (
        side.price
        if side.size or (side.notional and (has_just_opened or side.reference > last_reference))
        else 0
        for side in (quote.bid, quote.ask)
    )
    return is_valid_width(quote) or (ask > 0 and ask - bid <= valid_width(bid))
