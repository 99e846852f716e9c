"""A damaged journal or snapshot is refused, or gives a state that the venue really was in."""

from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import msgspec

from exchange.commands import Command, Gateway, Kind
from exchange.core import state
from exchange.logs import StorageError
from exchange.sequencer.sequencer import Sequencer
from fuzz.choices import Choices
from support.market import TEN_AM, Market, opening

_CONFIG = """
venue = {trade_date = 2027-01-04}
classes = [{underlying = "XYZ", expirations = [2027-01-15], strikes = [50]}]
members = [{name = "alpha", occ = 1, mnemonics = ["A"]}]
ports = [{protocol = "otto", user = "A", password = "secret", firms = ["A"]}]
"""


class Stored(NamedTuple):
    files: dict[Path, bytes]
    states: dict[int, bytes]
    """By the size that the journal had."""


@cache
def _stored():
    """Six orders that partly cross, with a snapshot after the third."""
    author = Market(_CONFIG)
    commands = [Command(Kind.LOGON, Gateway.OTTO, 0, author.connections["otto-A"], b"otto-A")]
    commands += (
        author.request("otto-A", author.new_order("A", "BS"[size % 2], size, "1.00"))
        for size in range(1, 7)
    )
    with TemporaryDirectory() as name:
        folder = Path(name)
        sequencer = Sequencer.create(folder, opening(_CONFIG), clock=lambda: TEN_AM)
        states = {sequencer.journal.end: _state_of(sequencer)}
        for number, command in enumerate(commands):
            sequencer.submit(command.encode())
            states[sequencer.journal.end] = _state_of(sequencer)
            if number == 3:
                sequencer.write_snapshot()
        sequencer.close()
        paths = [path for path in folder.rglob("*") if path.is_file()]
        return Stored({path.relative_to(folder): path.read_bytes() for path in paths}, states)


def _state_of(sequencer):
    return msgspec.msgpack.encode(state.capture(sequencer.core))


def fuzz_storage(data):
    choose, stored = Choices(data), _stored()
    files = dict(stored.files)
    for _ in range(1 + choose.below(2)):
        name = Path(choose.pick(("journal", "snapshot")))
        files[name] = _spoil(choose, files[name])
    journal, original = files[Path("journal")], stored.files[Path("journal")]
    with TemporaryDirectory() as name:
        for path, content in files.items():
            Path(name, path).parent.mkdir(exist_ok=True)
            Path(name, path).write_bytes(content)
        try:
            sequencer = Sequencer(Path(name))
        except StorageError as error:
            refusal = str(error)
        else:
            end, size, recovered = (
                sequencer.journal.end,
                sequencer.journal.size,
                _state_of(sequencer),
            )
            sequencer.close()
            assert recovered == stored.states[end]
            assert size == end, "the next record would follow rubbish"
            lost = [later for later in stored.states if later > end]
            assert not lost or len(journal) < lost[0] or not any(journal[end:]), "more than a tear"
            return b"recovered %d records" % (len(stored.states) - len(lost))
    assert name in refusal, "it does not name the file"
    assert journal != original or "format" in refusal, "a sound journal needs no snapshot"
    return b"refused"


def _spoil(choose, content):
    """Half of the time the damage is near an end, where the headers and the newest records are."""
    size = len(content)
    at = choose.below(size + 1)
    at = choose.pick((at, at, at % 40, max(0, size - at % 200)))
    head, tail, some = content[:at], content[at:], choose.pick((1, 4, 24, 512))
    return choose.pick(
        (
            head + choose.damage(tail[:8]) + tail[8:],
            head + bytes(byte ^ 1 << choose.below(8) for byte in tail[:1]) + tail[1:],
            head,
            head + bytes(len(tail)),
            head + bytes(len(tail[:some])) + tail[some:],
            content + bytes(some),
            content + choose.take(some),
        )
    )
