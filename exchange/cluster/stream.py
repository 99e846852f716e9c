"""The journal's stream on JetStream: making it, claiming it, and reading what it has committed."""

import asyncio
from collections import deque
from collections.abc import AsyncGenerator
from contextlib import suppress

import msgspec
from nats.aio.client import Client
from nats.aio.msg import Msg
from nats.js.api import RePublish, StreamConfig
from nats.js.errors import NotFoundError

from exchange.cluster import records
from exchange.cluster.records import Claim, Kind
from exchange.jetstream import REPLICAS, REQUEST_SECONDS, TROUBLE, patiently

_QUIET_SECONDS = 0.3
_MAX_LIVE = 1024
"""Announcements that may wait to be read. Those that are pushed out are fetched instead."""
_PEER_NS = 2_000_000_000
"""A NATS node that is alive answers its stream's leader every second."""
_FETCH = {"batch": 1024, "max_bytes": 8 << 20, "next_by_subj": ">"}


class Stream:
    def __init__(self, client: Client, name: str) -> None:
        self.client = client
        self.name = name
        self.jetstream = client.jetstream(timeout=REQUEST_SECONDS)
        self.commands_subject = f"{name}.commands"

    @property
    def piece_size(self) -> int:
        return self.client.max_payload - records.HEADER.size

    def subject(self, epoch: int | str) -> str:
        return f"{self.name}.journal.{epoch}"

    async def ensure(self) -> None:
        async def attempt() -> None:
            try:
                await self.jetstream.stream_info(self.name)
            except NotFoundError:
                await self.jetstream.add_stream(
                    StreamConfig(
                        name=self.name,
                        subjects=[self.subject("claim")],
                        num_replicas=REPLICAS,
                        allow_direct=True,
                        republish=RePublish(src=self.subject(">"), dest=f"{self.name}.stored.>"),
                    )
                )

        await patiently("provide a stream with three replicas", attempt)

    async def has_quorum(self) -> bool:
        with suppress(*TROUBLE):
            cluster = (await self.jetstream.stream_info(self.name)).cluster
            peers = (cluster.replicas or []) if cluster and cluster.leader else []
            return any(not peer.offline and (peer.active or 0) < _PEER_NS for peer in peers)
        return False

    async def claim(self, claim: Claim, last_sequence: int) -> None:
        """It is stored only if the claimant has read everything, so at most one of a race wins."""
        await self.jetstream.publish(
            self.subject("claim"),
            records.encode(Kind.CLAIM, 0, 0, msgspec.msgpack.encode(claim)),
            headers={"Nats-Expected-Last-Sequence": str(last_sequence)},
        )

    async def fence(self, epoch: int) -> None:
        """Have the stream take this term's subject, and no longer that of any before it."""
        config = (await self.jetstream.stream_info(self.name)).config
        terms = (subject.rpartition(".")[2] for subject in config.subjects or ())
        if all(int(term) <= epoch for term in terms if term.isdecimal()):
            config.subjects = [self.subject("claim"), self.subject(epoch)]
            await self.jetstream.update_stream(config)

    async def read(self, after: int) -> AsyncGenerator[tuple[int, bytes] | None]:
        """Yield each committed message with its sequence, and None whenever there is no more.

        The stream announces what it stores, and whatever is missed is fetched from any replica.
        There is no consumer, which could be lost with its node.
        """
        live: deque[Msg] = deque(maxlen=_MAX_LIVE)
        arrived = asyncio.Event()

        async def note(message: Msg) -> None:
            live.append(message)
            arrived.set()

        subscription = await patiently(
            "subscribe", lambda: self.client.subscribe(f"{self.name}.stored.>", cb=note)
        )
        try:
            while True:
                fetched = await self._fetch(after + 1)
                for message in fetched:
                    after = _sequence(message)
                    yield after, message.data
                if not fetched:
                    yield None
                    await asyncio.sleep(0.01)
                elif not live:
                    continue
                while live or await _is_set_soon(arrived):
                    if (sequence := _sequence(live[0])) > after + 1:
                        break
                    message = live.popleft()
                    if sequence > after:
                        after = sequence
                        yield after, message.data
        finally:
            with suppress(*TROUBLE):
                await subscription.unsubscribe()

    async def _fetch(self, first: int) -> list[Msg]:
        fetched: list[Msg] = []
        with suppress(*TROUBLE):
            inbox = await self.client.subscribe(self.client.new_inbox())
            try:
                request = msgspec.json.encode({"seq": first, **_FETCH})
                await self.client.publish(f"$JS.API.DIRECT.GET.{self.name}", request, inbox.subject)
                while (message := await inbox.next_msg(REQUEST_SECONDS)).data:
                    if fetched and _sequence(message) != _sequence(fetched[-1]) + 1:
                        break
                    fetched.append(message)
            finally:
                await inbox.unsubscribe()
        if fetched and _sequence(fetched[0]) != first and not await self._begins_at(fetched[0]):
            return []
        return fetched

    async def _begins_at(self, message: Msg) -> bool:
        """A reader may skip only what has been trimmed, and not what was lost on its way."""
        with suppress(*TROUBLE):
            state = (await self.jetstream.stream_info(self.name)).state
            return state.first_seq == _sequence(message)
        return False


def _sequence(message: Msg) -> int:
    return int((message.headers or {})["Nats-Sequence"])


async def _is_set_soon(event: asyncio.Event) -> bool:
    event.clear()
    with suppress(TimeoutError):
        async with asyncio.timeout(_QUIET_SECONDS):
            await event.wait()
    return event.is_set()
