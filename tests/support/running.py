"""A real venue, started with `strikebook up` on free loopback ports."""

import json
import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager

from strikebook import Venue
from strikebook.testing.process import start_up
from support.fix import RawFix
from support.market import CONFIG
from support.raw import RawSoup

PATIENCE = 40
STRIKEBOOK = (sys.executable, "-P", "-m", "strikebook")
XYZ_CALL = "XYZ270115C00050000"


def wait_until(condition, what="the condition"):
    deadline = time.monotonic() + PATIENCE
    while not (result := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.01)
    return result


def is_alive(pid):
    done = subprocess.run(["ps", "-o", "stat=", "-p", str(pid)], capture_output=True, text=True)
    return done.stdout.strip()[:1] not in ("", "Z")


class RunningVenue:
    def __init__(self, home):
        self.home = home
        self.data_dir = home / "data"
        self.config = CONFIG
        """None starts the demo."""
        self.process = None
        self.environment = {
            name: value for name, value in os.environ.items() if not name.startswith("STRIKEBOOK_")
        } | {"XDG_STATE_HOME": str(home / "state"), "COLUMNS": "120"}
        self._sockets = []

    def up_arguments(self):
        arguments = ["up", "--data-dir", str(self.data_dir), "--port-base", "0"]
        if self.config is not None:
            (self.home / "venue.toml").write_text(self.config)
            arguments += ["--config", "venue.toml"]
        return arguments

    def start(self):
        options, log = self.up_arguments()[1:], self.home / "log"
        self.process = start_up(options, self.data_dir, log, cwd=self.home, env=self.environment)
        self.handle = Venue.find(self.data_dir)
        return self

    def stop(self, with_signal=signal.SIGTERM):
        self.process.send_signal(with_signal)
        return self.process.wait(PATIENCE)

    def restart(self):
        assert self.stop() == 0
        self.start()

    def crash(self, *names):
        """Kill processes, and wait until the supervisor has them serving again."""
        old = self.endpoints["pids"]
        for name in names:
            os.kill(old[name], signal.SIGKILL)
        wait_until(lambda: all(self.endpoints["pids"][n] != old[n] for n in names), "the restart")

    def clean_up(self):
        for opened in self._sockets:
            opened.close()
        if self.process is not None and self.process.poll() is None:
            self.stop()
        assert "Traceback" not in self.log

    @property
    def endpoints(self):
        return json.loads((self.data_dir / "endpoints.json").read_text())

    @property
    def log(self):
        path = self.home / "log"
        return path.read_text() if path.exists() else ""

    def cli(self, *words, cwd=None):
        """Run a command without saying which venue is meant."""
        return subprocess.run(
            [*STRIKEBOOK, *map(str, words)],
            cwd=cwd or self.home,
            env=self.environment,
            capture_output=True,
            text=True,
            timeout=2 * PATIENCE,
        )

    def raw_fix(self, user, service="fix", **options):
        self._sockets.append(RawFix(self.endpoints[service], user, **options))
        return self._sockets[-1]

    def raw(self, service, address=None):
        self._sockets.append(RawSoup(address or self.endpoints[service], service))
        return self._sockets[-1]


@contextmanager
def running_venue(home, config):
    venue = RunningVenue(home)
    venue.config = config
    try:
        yield venue.start()
    finally:
        venue.clean_up()
