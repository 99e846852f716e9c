"""A venue for tests. `LocalVenue` is what the `strikebook_venue` fixture gives."""

from strikebook.testing.blocking import Blocking
from strikebook.testing.venue import Connection, LocalVenue

__all__ = ["Blocking", "Connection", "LocalVenue"]
