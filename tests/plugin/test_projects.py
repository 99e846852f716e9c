"""The plugin as another project meets it: pytest in a folder of its own."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

from strikebook.settings import shipped
from support.running import PATIENCE, is_alive, wait_until

EXAMPLES = Path(__file__).parents[2] / "examples"


def run_pytest(project, *arguments):
    """Without pytest-asyncio unless it is asked for, and with a stranger's venue in the variables."""
    command = ["-P", "-m", "pytest", "-p", "strikebook.pytest_plugin", "--strict-markers"]
    return subprocess.run(
        [sys.executable, *command, "-W", "error", f"--basetemp={project / 'tmp'}", *arguments],
        cwd=project,
        env=os.environ
        | {
            "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1",
            "STRIKEBOOK_TOKEN": "the-token-of-another-venue",
            "STRIKEBOOK_CONFIG": "another.toml",
            "XDG_STATE_HOME": str(project / "state"),
        },
        capture_output=True,
        text=True,
        timeout=2 * PATIENCE,
    )


UNUSED = """
import sys

def test_imports():
    ours = "strikebook exchange gateways loadtest protocols"
    theirs = "aiohttp librt msgspec prometheus_client rich simplefix structlog typer uvloop"
    loaded = {name for name in sys.modules if name.split(".")[0] in f"{ours} {theirs}".split()}
    assert loaded == {"strikebook", "strikebook.pytest_plugin"}
"""


def test_plugin_imports_nothing_until_a_venue_is_wanted(tmp_path):
    (tmp_path / "test_unused.py").write_text(UNUSED)

    assert "1 passed" in (output := run_pytest(tmp_path).stdout), output


MISTAKES = """
import pytest

@pytest.mark.strikebook(config="missing.toml")
def test_missing(strikebook_venue): ...

@pytest.mark.strikebook(clok="real")
def test_misspelt(strikebook_venue): ...

@pytest.mark.strikebook(clock="fast")
def test_no_such_clock(strikebook_venue): ...

@pytest.mark.strikebook(rules="ise")
def test_no_such_rules(strikebook_venue): ...

@pytest.mark.parametrize("strikebook_rules", ["phlx"])
def test_no_such_rules_as_a_parameter(strikebook_venue): ...
"""


def test_example_passes_without_an_async_plugin_and_mistakes_are_named(tmp_path):
    shutil.copy(EXAMPLES / "test_trading.py", tmp_path)
    (tmp_path / "test_mistakes.py").write_text(MISTAKES)

    output = run_pytest(tmp_path).stdout

    assert "2 passed, 5 errors" in output, output
    assert re.search(r"did not start:\nstrikebook: \S*missing.toml", output)
    assert "the strikebook marker takes only config=, clock=, patience=" in output
    assert "the clock is 'real' or 'manual', not 'fast'" in output
    assert "topaz, nom, not 'ise'" in output
    assert "topaz, nom, not 'phlx'" in output
    assert not list(tmp_path.glob("tmp/*/data/endpoints.json"))  # Each has stopped.


OWN_VENUE = """
import json, pathlib, pytest
from strikebook import Side

pytestmark = pytest.mark.strikebook(clock="manual", patience=40)

@pytest.fixture
def strikebook_config():
    return "own.toml"

@pytest.mark.asyncio
@pytest.mark.strikebook(clock="real")
async def test_fails(strikebook_venue):
    pathlib.Path("endpoints").write_text(json.dumps(strikebook_venue.endpoints))
    assert not pathlib.Path("state").exists()
    async with strikebook_venue.otto() as broker:
        await (await broker.block("OWN270115C00050000", Side.BUY, 50, "1.00")).done()
    raise RuntimeError("the auction " + "ended by itself")
"""


def test_own_configuration_and_real_clock_under_pytest_asyncio_and_the_log_of_a_failure(tmp_path):
    (tmp_path / "own.toml").write_text(shipped("testing.toml").read_text().replace("XYZ", "OWN"))
    (tmp_path / "test_own.py").write_text(OWN_VENUE)

    output = run_pytest(
        tmp_path, "-p", "pytest_asyncio.plugin", "-o", "asyncio_default_fixture_loop_scope=function"
    ).stdout

    assert "RuntimeError: the auction ended by itself" in output, output
    assert re.search(r"- Strikebook's log -+\n.*new session", output)
    assert not any(map(is_alive, processes_of(tmp_path)))


KILLED = """
import json, os, pathlib, signal

def test_killed(strikebook_venue):
    pathlib.Path("endpoints").write_text(json.dumps(strikebook_venue.endpoints))
    os.kill(os.getpid(), signal.SIGKILL)
"""


def test_no_process_outlives_a_killed_pytest(tmp_path):
    (tmp_path / "test_killed.py").write_text(KILLED)

    assert run_pytest(tmp_path).returncode == -9
    wait_until(lambda: not any(map(is_alive, processes_of(tmp_path))), "the venue to stop")


def test_attached_venue_stops_with_its_input_and_ignores_a_users_own_gateways_folder(stopped_venue):
    venue = stopped_venue
    (venue.home / "gateways").mkdir()
    (venue.home / "gateways" / "__init__.py").write_text("raise SystemExit('shadowed')")
    command = [sys.executable, "-m", "strikebook", *venue.up_arguments(), "--attached"]

    with subprocess.Popen(
        command, cwd=venue.home, env=venue.environment, stdin=subprocess.PIPE
    ) as up:
        wait_until(lambda: up.poll() is not None or (venue.data_dir / "endpoints.json").exists())
        assert up.poll() is None

    assert up.returncode == 0


def processes_of(project):
    endpoints = json.loads((project / "endpoints").read_text())
    return [endpoints["supervisor"], *endpoints["pids"].values()]
