"""What one process is told to do."""

from datetime import date

from msgspec import Struct

from exchange.config.schema import Config
from strikebook.endpoints import Address

PROCESSES = ("core", "otto", "sqf", "fix", "drop", "recovery", "http", "simulator")
"""In the order in which they depend on each other."""

REPLICAS = ("replica1", "replica2")
"""The cores that `up` runs behind `core` when the journal is replicated."""

PER_PARTITION = ("core", "recovery")

UNUSABLE = 2
"""The exit status when the configuration or the data is at fault, and a restart would not help."""


def processes_for(config: Config) -> list[str]:
    """Leave out those that would have nothing to do."""
    is_idle = {
        "fix": not config.ports_for("fix"),
        "drop": not (config.ports_for("fix-drop") or config.ports_for("cti")),
        "simulator": not config.simulation,
    }
    replicas = REPLICAS if config.venue.is_replicated else ()
    others = range(1, config.venue.partitions)
    added = [f"{role}-{each}" for role in PER_PARTITION for each in others]
    added += ["router"] if others else []
    return [name for name in (*PROCESSES, *replicas, *added) if not is_idle.get(name)]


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
