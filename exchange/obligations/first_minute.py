"""Which series had their PMM's Valid Width Quote in the minute after the underlying opened."""

from dataclasses import dataclass
from typing import Final

from exchange.engine.interest import Quote
from exchange.engine.market import Market
from exchange.engine.members import Appointment
from exchange.engine.series import Series
from exchange.engine.terms import TradingState
from exchange.engine.valid_width import is_valid_width, valid_width
from exchange.obligations.table import SECOND

MINUTE: Final = 60 * SECOND


@dataclass
class Minute:
    pmm: Appointment
    assigned: int
    lacking: list[Series]
    began_ns: int = 0
    """At the underlying's first quote or, by our choice, at the opening if that is later."""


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

    def look(self, changed: set[Series], sender: set[str]) -> None:
        """`sender` has the firms of the port whose message has just been run, if one was."""
        now_ns = self._market.clock.epoch_ns
        opening = {each for each in changed - self._opened if each.state is TradingState.TRADING}
        self._opened |= opening
        if "Q" not in self._market.events:
            return
        self._unfinished = [
            each
            for each in self._unfinished
            if each.lacking and not 0 < each.began_ns < now_ns - MINUTE
        ]
        for minute in self._unfinished:
            pmm = minute.pmm
            if pmm.option_class.underlying_opened_ns and (not sender or pmm.badge.name in sender):
                minute.began_ns = minute.began_ns or now_ns
                minute.lacking = [
                    series
                    for series in minute.lacking
                    if not _counts(pmm.quotes[series.place], series in opening)
                ]


def _counts(quote: Quote | None, has_just_opened: bool) -> bool:
    """The quote that opens a series may be used up in the opening trade, before we can look."""
    if quote is None:
        return False
    if not has_just_opened or not (quote.bid.notional or quote.ask.notional):
        return is_valid_width(quote)
    bid, ask = (side.price if side.size or side.notional else 0 for side in (quote.bid, quote.ask))
    return is_valid_width(quote) or (ask > 0 and ask - bid <= valid_width(bid))
