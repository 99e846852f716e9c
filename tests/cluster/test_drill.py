"""`strikebook drill`, and the reconciliation that it rests on."""

import json
import os
import signal
import subprocess
import sys

import msgspec
import pytest
from msgspec.structs import replace
from typer.testing import CliRunner

from protocols.otto.reports import OrderAcceptedShort, OrderCanceled, OrderExecuted
from strikebook.cli import app
from strikebook.drill import run
from strikebook.drill.accounts import Account, reconcile
from support.running import STRIKEBOOK, wait_until


def report(kind, **fields):
    blank = {field.name: 0 for field in msgspec.structs.fields(kind)}
    return kind(**blank | fields)


ACCEPTED = report(OrderAcceptedShort, firm_id="A", cl_ord_id="X", order_id=1)
FILLED = report(OrderExecuted, firm_id="A", cl_ord_id="X", match_id=1, quantity=2)
CANCELED = report(OrderCanceled, firm_id="A", cl_ord_id="X")
REPORTS, FEED = [ACCEPTED, FILLED, CANCELED], [(1, "add"), (2, "execute")]


@pytest.mark.parametrize(
    ("reports", "feed", "lost", "duplicated"),
    [
        pytest.param(REPORTS, FEED, 0, 0, id="the same"),
        pytest.param([], FEED, 3, 0, id="an order is forgotten"),
        pytest.param(
            [ACCEPTED, replace(FILLED, quantity=1), CANCELED], FEED, 1, 0, id="a fill differs"
        ),
        pytest.param([*REPORTS, replace(FILLED, match_id=2)], FEED, 1, 0, id="a fill is untold"),
        pytest.param(
            [*REPORTS, replace(ACCEPTED, order_id=2)], FEED, 0, 1, id="an order runs twice"
        ),
        pytest.param(REPORTS, [(1, "add"), (2, "delete")], 1, 0, id="a number is reused"),
        pytest.param(REPORTS, [*FEED, (2, "execute")], 0, 1, id="a number comes twice"),
    ],
)
def test_reconciliation_finds_a_difference_on_either_side(reports, feed, lost, duplicated):
    one, other = Account(REPORTS, FEED), Account(reports, feed)

    assert reconcile(one, other) == reconcile(other, one) == (lost, duplicated)


def drill(folder, *options):
    return subprocess.Popen(
        [*STRIKEBOOK, "drill", *options],
        env=os.environ | {"TMPDIR": str(folder)},
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    )


def remains(folder):
    """Every process of a drill names its folder on its command line."""
    commands = subprocess.check_output(["ps", "-Aww", "-o", "args="], text=True).splitlines()
    return [*(line for line in commands if f"{folder}/" in line), *folder.iterdir()]


def test_killing_the_leader_loses_nothing(tmp_path):
    with drill(tmp_path, "--json", "--seconds=0.4", "--orders=100") as process:
        output, errors = process.communicate()

    assert process.returncode == 0, errors
    result = json.loads(output)
    assert (result["lost"], result["duplicated"]) == (0, 0)
    assert min(result[name] for name in ("acknowledged", "fills", "cancels", "feed_messages")) > 0
    assert result["failover_seconds"] > 1  # The lease of 1.5 s had to run out.
    assert remains(tmp_path) == []


def test_ctrl_c_leaves_nothing_behind(tmp_path):
    with drill(tmp_path) as process:
        wait_until(lambda: list(tmp_path.glob("*/data/replica1")), "a core to start")
        process.send_signal(signal.SIGINT)
        output, errors = process.communicate()

    assert (process.returncode, output) == (130, "")
    assert "Traceback" not in errors
    assert remains(tmp_path) == []


@pytest.mark.parametrize(("lost", "duplicated"), [(1, 0), (0, 1)])
def test_any_difference_gives_status_1(monkeypatch, lost, duplicated):
    result = run.Result("kill-leader", "replica1", "replica2", 9, 4, 2, 20, lost, duplicated, 1.6)
    monkeypatch.setattr(run, "run_drill", lambda *_: result)
    monkeypatch.setattr("strikebook.processes.logs.configure_logs", lambda *_: None)

    outcome = CliRunner().invoke(app, ["drill"])

    assert outcome.exit_code == 1
    assert f"{lost} lost, {duplicated} duplicated." in outcome.output


def test_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "nats", None)

    outcome = CliRunner().invoke(app, ["drill"])

    assert str(outcome.exception) == "the drill needs NATS: pip install 'strikebook[cluster]'"
