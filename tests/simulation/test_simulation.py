"""A few seeds, and proof that the simulation repeats itself and notices harm."""

import os
import subprocess
import sys
from collections import Counter
from functools import cache
from pathlib import Path

import pytest

from exchange.engine.auctions import life_cycle
from exchange.engine.complex import pricing
from exchange.engine.complex.solver import solve
from exchange.storage.journal import Journal
from gateways.fix.store import StoredLedger
from gateways.ports import PortGateway
from gateways.soup import SoupConnection
from simulation.scenario import Failure, simulate
from support.mechanisms import MECHANISMS

SEEDS = range(10)
outcome_of = cache(simulate)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_venue_keeps_its_promises(seed):
    assert outcome_of(seed).counts["order"]


def test_those_seeds_trade_in_every_mechanism_and_crash_during_auctions():
    counts = sum((outcome_of(seed).counts for seed in SEEDS), Counter())

    wanted = {f"traded over {port}: {each.name}" for port in ("otto", "fix") for each in MECHANISMS}
    wanted |= {"traded over otto: response", "traded over sqf: response", "traded over fix: stock"}
    wanted |= {"auction running at a crash", "auction that traded after a crash"}
    assert wanted - counts.keys() == set()
    assert 0 < counts["auction that traded"] < counts["auction"]


def test_those_seeds_trade_strategies_in_every_way():
    counts = sum((outcome_of(seed).counts for seed in SEEDS), Counter())

    wanted = {f"strategy traded {how}" for how in ("whole", "by legging", "with stock")}
    wanted |= {f"traded over {port}: strategy" for port in ("otto", "sqf", "fix")}
    wanted |= {f"traded over {port}: complex response" for port in ("otto", "sqf")}
    for port in ("otto", "fix"):
        wanted |= {f"traded over {port}: complex {kind}" for kind in ("auction", "cross")}
    wanted |= {"legging order traded", "complex auction that traded after a crash"}
    assert wanted - counts.keys() == set()


def test_a_seed_gives_the_same_run_in_another_process():
    folders = [str(Path(__file__).parent.parent), os.environ.get("PYTHONPATH")]
    settings = {"PYTHONPATH": os.pathsep.join(filter(None, folders)), "PYTHONHASHSEED": "1"}
    script = "from simulation.scenario import simulate; print(simulate(1).digest)"

    elsewhere = subprocess.check_output(
        [sys.executable, "-P", "-c", script], env=os.environ | settings, text=True
    )

    assert outcome_of(0).digest != elsewhere.strip() == outcome_of(1).digest


def forget_to_write(journal, batch):
    pass


def forget_to_store(ledger, next_in):
    pass


def forget_to_close(market, auction, reason):
    pass


def miss_by_a_cent(unknowns, total):
    return solve(unknowns, total + 1)


def keep_quiet(gateway, connection_id, reason):
    del gateway.connections[connection_id]


def hear_nothing(connection, data):
    connection._dispatch(connection._session.receive(data, 0))


@pytest.mark.parametrize(
    ("owner", "method", "defect"),
    [
        (Journal, "append", forget_to_write),
        (StoredLedger, "commit", forget_to_store),
        (life_cycle, "close_auction", forget_to_close),
        (pricing, "solve", miss_by_a_cent),
        (PortGateway, "log_off", keep_quiet),
        (SoupConnection, "received", hear_nothing),
    ],
)
def test_a_defect_is_found_and_its_seed_is_named(monkeypatch, owner, method, defect):
    monkeypatch.setattr(owner, method, defect)

    with pytest.raises(Failure, match=r"seed (\d+): Violation: .*\n.* --first \1 --seeds 1"):
        list(map(simulate, range(20)))
