"""The initiator's end of a FIX 4.2 session, on simplefix."""

import asyncio
from collections.abc import Iterable
from ssl import SSLContext
from typing import Any

import simplefix

from protocols.clients.errors import Disconnected, LoginRejected
from protocols.clients.soup import Address, open_streams
from protocols.fix.dialect import BEGIN_STRING, SESSION_TYPES
from protocols.fix.framing import Framer

Pairs = Iterable[tuple[int, object]]

_MAX_KEPT = 100_000
"""Sent messages kept for a resend. Older ones are gap-filled."""


class FixMessage(dict[int, str]):
    """A message's values by tag. `pairs` has them all in order, for repeating groups."""

    def __init__(self, pairs: list[tuple[int, str]]) -> None:
        super().__init__(pairs)
        self.pairs = pairs

    @property
    def type(self) -> str:
        return self[35]

    def __str__(self) -> str:
        return "|".join(f"{tag}={value}" for tag, value in self.pairs)


class FixInitiator:
    """Keeps its numbers from one connection to the next, and recovers gaps in both directions."""

    def __init__(
        self,
        address: Address,
        sender: str,
        target: str,
        password: str,
        heartbeat_seconds: int,
        ssl: SSLContext | None = None,
    ) -> None:
        self.next_out = self.next_in = 1
        self._address = address
        self._ssl = ssl
        self._sender, self._target, self._password = sender, target, password
        self._heartbeat_seconds = heartbeat_seconds
        self._sent: dict[int, tuple[str, list[tuple[int, object]], bytes]] = {}
        self._writer: asyncio.StreamWriter | None = None
        self._heartbeats: asyncio.Task[None] | None = None

    @property
    def is_connected(self) -> bool:
        return self._heartbeats is not None

    async def log_on(self, reset: bool) -> None:
        self._reader, writer = await open_streams(self._address, self._ssl)
        self._writer = writer
        # simplefix checks neither BodyLength nor CheckSum, so it is given only whole messages.
        self._framer, self._held = Framer(1 << 16), dict[int, FixMessage]()
        self._has_asked = False
        if reset:
            self.next_out = self.next_in = 1
        options = [(141, "Y")] * reset + [(554, self._password)] * bool(self._password)
        try:
            self._send_now("A", [(98, 0), (108, self._heartbeat_seconds), *options])
            answer = await self._read()
            if answer.type != "A":
                raise LoginRejected(f"logon as {self._sender} rejected: {answer.get(58)}")
            if int(answer[34]) < self.next_in:
                raise LoginRejected("the venue's numbers have started again, so its session is new")
        except BaseException:
            self.drop()
            raise
        self._held[int(answer[34])] = answer
        self._heartbeats = asyncio.create_task(self._keep_alive())

    def send(self, msg_type: str, pairs: Pairs) -> None:
        """While there is no connection it is only numbered, and the venue asks for it later."""
        fields = list(pairs)
        for tag, value in fields:
            if not (str(value) and str(value).isascii() and str(value).isprintable()):
                raise ValueError(f"tag {tag} = {value!r}: FIX takes printable ASCII only")
        message = self._compose(msg_type, self.next_out, fields)
        self._sent[self.next_out] = (msg_type, fields, message.get(52))
        self._sent.pop(self.next_out - _MAX_KEPT, None)
        self.next_out += 1
        if self.is_connected:
            self._write(message)

    async def receive(self) -> FixMessage:
        """Return the next application message or Reject, each once and in order."""
        while True:
            if self.next_in in self._held:
                message = self._held.pop(self.next_in)
                self.next_in += 1
                if message.type == "3" or message.type not in SESSION_TYPES:
                    return message
                self._answer(message)
                continue
            self._held = {n: held for n, held in self._held.items() if n > self.next_in}
            if self._held and not self._has_asked:
                self._send_now("2", [(7, self.next_in), (16, 0)])
            self._has_asked = bool(self._held)
            message = await self._read()
            if message.type == "2":
                self._resend(int(message[7]))
            if message.type == "5" and int(message[34]) != self.next_in:
                self._answer(message)
            if int(message[34]) >= self.next_in:
                self._held[int(message[34])] = message

    def log_out(self) -> None:
        if self.is_connected:
            self._send_now("5", [])
        self.drop()

    def drop(self) -> None:
        if self._heartbeats is not None:
            self._heartbeats.cancel()
        if self._writer is not None:
            self._writer.close()
        self._heartbeats = self._writer = None

    def _answer(self, message: FixMessage) -> None:
        if message.type == "1":
            self._send_now("0", [(112, message[112])])
        elif message.type == "4":
            self.next_in = max(self.next_in, int(message[36]))
        elif message.type == "5":
            raise Disconnected(message.get(58, "the venue logged out"))

    def _resend(self, first: int) -> None:
        kept = [number for number in self._sent if number >= first]
        for number in [*kept, self.next_out]:
            if first < number:
                self._write(self._compose("4", first, [(36, number), (123, "Y")], b""))
            if number in self._sent:
                msg_type, fields, first_sent = self._sent[number]
                self._write(self._compose(msg_type, number, fields, first_sent))
            first = number + 1

    def _send_now(self, msg_type: str, pairs: Pairs) -> None:
        self._write(self._compose(msg_type, self.next_out, pairs))
        self.next_out += 1

    def _compose(
        self, msg_type: str, number: int, pairs: Pairs, first_sent: bytes | None = None
    ) -> Any:
        message = simplefix.FixMessage()
        header = ((8, BEGIN_STRING), (35, msg_type), (34, number), (49, self._sender))
        for tag, value in (*header, (56, self._target)):
            message.append_pair(tag, value)
        message.append_utc_timestamp(52)
        if first_sent is not None:
            message.append_pair(43, "Y")
            message.append_pair(122, first_sent or message.get(52))
        for tag, content in pairs:
            message.append_pair(tag, str(content))
        return message

    def _write(self, message: Any) -> None:
        if self._writer is not None and not self._writer.is_closing():
            self._writer.write(message.encode())

    async def _read(self) -> FixMessage:
        while (raw := self._framer.next_message()) is None:
            try:
                async with asyncio.timeout(2.5 * self._heartbeat_seconds + 5):
                    data = await self._reader.read(1 << 16)
            except TimeoutError:
                raise Disconnected("the venue has gone silent") from None
            except OSError:
                data = b""
            if not data:
                hint = "" if self.is_connected else ": are the CompIDs right, and not in use?"
                raise Disconnected(f"the venue closed the connection{hint}")
            self._framer.feed(data)
        parser = simplefix.FixParser()
        parser.append_buffer(raw)
        return FixMessage([(int(t), v.decode("latin-1")) for t, v in parser.get_message().pairs])

    async def _keep_alive(self) -> None:
        while True:
            numbered = self.next_out
            await asyncio.sleep(self._heartbeat_seconds / 3)
            if self.next_out == numbered:
                self._send_now("0", [])
