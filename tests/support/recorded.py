"""A market in memory that can be saved as a session's folder."""

import msgspec

from exchange.commands import Command, Kind
from exchange.explain.teller import explain
from exchange.sequencer.replay import Runner
from exchange.storage.journal import Batch, Journal
from support.market import CONFIG, EASTERN_OFFSET, Market


class Recorded(Market):
    """It keeps the journal that a venue would."""

    def __init__(self, folder, config=CONFIG, carried=b""):
        self.folder, self.batches, self.runner = folder, [], None
        super().__init__(config, carried)

    def run(self, *commands):
        core = self.core
        if self.runner is None:
            self.runner = Runner(core)
            payload = msgspec.msgpack.encode(core.venue.opening)
            commands = [Command(Kind.OPEN_SESSION, payload=payload)]
        encoded = b"".join(command.encode() for command in commands)
        self.batches.append(Batch(self.now, EASTERN_OFFSET, self.runner.checksum, encoded))
        output = self.runner.run(self.batches[-1])
        self.core = type("Ran", (), {"run": lambda *_: output})
        super().run(*commands)
        self.core = core

    def save(self):
        self.folder.mkdir(parents=True, exist_ok=True)
        Journal.create(self.folder, self.batches[0])
        with (self.folder / "journal").open("ab") as file:
            file.writelines(batch.encode() for batch in self.batches[1:])
        return [self.folder]

    def story(self, firm, name, member=None):
        return explain(self.save(), name, firm, member)
