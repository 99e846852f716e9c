"""Capturing a login's FIX connections from a stored session.

The member's application messages are in the journal, and the venue's messages are in the FIX
store. A reset of the numbers empties the store, so reports from before it are numbered anew.
"""

import re
import struct
from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path
from typing import Final, NamedTuple
from zlib import crc32

from exchange.logs import StorageError
from protocols.fix.framing import envelop, number_each
from protocols.frames import bodies
from strikebook.captures.connections import addresses
from strikebook.captures.history import Happening, PortHistory, What
from strikebook.captures.pcap import PcapWriter
from strikebook.captures.stored import Session
from strikebook.captures.tcp import CLIENT, SERVER, Conversation

_MILLISECOND: Final = 10**6
_USUAL_COMP_ID: Final = b"ISE"
_USUAL_LOGON: Final = b"98=0\x01108=30\x01141=Y\x01"

# The file of `gateways.fix.store`, which cannot itself be used: opening a store repairs it.
_STORE_MARK: Final = b"SBFIXS\0\1"
_RECORD_HEADER: Final = struct.Struct(">II")
_RECORD_STATE_SIZE: Final = struct.calcsize(">QQQQ?QQ")


def _value(message: bytes, tag: int) -> bytes:
    found = re.search(b"\x01%d=([^\x01]*)" % tag, message)
    return found[1] if found else b""


def _sending_time(epoch_ns: int) -> bytes:
    seconds, milliseconds = divmod(epoch_ns // _MILLISECOND, 1000)
    return f"{datetime.fromtimestamp(seconds, UTC):%Y%m%d-%T}.{milliseconds:03}".encode()


class _Sent(NamedTuple):
    epoch_ns: int
    message: bytes

    @property
    def is_logon(self) -> bool:
        return _value(self.message, 35) == b"A"


def _read_store(path: Path) -> Iterator[_Sent]:
    if not path.exists():
        return
    with path.open("rb") as file:
        if not _STORE_MARK.startswith(file.read(len(_STORE_MARK))):
            raise StorageError(f"{path} is no FIX store of this version")
        while len(header := file.read(_RECORD_HEADER.size)) == _RECORD_HEADER.size:
            size, checksum = _RECORD_HEADER.unpack(header)
            if not size or len(record := file.read(size)) < size:
                return
            if crc32(record) != checksum:
                raise StorageError(f"{path} is damaged before byte {file.tell()}")
            for message in bodies(record, _RECORD_STATE_SIZE)[0]:
                sent = datetime.strptime(f"{_value(message, 52).decode()}Z", "%Y%m%d-%H:%M:%S.%f%z")
                yield _Sent(round(sent.timestamp() * 1000) * _MILLISECOND, message)


class FixCapture:
    def __init__(self, session: Session, history: PortHistory, out: PcapWriter) -> None:
        self.left_out = 0
        """Messages that were numbered while the member was away."""
        self._history = history
        self._out = out
        self._addresses = addresses(history.service)
        self._store = _read_store(session.folder / "fix" / f"{history.name}.store")
        self._next = next(self._store, None)
        self._venue, self._member = _USUAL_COMP_ID, history.user.encode()
        if self._next is not None:
            self._venue, self._member = (_value(self._next.message, tag) for tag in (49, 56))
        self._conversation: Conversation | None = None
        self._connection = 0
        self._is_stored = False
        """Whether the store has the venue's side of the present connection."""
        self._next_in = self._next_out = 1
        self._now = 0

    def run(self) -> None:
        for happening in self._history:
            self._catch_up(happening)
            self._now = max(self._now, happening.epoch_ns)
            self._show(happening)
        while self._next is not None and self._next.epoch_ns <= self._now + 1000 * _MILLISECOND:
            self._show_stored(self._next)

    def _catch_up(self, happening: Happening) -> None:
        """SendingTime is cut to the millisecond, within which a request precedes its answer."""
        limit = happening.epoch_ns
        if happening.what not in (What.LOGON, What.LOGOFF, What.HANG_UP):
            limit -= limit % _MILLISECOND + 1
        while (sent := self._next) is not None and sent.epoch_ns <= limit:
            if sent.is_logon and self._conversation and happening.what is not What.LOGON:
                return  # The end of the connection before it has yet to be shown.
            self._show_stored(sent)
            if sent.is_logon and happening.what is What.LOGON:
                return

    def _show_stored(self, sent: _Sent) -> None:
        self._next, self._now = next(self._store, None), max(self._now, sent.epoch_ns)
        if sent.is_logon:
            terms = sent.message[sent.message.find(b"\x0198=") + 1 : -len(b"10=000\x01")]
            self._connect(terms)
            self._is_stored = True
        if self._conversation is not None and self._is_stored:
            self._conversation.send(SERVER, sent.message, self._now)
        else:
            self.left_out += 1

    def _show(self, happening: Happening) -> None:
        _, what, connection, data = happening
        if what is What.LOGON:
            if self._conversation is None or self._connection:
                logon = self._compose(b"A", 1, self._venue, self._member, _USUAL_LOGON)
                self._connect(_USUAL_LOGON).send(SERVER, logon, self._now)
                self._is_stored, self._next_out = False, 2
            self._connection = connection
        elif self._conversation is None:
            return
        elif what is What.SEQUENCED and not self._is_stored:
            header = self._header(self._venue, self._member)
            reports = number_each(data, self._next_out, header)
            self._next_out += len(reports)
            self._conversation.send(SERVER, b"".join(reports), self._now)
        elif what is What.REQUESTS:
            messages = [packet[1:] for packet in bodies(data)[0]]
            self._conversation.send(CLIENT, b"".join(messages), self._now)
            if messages and (number := _value(messages[-1], 34)).isdigit():
                self._next_in = int(number) + 1
        elif what in (What.LOGOFF, What.HANG_UP) and connection == self._connection:
            self._conversation.close(CLIENT if what is What.LOGOFF else SERVER, self._now)
            self._conversation = None

    def _connect(self, terms: bytes) -> Conversation:
        """The member's Logon is made from the terms of the venue's, and so has no password."""
        if self._conversation is not None:
            self._conversation.close(SERVER, self._now)
        conversation = Conversation(self._out, *next(self._addresses), self._now)
        number = 1 if b"141=Y\x01" in terms else self._next_in
        logon = self._compose(b"A", number, self._member, self._venue, terms)
        conversation.send(CLIENT, logon, self._now)
        self._conversation, self._connection, self._next_in = conversation, 0, number + 1
        return conversation

    def _header(self, sender: bytes, target: bytes) -> bytes:
        return b"\x0149=%b\x0156=%b\x0152=%b\x01" % (sender, target, _sending_time(self._now))

    def _compose(
        self, kind: bytes, number: int, sender: bytes, target: bytes, rest: bytes
    ) -> bytes:
        return envelop(b"35=%b\x0134=%d" % (kind, number) + self._header(sender, target) + rest)
