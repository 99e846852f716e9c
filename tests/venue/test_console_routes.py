"""The console's routes, in this process."""

import asyncio
import csv
import json
import time
from datetime import datetime

import pytest

from exchange import events
from exchange.config.loading import parse_config
from exchange.sequencer.replay import replay
from gateways.console import follower, records, words
from protocols.frames import bodies
from protocols.otto import reports
from support.console import CONFIG, serving, ticket
from support.fix import order_text
from support.fix_multileg import multileg_text
from support.market import configured
from support.running import PATIENCE, XYZ_CALL

XYZ_55_CALL = "XYZ270115C00055000"
VERTICAL = f"+1 {XYZ_CALL} / -1 {XYZ_55_CALL}"


@pytest.fixture
async def site(tmp_path, monkeypatch):
    monkeypatch.setattr(follower, "POLL_SECONDS", 0.005)
    async with serving(tmp_path) as running:
        yield running


async def test_a_member_sees_its_own_orders_from_every_protocol_and_nobody_elses(site):
    site.otto("A", "O1", "B", 10, "1.00")
    site.fix(order_text("F1", 1, 5, "0.90", t50="A2", t59=1))
    site.fix(order_text("F2", 1, 7, "0.95", "G", t50="A2", t59=1, t41="F1"))
    site.fix(multileg_text("M1", quantity=3, price="0.50"))
    site.fix(order_text("BAD", 1, 5, "0.901"))
    site.otto("B", "B1", "S", 12, "0.95")
    alpha, bravo = await site.log_in("a"), await site.log_in("B")

    columns = "client_id firm symbol quantity filled price status"
    await alpha.finds("orders", columns, [("O1", "A", XYZ_CALL, 10, 10, "1.00", "filled")], port="otto-A")  # fmt: skip
    over_fix = [
        ("F1", "A2", XYZ_CALL, 5, 0, "0.90", "replaced"),
        ("F2", "A2", XYZ_CALL, 7, 2, "0.95", "open"),
        ("M1", "A", VERTICAL, 3, 0, "0.50", "open"),
        ("BAD", "A", XYZ_CALL, 5, 0, "0.901", "rejected"),
    ]
    await alpha.finds("orders", columns, over_fix, port="fix-FA")
    await alpha.finds("orders", "client_id", [("M1",)], text="c00055", status="open")
    await alpha.finds("executions", "firm side quantity", [("A", "buy", 10), ("A2", "buy", 2)])
    await bravo.finds("orders", "client_id", [("B1",)])
    assert await bravo.rows("orders", firm="A") == await bravo.rows("executions", firm="A") == []
    assert "O1" not in await bravo.get("audit.csv")


async def test_cancels_by_order_port_and_firm_reach_orders_of_any_protocol(site):
    site.otto("A", "O1", "B", 1, "1.00")
    site.otto("A", "O2", "B", 1, "1.00")
    site.otto("A2", "O3", "B", 1, "1.00")
    site.fix(order_text("F1"))
    site.otto("B", "B1", "B", 1, "1.00")
    alpha, bravo = await site.log_in("A"), await site.log_in("B")
    await alpha.enter("buy", 1, "1.00")
    first = (await alpha.finds("orders", "client_id", [("O1",)], text="O1"))[0]["order_id"]

    await bravo.post("cancel", 422, order_ids=[first], member="alpha")
    assert (await bravo.post("cancel", firm="A"))["message"] == "0 orders are cancelled"
    assert "only otto-A" in (await alpha.post("modify", 422, order_id=first, quantity=2))["message"]
    await alpha.post("cancel", order_ids=[first])
    [told] = [e.payload for e in site.output.events if e.kind == events.Kind.SEQUENCED and e.gateway == 1]  # fmt: skip
    assert reports.REPORTS.decode(bodies(told)[0][0][1:]).cl_ord_id == "O1"
    assert (await alpha.post("cancel", port="fix-FA"))["message"] == "1 order is cancelled"
    assert (await alpha.post("cancel", firm="A"))["message"] == "2 orders are cancelled"
    await alpha.finds("orders", "client_id", [("O3",)], status="open")
    await alpha.post("cancel", 422)


async def test_console_orders_take_nothing_from_the_members_own_port(site):
    alpha = await site.log_in("A")
    own_log = site.sequencer.port_logs[list(site.sequencer.core.venue.ports).index("otto-A")]
    before = own_log.position
    assert (await alpha.enter("buy", 5, "1.00"))["details"] == {"client_id": "WEB1"}
    await alpha.post("logout")
    await alpha.get("orders", 401)
    assert own_log.position == before

    site.otto("A", "WEB1", "B", 2, "0.50")
    alpha = await site.log_in("A")
    await alpha.finds("orders", "port status", [("console", "open"), ("otto-A", "open")])


async def test_a_strategy_given_the_other_way_round_trades_with_itself_as_listed(site):
    alpha, bravo = await site.log_in("A"), await site.log_in("B")
    legs = [{"symbol": XYZ_CALL, "ratio": 1}, {"symbol": XYZ_55_CALL, "ratio": -1}]
    site.otto("C", "BID", "B", 9, "2.00")
    site.otto("C", "ASK", "S", 9, "3.00")
    await alpha.enter("buy", 4, "1.00", legs=legs)
    await bravo.enter("buy", 4, "-1.00", firm="B", legs=[leg | {"ratio": -leg["ratio"]} for leg in legs])  # fmt: skip

    await bravo.finds("orders", "symbol side price filled", [(VERTICAL, "sell", "1.00", 4)])
    await alpha.finds("executions", "symbol side", [(XYZ_CALL, "buy"), (XYZ_55_CALL, "sell")])


async def test_held_and_parent_orders_and_the_audit_trail_survive_a_restart(site):
    alpha = await site.log_in("A")
    await alpha.post("stage", kind="held", ticket=ticket("sell", 3, "2.00"))
    await alpha.post("stage", kind="parent", ticket=ticket("buy", 10, "1.00"))
    await alpha.post("child", id=2, quantity=6)
    site.otto("B", "B1", "S", 4, "1.00")
    await site.stop()
    await site.start()
    alpha, bravo = await site.log_in("A"), await site.log_in("B")

    await alpha.finds("staged", "kind filled working", [("held", 0, 0), ("parent", 4, 2)])
    assert "only 4 left" in (await alpha.post("child", 422, id=2, quantity=5))["message"]
    child = await alpha.newest_id()
    await alpha.post("modify", 422, order_id=child, quantity=11, price="1.01")
    await alpha.post("modify", order_id=child, quantity=10, price="1.01")
    await alpha.finds("staged", "filled working", [(0, 0), (4, 6)])
    await bravo.post("release", 404, id=1)
    await alpha.post("release", id=1)
    await alpha.post("release", 404, id=1)
    await alpha.post("discard", id=2)
    expected = [("WEB1", 4, "replaced", 2), ("WEB2", 4, "canceled", 2), ("WEB3", 0, "open", None)]
    await alpha.finds("orders", "client_id filled status parent", expected)
    await alpha.finds("audit", "event", [("accepted",), ("executed",)], order_id=child)
    assert len(await alpha.rows("audit", text="stage")) == 2
    assert replay(site.sequencer.journal).core.desk.reports == site.sequencer.core.desk.reports


async def test_reports_that_the_http_process_missed_are_recalled(site):
    alpha = await site.log_in("A")
    await alpha.enter("buy", 5, "1.00")
    site.loses_notices = True
    site.otto("B", "B1", "S", 2, "1.00")
    site.loses_notices = False
    site.otto("B", "B2", "S", 1, "1.00")
    await alpha.finds("orders", "filled status", [(3, "open")])


async def test_allocations_and_busts_show_in_executions(site):
    site.fix(order_text("F1", 1, 10, "1.00"))
    site.otto("B", "B1", "S", 10, "1.00")
    alpha, bravo = await site.log_in("A"), await site.log_in("B")
    [trade] = await alpha.finds("executions", "quantity", [(10,)])
    parts = [{"quantity": 7, "account": "=2+2"}, {"quantity": 3, "account": "SMITH"}]

    await bravo.post("allocate", 422, match_id=trade["match_id"], parts=parts)
    await alpha.post("allocate", 422, match_id=trade["match_id"], parts=parts[:1])
    await alpha.post("allocate", match_id=trade["match_id"], parts=parts)
    split = [(10, "", "replaced"), (7, "=2+2", "allocated"), (3, "SMITH", "allocated")]
    await alpha.finds("executions", "quantity account status", split)
    sheet = csv.DictReader((await alpha.get("executions.csv")).splitlines())
    assert [row["account"] for row in sheet] == ["SMITH", "'=2+2", ""]
    staff = await site.log_in_as_operations()
    await staff.post("ops/bust", 422, cross_id=trade["cross_id"], session="0000-2027-01-01")
    await staff.post("ops/bust", cross_id=trade["cross_id"], session=trade["session"])
    await bravo.finds("executions", "status", [("replaced",), ("busted",), ("busted",)])


async def test_risk_settings_and_the_kill_switch_cover_the_consoles_orders(site):
    alpha, staff = await site.log_in("A"), await site.log_in_as_operations()
    await alpha.post("risk", settings={"max_orders": 50})
    await alpha.post("risk", 422, settings={"max_orders": 0})
    await alpha.post("risk", 403, firm="B", settings={})
    assert (await alpha.get("risk"))["risk"]["max_orders"] == 50
    assert await staff.get("risk", member="alpha") == await alpha.get("risk", member="bravo")
    assert (await staff.get("risk", 404, member="nobody"))["message"].endswith("'nobody'")
    await alpha.enter("buy", 5, "1.00")
    await (await site.log_in("FB", "a-long-secret")).post("kill", 403)

    await alpha.post("kill")
    assert (await alpha.enter("buy", 5, "1.00", 422))["message"] == "the kill switch is in effect"
    await alpha.post("ops/reenable", 404, member="alpha")
    await staff.post("ops/reenable", member="alpha")
    await alpha.enter("buy", 5, "1.00")
    await alpha.finds("orders", "status", [("canceled",), ("rejected",), ("open",)])


async def test_it_follows_a_change_of_session(site):
    alpha, staff = await site.log_in("A"), await site.log_in_as_operations()
    await alpha.enter("buy", 5, "1.00")
    site.fix(order_text("GTC", 1, 5, "0.50", t59=1))
    await staff.post("ops/end-session")
    site.sequencer.close()
    site.open_session()
    site.otto("B", "B1", "S", 2, "0.50")
    await alpha.enter("buy", 1, "0.40")

    expected = [("WEB1", 0, "canceled"), ("GTC", 2, "open"), ("WEB1", 0, "open")]
    await alpha.finds("orders", "client_id filled status", expected)
    assert (await alpha.get("market"))["session"].startswith("0002")


async def test_it_shows_the_cancel_of_a_gtc_order_that_new_rules_do_not_take(site):
    alpha, staff = await site.log_in("A"), await site.log_in_as_operations()
    site.fix(order_text("GTC", 1, 5, "0.50", t59=1, t111=2))
    await staff.post("ops/end-session")
    site.sequencer.close()
    site.config = parse_config(configured(CONFIG, 'rules = "nom"'))
    site.open_session()

    why = "the rules or settings of this session take no such order"
    await alpha.finds("orders", "client_id status note", [("GTC", "canceled", why)])


async def test_the_market_is_public_and_nothing_is_read_until_it_is_asked_for(site):
    site.otto("A", "O1", "B", 10, "1.00")
    site.otto("A", "O2", "B", 5, "0.95")
    site.otto("B", "B1", "S", 4, "1.00")
    assert not list(site.data_dir.glob("console*"))

    visitor = site.visitor()
    async with asyncio.timeout(PATIENCE):
        while not (market := await visitor.get("market", series=XYZ_CALL))["sales"]:  # noqa: ASYNC110
            await asyncio.sleep(0.01)
    call = market["chain"][0]["call"]
    assert (call["bid"], call["bid_size"], call["last"], call["volume"]) == ("1.00", 6, "1.00", 4)
    assert [(it["price"], it["size"]) for it in market["series"]["bids"]] == [("1.00", 6), ("0.95", 5)]  # fmt: skip
    for private in ("orders", "executions.csv", "audit", "staged", "risk", "operations"):
        await visitor.get(private, 401)


async def test_operations_see_the_heartbeat_age_of_live_gateways_connections(site):
    (site.data_dir / "connections").mkdir()
    staff, now = await site.log_in_as_operations(), time.time_ns()
    for protocol, written in (("otto", now + 60 * 10**9), ("sqf", now - 60 * 10**9)):
        one = {"id": 1, "protocol": protocol, "user": "A", "source": "127.0.0.1", "timeout_ms": 900}
        one |= {"since_ns": written - 7 * 10**9, "last_heard_ns": written - 250 * 10**6}
        roster = json.dumps({"written_ns": written, "connections": [one]})
        (site.data_dir / "connections" / f"{protocol}.json").write_text(roster)

    [seen] = (await staff.get("operations"))["connections"]
    assert (seen["protocol"], seen["connected_s"], seen["silent_ms"]) == ("otto", 7, 250)
    await (await site.log_in("A")).get("operations", 404)


async def test_another_site_cannot_act_or_read_through_the_browser(site):
    alpha = await site.log_in("A")
    assert {"HttpOnly", "SameSite=Strict"} <= set(alpha.headers["Set-Cookie"].split("; "))
    assert "default-src 'none'" in alpha.headers["Content-Security-Policy"]
    rebound = {"Host": "other.example", "Origin": "http://other.example"}
    for headers in (
        {"Origin": "http://other.example"},
        {"Origin": "null"},
        {"Origin": ""},
        {"X-CSRF-Token": ""},
        {"X-CSRF-Token": (await site.log_in("B")).csrf},
        {"Sec-Fetch-Site": "same-site"},
        rebound,
    ):
        await alpha.post("kill", 403, headers)
    await alpha.get("market", 403, {"Host": "other.example"})
    await alpha.get("kill", 404)
    await alpha.enter("buy", 1, "1.00")


async def test_logins_are_limited_to_what_their_port_may_do(site):
    looker, stranger = await site.log_in("LOOK"), site.visitor()
    await looker.enter("buy", 1, "1.00", 403)
    await looker.post("cancel", 403, firm="A")
    await (await site.log_in("A")).enter("buy", 1, "1.00", 403, firm="A2")
    await stranger.post("login", 403, user="CA", password="secret")  # It serves two members.

    await stranger.post("login", 401, user="FA", password="")  # It has no password.
    await stranger.post("login", 401, user="B", password="wrong")
    await stranger.post("login", 401, password="not-the-operations-token")
    await stranger.post("login", 429, user="B", password="secret")


async def test_bad_tickets_are_refused_with_their_cause(site):
    alpha = await site.log_in("A")
    for status, change, cause in (
        (400, {"quantity": 0}, "$.quantity"),
        (400, {"account": "caf\u00e9"}, "$.account"),
        (422, {"price": "NaN"}, "not a price"),
        (422, {"price": "1e11"}, "out of range"),
        (422, {"price": "1.00001"}, "decimal places"),
        (422, {"price": "-1"}, "the price is missing, out of range or off the tick"),
        (422, {"legs": [{"symbol": "XYZ"}]}, "one option series"),
        (422, {"legs": [{"symbol": "XYZ270115C00051000"}]}, "not listed"),
        (422, {"legs": [{"symbol": XYZ_CALL}] * 2}, "different series"),
    ):
        refusal = await alpha.post("enter", status, **ticket("buy", 1, "1.00") | change)
        assert cause in refusal["message"]
    await alpha.get("orders", 400, page="-1")
    await alpha.post("why", 400, order_id="--help")


@pytest.mark.parametrize(
    ("cell", "written"),
    [("=A1", "'=A1"), (" @x", "' @x"), ("-1+1", "'-1+1"), ("a;=1", "a;'=1"), ("-1.05", "-1.05")],
)
def test_csv_keeps_text_as_text(cell, written):
    assert records.as_csv([[cell]]).decode() == f"{written}\r\n"


def test_a_session_that_runs_past_midnight_keeps_its_order():
    one_am, hour = datetime(2027, 1, 5, 1), 3600 * 10**9
    assert words.dated(23 * hour, one_am) == "2027-01-04 23:00:00.000"
    assert words.dated(hour // 2, one_am) == "2027-01-05 00:30:00.000"


async def test_an_order_entered_at_the_console_can_be_explained(site):
    alpha = await site.log_in("A")
    await alpha.enter("buy", 5, "1.00")
    await alpha.post("modify", order_id=await alpha.newest_id(), quantity=6, price="1.05")
    site.otto("B", "B1", "S", 6, "1.05")
    first = (await alpha.rows("orders"))[-1]["order_id"]

    headings = [event["heading"] for event in (await alpha.post("why", order_id=first))["events"]]

    assert "WEB1" in headings[0]
    assert any("WEB1 replaced by WEB2" in heading for heading in headings)
    assert any("6 at 1.05" in heading for heading in headings)


async def test_operations_alone_get_the_reports(site):
    alpha, operations = await site.log_in("A"), await site.log_in_as_operations()
    await alpha.enter("buy", 5, "1.00")
    site.otto("B", "B1", "S", 5, "1.00")

    await alpha.get("reports", 404)
    await operations.get("reports.csv", 400, name="--help")
    lines = (await operations.get("reports.csv", name="small-orders")).splitlines()
    assert lines[1] == "2027-Q1,(all),5,0,0.00,within"
