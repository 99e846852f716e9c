"""What one process is told to do."""

from datetime import date

from msgspec import Struct

from exchange.config.schema import Config
from strikebook.endpoints import Address

PROCESSES = ("core", "otto", "sqf", "recovery", "http", "simulator")
"""In the order in which they depend on each other."""

UNUSABLE = 2
"""The exit status when the configuration or the data is at fault, and a restart would not help."""


class Assignment(Struct):
    process: str
    config: Config
    data_dir: str
    today: date
    sockets: dict[str, int]
    """The file descriptors of its own listeners, by name."""
    addresses: dict[str, Address]
    """Where the other processes listen."""
    log_json: bool
