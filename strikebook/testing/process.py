"""`strikebook up` as a child that cannot outlive this process."""

import os
import subprocess
import sys
import time
from collections.abc import Sequence
from pathlib import Path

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
        return self._log.read_text(errors="replace") if self._log.exists() else ""

    def start(self) -> None:
        if self._process is not None:
            raise VenueError("the venue has been started already")
        with self._log.open("ab") as log:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", "strikebook", "up", *self._options],
                env=self.environment | _import_path(),
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=log,
                start_new_session=True,  # Ctrl-C in a debugger is not for the venue.
            )
        try:
            self._wait_until_serving(self._process)
        except BaseException:
            self.stop()
            raise

    def _wait_until_serving(self, process: "subprocess.Popen[bytes]") -> None:
        deadline = time.monotonic() + _START_SECONDS
        while not ((found := read_endpoints(self.data_dir)) and found.supervisor == process.pid):
            if process.poll() is not None:
                raise VenueError(f"the venue did not start:\n{self.log}")
            if time.monotonic() > deadline:
                raise VenueError(f"the venue did not start in {_START_SECONDS} s:\n{self.log}")
            time.sleep(0.005)

    def stop(self, patience: float = _STOP_SECONDS) -> None:
        process, self._process = self._process, None
        if process is None:
            return
        with process:
            process.terminate()
            try:
                process.wait(patience)
            except subprocess.TimeoutExpired:
                process.kill()


def _import_path() -> dict[str, str]:
    """Have the venue run this copy of Strikebook, even if only pytest put it on the path."""
    root = Path(strikebook.__file__).parents[1]
    if root.name in ("site-packages", "dist-packages"):
        return {}
    return {"PYTHONPATH": os.pathsep.join(filter(None, [str(root), os.getenv("PYTHONPATH")]))}
