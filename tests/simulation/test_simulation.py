"""A few seeds, and proof that the simulation repeats itself and notices harm."""

import os
import re
import subprocess
import sys
from collections import Counter
from functools import cache
from pathlib import Path

import pytest

from exchange.engine.auctions import life_cycle
from exchange.engine.booking import lift_order
from exchange.engine.complex import pricing
from exchange.engine.complex.solver import solve
from exchange.engine.terms import Place
from exchange.storage.journal import Journal
from gateways.fix.store import StoredLedger
from gateways.ports import PortGateway
from gateways.soup import SoupConnection
from simulation.rules import NAMES
from simulation.scenario import Failure, simulate
from simulation.world import Violation
from support.mechanisms import MECHANISMS

outcome_of = cache(simulate)


def seeds_under(rules, count=20):
    return range(NAMES.index(rules), count * len(NAMES), len(NAMES))


def missed(wanted, rules="mrx"):
    """Return what no seed reaches. Few are run, unless a change of traffic has moved things."""
    counts = Counter()
    for seed in seeds_under(rules, 40):
        counts += outcome_of(seed).counts
        if wanted <= counts.keys():
            break
    return wanted - counts.keys()


@pytest.mark.parametrize("seed", range(4))
def test_the_venue_keeps_its_promises(seed):
    assert outcome_of(seed).counts["order"]


def test_seeds_trade_in_every_mechanism_and_crash_during_auctions():
    wanted = {f"traded over {port}: {each.name}" for port in ("otto", "fix") for each in MECHANISMS}
    wanted |= {"traded over otto: response", "traded over sqf: response", "traded over fix: stock"}
    wanted |= {"auction running at a crash", "auction that traded after a crash"}
    assert missed(wanted) == set()
    counts = outcome_of(0).counts
    assert 0 < counts["auction that traded"] < counts["auction"]


def test_seeds_trade_strategies_in_every_way():
    wanted = {f"strategy traded {how}" for how in ("whole", "by legging", "with stock")}
    wanted |= {f"traded over {port}: strategy" for port in ("otto", "sqf", "fix")}
    wanted |= {f"traded over {port}: complex response" for port in ("otto", "sqf")}
    for port in ("otto", "fix"):
        wanted |= {f"traded over {port}: complex {kind}" for kind in ("auction", "cross")}
    wanted |= {"legging order traded", "complex auction that traded after a crash"}
    assert missed(wanted) == set()


@pytest.mark.parametrize(
    ("rules", "states", "more"),
    [
        ("gemx", [], {"verb: sister"}),
        ("topaz", ["an order held", "a rotation", "a contingent order"], {"verb: conduct"}),
        ("nom", ["an order re-priced", "a QUO order"], {"traded over otto: QUO order"}),
    ],
)
def test_seeds_crash_amid_what_each_rulebook_adds(rules, states, more):
    assert missed({f"crash with {state}" for state in states} | more, rules) == set()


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
    """Nobody is told, but the engine stays sound, so that nothing raises before the checks."""
    agency = auction.agency
    for order in agency.series.orders_in(Place.RESPONDING):
        if order.auction is auction:
            lift_order(market, order)
    del market.auctions[agency.auction_id]
    if agency.series.pim is auction:
        agency.series.pim = None
    agency.auction, agency.auction_id = None, 0


def miss_by_a_cent(unknowns, total):
    return solve(unknowns, total + 1)


def keep_quiet(gateway, connection_id, reason):
    del gateway.connections[connection_id]


def hear_nothing(connection, data):
    connection._dispatch(connection._session.receive(data, 0))


def first_violation():
    """On some seeds the product trips over a defect before any check has seen it."""
    for seed in seeds_under("mrx"):
        try:
            simulate(seed)
        except Failure as failure:
            if isinstance(failure.__cause__, Violation):
                return str(failure)
    return "none was found"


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

    assert re.match(r"seed (\d+): Violation: .*\n.* --first \1 --seeds 1", first_violation())
