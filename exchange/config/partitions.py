"""How a venue's underlyings, ids and ports are divided among its partitions."""

from collections.abc import Iterator
from typing import Final

from msgspec import Struct
from msgspec.structs import asdict, replace

from exchange.config.schema import Config, Feed
from protocols.feeds import STREAMS

PORT_STRIDE: Final = 100
"""From one partition's ports, and its feeds' destination ports, to the next one's."""
STRATEGY_SPAN: Final = 100_000_000
REFERENCE_SPAN: Final = 10**15
"""Of order ids and the feeds' reference numbers, which go on from day to day."""


def id_span(partitions: int) -> int:
    """Return how many cross, match and auction ids each partition has for a session."""
    return (1 << 31) // partitions


class Share(Struct, frozen=True):
    """One partition's part of the venue."""

    partition: int
    partitions: int
    owners: tuple[int, ...]
    """The partition of each class, in the order of product ids."""

    def has(self, product_id: int) -> bool:
        return self.owners[product_id - 1] == self.partition

    @property
    def ids_before(self) -> int:
        return self.partition * id_span(self.partitions)

    @property
    def highest_id(self) -> int:
        return self.ids_before + id_span(self.partitions)


class PartitionConfig(Config, frozen=True):
    """The configuration as one partition's core is given it."""

    partition: int = 0


def owners_of(config: Config) -> dict[str, int]:
    """Return each underlying's partition."""
    count = config.venue.partitions
    return {
        each.underlying: place % count if each.partition is None else each.partition
        for place, each in enumerate(config.classes)
    }


def share_of(config: Config) -> Share | None:
    if not isinstance(config, PartitionConfig):
        return None
    return Share(config.partition, config.venue.partitions, tuple(owners_of(config).values()))


def for_partition(config: Config, partition: int) -> PartitionConfig:
    def moved(destinations: tuple[str, ...]) -> tuple[str, ...]:
        parts = (each.rpartition(":") for each in destinations)
        return tuple(f"{host}:{int(port) + partition * PORT_STRIDE}" for host, _, port in parts)

    given = {name.replace("-", "_"): config.feeds.stream(name) for name in STREAMS}
    own = {name: Feed(moved(f.destinations), moved(f.b_destinations)) for name, f in given.items()}
    settings = asdict(replace(config, feeds=replace(config.feeds, **own)))
    return PartitionConfig(**settings, partition=partition)


def partition_mistakes(config: Config) -> Iterator[str]:
    count = config.venue.partitions
    for each in config.classes:
        if each.partition is not None and each.partition >= count:
            yield (
                f"classes: {each.underlying} is in partition {each.partition}, but with"
                f" partitions = {count} the last is {count - 1}"
            )
    if count == 1:
        return
    if config.faults.enabled:
        yield "faults: they need partitions = 1"
    if config.venue.is_replicated:
        yield "venue.journal: a replicated journal needs partitions = 1"
    for name in STREAMS:
        feed = config.feeds.stream(name)
        for destination in feed.destinations + feed.b_destinations:
            port = destination.rpartition(":")[2]
            if port.isdecimal() and int(port) + (count - 1) * PORT_STRIDE > 65_535:
                yield (
                    f"feeds.{name}: each partition sends {PORT_STRIDE} ports above the last, so"
                    f" {destination} is too high"
                )
