"""Who may see and do what at the console, route by route, in this process."""

import asyncio

import aiohttp
import pytest

from gateways.console import follower, oversight
from gateways.console.guard import Refused
from gateways.http.operations import VERBS
from support.console import CONFIG, serving, ticket

# One member is named as another's firm is, and one port is open to one address.
ODD = CONFIG.replace('name = "bravo"', 'name = "A"').replace(
    'user = "C"\n', 'user = "C"\nallowed_sources = ["127.0.0.1/32"]\n'
)
RECORDS = [name + form for name in ("orders", "executions", "audit") for form in ("", ".csv")]
FOR_OPERATIONS = ["operations", "reports", "reports.csv"]
ACTIONS = ["enter", "modify", "cancel", "allocate", "risk", "kill"]
ACTIONS += ["stage", "release", "child", "discard"]


@pytest.fixture
async def site(tmp_path, monkeypatch):
    monkeypatch.setattr(follower, "POLL_SECONDS", 0.005)
    async with serving(tmp_path, ODD) as running:
        yield running


async def test_each_route_needs_its_role(site):
    stranger, looker, member = site.visitor(), await site.log_in("LOOK"), await site.log_in("C")

    for page in (*RECORDS, "staged", "risk", *FOR_OPERATIONS):
        await stranger.get(page, 401)
    for action in (*ACTIONS, "why", "logout", "ops/halt"):
        await stranger.post(action, 401)
    for action in ACTIONS:
        await looker.post(action, 403)
    for page in FOR_OPERATIONS:
        await member.get(page, 404)
    for verb in VERBS:
        await member.post(f"ops/{verb}", 404, underlying="XYZ")
    profile = await member.get("me")
    assert (profile["members"], profile["verbs"], profile["all_firms"]) == ([], {}, ["C"])
    await (await site.log_in_as_operations()).post("ops/console-cancel", 404, member="alpha")


async def test_no_record_or_action_reaches_another_member(site):
    alpha, charlie = await site.log_in("A"), await site.log_in("C")
    await alpha.enter("buy", 9, "1.00", account="PRIVATE")
    await alpha.post("stage", kind="parent", ticket=ticket("buy", 9, "1.00", account="PRIVATE"))
    site.otto("C", "OWN", "S", 2, "1.00")
    [trade] = await alpha.finds("executions", "account", [("PRIVATE",)])
    await charlie.finds("executions", "client_id", [("OWN",)])
    order = trade["order_id"]

    for page in (*RECORDS, "staged"):
        seen = str(await charlie.get(page, member="alpha"))
        assert not any(secret in seen for secret in ("PRIVATE", "WEB1", "alpha", "otto-A"))
    for action, status, terms in (
        ("enter", 403, ticket("buy", 1, "1.00")),
        ("stage", 403, {"kind": "held", "ticket": ticket("buy", 1, "1.00")}),
        ("modify", 422, {"order_id": order, "quantity": 3, "price": "1.00", "member": "alpha"}),
        ("cancel", 422, {"order_ids": [order], "member": "alpha"}),
        ("allocate", 422, {"match_id": trade["match_id"], "parts": [{"quantity": 2}]}),
        ("child", 404, {"id": 1, "quantity": 1}),
        ("discard", 404, {"id": 1}),
        ("kill", 200, {"member": "alpha"}),
    ):
        await charlie.post(action, status, **terms)
    await alpha.finds("orders", "quantity filled status", [(9, 2, "open")])
    refusal = await charlie.post("why", 422, order_id=order)
    assert f"charlie has no order {order}" in refusal["message"]


async def test_a_firm_named_as_another_member_is_does_not_set_that_members_limits(site):
    alpha, other = await site.log_in("A"), await site.log_in("B")

    await alpha.post("risk", 403, firm="A", settings={"max_orders": 1})

    assert (await other.get("risk"))["risk"]["max_orders"] != 1


async def test_a_login_holds_only_from_its_ports_sources(site):
    charlie = await site.log_in("C")
    elsewhere = aiohttp.TCPConnector(local_addr=("127.0.0.9", 0))
    jar = charlie.http.cookie_jar

    async with (
        aiohttp.ClientSession(site.url, connector=elsewhere, cookie_jar=jar) as moved,
        moved.get("/console/orders") as answer,
    ):
        assert answer.status == 401
    await charlie.get("orders")


async def test_one_member_neither_takes_every_turn_to_explain_nor_learns_a_path(tmp_path):
    explainer = oversight.Explainer(tmp_path)

    first, second = await asyncio.gather(
        *(explainer.explain("alpha", ["1"]) for _ in range(2)), return_exceptions=True
    )

    assert isinstance(second, Refused)
    assert second.status == 429
    assert "DIR holds no journal" in str(first)
