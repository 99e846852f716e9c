"""A few seeds, and proof that the simulation repeats itself and notices harm."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from exchange.storage.journal import Journal
from gateways.fix.store import StoredLedger
from gateways.ports import PortGateway
from gateways.soup import SoupConnection
from simulation.scenario import Failure, simulate


@pytest.mark.parametrize("seed", range(10))
def test_the_venue_keeps_its_promises(seed):
    assert simulate(seed).counts["order"]


def test_a_seed_gives_the_same_run_in_another_process():
    folders = [str(Path(__file__).parent.parent), os.environ.get("PYTHONPATH")]
    settings = {"PYTHONPATH": os.pathsep.join(filter(None, folders)), "PYTHONHASHSEED": "1"}
    script = "from simulation.scenario import simulate; print(simulate(1).digest)"

    elsewhere = subprocess.check_output(
        [sys.executable, "-P", "-c", script], env=os.environ | settings, text=True
    )

    assert simulate(0).digest != elsewhere.strip() == simulate(1).digest


def forget_to_write(journal, batch):
    pass


def forget_to_store(ledger, next_in):
    pass


def keep_quiet(gateway, connection_id, reason):
    del gateway.connections[connection_id]


def hear_nothing(connection, data):
    connection._dispatch(connection._session.receive(data, 0))


@pytest.mark.parametrize(
    ("owner", "method", "defect"),
    [
        (Journal, "append", forget_to_write),
        (StoredLedger, "commit", forget_to_store),
        (PortGateway, "log_off", keep_quiet),
        (SoupConnection, "received", hear_nothing),
    ],
)
def test_a_defect_is_found_and_its_seed_is_named(monkeypatch, owner, method, defect):
    monkeypatch.setattr(owner, method, defect)

    with pytest.raises(Failure, match=r"seed (\d+): Violation: .*\n.* --first \1 --seeds 1"):
        list(map(simulate, range(20)))
