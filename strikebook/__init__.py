"""Strikebook: a US options exchange. This package is its only public Python API.

`Venue.find()` locates a running venue and makes clients for it. Message types are in
`strikebook.otto`, `strikebook.sqf`, `strikebook.cti` and `strikebook.feeds`.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from strikebook.clients import *  # noqa: F403


def __getattr__(name: str) -> Any:
    """Load the clients on first use, so that the command line starts quickly."""
    if name == "__all__" or name[0].isupper():
        return getattr(import_module("strikebook.clients"), name)
    raise AttributeError(f"module 'strikebook' has no attribute {name!r}")
