"""Sorting a capture's packets into flows, and reading each in its own protocol."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Final

from exchange.config.schema import Network
from protocols.feeds import STREAMS
from strikebook.captures import fix, network
from strikebook.captures.binary import BINARY_PROTOCOLS, MessageReader, Symbols
from strikebook.captures.items import Item, Place, Remark
from strikebook.captures.network import Address, Segment
from strikebook.captures.pcap import DamagedFile, Frame
from strikebook.captures.tcp import Reassembler
from strikebook.captures.transports import MoldFlow, SoupStream, is_mold, read_joining
from strikebook.endpoints import LISTENERS

_USUAL_PORTS: Final = {
    Network().port_base + listener.offset: name.partition(".")[0].removesuffix("_purge")
    for name, listener in LISTENERS.items()
}
_MAX_UNDECIDED: Final = 1 << 14

Ends = tuple[Address, Address]


def _written(address: Address) -> str:
    host, port = address
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"


class _Direction:
    """Half of a TCP connection. It is SoupBinTCP or FIX, whichever is first to make sense."""

    def __init__(self, first: Segment, reader: MessageReader, protocol: str | None) -> None:
        self.reader = reader
        self.reassembler = Reassembler(first)
        self.place = Place("")
        self._stream: SoupStream | fix.FixStream = SoupStream(reader)
        self._undecided: bytes | None = b"" if protocol in (None, "fix") else None

    @property
    def has_read(self) -> bool:
        return self._stream.has_read

    def read(self, pieces: Iterable[tuple[int, bytes]]) -> Iterator[Item]:
        for lost, data in pieces:
            if lost and self.has_read:
                yield from self._stream.finish(self.place)
                yield Remark(self.place, f"{lost} bytes of this connection were not captured")
            if self._undecided is not None and not self.has_read:
                self._undecided = self._undecided[-_MAX_UNDECIDED:] + data
                if fix.BEGINNING.search(self._undecided):
                    self._stream, data, self._undecided = fix.FixStream(), self._undecided, None
            yield from self._stream.read(data, self.place)

    def finish(self) -> Iterator[Item]:
        yield from self.read(self.reassembler.finish())
        yield from self._stream.finish(self.place)


class Flows:
    def __init__(self, protocol: str | None, symbols: Symbols) -> None:
        self._protocol = protocol
        self._symbols = symbols
        self._directions: dict[Ends, _Direction] = {}
        self._feeds: dict[Ends, MoldFlow] = {}
        self._foreign: set[frozenset[Address]] = set()

    def read(self, frames: Iterable[Frame]) -> Iterator[Item]:
        ending: list[Item] = []
        last_complaint = ""
        try:
            for number, frame in enumerate(frames, 1):
                try:
                    segment = network.parse(frame)
                except network.UnreadableFrame as error:
                    if str(error) != last_complaint:  # It may hold for every packet of the file.
                        yield Remark(Place(f"packet {number}"), last_complaint := str(error))
                    continue
                last_complaint = ""
                if segment is not None:
                    ends = _written(segment.source), _written(segment.destination)
                    place = Place(f"packet {number}", frame.epoch_ns, *ends)
                    read = self._read_udp if segment.transport == network.UDP else self._read_tcp
                    yield from read(segment, place)
        except DamagedFile as error:
            ending.append(Remark(Place(f"byte {error.offset}"), str(error)))
        for direction in self._directions.values():
            yield from direction.finish()
        if self._foreign:
            text = f"passed over {len(self._foreign)} flow(s) in other protocols, or encrypted"
            ending.append(Remark(Place("end"), text, is_damage=False))
        yield from ending

    def _reader(self, ends: Ends, among: Sequence[str]) -> MessageReader:
        """A port that a venue uses by default settles what the messages leave open."""
        if self._protocol in among:
            return MessageReader([str(self._protocol)], self._symbols)
        usual = [_USUAL_PORTS.get(port) for _, port in ends]
        return MessageReader(sorted(among, key=lambda name: name not in usual), self._symbols)

    def _read_udp(self, segment: Segment, place: Place) -> Iterator[Item]:
        ends = segment.source, segment.destination
        if is_mold(segment.payload):
            if ends not in self._feeds:
                self._feeds[ends] = MoldFlow(self._reader(ends, STREAMS))
            yield from self._feeds[ends].read(segment.payload, place)
        elif joining := read_joining(segment.payload, place):
            yield joining
        elif ends in self._feeds:
            yield Remark(place, f"{len(segment.payload)} bytes are no MoldUDP64 packet")
        else:
            self._foreign.add(frozenset(ends))

    def _read_tcp(self, segment: Segment, place: Place) -> Iterator[Item]:
        ends = segment.source, segment.destination
        direction = self._directions.get(ends)
        is_syn = segment.flags & network.SYN
        if direction and is_syn and segment.sequence != direction.reassembler.first_sequence:
            yield from direction.finish()  # The same ports, used again.
            direction = None
        if direction is None:
            if not (is_syn or segment.payload):
                return
            reverse = self._directions.get((segment.destination, segment.source))
            is_answer = reverse and segment.flags & network.ACK
            reader = reverse.reader if reverse and is_answer else None
            reader = reader or self._reader(ends, BINARY_PROTOCOLS)
            direction = self._directions[ends] = _Direction(segment, reader, self._protocol)
        if segment.payload:
            direction.place = place
            yield from direction.read(direction.reassembler.add(segment))
            note = self._foreign.discard if direction.has_read else self._foreign.add
            note(frozenset(ends))
