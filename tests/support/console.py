"""The console's routes in this process, over a real sequencer and its logs."""

import asyncio
from contextlib import asynccontextmanager
from decimal import Decimal
from itertools import count

import aiohttp
import msgspec
from aiohttp import web
from aiohttp.test_utils import TestServer

from exchange import events
from exchange.commands import Command, Gateway, Kind
from exchange.config.loading import parse_config
from exchange.sequencer.sessions import start_session
from exchange.server.status import describe_status
from gateways.console import add_console
from gateways.http.operations import Operations
from protocols.otto.requests import NewOrderShort
from protocols.soup import packets
from support.fix import compose
from support.market import FIX_CONFIG, XYZ, gateway_of
from support.running import PATIENCE, XYZ_CALL

CONFIG = (
    FIX_CONFIG
    + """
[[ports]]
protocol = "cti"
user = "LOOK"
password = "secret"
firms = ["A"]

[limits]
failed_logins = 3
"""
)


class Site:
    """It stands in for the core's server and for the link to it."""

    def __init__(self, data_dir, config=CONFIG):
        self.data_dir = data_dir
        self.config = parse_config(config)
        self.loses_notices = False
        self._ids = count(1)
        self._visitors = []

    async def start(self):
        self.operations = Operations(self)
        self.open_session()
        application = web.Application()
        add_console(application, self.config, self.data_dir, self, self.operations)
        self._server = TestServer(application, host="127.0.0.1")
        await self._server.start_server()
        self.url = f"http://127.0.0.1:{self._server.port}"

    async def stop(self):
        while self._visitors:
            await self._visitors.pop().http.close()
        await self._server.close()
        self.sequencer.write_snapshot()
        self.sequencer.close()

    def open_session(self):
        self.sequencer = start_session(self.data_dir, self.config, self.config.venue.trade_date)
        self._connections = {}
        folder = str(self.sequencer.folder.relative_to(self.data_dir))
        name = self.sequencer.core.venue.opening.session
        self.operations.linked(events.Welcome(name, folder, False, 0, [], []))

    def submit(self, kind, connection, payload, gateway=Gateway.HTTP):
        self.output = self.sequencer.submit(Command(kind, gateway, 0, connection, payload).encode())
        for event in self.output.events:
            is_lost = self.loses_notices and event.kind == events.Kind.NOTICE
            if event.gateway == Gateway.HTTP and not is_lost:
                self.operations.event(event.kind, event.target, event.payload)

    def ask(self, kind, connection):
        day = self.config.venue.trade_date
        status = describe_status(self.sequencer)
        status.time = f"{day} 10:00:00.000"
        self.operations.event(events.Kind.REPLY, connection, msgspec.json.encode(status))

    def send(self, port, message):
        if port not in self._connections:
            self._connections[port] = next(self._ids)
            self.submit(Kind.LOGON, self._connections[port], port.encode(), gateway_of(port))
        packet = packets.packet(packets.UNSEQUENCED, message)
        self.submit(Kind.REQUESTS, self._connections[port], packet, gateway_of(port))

    def otto(self, firm, id_, side, quantity, price, series=XYZ, **more):
        terms = {"side": side, "quantity": quantity, "price": Decimal(price), "capacity": "F"}
        order = NewOrderShort(firm_id=firm, instrument_id=series, cl_ord_id=id_, **terms | more)
        self.send(f"otto-{firm}", order.encode())

    def fix(self, text):
        self.send("fix-FA", compose(text, next(self._ids)))

    def visitor(self):
        self._visitors.append(Visitor(self.url))
        return self._visitors[-1]

    async def log_in(self, user, password="secret"):
        visitor = self.visitor()
        visitor.csrf = (await visitor.post("login", user=user, password=password))["csrf"]
        return visitor

    async def log_in_as_operations(self):
        await self.visitor().get("me")
        return await self.log_in("", (self.data_dir / "ops.token").read_text().strip())


class Visitor:
    def __init__(self, url):
        self.url, self.csrf = url, ""
        self.http = aiohttp.ClientSession(url, cookie_jar=aiohttp.CookieJar(unsafe=True))

    async def get(self, path, code=200, headers=None, **query):
        async with self.http.get(f"/console/{path}", params=query, headers=headers) as answer:
            assert answer.status == code, await answer.text()
            return await (answer.text() if path.endswith(".csv") else answer.json())

    async def post(self, path, status=200, headers=None, **content):
        headers = {"Origin": self.url, "X-CSRF-Token": self.csrf} | (headers or {})
        async with self.http.post(f"/console/{path}", json=content, headers=headers) as answer:
            assert answer.status == status, await answer.text()
            self.headers = answer.headers
            return await answer.json()

    async def enter(self, side, quantity, price, status=200, **terms):
        return await self.post("enter", status, **ticket(side, quantity, price, **terms))

    async def rows(self, name, **query):
        return (await self.get(name, **query))["rows"]

    async def newest_id(self):
        return (await self.rows("orders", port="console"))[0]["order_id"]

    async def finds(self, name, columns, expected, **query):
        """Wait until the logs have been read that far. Rows are compared oldest first."""
        deadline = asyncio.get_running_loop().time() + PATIENCE / 4
        while True:
            rows = (await self.rows(name, **query))[::-1]
            found = [tuple(row[column] for column in columns.split()) for row in rows]
            if found == expected:
                return rows
            assert asyncio.get_running_loop().time() < deadline, found
            await asyncio.sleep(0.01)


def ticket(side, quantity, price, **terms):
    usual = {"firm": "A", "legs": [{"symbol": XYZ_CALL}], "capacity": "F"}
    return usual | {"side": side, "quantity": quantity, "price": price} | terms


@asynccontextmanager
async def serving(data_dir, config=CONFIG):
    site = Site(data_dir, config)
    await site.start()
    try:
        yield site
    finally:
        await site.stop()
