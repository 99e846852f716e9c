"""Puts the made-up clock, disk, sockets and chance behind the names that the product uses.

Only names in uncompiled modules change. The compiled ones do no I/O and read no clock.
"""

import os
import secrets
import socket
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from types import FunctionType, ModuleType, SimpleNamespace
from typing import Any

from exchange.core.memory import avoid_full_collections
from exchange.sequencer.sequencer import Sequencer
from exchange.server.snapshots import Snapshotter
from simulation.disk import Disk
from simulation.network import DatagramSocket, Network
from simulation.world import SECOND, START_NS, World


class Log:
    """The product's log goes into the trace."""

    def __init__(self, world: World, **bound: object) -> None:
        self._world, self._bound = world, bound

    def bind(self, **more: object) -> "Log":
        return Log(self._world, **self._bound | more)

    def info(self, event: str, **details: object) -> None:
        process = self._world.running
        if process is not None and process.is_alive:
            self._world.note(process.name, event, **self._bound | details)

    debug = warning = error = info


def _stand_ins(world: World, network: Network, disk: Disk) -> dict[ModuleType, dict[str, Any]]:
    random = world.random
    return {
        time: {
            "time": lambda: (START_NS + world.now) / SECOND,
            "time_ns": lambda: START_NS + world.now,
            "monotonic": lambda: world.now / SECOND,
            "monotonic_ns": lambda: world.now,
            "perf_counter": lambda: world.now / SECOND,
        },
        os: {name: getattr(disk, name) for name in ("open", "close", "fdopen", "pwrite", "fsync")}
        | {"fdatasync": disk.fsync},
        secrets: {
            "choice": random.choice,
            "randbelow": random.randrange,
            "randbits": random.getrandbits,
            "token_bytes": lambda size=32: random.randbytes(size),
            "token_hex": lambda size=32: random.randbytes(size).hex(),
            "token_urlsafe": lambda size=32: random.randbytes(size).hex(),
        },
        socket: {"socket": lambda **_: DatagramSocket(network)},
    }


@cache
def _places(originals: frozenset[int]) -> tuple[list[tuple[ModuleType, str]], list[FunctionType]]:
    """Find the modules' names for these objects, and the methods that have one as a default."""
    names, methods = [], []
    for module_name, module in list(sys.modules.items()):
        is_ours = module_name.startswith(("exchange.", "gateways."))
        if not (is_ours and (module.__file__ or "").endswith(".py")):
            continue
        for name, value in vars(module).items():
            if id(value) in originals or (name == "log" and "structlog" in type(value).__module__):
                names.append((module, name))
            elif isinstance(value, type) and value.__module__ == module_name:
                for member in vars(value).values():
                    method = getattr(member, "__func__", member)
                    if originals & set(map(id, getattr(method, "__defaults__", None) or ())):
                        methods.append(method)
    return names, methods


@contextmanager
def patched(world: World, network: Network, disk: Disk, snapshotter: Any) -> Iterator[None]:
    swaps = {id(avoid_full_collections): lambda: None, id(Snapshotter): snapshotter}
    for module, functions in _stand_ins(world, network, disk).items():
        swaps[id(module)] = SimpleNamespace(**vars(module) | functions)
        swaps |= {id(vars(module)[n]): new for n, new in functions.items() if n in vars(module)}
    names, methods = _places(frozenset(swaps))
    assert Sequencer.__init__ in methods, "the sequencer has come by its clock in some other way"
    originals = [(module, name, getattr(module, name)) for module, name in names]
    originals += [(method, "__defaults__", method.__defaults__) for method in methods]
    log = Log(world)
    try:
        for owner, name, value in originals:
            if name == "__defaults__":
                setattr(owner, name, tuple(swaps.get(id(each), each) for each in value))
            else:
                setattr(owner, name, swaps.get(id(value), log))
        yield
    finally:
        for owner, name, value in originals:
            setattr(owner, name, value)
