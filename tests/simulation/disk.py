"""The calls that storage makes, on a scratch folder, which can tear, fill up and lose power."""

import errno
import os
from collections import Counter
from pathlib import Path

from simulation.process import Killed, Process
from simulation.world import World


class Disk:
    def __init__(self, world: World) -> None:
        self.full_until = -1
        self.faults: Counter[str] = Counter()
        self._world = world
        self._owners: dict[int, Process | None] = {}
        self._paths: dict[int, Path] = {}
        self._synced: dict[Path, int] = {}
        """The size that is safe, of each file that has grown since it was synced."""
        self._fuses: dict[str, int] = {}

    def tear(self, process: str, after_writes: int) -> None:
        """The process will die in the middle of a write, or just behind it."""
        self._fuses[process] = after_writes

    def mend(self) -> None:
        self._fuses.clear()

    def lose_power(self) -> None:
        """Each file keeps what was synced, and any amount of the rest."""
        for path, safe in self._synced.items():
            if path.exists() and safe < (size := path.stat().st_size):
                os.truncate(path, self._world.random.randint(safe, size))
        self._synced.clear()

    def release(self, process: Process | None) -> None:
        """Close its files, which frees its locks."""
        for file in [file for file, owner in self._owners.items() if owner is process]:
            self.close(file)

    def _is_fatal(self) -> bool:
        process = self._world.running
        if process is None:
            return False
        if not process.is_alive:
            raise Killed
        if process.name not in self._fuses:
            return False
        self._fuses[process.name] -= 1
        return self._fuses[process.name] < 0

    def _die(self, how: str, **details: object) -> None:
        process = self._world.running
        del self._fuses[process.name]
        self.faults[how] += 1
        self._world.note(process.name, how, **details)
        process.kill()
        raise Killed

    # ---- in place of the functions of `os`

    def open(self, path: Path, flags: int, mode: int = 0o777) -> int:
        file = os.open(path, flags, mode)
        self._owners[file], self._paths[file] = self._world.running, path
        return file

    def close(self, file: int) -> None:
        del self._owners[file], self._paths[file]
        os.close(file)

    def fdopen(self, file: int, *arguments, **options):
        del self._owners[file], self._paths[file]
        return os.fdopen(file, *arguments, **options)

    def pwrite(self, file: int, data: bytes, offset: int) -> int:
        world, path = self._world, self._paths[file]
        if path not in self._synced:
            self._synced[path] = os.fstat(file).st_size
        if self._is_fatal():
            kept = len(data) if world.chance(0.3) else world.random.randint(0, len(data))
            os.pwrite(file, data[:kept], offset)
            self._die("torn write", kept=kept, of=len(data))
        if world.now <= self.full_until and offset + len(data) > os.fstat(file).st_size:
            if len(data) == 1 or world.chance(0.5):
                self.faults["write refused"] += 1
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
            data = data[: world.random.randrange(1, len(data))]
        return os.pwrite(file, data, offset)

    def fsync(self, file: int) -> None:
        if self._is_fatal():
            self._die("death in a sync")
        if file in self._paths:
            self._synced.pop(self._paths[file], None)
