"""A core's server in this process, with its files and feeds but no link port."""

import socket
from contextlib import ExitStack, closing, contextmanager
from datetime import date

from exchange.config.loading import parse_config
from exchange.sequencer.sessions import start_session
from exchange.server.publisher import Publisher
from exchange.server.server import CoreServer
from protocols.feeds import STREAMS
from support.market import CONFIG


@contextmanager
def core_server(data_dir):
    config, publishers = parse_config(CONFIG), []
    with ExitStack() as stack:
        for stream in STREAMS:
            join = socket.socket(type=socket.SOCK_DGRAM)
            join.bind(("127.0.0.1", 0))
            publishers.append(stack.enter_context(closing(Publisher(stream, join, config.feeds))))
        sequencer = stack.enter_context(closing(start_session(data_dir, config, date(2027, 1, 4))))
        yield CoreServer(config, data_dir, sequencer, publishers, lock=-1)
