"""What the router knows of a session from its start: its ports, and who has which instrument."""

from typing import NamedTuple

from msgspec import Struct


class Source(Struct):
    """One partition's session."""

    session: str
    folder: str
    """Relative to the partition's data directory."""
    carried: dict[int, list[bytes]]
    """By port, the client ids of the orders that it has from earlier sessions."""


class PlannedPort(NamedTuple):
    name: str
    gateway: int


class PlannedClass(NamedTuple):
    underlying: str
    partition: int
    series: int


class Plan(Struct):
    """The first record of the router's journal."""

    sources: list[Source]
    ports: list[PlannedPort]
    """In order of port id."""
    classes: list[PlannedClass]
    """In order of product id."""
    last_ticket: int

    @property
    def session(self) -> str:
        return self.sources[0].session
