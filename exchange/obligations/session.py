"""One journal, replayed, and what the reports need to know of it."""

from array import array
from bisect import bisect_left
from collections import Counter
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import Final, NamedTuple

from exchange.core.machine import Output
from exchange.engine.series import Series
from exchange.explain.replay import Step
from exchange.explain.requests import read_requests
from exchange.explain.witness import Change, Witness
from exchange.ledger import Party, Trade
from exchange.obligations.first_minute import FirstMinutes
from exchange.obligations.stepping import TimedReplay
from exchange.obligations.stopwatch import Stopwatch
from exchange.sequencer.replay import replay
from exchange.storage.journal import Journal
from protocols.feeds import STREAMS
from protocols.feeds.codecs import CODECS
from protocols.frames import bodies

_DEPTH: Final = STREAMS.index("depth")
_PRIORITY_CUSTOMER: Final = b"0"
"""In FIX's CustomerOrFirm."""
_ENTRIES: Final = (Change.ACCEPTED.value, Change.REPLACED.value)


class Account(NamedTuple):
    member: str
    name: str
    """Blank if the order names none."""


class Session:
    def __init__(self, folder: Path) -> None:
        self.customer_orders: Counter[Account] = Counter()
        """Priority Customers', replacements included."""
        self.replacements: Counter[Account] = Counter()
        self.preferenced: set[tuple[str, str]] = set()
        """Each member that received a Preferenced Order, with the underlying."""
        self.ordered: set[tuple[str, str]] = set()
        """Likewise, each whose badge entered an order."""
        self._references, self._reference_times = array("q"), array("q")
        with closing(Journal(folder, read_only=True)) as journal:
            replay(journal)  # Only whole batches can be checked against what was sent.
            self._replay = TimedReplay(journal)
            self.market, self.listing = self._replay.market, self._replay.venue.opening.listing
            self.date = self.listing.trade_date
            self.stopwatch = Stopwatch(self.market.rulebook.quo)
            moments = self._replay.moments()
            self._replay.run(next(moments))
            self.listed_overnight = set(self.market.own_series)
            self.first_minutes = FirstMinutes(self.market)
            self._look(self.listed_overnight, None)
            self._follow(moments)
        self.end_ns = self.market.clock.epoch_ns
        self.stopwatch.stop(self.end_ns)

    def trades(self) -> Iterator[Trade]:
        """Yield the option trades made here, as they stand after busts and corrections."""
        return (each for each in self._replay.venue.ledger.trades().standing() if each.is_public)

    def member_of(self, firm: str) -> str:
        return self.market.firms[firm].member.name

    def entered_ns(self, party: Party) -> int:
        """The ledger has no time for a quote, but its reference number tells."""
        if party.entered_ns or party.entry_date:
            return party.entered_ns
        return self._reference_times[bisect_left(self._references, party.order_id)]

    def quoted_classes(self) -> set[tuple[str, str]]:
        """Return each member that entered a quote, with the underlying."""
        return self.stopwatch.quoted_over_quo | {
            (appointment.badge.member.name, underlying)
            for underlying, option_class in self.market.classes.items()
            for appointment in option_class.appointments
            if any(q and (q.bid.quantity or q.ask.quantity) for q in appointment.quotes)
        }

    def _follow(self, moments: Iterator[Step]) -> None:
        witness = Witness(self.market, self.market.firms)
        for step in moments:
            self._look(self._changed_by(self._replay.run(step)), step)
            if self._count_orders(witness.take_reports()):
                self._note_classes(step)

    def _look(self, changed: set[Series], step: Step | None) -> None:
        market, port = self.market, step.port if step else None
        now_ns = market.clock.epoch_ns
        self.stopwatch.look(changed, now_ns)
        self.first_minutes.look(changed, {f.name for f in port.firms.values()} if port else None)
        if self._reference_times and self._reference_times[-1] == now_ns:
            self._references[-1] = market.last_reference
        else:
            self._references.append(market.last_reference)
            self._reference_times.append(now_ns)

    def _changed_by(self, output: Output) -> set[Series]:
        """The depth feed names every series whose state or book has changed."""
        messages = map(CODECS["depth"].decode, bodies(output.feeds[_DEPTH])[0])
        ids = {getattr(message, "instrument_id", 0) for message in messages}
        return set(filter(None, map(self.market.find_series, ids)))

    def _count_orders(self, reports: list[bytes]) -> int:
        """Return how many were accepted. A complex order has a report for each leg."""
        read = (dict(tag.partition(b"=")[::2] for tag in each.split(b"\x01")) for each in reports)
        orders = {tags[b"37"]: tags for tags in read if tags.get(b"150") in _ENTRIES}
        for tags in orders.values():
            if tags.get(b"204") == _PRIORITY_CUSTOMER:
                member = self.member_of(tags[b"57"].decode())
                account = Account(member, tags.get(b"1", b"").decode("latin-1"))
                self.customer_orders[account] += 1
                self.replacements[account] += tags[b"150"] == Change.REPLACED.value
        return len(orders)

    def _note_classes(self, step: Step) -> None:
        for request in read_requests(self.market, step.port, step.message) if step.port else ():
            if request.series is not None:
                underlying = request.series.option_class.underlying
                if request.preferred is not None:
                    self.preferenced.add((request.preferred.name, underlying))
                if (firm := self.market.firms.get(request.firm)) and firm.is_badge:
                    self.ordered.add((firm.member.name, underlying))
