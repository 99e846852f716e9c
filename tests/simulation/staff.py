"""Exchange operations, on a real link to the core in the place of the HTTP API's."""

import json
from collections import Counter
from collections.abc import Callable

import msgspec

from exchange import events
from exchange.commands import Gateway, Kind
from gateways.link import CoreLink, LinkListener
from simulation.process import Process
from simulation.venue import Venue
from simulation.world import require

_CALL = "XYZ270115C00050000"
_AWAY_PRICES = (("0.95", "1.10"), ("0.95", "1.05"), ("1.00", "1.05"), ("1.05", "1.10"))
_UNDONE_AFTER_SECONDS = (0.05, 0.2, 0.5)


class Staff(LinkListener):
    """What stops trading is soon undone, so that the run goes on."""

    def __init__(self, process: Process, venue: Venue) -> None:
        self.done: Counter[str] = Counter()
        """The verbs that the core has said it carried out."""
        self._process, self._venue, self._random = process, venue, process.world.random
        self._link: CoreLink | None = None
        self._verbs: dict[int, str] = {}
        self._answered: set[int] = set()
        self._last_number = self._undoings_due = 0
        rulebook = venue.config.rulebook
        self._duties: list[Callable[[], None]] = [self._halt, self._kill, *[self._quote_away] * 3]
        self._duties += [self._report_sister] * 3 * bool(rulebook.sister_exchange)
        self._duties += [self._rotate, self._rotate, self._delay] * rulebook.has_rotations
        self._duties += [self._decline_directed_orders] * rulebook.has_directed_orders
        process.call_soon(lambda: process.create_task(self._stay_linked()))

    @property
    def is_idle(self) -> bool:
        is_heard = self._link is not None and self._link.last_done == self._last_number
        return is_heard and not self._undoings_due

    def act(self) -> None:
        self._random.choice(self._duties)()

    def event(self, kind: int, target: int, payload: bytes) -> None:
        if kind == events.Kind.REPLY:
            verb = self._verbs[target]
            require(target not in self._answered, "an operation runs once", verb)
            self._answered.add(target)
            self.done[verb] += msgspec.json.decode(payload, type=events.Outcome).done

    async def _stay_linked(self) -> None:
        self._link = CoreLink(Gateway.HTTP, ("core", 0), self._venue.data_dir)
        async with self._link.running(self):
            if self._venue.config.rulebook.reprices_orders:  # Every bid will reach it.
                self._set_away(bid="0.95", bid_size=10, ask="1.00", ask_size=10)
            await self._link.failure

    def _operate(self, verb: str, **arguments: object) -> None:
        if self._link is not None:
            self._process.world.note("staff", verb, **arguments)
            self._verbs[request := len(self._verbs) + 1] = verb
            payload = json.dumps({"verb": verb, **arguments}).encode()
            self._last_number = self._link.submit(Kind.OPERATION, request, payload)

    def _undo_later(self, verb: str, **arguments: object) -> None:
        def undo() -> None:
            self._undoings_due -= 1
            self._operate(verb, **arguments)

        self._undoings_due += 1
        self._process.call_later(self._random.choice(_UNDONE_AFTER_SECONDS), undo)

    def _halt(self) -> None:
        self._operate("halt", underlying="XYZ")
        self._undo_later("resume", underlying="XYZ")

    def _kill(self) -> None:
        member, firm = self._random.choice((("maker", "MM"), ("brokers", "A"), ("brokers", "C")))
        target = {"member": member}
        if self._venue.config.rulebook.kills_by_identifier:
            target["identifier"] = firm
        self._operate("kill", **target)
        self._undo_later("reenable", **target)

    def _quote_away(self) -> None:
        bid, ask = self._random.choice(_AWAY_PRICES)
        sizes = {side: self._random.choice((0, 10, 10)) for side in ("bid_size", "ask_size")}
        self._set_away(bid=bid, ask=ask, **sizes)

    def _set_away(self, **quote: object) -> None:
        """What is routed there comes back unfilled, so that both sides of every trade are ours."""
        self._operate("away", series=_CALL, fill_percent=0, **quote)

    def _report_sister(self) -> None:
        """Now and then it is enough to breach the member's limit."""
        member, counted, limit = self._random.choice(
            (("maker", "purges", 5), ("brokers", "orders", 500))
        )
        self._operate("sister", member=member, **{counted: self._random.choice((1, 2, limit))})
        self._undo_later("reenable", member=member)

    def _rotate(self) -> None:
        """The PMM's next quote may complete it first."""
        self._operate("rotate", underlying=self._random.choice(("XYZ", _CALL)))
        self._undo_later("conduct", underlying="XYZ")

    def _delay(self) -> None:
        self._operate("delay", underlying="XYZ")
        self._undo_later("delay", underlying="XYZ", on=False)

    def _decline_directed_orders(self) -> None:
        self._operate("directed", member="maker", on=False)
        self._undo_later("directed", member="maker")
