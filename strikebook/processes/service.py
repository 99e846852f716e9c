"""Runs one process of the venue until it is told to stop."""

import asyncio
import os
import signal
import socket
import sys
from collections.abc import AsyncIterator
from contextlib import AbstractAsyncContextManager, AsyncExitStack, asynccontextmanager, suppress
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

import structlog
import uvloop

from exchange.access import OPERATIONS_TOKEN, ensure_secret
from exchange.commands import Gateway
from exchange.config.checks import ConfigError
from exchange.logs import StorageError
from strikebook.endpoints import PARTITION_LINK, in_partition
from strikebook.processes import metrics
from strikebook.processes.assignment import UNUSABLE, Assignment
from strikebook.processes.logs import configure_logs
from strikebook.processes.partitions import as_if_alone

log = structlog.get_logger()

Service = AbstractAsyncContextManager["asyncio.Future[Any]"]
"""Serves while it is entered. It yields a future that fails if it cannot go on."""


def _service(job: Assignment) -> Service:
    """Each process imports only what it runs."""
    if (partitions := job.config.venue.partitions) > 1:
        job = as_if_alone(job)
    config, data_dir, core = job.config, Path(job.data_dir), job.addresses["link"]
    sockets = {name: socket.socket(fileno=fileno) for name, fileno in job.sockets.items()}
    if job.process.startswith("replica") or (job.process == "core" and config.venue.is_replicated):
        return _replicated(job, sockets)
    if job.process == "core":
        from exchange.server.server import serve_core

        joins = {stream: sockets[f"{stream}.join"] for stream in config.streams}
        return serve_core(config, data_dir, job.today, sockets["link"], joins)
    if job.process == "router":
        from exchange.partitions.server import serve_router

        links = [job.addresses[in_partition(PARTITION_LINK, each)] for each in range(partitions)]
        return serve_router(config, data_dir, sockets["link"], links)
    if job.process == "recovery":
        from gateways.recovery import RecoverySockets, serve_recovery

        by_stream = {
            stream: RecoverySockets(
                *(sockets[f"{stream}.{use}"] for use in RecoverySockets._fields)
            )
            for stream in config.streams
        }
        return serve_recovery(data_dir, core, by_stream, config)
    if job.process == "http":
        from gateways.http.server import serve_http

        return serve_http(
            config, data_dir, core, sockets["http"], partial(metrics.read_all, data_dir)
        )
    if job.process == "simulator":
        from loadtest.simulator.market import Addresses, serve_simulation

        at = job.addresses
        snapshots = [at[in_partition("trades.snapshot", each)] for each in range(partitions)]
        targets = Addresses(at["otto"], at["sqf"], at["http"], snapshots)
        token = ensure_secret(data_dir / OPERATIONS_TOKEN)
        return serve_simulation(config, job.today, targets, token)
    if job.process == "drop":
        copies = (_ports(job, name, {name: opened}) for name, opened in sockets.items())
        return _together(*copies)
    return _ports(job, job.process, sockets)


def _replicated(job: Assignment, sockets: dict[str, socket.socket]) -> Service:
    config, data_dir = job.config, Path(job.data_dir)
    if not config.venue.is_replicated:
        raise ConfigError('a replica needs venue.journal = "nats://..."')
    import_module("exchange.jetstream")  # It says what to install.
    if job.process.startswith("replica"):
        from exchange.cluster.replica import serve_replica

        is_alone = job.process == "replica"
        name = f"{socket.gethostname()}:{os.getpid()}" if is_alone else job.process
        return serve_replica(name, config, data_dir / job.process, job.today)
    from exchange.cluster.front import serve_front

    joins = {stream: sockets[f"{stream}.join"] for stream in config.streams}
    return serve_front(config, data_dir, sockets["link"], joins)


def _ports(job: Assignment, protocol: str, sockets: dict[str, socket.socket]) -> Service:
    arguments = (Gateway.serving(protocol), job.config, Path(job.data_dir), job.addresses["link"])
    if protocol.startswith("fix") and job.config.venue.is_replicated:
        import_module("exchange.jetstream")  # It says what to install.
        from gateways.fix.replicated import ReplicatedFixGateway

        return ReplicatedFixGateway(*arguments).serving(sockets)
    if protocol.startswith("fix"):
        from gateways.fix.gateway import FixGateway

        return FixGateway(*arguments).serving(sockets)
    from gateways.members import SoupGateway

    return SoupGateway(*arguments).serving(sockets)


@asynccontextmanager
async def _together(*services: Service) -> AsyncIterator["asyncio.Future[Any]"]:
    async with AsyncExitStack() as stack:
        yield asyncio.gather(*[await stack.enter_async_context(each) for each in services])


async def _run(job: Assignment, lifeline: socket.socket | None) -> None:
    loop = asyncio.get_running_loop()
    stop: asyncio.Future[None] = loop.create_future()
    is_serving = False

    async def serve() -> None:
        nonlocal is_serving
        async with _service(job) as failure:
            is_serving = True
            publishing = asyncio.create_task(
                metrics.keep_publishing(Path(job.data_dir), job.process)
            )
            if lifeline:
                with suppress(OSError):  # The supervisor has gone, as the reader will find.
                    lifeline.send(b"S")
            else:
                log.info("serving")
            await asyncio.wait((stop, failure), return_when=asyncio.FIRST_COMPLETED)
            publishing.cancel()
            if failure.done():
                await failure

    def request_stop() -> None:
        if not stop.done():
            stop.set_result(None)
            if lifeline:
                loop.remove_reader(lifeline)
            if not is_serving:
                serving.cancel()

    serving = asyncio.create_task(serve())
    for number in (signal.SIGINT, signal.SIGTERM):
        loop.add_signal_handler(number, request_stop)
    if lifeline:
        loop.add_reader(lifeline, request_stop)
    await asyncio.wait([serving])
    if not serving.cancelled():
        serving.result()


def run_process(job: Assignment, lifeline: socket.socket | None = None) -> int:
    """Return the exit status. `lifeline` leads to the supervisor, if there is one."""
    configure_logs(job.process, job.log_json)
    try:
        uvloop.run(_run(job, lifeline))
    except (ConfigError, StorageError) as error:
        print(f"strikebook: {error}", file=sys.stderr)
        return UNUSABLE
    except OSError as error:
        log.error("cannot go on", why=str(error))
        return 1
    return 0
