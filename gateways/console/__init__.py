"""The web console."""

from pathlib import Path

from aiohttp import web

from exchange.config.schema import Config
from gateways.http.operations import Operations
from gateways.link import CoreLink


def add_console(
    application: web.Application,
    config: Config,
    data_dir: Path,
    link: CoreLink,
    operations: Operations,
) -> None:
    pass
