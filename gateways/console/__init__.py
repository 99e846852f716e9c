"""The web console. Nothing of it is loaded until it is first opened."""

from collections.abc import AsyncIterator
from pathlib import Path
from typing import TYPE_CHECKING

from aiohttp import web

from exchange.config.schema import Config
from gateways.http.operations import Operations, failure
from gateways.link import CoreLink

if TYPE_CHECKING:
    from gateways.console.routes import Console


def add_console(
    application: web.Application,
    config: Config,
    data_dir: Path,
    link: CoreLink,
    operations: Operations,
) -> None:
    console: Console | None = None

    def opened() -> "Console":
        nonlocal console
        if console is None:
            from gateways.console import routes

            console = routes.Console(config, data_dir, operations)
        return console

    async def handle(request: web.Request) -> web.StreamResponse:
        """The web console."""
        if config.venue.partitions > 1:
            return failure(501, "the console needs partitions = 1")
        return await opened().handle(request)

    async def lifetime(_: web.Application) -> AsyncIterator[None]:
        yield
        if console is not None:
            await console.close()

    operations.on_notice = lambda payload: opened().take_notice(payload)
    application.cleanup_ctx.append(lifetime)
    application.add_routes(
        [
            web.get("/", handle),
            web.get("/console/{path:.*}", handle),
            web.post("/console/{path:.*}", handle),
        ]
    )
