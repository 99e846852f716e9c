"""The console's routes: its files, the public market, and what each login may see and do."""

import asyncio
import hmac
import re
import sqlite3
import time
from contextlib import aclosing
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, Final

import msgspec
import structlog
from aiohttp import web

from exchange import events, verbs
from exchange.config.schema import Config
from exchange.logs import StorageError
from gateways.console import offers, records
from gateways.console.follower import Follower
from gateways.console.guard import HEADERS, Guard, Refused
from gateways.console.logins import OPERATIONS, Login, Logins
from gateways.console.oversight import Explainer, Reporter, read_connections
from gateways.console.store import FILE, Store
from gateways.console.trading import Trading
from gateways.http.operations import VERBS, Operations

MAX_BODY: Final = 1 << 16
_STATUS_SECONDS: Final = 0.25
_STATIC: Final = Path(__file__).with_name("static")
_TYPES: Final = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}
_Short = Annotated[str, msgspec.Meta(max_length=256)]

log = structlog.get_logger()


class Credentials(msgspec.Struct):
    password: _Short
    user: _Short = ""


def _json(content: object, status: int = 200) -> web.Response:
    return web.json_response(body=msgspec.json.encode(content), status=status, headers=HEADERS)


def _cookie_name(request: web.Request) -> str:
    """A browser sends a host's cookies to all its ports, and each may be another venue's."""
    port = request.host.rpartition(":")[2]
    return f"strikebook-{port}" if port.isascii() and port.isdecimal() else "strikebook"


async def _body(request: web.Request) -> bytes:
    if request.content_length is None or request.content_length > MAX_BODY:
        raise Refused(413, f"give a Content-Length of at most {MAX_BODY}")
    return await request.read() or b"{}"


class Console:
    def __init__(self, config: Config, data_dir: Path, operations: Operations) -> None:
        self._config = config
        self._data_dir = data_dir
        self._operations = operations
        self._guard = Guard(config.network.host)
        self._logins = Logins(config, data_dir)
        self._explainer = Explainer(data_dir)
        self._reporter = Reporter(data_dir)
        self._files = {path.name: path for path in _STATIC.iterdir()}
        self._last_status: tuple[float, events.Status] | None = None

    # A database that cannot be opened fails the request that needs it, and is tried again.

    @cached_property
    def _store(self) -> Store:
        return Store(self._data_dir)

    @cached_property
    def _follower(self) -> Follower:
        return Follower(self._config, self._data_dir, self._store, self._operations)

    @cached_property
    def _trading(self) -> Trading:
        return Trading(self._config, self._store, self._follower, self._perform)

    def take_notice(self, payload: bytes) -> None:
        """Whatever goes wrong here must not cost the process its link to the core."""
        try:
            self._follower.take_notice(payload)
        except (OSError, StorageError, sqlite3.Error) as error:
            log.warning("the console cannot record its orders", why=str(error))

    async def close(self) -> None:
        if "_follower" in vars(self):
            await self._follower.close()
            self._store.db.close()

    async def handle(self, request: web.Request) -> web.StreamResponse:
        path = request.match_info.get("path") or "index.html"
        try:
            self._guard.check(request)
            if request.method == "POST":
                return await self._post(request, path)
            return await self._get(request, path)
        except Refused as refusal:
            status, message = refusal.status, str(refusal)
        except (msgspec.DecodeError, UnicodeError, RecursionError) as error:
            status, message = 400, f"bad request: {error}"
        except sqlite3.Error as error:
            status, message = 503, f"{FILE} in the data directory cannot be used: {error}"
        return _json(events.Outcome(False, message), status)

    def _visitor(self, request: web.Request) -> Login | None:
        cookie = request.cookies.get(_cookie_name(request), "")
        return self._logins.find(cookie, request.remote or "")

    def _login(self, request: web.Request) -> Login:
        login = self._visitor(request)
        if login is None:
            raise Refused(401, "log in first")
        return login

    async def _get(self, request: web.Request, path: str) -> web.StreamResponse:
        if file := self._files.get(path):
            kind, content = _TYPES[file.suffix], file.read_bytes()
            return web.Response(body=content, content_type=kind, charset="utf-8", headers=HEADERS)
        if path == "market":
            return await self._market(request)
        if path == "me":
            found = self._visitor(request)
            return _json(found and offers.profile(self._config, found))
        login = self._login(request)
        await self._follower.look()
        if path.removesuffix(".csv") in records.TABLES:
            return await self._records(request, login, path)
        if path == "staged" and login.member:
            return _json({"rows": self._trading.staged(login.member)})
        if path == "risk":
            return await self._risk(request, login)
        if path == "operations" and login.user == OPERATIONS:
            connections = await asyncio.to_thread(read_connections, self._data_dir)
            return _json({"status": await self._status(), "connections": connections})
        if path in ("reports", "reports.csv") and login.user == OPERATIONS:
            return await self._reports(request, path)
        raise Refused(404, "there is no such page for this login")

    async def _post(self, request: web.Request, path: str) -> web.Response:
        if path == "login":
            return await self._log_in(request)
        login = self._login(request)
        given = request.headers.get("X-CSRF-Token", "").encode(errors="replace")
        if not hmac.compare_digest(given, login.csrf.encode()):
            raise Refused(403, "the CSRF token is wrong: reload the page")
        if path == "logout":
            self._logins.end(request.cookies[_cookie_name(request)])
            response = _json(events.Outcome(True, "logged out"))
            response.del_cookie(_cookie_name(request), path="/console/")
            return response
        arguments = msgspec.json.decode(await _body(request), type=dict[str, Any])
        if path == "why":
            return await self._explain(login, arguments)
        if arguments.pop("session", self._follower.session) != self._follower.session:
            raise Refused(422, "that trade is of an earlier session")  # Its ids are used again.
        if login.member and path in self._trading.actions:
            outcome = await self._trading.act(login, path, dict(arguments))
        elif login.user == OPERATIONS and (verb := path.removeprefix("ops/")) in VERBS:
            operation = verbs.decode_operation(msgspec.json.encode(arguments | {"verb": verb}))
            outcome = await self._perform(operation)
            log.info("operation", verb=verb, done=outcome.done, outcome=outcome.message)
        else:
            raise Refused(404, "there is no such action for this login")
        self._last_status = None
        asked = msgspec.json.encode(arguments).decode()[:500]
        await self._audit(request, login, path, f"{outcome.message}: {asked}")
        return _json(outcome, 200 if outcome.done else 422)

    async def _log_in(self, request: web.Request) -> web.Response:
        given = msgspec.json.decode(await _body(request), type=Credentials)
        cookie, login = await self._logins.begin(request.remote or "", given.user, given.password)
        self._logins.end(request.cookies.get(_cookie_name(request), ""))
        self._follower.history.want(login.member)
        await self._follower.recall_reports()
        await self._audit(request, login, "login", "")
        response = _json(offers.profile(self._config, login))
        response.set_cookie(
            _cookie_name(request),
            cookie,
            path="/console/",
            httponly=True,
            samesite="Strict",
            secure=request.headers["Origin"].startswith("https:"),
        )
        return response

    async def _audit(self, request: web.Request, login: Login, event: str, detail: str) -> None:
        now = (await self._status()).time
        with self._store.db:
            self._store.put(
                "audit",
                session=self._follower.session,
                time=now,
                member=login.member,
                source=f"{login.user} from {request.remote}",
                event=event,
                detail=detail,
            )

    async def _perform(self, operation: verbs.Operation) -> events.Outcome:
        outcome = await self._operations.perform(operation)
        if outcome is None:
            raise Refused(503, "the core did not answer: look at your orders before trying again")
        return outcome

    async def _status(self) -> events.Status:
        """However many are watching, the core is asked only a few times a second."""
        if self._last_status is None or time.monotonic() - self._last_status[0] > _STATUS_SECONDS:
            answer = await self._operations.read_status()
            if not answer:
                raise Refused(503, "the core is not up")
            self._last_status = time.monotonic(), msgspec.json.decode(answer, type=events.Status)
        return self._last_status[1]

    async def _market(self, request: web.Request) -> web.Response:
        """It needs no login, since the feeds need none."""
        await self._follower.look()
        status, market = await self._status(), self._follower.market
        if market is None:
            raise Refused(503, "the market is not ready")
        login = self._visitor(request)
        chosen = (request.query.get(name, "") for name in ("underlying", "expiration", "series"))
        return _json(
            market.screen(*chosen)
            | {
                "session": self._follower.session,
                "rulebook": self._config.rulebook.title,
                "time": status.time,
                "ended": status.ended,
                "halted": status.halted,
                "blocked": login is not None and login.member in status.blocked_members,
                "blocks": [each for each in status.blocks if login and each.member == login.member],
            }
        )

    async def _records(self, request: web.Request, login: Login, path: str) -> web.StreamResponse:
        name = path.removesuffix(".csv")
        table = records.TABLES[name]
        # Operations see everyone's executions, to review them, and their own audit trail.
        member = None if login.user == OPERATIONS and name == "executions" else login.member
        query, values = records.query(table, member, request.query)
        if name == path:
            page = records.page_clause(request.query.get("page", "0"))
            rows = await self._store.search(query + page, values)
            has_more, is_behind = len(rows) > records.PAGE, self._follower.history.is_behind
            return _json({"rows": rows[: records.PAGE], "more": has_more, "behind": is_behind})
        download = {"Content-Disposition": f'attachment; filename="{path}"'}
        response = web.StreamResponse(headers=HEADERS | download)
        response.content_type, response.charset = "text/csv", "utf-8"
        await response.prepare(request)
        await response.write(records.as_csv([table.names]))
        async with aclosing(self._store.pages(query, values)) as pages:
            async for rows in pages:
                await response.write(records.as_csv(row.values() for row in rows))
        return response

    async def _risk(self, request: web.Request, login: Login) -> web.Response:
        """Only operations may name the member."""
        member = request.query.get("member", "") if login.user == OPERATIONS else login.member
        if member not in (each.name for each in self._config.members):
            raise Refused(404, f"there is no member {member!r}")
        return _json((await self._perform(verbs.ReadRisk(member))).details)

    async def _reports(self, request: web.Request, path: str) -> web.Response:
        if path == "reports":
            return web.json_response(body=await self._reporter.all_as_json(), headers=HEADERS)
        rows = await self._reporter.one_as_csv(name := request.query.get("name", ""))
        headers = HEADERS | {"Content-Disposition": f'attachment; filename="{name}.csv"'}
        return web.Response(body=rows, content_type="text/csv", charset="utf-8", headers=headers)

    async def _explain(self, login: Login, arguments: dict[str, Any]) -> web.Response:
        """A rejected order has no id but its firm's own."""
        firm, client_id = str(arguments.get("firm")), str(arguments.get("client_id"))
        if re.fullmatch(r"[0-9]{1,18}", order_id := str(arguments.get("order_id"))):
            order = [order_id]
        elif re.fullmatch(r"[A-Z0-9]{1,4}", firm) and re.fullmatch(r"[ -~]{1,20}", client_id):
            order = [f"--firm={firm}", "--", client_id]
        else:
            raise Refused(400, "give an order_id, or a firm and a client_id")
        story = await self._explainer.explain(login.member, order)
        return web.json_response(body=story, headers=HEADERS)
