"""How a process that runs the core treats the garbage collector."""

import gc


def avoid_full_collections() -> None:
    """A full collection would walk every order and used id, and trading leaves it no cycles."""
    gc.freeze()
    gc.set_threshold(20_000, 10, 1 << 30)
