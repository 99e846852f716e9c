"""A router and its partitions in memory, standing where `Market` has one core."""

from types import SimpleNamespace

import msgspec

from exchange import commands, events
from exchange.commands import Command, Gateway, Kind
from exchange.config.loading import parse_config
from exchange.config.partitions import for_partition
from exchange.core.machine import Core, Output
from exchange.partitions.router import GATEWAYS, LinkState, Router, heard
from exchange.partitions.session import make_plan
from exchange.sequencer.sessions import plan_session
from exchange.server.status import describe_welcome
from protocols.feeds import STREAMS
from support import market
from support.market import FIX_CONFIG, Market, configured


class Partitions:
    """`run` goes on until nothing is left to say. `rng` chooses which partition is heard next."""

    def __init__(self, config, rng=None, carried=None):
        self.config = config = parse_config(config)
        self.rng, self.down, self.journal = rng, set(), []
        self.cores, self._opening, welcomes = [], [], []
        for partition in range(config.venue.partitions):
            opening = plan_session(for_partition(config, partition), config.venue.trade_date)
            opening.carried = carried[partition] if carried else b""
            core = Core(opening)
            self.cores.append(core)
            first = Command(Kind.OPEN_SESSION).encode()
            self._opening.append(core.run(first, market.TEN_AM, market.EASTERN_OFFSET))
            welcomes.append({gateway: _welcome(core, gateway) for gateway in GATEWAYS})
        self.router = Router(make_plan(config, welcomes, 0))
        self.venue = self.cores[0].venue
        self.feeds = [[b""] * len(STREAMS) for _ in self.cores]

    def run(self, batch, now, utc_offset):
        due, feeds = [], [b""] * len(STREAMS)
        if batch and commands.HEADER.unpack_from(batch)[1] == Kind.OPEN_SESSION:
            outputs = list(enumerate(self._opening))
        else:
            due += self._submit(batch)
            outputs = self._turn(now, utc_offset, is_timed=True)
        while outputs:
            said = []
            for partition, output in outputs:
                feeds = [a + b for a, b in zip(feeds, output.feeds, strict=True)]
                self.feeds[partition] = [
                    a + b for a, b in zip(self.feeds[partition], output.feeds, strict=True)
                ]
                said.append(self._records(partition, output))
            while said := [each for each in said if each]:
                due += self._submit((self.rng.choice(said) if self.rng else said[0]).pop(0))
            outputs = self._turn(now, utc_offset)
        return Output(due, feeds, [])

    def link_record(self, partition, state):
        (self.down.add if state is LinkState.DOWN else self.down.discard)(partition)
        return Record(b"".join(heard(partition, gateway, state) for gateway in GATEWAYS))

    def _submit(self, batch):
        self.journal.append(batch)
        return self.router.run(batch)

    def _turn(self, now, utc_offset, is_timed=False):
        outputs = []
        for partition, core in enumerate(self.cores):
            if partition not in self.down:
                lanes = (front.lanes[partition] for front in self.router.fronts.values())
                sent = sorted((c for lane in lanes for c in lane.take_unsent()), key=lambda c: c[2])
                if sent or is_timed:
                    batch = b"".join(command.encode() for command in sent)
                    outputs.append((partition, core.run(batch, now, utc_offset)))
        return outputs

    def _records(self, partition, output):
        said = [
            heard(partition, e.gateway, e.kind, e.target, e.payload)
            for e in output.events
            if e.gateway in GATEWAYS
        ]
        states = (self.cores[partition].gateways[gateway] for gateway in GATEWAYS)
        done = (heard(partition, each.id, events.Kind.DONE, each.last_number) for each in states)
        return [*said, b"".join(done)]


class Record(bytes):
    def encode(self):
        return bytes(self)


def _welcome(core, gateway):
    logs = [SimpleNamespace(position=(0, 0)) for _ in core.venue.ports]
    folder = SimpleNamespace(relative_to=lambda _: "")
    sequencer = SimpleNamespace(core=core, port_logs=logs, folder=folder)
    welcome = msgspec.json.encode(describe_welcome(sequencer, Gateway(gateway), None))
    return msgspec.json.decode(welcome, type=events.Welcome)


class PartitionedMarket(Market):
    """With 2 partitions, XYZ and SPY are in the first and ABC is in the second."""

    def __init__(self, config=FIX_CONFIG, partitions=2, rng=None, carried=None):
        self._whole = Partitions(configured(config, f"partitions = {partitions}"), rng, carried)
        super().__init__(config)

    @property
    def core(self):
        return self._whole

    @core.setter
    def core(self, _):
        """`Market`'s own is not used."""
