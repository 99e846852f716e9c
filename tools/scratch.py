"""A venue for one measurement, on free loopback ports and in a folder that goes with it."""

import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from strikebook import Venue, VenueError
from strikebook.testing.process import shut_down, start_up


@contextmanager
def scratch_venue(config: str | None = None) -> Iterator[tuple[Venue, Path, float]]:
    """Yield it, its data directory and the seconds that it took to serve. By default, the demo."""
    with tempfile.TemporaryDirectory() as name:
        folder, options = Path(name), ["--data-dir=.", "--port-base=0"]
        if config is not None:
            (folder / "venue.toml").write_text(config)
            options.append("--config=venue.toml")
        started = time.monotonic()
        try:
            up = start_up(options, folder, folder / "log", cwd=folder)
        except VenueError as error:
            sys.exit(str(error))
        try:
            yield Venue.find(folder), folder, time.monotonic() - started
        finally:
            shut_down(up)


def run_load(folder: Path, options: str, seconds: float) -> tuple[dict[str, Any], list[str]]:
    """Run `strikebook load` with one flow. Return that flow's report, and the failures."""
    command = [sys.executable, "-P", "-m", "strikebook", "load", "--json", *options.split()]
    command += [f"--seconds={seconds}", f"--data-dir={folder}"]
    done = subprocess.run(command, capture_output=True, text=True)
    if not done.stdout:
        sys.exit(done.stderr)
    report = json.loads(done.stdout)
    (flow,) = report["flows"].values()
    return flow, report["failures"]
