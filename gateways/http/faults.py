"""The routes that make faults on demand."""

from pathlib import Path
from typing import Any

import msgspec
import structlog
from aiohttp import web

from exchange import faults
from exchange.commands import Kind
from exchange.config.schema import Config
from exchange.events import Outcome
from gateways.http.operations import Operations, failure
from gateways.link import CoreLink

log = structlog.get_logger()


class Faults:
    def __init__(self, config: Config, link: CoreLink, operations: Operations) -> None:
        self._is_enabled = config.faults.enabled
        self._link = link
        self._operations = operations

    async def make(self, request: web.Request) -> web.Response:
        name = request.match_info["fault"]
        if "Origin" in request.headers:  # Only browsers send it, for whatever page is open.
            return failure(403, "operations are not taken from web pages")
        try:
            arguments = msgspec.json.decode(await request.read() or b"{}", type=dict)
        except (ValueError, RecursionError) as error:
            return failure(400, f"bad arguments for {name}: {error}")
        return await self.ask(name, arguments)

    async def show(self, request: web.Request) -> web.Response:
        return await self.ask("list", {})

    async def ask(self, name: str, arguments: dict[str, Any]) -> web.Response:
        """Answer once it has taken effect. The caller has checked who is asking."""
        if name not in faults.NAMES:
            return failure(404, f"there is no such fault; try {', '.join(faults.NAMES)}")
        if not self._is_enabled:
            return failure(403, faults.NOT_ENABLED)
        try:
            fault = faults.decode_request(msgspec.json.encode(arguments | {"fault": name}))
        except (ValueError, RecursionError) as error:
            return failure(400, f"bad arguments for {name}: {error}")
        payload = msgspec.json.encode(fault)
        answer = await self._operations.call(lambda id_: self._link.ask(Kind.FAULT, id_, payload))
        if not answer:
            return failure(503, "the core did not answer; list the faults before trying again")
        outcome = msgspec.json.decode(answer, type=Outcome)
        if name != "list":
            log.info("fault", fault=name, done=outcome.done, outcome=outcome.message)
        return web.json_response(body=answer, status=200 if outcome.done else 422)


def add_fault_routes(
    application: web.Application,
    config: Config,
    data_dir: Path,
    link: CoreLink,
    operations: Operations,
) -> None:
    routes = Faults(config, link, operations)
    application.add_routes(
        [web.post("/ops/fault/{fault}", routes.make), web.get("/faults", routes.show)]
    )
