"""The routes that ask the core: the operations verbs and the status."""

import asyncio
from collections.abc import Callable
from itertools import count
from typing import get_args

import msgspec
import structlog
from aiohttp import web

from exchange import events, verbs
from exchange.commands import Kind
from exchange.config.rulebooks import RULEBOOKS, Name
from gateways.http.monitoring import Health
from gateways.http.rulings import without_idle_modifiers
from gateways.link import CoreLink, LinkListener

ANSWER_SECONDS = 15
VERBS = [operation.__struct_config__.tag for operation in get_args(verbs.AnyOperation)]

log = structlog.get_logger()


def failure(status: int, message: str) -> web.Response:
    return web.json_response({"done": False, "message": message}, status=status)


class Operations(LinkListener):
    def __init__(self, link: CoreLink, is_replicated: bool = False, rules: Name = "mrx") -> None:
        self.welcome: events.Welcome | None = None
        """The latest, which names the session."""
        self.on_notice: Callable[[bytes], None] = lambda payload: None
        self._link = link
        self._is_replicated = is_replicated
        self._rules = rules
        self._is_linked = asyncio.Event()
        self._request_ids = count(1)
        self._waiting: dict[int, asyncio.Future[bytes]] = {}

    def linked(self, welcome: events.Welcome) -> None:
        self.welcome = welcome
        self._is_linked.set()

    def unlinked(self) -> None:
        self._is_linked.clear()
        for request_id in list(self._waiting):
            self.event(events.Kind.REPLY, request_id, b"")

    def event(self, kind: int, target: int, payload: bytes) -> None:
        if kind == events.Kind.NOTICE:
            self.on_notice(payload)
        answer = self._waiting.get(target) if kind == events.Kind.REPLY else None
        if answer is not None and not answer.done():
            answer.set_result(payload)

    async def call(self, send: Callable[[int], object]) -> bytes:
        """Return the core's answer, or nothing if the core is lost or does not answer in time."""
        request_id = next(self._request_ids)
        try:
            async with asyncio.timeout(ANSWER_SECONDS):
                await self._is_linked.wait()
                self._waiting[request_id] = asyncio.get_running_loop().create_future()
                send(request_id)
                return await self._waiting[request_id]
        except TimeoutError:
            return b""
        finally:
            self._waiting.pop(request_id, None)

    async def perform(self, operation: verbs.Operation) -> events.Outcome | None:
        """Return None if the core did not answer, in which case it may or may not have acted."""
        if refusal := await self._stall_in_words():
            return events.Outcome(False, refusal)
        return await self._submit(operation)

    async def _submit(self, operation: verbs.Operation) -> events.Outcome | None:
        payload = msgspec.json.encode(operation)
        answer = await self.call(lambda id_: self._link.submit(Kind.OPERATION, id_, payload))
        if not answer:
            return None
        outcome = msgspec.json.decode(answer, type=events.Outcome)
        if not isinstance(operation, verbs.Examination):
            return outcome
        message = without_idle_modifiers(RULEBOOKS[self._rules], outcome.message)
        return msgspec.structs.replace(outcome, message=message)

    async def read_status(self) -> bytes:
        return await self.call(lambda id_: self._link.ask(Kind.STATUS, id_))

    async def _stall_in_words(self) -> str:
        """Return nothing unless a replicated journal has stopped."""
        answer = await self.read_status() if self._is_replicated else b""
        cluster = answer and msgspec.json.decode(answer, type=events.Status).cluster
        if isinstance(cluster, events.Cluster) and cluster.stalled:
            return f"the venue is taking nothing: {cluster.stalled}"
        return ""

    async def operate(self, request: web.Request) -> web.Response:
        verb = request.match_info["verb"]
        if "Origin" in request.headers:  # Only browsers send it, for whatever page is open.
            return failure(403, "operations are not taken from web pages")
        if verb not in VERBS:
            return failure(404, f"there is no such verb; try {', '.join(VERBS)}")
        try:
            arguments = msgspec.json.decode(await request.read() or b"{}", type=dict)
            operation = verbs.decode_operation(msgspec.json.encode(arguments | {"verb": verb}))
        except (ValueError, RecursionError) as error:
            return failure(400, f"bad arguments for {verb}: {error}")
        if refusal := await self._stall_in_words():
            return failure(503, refusal)
        outcome = await self._submit(operation)
        if outcome is None:
            return failure(503, "the core did not answer; look at the status before trying again")
        if not (outcome.done and verb in ("underlying", "away", "markets")):  # Those are many.
            log.info("operation", verb=verb, done=outcome.done, outcome=outcome.message)
        return web.json_response(
            body=msgspec.json.encode(outcome), status=200 if outcome.done else 422
        )

    async def status(self, request: web.Request) -> web.Response:
        answer = await self.read_status()
        return web.json_response(body=answer) if answer else failure(503, "the core is not up")

    async def health(self, request: web.Request) -> web.Response:
        health = Health(self._link.is_up, self._rules)
        return web.json_response(msgspec.to_builtins(health), status=200 if health.core else 503)
