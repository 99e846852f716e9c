"""The HTTP API: exchange operations, status and metrics."""

import asyncio
import hmac
import logging
import socket
from collections.abc import AsyncIterator, Callable, Iterable
from contextlib import asynccontextmanager
from itertools import count
from pathlib import Path
from typing import get_args

import msgspec
import structlog
from aiohttp import web
from aiohttp.http import HttpProcessingError
from aiohttp.typedefs import Handler, Middleware

from exchange import events, verbs
from exchange.access import OPERATIONS_TOKEN, TOKEN_VARIABLE, ensure_secret, given_token
from exchange.commands import MAX_SIZE, Gateway, Kind
from gateways.link import CoreLink, LinkListener

ANSWER_SECONDS = 15
_OPEN_PATH = "/health"
_VERBS = [operation.__struct_config__.tag for operation in get_args(verbs.AnyOperation)]

log = structlog.get_logger()


def _failure(status: int, message: str) -> web.Response:
    return web.json_response({"done": False, "message": message}, status=status)


def _requiring(tokens: Iterable[str]) -> Middleware:
    """Every path but one needs a token, so that a new route cannot be left open by oversight."""
    accepted = [token.encode() for token in tokens]

    @web.middleware
    async def check(request: web.Request, handler: Handler) -> web.StreamResponse:
        scheme, _, token = request.headers.get("Authorization", "").partition(" ")
        given = token.strip().encode(errors="replace") if scheme.lower() == "bearer" else b""
        if request.path == _OPEN_PATH or any(hmac.compare_digest(given, t) for t in accepted):
            return await handler(request)
        refusal = _failure(
            401,
            f"the token is {'wrong' if given else 'missing'}: send `Authorization: Bearer TOKEN`,"
            f" with {OPERATIONS_TOKEN} from the data directory or the venue's {TOKEN_VARIABLE}",
        )
        refusal.headers["WWW-Authenticate"] = "Bearer"
        return refusal

    return check


def _is_fit_to_log(record: logging.LogRecord) -> bool:
    """aiohttp's complaint about a malformed request quotes the request, token and all."""
    return not (record.exc_info and isinstance(record.exc_info[1], HttpProcessingError))


class Operations(LinkListener):
    def __init__(self, link: CoreLink) -> None:
        self._link = link
        self._is_linked = asyncio.Event()
        self._request_ids = count(1)
        self._waiting: dict[int, asyncio.Future[bytes]] = {}

    def linked(self, welcome: events.Welcome) -> None:
        self._is_linked.set()

    def unlinked(self) -> None:
        self._is_linked.clear()
        for request_id in list(self._waiting):
            self.event(events.Kind.REPLY, request_id, b"")

    def event(self, kind: int, target: int, payload: bytes) -> None:
        answer = self._waiting.get(target) if kind == events.Kind.REPLY else None
        if answer is not None and not answer.done():
            answer.set_result(payload)

    async def _call(self, send: Callable[[int], object]) -> bytes:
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

    async def operate(self, request: web.Request) -> web.Response:
        verb = request.match_info["verb"]
        if "Origin" in request.headers:  # Only browsers send it, for whatever page is open.
            return _failure(403, "operations are not taken from web pages")
        if verb not in _VERBS:
            return _failure(404, f"there is no such verb; try {', '.join(_VERBS)}")
        try:
            arguments = msgspec.json.decode(await request.read() or b"{}", type=dict)
            operation = verbs.decode_operation(msgspec.json.encode(arguments | {"verb": verb}))
        except (ValueError, RecursionError) as error:
            return _failure(400, f"bad arguments for {verb}: {error}")
        payload = msgspec.json.encode(operation)
        answer = await self._call(lambda id_: self._link.submit(Kind.OPERATION, id_, payload))
        if not answer:
            return _failure(503, "the core did not answer; look at the status before trying again")
        outcome = msgspec.json.decode(answer, type=events.Outcome)
        if not (outcome.done and verb in ("underlying", "away", "markets")):  # Those are many.
            log.info("operation", verb=verb, done=outcome.done, outcome=outcome.message)
        return web.json_response(body=answer, status=200 if outcome.done else 422)

    async def status(self, request: web.Request) -> web.Response:
        answer = await self._call(lambda id_: self._link.ask(Kind.STATUS, id_))
        return web.json_response(body=answer) if answer else _failure(503, "the core is not up")

    async def health(self, request: web.Request) -> web.Response:
        return web.json_response(
            {"core": self._link.is_up}, status=200 if self._link.is_up else 503
        )


@asynccontextmanager
async def serve_http(
    data_dir: Path,
    core: tuple[str, int],
    listener: socket.socket,
    read_metrics: Callable[[], bytes],
) -> AsyncIterator[asyncio.Future[None]]:
    async def metrics(request: web.Request) -> web.Response:
        return web.Response(body=read_metrics(), content_type="text/plain", charset="utf-8")

    tokens = filter(None, (given_token(), ensure_secret(data_dir / OPERATIONS_TOKEN)))
    logging.getLogger("aiohttp.server").addFilter(_is_fit_to_log)
    link = CoreLink(Gateway.HTTP, core, data_dir)
    operations = Operations(link)
    application = web.Application(client_max_size=MAX_SIZE // 4, middlewares=[_requiring(tokens)])
    application.add_routes(
        [
            web.post("/ops/{verb}", operations.operate),
            web.get("/status", operations.status),
            web.get(_OPEN_PATH, operations.health),
            web.get("/metrics", metrics),
        ]
    )
    runner = web.AppRunner(application, access_log=None, shutdown_timeout=1)
    async with link.running(operations):
        await runner.setup()
        try:
            await web.SockSite(runner, listener).start()
            yield link.failure
        finally:
            await runner.cleanup()
