"""The HTTP server: its routes, and which of them need the token."""

import asyncio
import hmac
import logging
import socket
from collections.abc import AsyncIterator, Callable, Iterable
from contextlib import asynccontextmanager
from functools import cache
from pathlib import Path

import msgspec
from aiohttp import web
from aiohttp.http import HttpProcessingError
from aiohttp.typedefs import Handler, Middleware

from exchange.access import OPERATIONS_TOKEN, TOKEN_VARIABLE, ensure_secret, given_token
from exchange.commands import MAX_SIZE, Gateway
from exchange.config.schema import Config
from gateways.console import add_console
from gateways.http.faults import add_fault_routes
from gateways.http.monitoring import Monitoring
from gateways.http.operations import Operations, failure
from gateways.link import CoreLink

_OPEN_PATHS = {"/", "/health", "/healthz", "/ready", "/readyz", "/metrics", "/openapi.json"}


def needs_token(path: str) -> bool:
    """A new route needs one unless it is the console's, which has logins of its own."""
    return path not in _OPEN_PATHS and not path.startswith("/console/")


def _requiring(tokens: Iterable[str]) -> Middleware:
    accepted = [token.encode() for token in tokens]

    @web.middleware
    async def check(request: web.Request, handler: Handler) -> web.StreamResponse:
        scheme, _, token = request.headers.get("Authorization", "").partition(" ")
        given = token.strip().encode(errors="replace") if scheme.lower() == "bearer" else b""
        if not needs_token(request.path) or any(hmac.compare_digest(given, t) for t in accepted):
            return await handler(request)
        refusal = failure(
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


def make_application(
    config: Config, data_dir: Path, link: CoreLink, operations: Operations, monitoring: Monitoring
) -> web.Application:
    @cache
    def description() -> bytes:
        from gateways.http.openapi import describe

        return msgspec.json.encode(describe(application.router, needs_token))

    async def openapi(request: web.Request) -> web.Response:
        """This description of the API."""
        return web.json_response(body=description())

    tokens = filter(None, (given_token(), ensure_secret(data_dir / OPERATIONS_TOKEN)))
    application = web.Application(client_max_size=MAX_SIZE // 4, middlewares=[_requiring(tokens)])
    add_fault_routes(application, config, data_dir, link, operations)
    add_console(application, config, data_dir, link, operations)
    application.add_routes(
        [
            web.post("/ops/{verb}", operations.operate),
            web.get("/status", operations.status),
            *(web.get(path, operations.health) for path in ("/health", "/healthz")),
            *(web.get(path, monitoring.ready) for path in ("/ready", "/readyz")),
            web.get("/metrics", monitoring.metrics),
            web.get("/openapi.json", openapi),
        ]
    )
    return application


@asynccontextmanager
async def serve_http(
    config: Config,
    data_dir: Path,
    core: tuple[str, int],
    listener: socket.socket,
    read_metrics: Callable[[], bytes],
) -> AsyncIterator[asyncio.Future[None]]:
    logging.getLogger("aiohttp.server").addFilter(_is_fit_to_log)
    link = CoreLink(Gateway.HTTP, core, data_dir)
    operations = Operations(link, config.venue.is_replicated, config.venue.rules)
    monitoring = Monitoring(link, read_metrics)
    application = make_application(config, data_dir, link, operations, monitoring)
    runner = web.AppRunner(application, access_log=None, shutdown_timeout=1)
    async with link.running(operations):
        await runner.setup()
        try:
            await web.SockSite(runner, listener).start()
            yield link.failure
        finally:
            await runner.cleanup()
