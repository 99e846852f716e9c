"""The routes that make faults on demand."""

from pathlib import Path

from aiohttp import web

from exchange.config.schema import Config
from gateways.http.operations import Operations
from gateways.link import CoreLink


def add_fault_routes(
    application: web.Application,
    config: Config,
    data_dir: Path,
    link: CoreLink,
    operations: Operations,
) -> None:
    pass
