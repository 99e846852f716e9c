"""`strikebook up` as a child that cannot outlive this process."""

import os
import subprocess
import sys
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import strikebook
from exchange.access import TOKEN_VARIABLE
from strikebook.endpoints import LOOPBACK, read_endpoints
from strikebook.venue import VenueError

_START_SECONDS = 60
_STOP_SECONDS = 30
_NOT_INHERITED = (TOKEN_VARIABLE, "STRIKEBOOK_RULES")


class VenueProcess:
    """It is attached to a pipe, which the system closes however this process ends."""

    def __init__(self, home: Path, options: Sequence[str]) -> None:
        self.data_dir = home / "data"
        self.environment = {
            name: value for name, value in os.environ.items() if name not in _NOT_INHERITED
        } | {
            "STRIKEBOOK_DATA_DIR": str(self.data_dir),
            "XDG_STATE_HOME": str(home / "state"),  # The user's own commands must not find it.
        }
        self._log = home / "log"
        self._options = [*options, "--host", LOOPBACK, "--port-base", "0", "--attached"]
        self._process: subprocess.Popen[bytes] | None = None

    @property
    def log(self) -> str:
        return _read(self._log)

    def start(self) -> None:
        if self._process is not None:
            raise VenueError("the venue has been started already")
        self._process = start_up(
            self._options,
            self.data_dir,
            self._log,
            env=self.environment | _import_path(),
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            start_new_session=True,  # Ctrl-C in a debugger is not for the venue.
        )

    def stop(self, patience: float = _STOP_SECONDS) -> None:
        process, self._process = self._process, None
        if process is not None:
            shut_down(process, patience)


def start_up(
    options: Sequence[str], data_dir: Path, log: Path, **popen: Any
) -> "subprocess.Popen[bytes]":
    """Run `strikebook up`, and return once it serves from `data_dir`. If it fails to, end it."""
    with log.open("ab") as output:
        command = [sys.executable, "-P", "-m", "strikebook", "up", *options]
        process = subprocess.Popen(command, **{"stdout": output, "stderr": output, **popen})
    deadline = time.monotonic() + _START_SECONDS
    try:
        while not ((found := read_endpoints(data_dir)) and found.supervisor == process.pid):
            if process.poll() is not None:
                raise VenueError(f"the venue did not start:\n{_read(log)}")
            if time.monotonic() > deadline:
                raise VenueError(f"the venue did not start in {_START_SECONDS} s:\n{_read(log)}")
            time.sleep(0.005)
    except BaseException:
        shut_down(process)
        raise
    return process


def shut_down(process: "subprocess.Popen[bytes]", patience: float = _STOP_SECONDS) -> None:
    with process:
        process.terminate()
        try:
            process.wait(patience)
        except subprocess.TimeoutExpired:
            process.kill()


def _read(log: Path) -> str:
    return log.read_text(errors="replace") if log.exists() else ""


def _import_path() -> dict[str, str]:
    """Have the venue run this copy of Strikebook, even if only pytest put it on the path."""
    root = Path(strikebook.__file__).parents[1]
    if root.name in ("site-packages", "dist-packages"):
        return {}
    return {"PYTHONPATH": os.pathsep.join(filter(None, [str(root), os.getenv("PYTHONPATH")]))}
