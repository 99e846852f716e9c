"""A partitioned venue's data directory: one of its own for each partition, and the router's."""

from pathlib import Path

import msgspec

from exchange.config.checks import ConfigError
from exchange.config.partitions import REFERENCE_SPAN, owners_of
from exchange.config.schema import Config
from exchange.logs import StorageError
from exchange.storage.folders import sessions_in, write_atomically

FILE_NAME = "partitions.json"


class Layout(msgspec.Struct):
    partitions: int
    underlyings: dict[str, int] = {}


def partition_dir(data_dir: Path, partition: int) -> Path:
    return data_dir / f"partition-{partition}"


def router_dir(data_dir: Path) -> Path:
    return data_dir / "router"


def is_partitioned(data_dir: Path) -> bool:
    return (data_dir / FILE_NAME).exists()


def homes_of(data_dir: Path, order_id: str | None) -> list[Path]:
    """Return the data directories that may hold an order. Its id, if known, names the one."""
    if not is_partitioned(data_dir):
        return [data_dir]
    homes: list[Path] = []
    while (home := partition_dir(data_dir, len(homes))).is_dir():
        homes.append(home)
    if order_id and order_id.isdecimal() and len(order_id) <= 20:
        return homes[int(order_id) // REFERENCE_SPAN :][:1] or homes[:1]
    return homes


def refuse_whole(place: Path) -> None:
    """For the tools that read one core's journal."""
    refuse_router(place)
    if is_partitioned(place):
        raise StorageError(
            f"{place} holds a venue with partitions, and each has its own journal: give one's"
            f" data directory, such as {partition_dir(place, 0)}"
        )


def refuse_router(place: Path) -> None:
    """Its folder looks like a core's, but its journal holds other records."""
    resolved = place.resolve()
    for data_dir in resolved.parents:
        if resolved.is_relative_to(router_dir(data_dir)) and is_partitioned(data_dir):
            raise StorageError(
                f"{place} is the router's, and only a core's journal can be read: give a"
                f" partition's data directory, such as {partition_dir(data_dir, 0)}"
            )


def claim_layout(data_dir: Path, config: Config) -> None:
    """Refuse to move an underlying away from its stored orders, and note any that are new."""
    path, count = data_dir / FILE_NAME, config.venue.partitions
    try:
        stored = msgspec.json.decode(path.read_bytes(), type=Layout)
    except FileNotFoundError:
        stored = Layout(1 if sessions_in(data_dir) else count)
    except msgspec.DecodeError as error:
        raise StorageError(f"{path} is damaged: {error}. Restore it from a copy") from None
    if stored.partitions != count:
        raise ConfigError(
            f"{data_dir} was written with partitions = {stored.partitions}, not {count}, and orders"
            " cannot move between partitions. Set that again, or give another --data-dir"
        )
    if count == 1:
        return
    for underlying, partition in owners_of(config).items():
        if (was := stored.underlyings.setdefault(underlying, partition)) != partition:
            raise ConfigError(
                f"{underlying} would move from partition {was} to {partition}, away from its"
                f" orders in {data_dir}. Give its class `partition = {was}`, or another --data-dir"
            )
    write_atomically(path, msgspec.json.format(msgspec.json.encode(stored)))
