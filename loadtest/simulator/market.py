"""Runs the simulated traders that a configuration asks for."""

import asyncio
from collections.abc import AsyncIterator, Mapping
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from datetime import date
from typing import NamedTuple, TypeVar

import structlog

from exchange.config.credentials import client_context, plain_password
from exchange.config.schema import Config, Simulation
from loadtest.simulator import spreads
from loadtest.simulator.other_markets import OtherMarkets
from loadtest.simulator.pricing import Stock
from loadtest.simulator.traders import Customer, MarketMaker
from protocols.clients.directory import Directory
from protocols.clients.otto import OttoClient
from protocols.clients.recovery import read_directory
from protocols.clients.soup import Address
from protocols.clients.sqf import SqfClient

STEP_SECONDS = 0.5
MAX_PAUSE_SECONDS = 10.0

log = structlog.get_logger()
Client = TypeVar("Client", OttoClient, SqfClient)


class Addresses(NamedTuple):
    otto: Address
    sqf: Address
    http: Address
    trades_snapshots: list[Address]
    """One for each partition."""


@asynccontextmanager
async def serve_simulation(
    config: Config, today: date, addresses: Addresses, token: str
) -> AsyncIterator["asyncio.Task[None]"]:
    """Yields once every series is quoted, or once that has been tried and has failed."""
    simulation = config.simulation or Simulation({})
    stocks = {
        symbol: Stock(settings, config.venue.trade_date or today, f"{simulation.seed} {symbol}")
        for symbol, settings in simulation.stocks.items()
    }
    has_started = asyncio.Event()

    async def keep_trading() -> None:
        last_complaint, pause = "", 0.0
        while True:
            try:
                await _trade(config, simulation, stocks, addresses, token, has_started)
            except* (ConnectionError, TimeoutError) as errors:
                if (complaint := str(errors.exceptions[0])) != last_complaint:
                    log.info("simulated traders are waiting for the venue", why=complaint)
                    pause = 0.0
                last_complaint = complaint
            has_started.set()
            pause = min(MAX_PAUSE_SECONDS, 1.5 * pause + 0.2)
            await asyncio.sleep(pause)

    task = asyncio.create_task(keep_trading())
    task.add_done_callback(lambda _: has_started.set())
    try:
        await has_started.wait()
        yield task
    finally:
        task.cancel()
        with suppress(asyncio.CancelledError):
            await task


async def _trade(
    config: Config,
    simulation: Simulation,
    stocks: Mapping[str, Stock],
    addresses: Addresses,
    token: str,
    has_started: asyncio.Event,
) -> None:
    directory = Directory()
    for snapshot in addresses.trades_snapshots:
        await read_directory("trades", snapshot, directory)
    series = [listed for listed in directory if listed.contract.root in stocks]
    strategies = spreads.popular(series, stocks) if config.rulebook.complex_orders else []
    async with AsyncExitStack() as stack, asyncio.TaskGroup() as tasks:

        async def log_in(kind: type[Client], protocol: str, user: str) -> Client:
            port = next(port for port in config.ports_for(protocol) if port.user == user)
            address = getattr(addresses, protocol)
            ssl = client_context(config.network, protocol)
            login = user, plain_password(port), port.firms[0]
            client = kind(address, *login, sequence=0, directory=directory, ssl=ssl)
            return await stack.enter_async_context(client)

        makers = []
        for user in simulation.market_makers:
            sqf = await log_in(SqfClient, "sqf", user)
            classes = {c.underlying for c in config.classes if sqf.firm in c.market_makers}
            appointed = [listed for listed in series if listed.contract.root in classes]
            quoted = [strategy for strategy in strategies if strategy.underlying in classes]
            makers.append(MarketMaker(sqf, appointed, stocks, f"{simulation.seed} {user}", quoted))
            tasks.create_task(makers[-1].listen())
            tasks.create_task(makers[-1].answer_auctions())
        for user in simulation.customers if series else ():
            otto = await log_in(OttoClient, "otto", user)
            customer = Customer(otto, series, stocks, f"{simulation.seed} {user}", strategies)
            tasks.create_task(customer.listen())
            tasks.create_task(
                customer.trade(simulation.orders_per_second / len(simulation.customers))
            )
        away = series if simulation.away_markets else []
        others = OtherMarkets(addresses.http, token, away, stocks)
        while True:
            await others.publish()
            for maker in makers:
                await maker.requote()
            has_started.set()
            await asyncio.sleep(STEP_SECONDS)
            for stock in stocks.values():
                stock.advance(STEP_SECONDS)
