"""A core's server in this process, with its files and feeds but no link port."""

import socket
from contextlib import ExitStack, closing, contextmanager
from datetime import date

from exchange import events
from exchange.commands import Command, Gateway, Hello, Kind
from exchange.config.loading import parse_config
from exchange.sequencer.sessions import start_session
from exchange.server.publisher import Publisher
from exchange.server.server import CoreServer
from protocols.feeds import STREAMS
from support.market import CONFIG


class OperationsLink:
    """Stands for the HTTP API's link, past its handshake."""

    def __init__(self, server):
        self.gateway, self.acknowledged, self.heard = Gateway.NONE, 0, []
        self._server, self._reader = server, events.EventReader()
        server.link_greeted(self, Gateway.HTTP, Hello("first life"))

    def send(self, encoded):
        self.heard += self._reader.read(encoded)

    def operate(self, number, payload):
        command = Command(Kind.OPERATION, Gateway.HTTP, number, number, payload)
        self._server.take_commands(command.encode())

    def count(self, kind):
        return sum(each[0] == kind for each in self.heard)


@contextmanager
def core_server(data_dir, settings=CONFIG):
    config, publishers = parse_config(settings), []
    with ExitStack() as stack:
        for stream in STREAMS:
            join = socket.socket(type=socket.SOCK_DGRAM)
            join.bind(("127.0.0.1", 0))
            publishers.append(stack.enter_context(closing(Publisher(stream, join, config.feeds))))
        sequencer = start_session(data_dir, config, date(2027, 1, 4))
        server = CoreServer(config, data_dir, sequencer, publishers, lock=-1)
        stack.callback(lambda: server.sequencer.close())
        yield server
