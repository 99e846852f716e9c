"""A real gateway on loopback, in the test's own loop, before a core that does as it is told."""

import asyncio
import socket
from contextlib import asynccontextmanager
from datetime import UTC, datetime

from exchange import events
from exchange.commands import Gateway, Kind, port_name
from exchange.config.loading import parse_config
from exchange.events import PortState, Welcome
from exchange.logs import LogWriter, Position
from gateways.fix.gateway import FixGateway
from gateways.members import SoupGateway
from protocols.frames import bodies
from support.fix import compose
from support.market import FIX_CONFIG

PATIENCE = 20


async def until(condition):
    async with asyncio.timeout(PATIENCE):
        while not condition():  # noqa: ASYNC110
            await asyncio.sleep(0.002)


def packet(kind, payload=b""):
    return (len(payload) + 1).to_bytes(2) + kind + payload


class ScriptedCore:
    """Stands where the gateway's link would."""

    is_up = True
    is_congested = False

    def __init__(self, welcome):
        self.welcome = welcome
        self.commands = []
        self.last_done = 0
        self.is_stalled = False
        self.failure = asyncio.get_running_loop().create_future()

    @asynccontextmanager
    async def running(self, gateway):
        self._gateway = gateway
        gateway.linked(self.welcome)
        yield

    def submit(self, kind, connection, payload=b""):
        self.commands.append((kind, connection, payload))
        asyncio.get_running_loop().call_soon(self._run)
        return len(self.commands)

    def resume(self):
        self.is_stalled = False
        self._run()

    def _run(self):
        if not self.is_stalled:
            self.last_done = len(self.commands)
            self._gateway.settled()

    def requests(self, connection):
        sent = (data for *key, data in self.commands if key == [Kind.REQUESTS, connection])
        return [body[1:] for body in bodies(b"".join(sent))[0]]

    @property
    def logged_off(self):
        return [connection for kind, connection, _ in self.commands if kind == Kind.LOGOFF]


class Client:
    def __init__(self, reader, writer):
        self.reader, self.writer = reader, writer

    async def read(self):
        """Return the next SoupBinTCP packet that is no heartbeat, or b"" after the last."""
        try:
            async with asyncio.timeout(PATIENCE):
                size = int.from_bytes(await self.reader.readexactly(2))
                body = await self.reader.readexactly(size)
        except (asyncio.IncompleteReadError, ConnectionResetError):
            return b""
        return await self.read() if body == b"H" else body

    async def log_in(self, user, password="secret", sequence=0, timeout=""):
        """Return b"A" if it is accepted, or else the whole answer."""
        text = f"{user:6}{password:10}{'':10}{sequence:<20}{timeout}"
        self.writer.write(packet(b"L", text.encode()))
        answer = await self.read()
        return b"A" if answer.startswith(b"A") else answer

    def send_fix(self, text, number, user):
        self.writer.write(compose(text, number, user, f"{datetime.now(UTC):%Y%m%d-%H:%M:%S}"))

    async def log_on(self, user, password=""):
        """Return the MsgType of the answer, or b"" if there is none."""
        self.send_fix("A|98=0|108=30|141=Y" + f"|554={password}" * bool(password), 1, user)
        async with asyncio.timeout(PATIENCE):
            return (await self.reader.read(1000)).partition(b"\x0135=")[2][:1]


class Bench:
    def __init__(self, folder, protocol, config):
        settings = parse_config(config)
        names = [port_name(protocol, port.user) for port in settings.ports_for(protocol)]
        for name in names:
            LogWriter(folder, name, Position()).close()
        ports = [PortState(index, name, 0, 0, 0) for index, name in enumerate(names)]
        kind = FixGateway if protocol == "fix" else SoupGateway
        self.gateway = kind(Gateway.serving(protocol), settings, folder, ("127.0.0.1", 0))
        self.core = self.gateway.link = ScriptedCore(Welcome("TEST", ".", False, 0, [], ports))
        self.listener = socket.create_server(("127.0.0.1", 0))
        self.address = self.listener.getsockname()
        self.clients = []
        self._folder = folder

    async def connect(self, source="127.0.0.1", **options):
        streams = await asyncio.open_connection(*self.address, local_addr=(source, 0), **options)
        self.clients.append(Client(*streams))
        return self.clients[-1]

    async def member(self, user, **terms):
        client = await self.connect()
        assert await client.log_in(user, **terms) == b"A"
        return client

    async def try_login(self, user, password="secret", source="127.0.0.1"):
        return await (await self.connect(source)).log_in(user, password)

    def publish(self, port_id, packets):
        port = self.gateway.ports[port_id]
        log = LogWriter(self._folder, port.name, port.end)
        log.append(packets)
        log.close()
        self.gateway.event(events.Kind.SEQUENCED, port_id, packets)


@asynccontextmanager
async def serving(folder, protocol="otto", config=FIX_CONFIG, **limits):
    table = "".join(f"{name} = {value}\n" for name, value in limits.items())
    bench = Bench(folder, protocol, f"{config}\n[limits]\n{table}")
    try:
        async with bench.gateway.serving({protocol: bench.listener}):
            yield bench
    finally:
        for client in bench.clients:
            client.writer.transport.abort()
        await asyncio.sleep(0.01)
        for port in bench.gateway.ports.values():
            port.close()
