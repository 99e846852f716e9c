"""One journal, replayed, and what the reports need to know of it."""

from array import array
from bisect import bisect_left
from collections.abc import Iterable, Iterator
from contextlib import closing
from pathlib import Path
from typing import Final

from exchange.core.machine import Output
from exchange.engine.series import Series
from exchange.explain.history import History
from exchange.explain.replay import Replay, Step
from exchange.explain.requests import Request, read_requests
from exchange.explain.witness import Witness
from exchange.ledger import NO_PORT, Party, Trade
from exchange.obligations.absences import Absences
from exchange.obligations.beginnings import Beginnings
from exchange.obligations.excuses import Excuse
from exchange.obligations.failures import failures_at_core, failures_at_router
from exchange.obligations.first_minute import FirstMinutes
from exchange.obligations.order_counts import OrderCounts
from exchange.obligations.stopwatch import Stopwatch
from exchange.obligations.unseen import Unseen
from exchange.ports.port import EntryPort
from protocols.feeds import STREAMS
from protocols.feeds.codecs import CODECS
from protocols.frames import bodies

_DEPTH: Final = STREAMS.index("depth")


class Session:
    def __init__(self, folder: Path, excuses: Iterable[Excuse], at_router: Iterable[Path]) -> None:
        self._references, self._reference_times = array("q"), array("q")
        with closing(History(folder)) as journal:
            failures = list(failures_at_core(journal.checking()))
            self._replay = Replay(journal)
            self.market, self.listing = self._replay.market, self._replay.venue.opening.listing
            self.date, self.duties = self.listing.trade_date, self.market.rulebook.duties
            moments = self._replay.steps(lambda number, batch: True)
            self._replay.run(next(moments))
            start_ns = self.market.clock.epoch_ns
            self._begin()
            self._follow(moments)
        self.end_ns = self.market.clock.epoch_ns
        self.stopwatch.stop(self.end_ns)
        if not self._replay.venue.is_manual:
            failures += failures_at_router(at_router, self.date)
        todays = (each for each in excuses if each.is_of(self.date))
        forgives = self.duties.quoting.forgives_failures
        self.absences = Absences((start_ns, self.end_ns), failures, forgives, todays)

    def trades(self) -> Iterator[Trade]:
        """Yield the option trades made here, as they stand after busts and corrections."""
        return (each for each in self._replay.venue.ledger.trades().standing() if each.is_public)

    def member_of(self, firm: str) -> str:
        return self.market.firms[firm].member.name

    def is_quoted(self, party: Party) -> bool:
        return party.port_id == NO_PORT or party.port_id in self._quo_ports

    def entered_ns(self, party: Party) -> int:
        """The ledger has no time for a quote, but its reference number tells. 0 if before today."""
        if party.entered_ns or party.entry_date:
            return party.entered_ns
        return self._reference_times[bisect_left(self._references, party.order_id)]

    def shown_ns(self, party: Party) -> int:
        return self._unseen.shown_ns.get(party.order_id) or self.entered_ns(party)

    def _begin(self) -> None:
        self.listed_overnight = set(self.market.own_series)
        self.stopwatch = Stopwatch(self.market.rulebook.quo)
        self.first_minutes = FirstMinutes(self.market)
        self.beginnings = Beginnings(self.market, self.listed_overnight)
        self.order_counts = OrderCounts(self.market)
        self._quo_ports = {port.port_id for port in self._replay.ports if port.enters_quotes}
        self._unseen = Unseen()
        for series in self.listed_overnight:
            for order in series.off_book:
                self._unseen.note(order)
        self._look(self.listed_overnight, None)

    def _follow(self, moments: Iterator[Step]) -> None:
        witness = Witness(self.market, self.market.firms)
        for step in moments:
            changed = self._changed_by(self._replay.run(step))
            if self.order_counts.count(witness.take_reports()) and step.port:
                for request in read_requests(self.market, step.port, step.message):
                    self._note_order(step.port, request)
            self._look(changed, step.port)

    def _look(self, changed: set[Series], port: EntryPort | None) -> None:
        market, now_ns = self.market, self.market.clock.epoch_ns
        self.stopwatch.look(changed, now_ns)
        self.beginnings.look(changed, port.firms.values() if port else (), now_ns)
        self.first_minutes.look(changed, port)
        self._unseen.look(changed if port else None, now_ns)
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

    def _note_order(self, port: EntryPort, request: Request) -> None:
        """One that is still open says more than its request: a Directed Order has no preference."""
        key, preferred = request.name.encode("latin-1"), request.preferred
        if order := port.open_orders.get(key) or port.open_orders.get(key.ljust(16)):
            self._unseen.note(order)
            preferred = None if order.is_directed else order.preferred
        series, now_ns = request.series, self.market.clock.epoch_ns
        if series is None:
            return
        if preferred is not None:
            self.beginnings.preferenced_ns.setdefault((preferred.name, series.option_class), now_ns)
        if (
            (firm := self.market.firms.get(request.firm))
            and firm.is_badge
            and not request.is_response
        ):
            note = self.beginnings.note_quote if port.enters_quotes else self.beginnings.note_order
            note(firm.member.name, series, now_ns)
