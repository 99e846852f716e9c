"""Reconciling what clients were told with what a core's journal gives."""

from collections import Counter
from collections.abc import Hashable, Iterable
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from exchange import events
from exchange.core.machine import Core
from exchange.sequencer.replay import Runner, read_opening
from exchange.storage.journal import Journal
from protocols.feeds import STREAMS
from protocols.feeds.codecs import CODECS
from protocols.frames import bodies
from protocols.otto.reports import REPORTS, OrderAccepted, OrderCanceled, OrderExecuted, Report

FEED = "depth"


@dataclass
class Account:
    """One side's story: the OTTO ports' reports, and the feed's messages with their numbers."""

    reports: list[Report] = field(default_factory=list)
    feed: list[tuple[int, object]] = field(default_factory=list)

    def count(self, kind: type[Report]) -> int:
        return sum(isinstance(report, kind) for report in self.reports)

    def facts(self) -> list[tuple[Hashable, object]]:
        """Return what may happen only once, each with its message."""
        facts: list[tuple[Hashable, object]] = list(self.feed)
        for report in self.reports:
            if isinstance(report, OrderAccepted):
                facts.append((("accepted", report.firm_id, report.cl_ord_id), report))
            elif isinstance(report, OrderCanceled):
                facts.append((("canceled", report.firm_id, report.cl_ord_id), report))
            elif isinstance(report, OrderExecuted):
                facts.append((("filled", report.match_id, report.side), report))
        return facts


class Differences(NamedTuple):
    lost: int
    duplicated: int


def reconcile(told: Account, survived: Account) -> Differences:
    """A fact is lost if one side lacks it or has it otherwise, and duplicated if one repeats it."""
    ours, theirs = told.facts(), survived.facts()
    first_told, first_kept = dict(reversed(ours)), dict(reversed(theirs))
    lost = sum(first_told.get(key) != first_kept.get(key) for key in first_told | first_kept)
    return Differences(lost, (_repeats(ours) | _repeats(theirs)).total())


def _repeats(facts: Iterable[tuple[Hashable, object]]) -> Counter[Hashable]:
    counts = Counter(key for key, _ in facts)
    return counts - Counter(counts.keys())


def read_journal(session_folder: Path) -> Account:
    """Run it again in a fresh core, whose only ports must be OTTO's."""
    account, feed = Account(), list[bytes]()
    with closing(Journal(session_folder, read_only=True)) as journal:
        runner = Runner(Core(read_opening(journal)))
        for batch in runner.unrun(journal, Journal.FIRST_OFFSET):
            output = runner.run(batch)
            feed += bodies(output.feeds[STREAMS.index(FEED)])[0]
            for event in output.events:
                if event.kind == events.Kind.SEQUENCED:
                    account.reports += (REPORTS.decode(p[1:]) for p in bodies(event.payload)[0])
    account.feed = list(enumerate(map(CODECS[FEED].decode, feed), 1))
    return account
