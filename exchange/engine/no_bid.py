"""Topaz's Rule 720.05: what a later review must know of a trade in a series that nobody bid for."""

from typing import Final

from mypy_extensions import i64, mypyc_attr

from exchange.engine.book import BookSide
from exchange.engine.interest import Interest
from exchange.engine.members import Member
from exchange.engine.series import Series
from exchange.engine.terms import TradingState
from exchange.engine.timers import Clock

_UNBID_FOR_NS: Final[i64] = 5_000_000_000


@mypyc_attr(acyclic=True)
class WatchedSide(BookSide):
    """It knows which members are on it, and when each last left. Other rulebooks pay nothing."""

    def __init__(self, side: i64, clock: Clock) -> None:
        super().__init__(side)
        self._clock = clock
        self._entries: dict[str, int] = {}
        self.left_ns: dict[str, int] = {}
        """Both are by the member's name."""

    def add(self, interest: Interest, shown: i64) -> None:
        super().add(interest, shown)
        if interest.is_public:
            name = interest.firm.member.name
            self._entries[name] = self._entries.get(name, 0) + 1

    def remove(self, interest: Interest) -> None:
        super().remove(interest)
        if interest.is_public:
            name = interest.firm.member.name
            self._entries[name] -= 1
            if not self._entries[name]:
                del self._entries[name]
                self.left_ns[name] = self._clock.epoch_ns

    def has_others(self, parties: list[str]) -> bool:
        return any(name not in parties for name in self._entries)

    def had_others_lately(self, parties: list[str]) -> bool:
        since_ns = self._clock.epoch_ns - _UNBID_FOR_NS
        return any(ns > since_ns and name not in parties for name, ns in self.left_ns.items())


def watched(book: BookSide) -> WatchedSide:
    assert isinstance(book, WatchedSide)
    return book


def is_no_bid(series: Series, one: Member, other: Member) -> bool:
    """Whether a trade between the two, made now, meets (i) and (ii). Their own prices are left out.

    Our choice: the other strike has the same expiration, and is quoted if somebody offers it.
    """
    parties, bids = [one.name, other.name], watched(series.bids)
    if bids.has_others(parties) or bids.had_others_lately(parties):
        return False
    return any(
        _is_nearer_the_money(each, series) and _is_quoted_no_bid(each, parties)
        for each in series.option_class.series
    )


def _is_nearer_the_money(one: Series, other: Series) -> bool:
    if one.is_call != other.is_call or one.expiration_number != other.expiration_number:
        return False
    return one.strike < other.strike if one.is_call else one.strike > other.strike


def _is_quoted_no_bid(series: Series, parties: list[str]) -> bool:
    is_offered = series.state is TradingState.TRADING and watched(series.asks).has_others(parties)
    return is_offered and not watched(series.bids).has_others(parties)
