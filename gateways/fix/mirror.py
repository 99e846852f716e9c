"""A copy in NATS of what one FIX gateway writes to its stores, from which they can be made again.

One message is in flight at a time, and is stored only if it follows the last that this gateway
knows of. So of two gateways that start from the same state, only the first to write can ever write.
"""

import asyncio
import secrets
import shutil
import struct
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Final, NamedTuple

import msgspec
from nats.aio.client import Client
from nats.js.api import StreamConfig, StreamState
from nats.js.errors import APIError, NotFoundError

from exchange.jetstream import REPLICAS, REQUEST_SECONDS, TROUBLE, patiently
from exchange.logs import StorageError

_HEADER: Final = struct.Struct(">8sII")
"""The writer, and which piece this is of how many. A group of writes counts only if it is whole."""
_ROOM_FOR_HEADERS: Final = 256
_FETCH: Final = {"batch": 1024, "max_bytes": 8 << 20, "next_by_subj": ">"}


class Write(NamedTuple):
    """From `offset` on, a port's store is now `data`."""

    session: str
    port: str
    offset: int
    data: bytes


class Mirror:
    def __init__(self, client: Client, journal_name: str, protocol: str, staging: Path) -> None:
        """Stores wait in `staging` until they are wanted, since only the core makes a session."""
        self._client, self._jetstream = client, client.jetstream(timeout=REQUEST_SECONDS)
        self._stream, self._subject = f"{journal_name}-{protocol}", f"{journal_name}.{protocol}"
        self._staging = staging
        self._writer = secrets.token_bytes(8)
        self._sequence = 0
        self._session = ""
        """The stream's latest, and the only one that it need keep."""
        self._unsent: list[Write] = []
        self._written = self._stored = 0
        self._waiting: deque[tuple[int, Callable[[], None]]] = deque()
        self._has_news = asyncio.Event()

    # ---- starting

    async def restore(self) -> None:
        """Make every store again. Whatever more a local one has was never sent."""
        state = await patiently("provide a stream for FIX sessions", self._ensure_stream)
        self._stage("")
        self._sequence = max(0, state.first_seq - 1)
        pieces: list[bytes] = []
        while self._sequence < state.last_seq:
            for message in await patiently("give the FIX sessions", self._fetch):
                _, index, count = _HEADER.unpack_from(message)
                pieces[index:] = [message[_HEADER.size :]]
                if len(pieces) == count:
                    for write in msgspec.msgpack.decode(b"".join(pieces), type=list[Write]):
                        self._apply(write)

    def hand_over(self, session: str, port: str, path: Path) -> bool:
        """Move a restored store to `path`, if there is one."""
        staged = self._staging / port
        if session != self._session or not staged.exists():
            return False
        path.parent.mkdir(exist_ok=True)
        staged.replace(path)
        return True

    async def _ensure_stream(self) -> StreamState:
        try:
            return (await self._jetstream.stream_info(self._stream)).state
        except NotFoundError:
            config = StreamConfig(
                self._stream, subjects=[self._subject], num_replicas=REPLICAS, allow_direct=True
            )
            return (await self._jetstream.add_stream(config)).state

    async def _fetch(self) -> list[bytes]:
        """Return the next messages, of which there is at least one."""
        fetched: list[bytes] = []
        inbox = await self._client.subscribe(self._client.new_inbox())
        try:
            request = msgspec.json.encode({"seq": self._sequence + 1, **_FETCH})
            await self._client.publish(f"$JS.API.DIRECT.GET.{self._stream}", request, inbox.subject)
            last = self._sequence
            while (message := await inbox.next_msg(REQUEST_SECONDS)).data:
                sequence = int((message.headers or {})["Nats-Sequence"])
                if fetched and sequence != last + 1:
                    break
                fetched.append(message.data)
                last = sequence
        finally:
            await inbox.unsubscribe()
        if not fetched:
            raise ConnectionError("the node that answered is behind")
        self._sequence = last
        return fetched

    def _stage(self, session: str) -> None:
        shutil.rmtree(self._staging, ignore_errors=True)
        self._staging.mkdir(parents=True)
        self._session = session

    def _apply(self, write: Write) -> None:
        if write.session != self._session:
            self._stage(write.session)
        with (self._staging / write.port).open("ab") as store:
            store.truncate(write.offset)
            store.write(write.data)

    # ---- writing

    def write(self, write: Write) -> None:
        self._unsent.append(write)
        self._written += 1
        self._has_news.set()

    def once_stored(self, action: Callable[[], None]) -> None:
        """Act as soon as NATS has all that has been written so far. Actions keep their order."""
        if self._stored == self._written and not self._waiting:
            action()
        else:
            self._waiting.append((self._written, action))

    async def run(self) -> None:
        """Store what is written, until another gateway is found to have taken over."""
        while await self._has_news.wait():
            self._has_news.clear()
            group, self._unsent = self._unsent, []
            first, payload = self._sequence + 1, msgspec.msgpack.encode(group)
            size = self._client.max_payload - _ROOM_FOR_HEADERS
            starts = range(0, len(payload), size)
            for index, at in enumerate(starts):
                message = _HEADER.pack(self._writer, index, len(starts)) + payload[at : at + size]
                if not await patiently("keep the FIX sessions", partial(self._append, message)):
                    raise self._displaced()
                self._sequence += 1
            self._stored += len(group)
            while self._waiting and self._waiting[0][0] <= self._stored:
                self._waiting.popleft()[1]()
            if group[-1].session != self._session:
                self._session = group[-1].session
                with suppress(*TROUBLE):  # The next session's purge will do as well.
                    await self._jetstream.purge_stream(self._stream, seq=first)

    async def _append(self, message: bytes) -> bool:
        """Return False if another gateway's message has its place."""
        expected = {"Nats-Expected-Last-Sequence": str(self._sequence)}
        try:
            await self._jetstream.publish(self._subject, message, headers=expected)
        except APIError:
            last = (await self._jetstream.stream_info(self._stream)).state.last_seq
            if last <= self._sequence:
                raise
            if last > self._sequence + 1:
                return False
            # An earlier attempt may have been stored, and only its answer lost.
            return (await self._jetstream.get_msg(self._stream, last)).data == message
        return True

    def _displaced(self) -> Exception:
        if not self._stored:  # The last gateway's last write came late, and a restart will read it.
            return OSError(f"the stream {self._stream} changed while this gateway was starting")
        return StorageError(
            f"another gateway has taken over the FIX sessions in the stream {self._stream}:"
            " run only one for each venue"
        )
