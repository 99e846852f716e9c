"""Lets code that cannot wait publish in order, with any number of messages in flight."""

import asyncio
from contextlib import suppress

from nats.aio.client import Client

from exchange.jetstream import TROUBLE


class Outbox:
    """A message may be lost. Its sender finds that out from the stream."""

    def __init__(self, client: Client, subject: str, reply: str = "") -> None:
        self._queue: asyncio.Queue[bytes] = asyncio.Queue()
        self._task = asyncio.create_task(self._publish(client, subject, reply))

    @property
    def is_empty(self) -> bool:
        return self._queue.empty()

    def send(self, message: bytes) -> None:
        self._queue.put_nowait(message)

    def close(self) -> None:
        self._task.cancel()

    async def _publish(self, client: Client, subject: str, reply: str) -> None:
        while True:
            message = await self._queue.get()
            with suppress(*TROUBLE):
                await client.publish(subject, message, reply)
