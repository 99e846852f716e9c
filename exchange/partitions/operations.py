"""Which partitions an operation goes to, and one outcome of theirs."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import msgspec

from exchange import verbs
from exchange.config.partitions import id_span
from exchange.events import Outcome, Status
from exchange.partitions.atlas import Atlas
from protocols.osi import Contract

_LONGEST_UNDERLYING = 6


def divide_operation(atlas: Atlas, payload: bytes) -> dict[int, bytes]:
    """Return the payload for each partition that gets one. A refusal is a `ValueError`."""
    try:
        operation = verbs.decode_operation(payload)
    except ValueError:
        return {0: payload}
    if isinstance(operation, verbs.Markets):
        parts = _divide_markets(atlas, operation)
        return {each: msgspec.json.encode(part) for each, part in parts.items()} or {0: payload}
    return dict.fromkeys(_find(atlas, operation), payload)


def is_done_if_any(payload: bytes) -> bool:
    """A core leaves out the series that cannot rotate, and refuses only if none can."""
    try:
        return isinstance(verbs.decode_operation(payload), verbs.Rotate | verbs.Conduct)
    except ValueError:
        return False


def _find(atlas: Atlas, operation: verbs.Operation) -> Iterable[int]:
    match operation:
        case verbs.Halt("*") | verbs.Resume("*") | verbs.Rotate("*") | verbs.Conduct("*"):
            return range(atlas.partitions)
        case (
            verbs.Halt(name)
            | verbs.Resume(name)
            | verbs.Pause(name)
            | verbs.LimitState(name)
            | verbs.Fast(name)
            | verbs.Rotate(name)
            | verbs.Delay(name)
            | verbs.Conduct(name)
            | verbs.Underlying(name)
            | verbs.Away(name)
            | verbs.ClosingOnly(name)
            | verbs.CorporateAction(name)
        ):
            return [_find_named(atlas, name)]
        case verbs.Bust() | verbs.Adjust():
            return [atlas.of_trade(operation.cross_id or operation.match_id)]
        case verbs.Examination():
            ids = [*operation.cross_ids, operation.match_id]
            highest = id_span(atlas.partitions) * atlas.partitions
            for run in operation.runs:  # It may begin or end beyond any id.
                ids += [min(max(end, 1), highest) for end in (run.first, run.last)]
            found = {atlas.of_trade(id_) for id_ in ids if id_}
            if len(found) != 1:
                raise ValueError("name the trades of one partition, since each reviews its own")
            return found
        case verbs.ListSeries():
            raise ValueError(
                "with more than one partition, add the series to the configuration for the next"
                " session: `list` needs partitions = 1"
            )
        case verbs.DeskRequest() | verbs.Usage():
            raise ValueError("the console needs partitions = 1")
        case _:
            return range(atlas.partitions)


def _find_named(atlas: Atlas, name: str) -> int:
    """It is an underlying or a series."""
    try:
        root = Contract.parse(name).root if len(name) > _LONGEST_UNDERLYING else name.upper()
    except ValueError:
        return 0
    return atlas.of_underlying(root)


def _divide_markets(atlas: Atlas, markets: verbs.Markets) -> dict[int, verbs.Markets]:
    parts: dict[int, verbs.Markets] = {}
    for stock in markets.underlyings:
        part = parts.setdefault(_find_named(atlas, stock.symbol), verbs.Markets())
        part.underlyings.append(stock)
    for quote in markets.away:
        parts.setdefault(_find_named(atlas, quote.series), verbs.Markets()).away.append(quote)
    return parts


@dataclass
class Errand:
    """A request of the HTTP API, while partitions have yet to answer it."""

    request_id: int
    asked: list[int]
    is_divided: bool = False
    """Whether they were asked different things."""
    answers: dict[int, bytes] = field(default_factory=dict)
    is_done_if_any: bool = False
    """Otherwise it is done only if all have done it."""

    def is_complete_with(self, partition: int, answer: bytes) -> bool:
        self.answers[partition] = answer
        return len(self.answers) == len(self.asked)

    def outcome(self) -> bytes:
        """Partitions that differ are each quoted."""
        outcomes = {p: msgspec.json.decode(self.answers[p], type=Outcome) for p in self.asked}
        is_unanimous = len({(each.done, each.message) for each in outcomes.values()}) == 1
        if is_unanimous and not self.is_divided:
            return self.answers[self.asked[0]]
        words = "; ".join(f"partition {p}: {outcomes[p].message}" for p in sorted(outcomes))
        flags: dict[str, bool] = {}  # Each holds if it holds in any partition.
        for outcome in outcomes.values():
            for name, value in outcome.details.items():
                if isinstance(value, bool):
                    flags[name] = value or flags.get(name, False)
        is_done = (any if self.is_done_if_any else all)(each.done for each in outcomes.values())
        return msgspec.json.encode(Outcome(is_done, words, flags))

    def status(self) -> bytes:
        whole, *others = (msgspec.json.decode(self.answers[p], type=Status) for p in self.asked)
        for other in others:
            whole.ended &= other.ended
            whole.series += other.series
            whole.open_orders += other.open_orders
            whole.halted = list(dict.fromkeys(whole.halted + other.halted))
            if whole.rotations is not msgspec.UNSET and other.rotations:
                whole.rotations |= other.rotations
            whole.blocked_members = list(
                dict.fromkeys(whole.blocked_members + other.blocked_members)
            )
            whole.blocks = sorted({*whole.blocks, *other.blocks})
        return msgspec.json.encode(whole)
