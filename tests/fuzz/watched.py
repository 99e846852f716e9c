"""Days in which each command is held to what its rulebook promises."""

import msgspec

from exchange import events
from exchange.commands import Kind
from exchange.core.overnight import carry
from exchange.engine.terms import MILLISECOND
from fuzz.choices import Choices
from fuzz.core import planned_session
from fuzz.crowd import CrowdedTerms
from fuzz.orderly import OrderlyDay
from fuzz.promises.reports import Reports
from support.market import XYZ


def watch_two_days(data, configs, steps, judge, make_terms=CrowdedTerms):
    """`judge` is a kind of `Promises`. Each auction starts and ends in a millisecond of its own."""
    choose = Choices(data)
    config, carried, sent = choose.pick(configs), b"", []
    for days_on, plot in enumerate((choose.take(len(data) * 7 // 8), choose.take(len(data) // 8))):
        opening = msgspec.structs.replace(planned_session(config, days_on), carried=carried)
        day = WatchedDay(opening, days_on, judge)
        terms = make_terms(Choices(plot), day.core.venue.market)
        while terms.choose:
            terms.choose.pick(steps)(day, terms)
        day.close()
        carried = carry(day.core.venue)
        sent += day.sent
    return b"".join(sent)


class WatchedDay(OrderlyDay):
    """Each command is judged by what it has done to one series, and by what it has told whom."""

    def __init__(self, opening, days_on, judge):
        self._judge, self.promises, self._reports = judge, None, Reports()
        self._recorded = self._last_auction_id = 0
        self.may_trade_through = judge.judges_trade_throughs
        super().__init__(opening, days_on)

    def run(self, *commands):
        self._reports.start_command()
        seen = {stream: len(self.feeds[stream]) for stream in ("order", "depth")}
        super().run(*commands)
        market = self.core.venue.market
        ledger = market.ledger.trades()
        trades = [ledger[n] for n in range(self._recorded, len(ledger))]
        self._recorded = len(ledger)
        if self.promises is None:
            self.promises = self._judge(market, market.find_series(XYZ))
            self._reports.start_day(self.promises.after)
            return
        is_quiet = all(it.kind == Kind.OPERATION and b'"kill"' not in it.payload for it in commands)
        self.promises.check([each for each in trades if each.instrument_id == XYZ], is_quiet)
        self.promises.check_feeds({stream: self.feeds[stream][n:] for stream, n in seen.items()})
        self._reports.check(self.promises.change, trades)
        self._check_notices()
        if market.last_auction_id != self._last_auction_id:
            self._last_auction_id = market.last_auction_id
            super().wait(1)

    def wait(self, ms):
        clock = self.core.venue.market.clock
        until = clock.epoch_ns + ms * MILLISECOND
        while clock.epoch_ns < until:
            super().wait(max(1, (min(until, clock.next_due_ns) - clock.epoch_ns) // MILLISECOND))

    def close(self):
        """A hold, a broadcast, a PIM and an exposure each take a second at most."""
        self.wait(5000)
        assert not self.core.venue.market.auctions, "an order is left in an auction"
        super().close()

    def _decode(self, event):
        super()._decode(event)
        if event.kind in (events.Kind.SEQUENCED, events.Kind.NOTICE):
            self._reports.hear(list(self.core.venue.ports)[event.target], event)

    def _check_notices(self):
        holds = self.promises.holds
        for port, auction_id in self._reports.notices:
            firms = self.core.venue.ports[port].firms.values()
            makers = [firm.member.name for firm in firms if firm.is_badge]
            assert auction_id not in holds or holds[auction_id] in makers, "a hold is seen"
