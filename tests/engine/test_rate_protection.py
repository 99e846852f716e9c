"""Rule 714(b)(1)(D): market-wide limits on orders entered and contracts traded."""

import msgspec
import pytest

from exchange.core import state
from support.fix import cancel_text, order_text, shown
from support.market import ABC, FIX_CONFIG, Fill, Market, brief, configured

BLOCKED = 105
NOTICE = ("firm_id", "target_firm_id", "kill_action", "cancel_reason")


def limited(rates, more=""):
    return Market(configured(FIX_CONFIG, alpha=f"risk = {{ {rates} }}\n{more}"))


def accepted(market, count, firm="A"):
    """Send that many orders, and return how many are taken."""
    taken = 0
    for _ in range(count):
        market.buy(firm, 1, "0.50")
        taken += market.rejects(firm) != [BLOCKED]
    return taken


def restore(market):
    stored = msgspec.msgpack.encode(state.capture(market.core))
    market.core = state.restore(msgspec.msgpack.decode(stored, type=state.CoreState))


def test_order_that_exceeds_the_rate_is_taken_and_then_the_member_is_blocked():
    market = limited("max_orders = 2")
    assert accepted(market, 2) == 2
    assert brief(market.heard["otto-A"]) == [("OrderAccepted",)]

    market.buy("A", 1, "0.50")

    assert brief(market.heard["otto-A"][1:], *NOTICE) == [
        ("MemberKillSwitchNotification", "", "A", "B")
    ]
    assert brief(market.heard["otto-A2"], *NOTICE) == [
        ("MemberKillSwitchNotification", "", "A2", "B")
    ]
    assert [accepted(market, 1, firm) for firm in ("A", "A2", "B")] == [0, 0, 1]
    assert shown(market.fix("FA", order_text("X")), 150, 103) == ["8|150=8|103=0"]
    assert market.book() == ([(4, "0.50")], [])


def test_block_falls_between_orders_that_arrive_together():
    market = limited("max_orders = 2")

    market.send("otto-A", *(market.new_order("A", "B", 1, "0.50") for _ in range(5)))

    assert market.rejects("A") == [BLOCKED] * 2


def test_orders_are_counted_across_ports_protocols_and_classes():
    market = limited("max_orders = 2")
    market.fix("FA", order_text("X"))
    market.buy("A2", 1, "0.50", ABC)

    assert accepted(market, 3) == 1


def test_rejects_replacements_and_cancels_are_not_counted():
    market = limited("max_orders = 2")
    market.buy("A", 1, "0.505")
    market.cancel("A", market.replace("A", market.buy("A", 1, "0.50"), 2, "0.51"))

    assert accepted(market, 3) == 2


@pytest.mark.parametrize("is_restored", [False, True])
@pytest.mark.parametrize(("later_ms", "taken"), [(199, 1), (200, 3), (499, 3), (500, 4)])
def test_order_window_rolls(later_ms, taken, is_restored):
    market = limited("max_orders = 3, orders_ms = 500")
    accepted(market, 2)
    market.wait(300)
    accepted(market, 1)
    if is_restored:
        restore(market)

    market.wait(later_ms)

    assert accepted(market, 5) == taken


@pytest.mark.parametrize("is_restored", [False, True])
@pytest.mark.parametrize(("later_ms", "taken"), [(0, 0), (1999, 0), (2000, 1)])
def test_contracts_made_and_taken_count_over_their_own_window(later_ms, taken, is_restored):
    market = limited("max_contracts = 10, contracts_ms = 2000, orders_ms = 100")
    market.sell("A", 20, "1.10")
    market.buy("B", 20, "1.00")
    market.buy("B", 6, "1.10")
    market.sell("A2", 4, "1.00")
    if is_restored:
        restore(market)
    market.wait(later_ms)
    assert accepted(market, 1) == 1

    market.buy("B", 1, "1.10")

    assert accepted(market, 1) == taken


def test_order_that_exceeds_the_contract_rate_trades_in_full():
    market = limited("max_contracts = 3")
    market.sell("B", 5, "1.00")
    market.sell("C", 5, "1.01")

    market.buy("A", 10, "1.01")

    assert market.fills == [Fill("B", 5, "1.00"), Fill("C", 5, "1.01")]
    assert brief(market.heard["otto-A2"], "kill_action") == [("MemberKillSwitchNotification", "B")]


def test_member_may_choose_to_have_its_orders_cancelled():
    market = limited("max_orders = 2, cancel_on_breach = true")
    market.fix("FA", order_text("X"))
    market.buy("A2", 1, "0.50", ABC)
    market.buy("B", 7, "0.40")

    market.buy("A", 1, "0.50")

    assert brief(market.heard["otto-A2"], *NOTICE) == [
        ("MemberKillSwitchNotification", "", "A2", "A"),
        ("OrderCanceled", "A2", "K"),
    ]
    assert shown(market.heard["fix-FA"], 11, 150) == ["8|11=X|150=4"]
    assert (market.book(), market.book(ABC)) == (([(7, "0.40")], []), ([], []))
    assert brief(market.feeds["top"][-1:], "price", "size") == [("BestBidUpdate", "0.40", 7)]


def test_blocked_members_orders_still_trade_and_can_be_cancelled_but_not_replaced():
    market = limited("max_orders = 1")
    market.fix("FA", order_text("X", price="0.90"))
    order = market.buy("A", 5, "1.00")

    market.sell("B", 2, "1.00")
    assert market.fills == [Fill("A", 2, "1.00")]
    market.replace("A", order, 9, "1.00")
    assert market.rejects("A") == [BLOCKED]
    assert market.book() == ([(3, "1.00"), (10, "0.90")], [])
    market.cancel("A", order)
    market.fix("FA", cancel_text("X", "Y"))
    assert market.book() == ([], [])


def test_block_outlasts_the_window_and_a_restart_until_staff_lift_it():
    market = limited("max_orders = 2, orders_ms = 60000")
    accepted(market, 3)
    restore(market)
    market.wait(61_000)
    assert accepted(market, 1) == 0

    market.operate("reenable", member="alpha")

    assert brief(market.heard["otto-A"], "kill_action") == [("MemberKillSwitchNotification", "R")]
    assert accepted(market, 1) == 1


def test_reenabling_starts_the_counts_afresh():
    market = limited("max_orders = 2")
    accepted(market, 3)

    market.operate("reenable", member="alpha")

    assert accepted(market, 5) == 3


def test_each_group_has_its_own_count_and_its_own_block():
    group = 'risk_groups = [{ firms = ["A2"], max_orders = 1, cancel_on_breach = true }]'
    market = limited("max_orders = 3", group)
    market.fix("FA", order_text("X", t50="A"))

    market.fix("FA", order_text("Y", t50="A2"))
    assert accepted(market, 3, "A2") == 1

    assert market.book() == ([(10, "1.00")], [])
    assert accepted(market, 5) == 3


def test_sweeps_count_and_are_blocked_while_quotes_are_neither():
    market = Market(configured(mm1="risk = { max_orders = 1, max_contracts = 1 }"))
    for size in (10, 20, 30):
        market.quote("MM1", (size, "1.00"))
    market.sell("A", 5, "1.00")

    replies = [market.sweep("MM1", "S", 1, "0.50")[0] for _ in range(3)]

    assert brief(replies, "status_code") == [("MsarAccept",), ("MsarAccept",), ("MsarReject", "K")]
    assert market.quote("MM1", (10, "1.01")) == " "


def test_blocked_market_maker_can_cancel_its_opening_sweep():
    market = Market(configured(venue='opening = "process"', mm1="risk = { max_orders = 1 }"))
    market.quote("MM1", (10, "1.00"), (10, "1.10"))
    for price in ("1.01", "1.02"):
        market.sweep("MM1", "S", 5, price, msar_type="A")

    heard = market.sweep("MM1", "S", 0, "1.01", msar_type="A")

    assert brief(heard, "notification_type", "contracts") == [
        ("MsarAccept", 0),
        ("SimpleMsarNotification", "C", 5),
    ]


@pytest.mark.parametrize("is_restored", [False, True])
def test_operations_change_a_limit_during_the_day_and_the_count_goes_on(fix_market, is_restored):
    accepted(fix_market, 2)

    assert fix_market.operate("risk", member="alpha", settings={"max_orders": 3}).done
    if is_restored:
        restore(fix_market)

    assert accepted(fix_market, 5) == 2


@pytest.mark.parametrize("is_restored", [False, True])
def test_shortened_window_applies_at_once(is_restored):
    market = limited("max_orders = 3")
    accepted(market, 2)
    market.wait(500)
    accepted(market, 1)

    market.operate("risk", member="alpha", settings={"orders_ms": 500})
    if is_restored:
        restore(market)

    assert accepted(market, 5) == 3


def test_operations_name_a_group_by_one_of_its_firms():
    market = limited("max_orders = 3", 'risk_groups = [{ firms = ["A2"] }]')

    market.operate("risk", member="A2", settings={"max_orders": "1"})

    assert [accepted(market, 5, firm) for firm in ("A2", "A")] == [2, 4]


def test_members_own_name_never_means_a_group():
    market = Market(configured(mm1='risk_groups = [{ firms = ["MM1"] }]'))

    assert market.operate("risk", member="mm1", settings={"volume": 5}).done


@pytest.mark.parametrize(
    "bad", [{"orders_ms": 99}, {"max_contracts": 0}, {"nope": 1}, {"firms": "A"}, {"volume": "x"}]
)
def test_refused_change_changes_nothing(bad):
    market = limited("max_orders = 3")

    assert not market.operate("risk", member="alpha", settings={"max_orders": 1} | bad).done

    assert accepted(market, 5) == 4
