"""The console's routes under each rulebook, in this process. ABC trades in nickels."""

import asyncio
from decimal import Decimal

import pytest

from exchange.config.loading import parse_config
from gateways.console import follower, offers
from gateways.console.auctions import Auctions
from protocols.feeds.order import Auction
from support.console import CONFIG, serving, ticket
from support.market import XYZ, configured
from support.mechanisms import PIM, otto_start
from support.running import PATIENCE

ABC_CALL = [{"symbol": "ABC270115C00022500"}]
MANUAL = 'clock = "manual"\nstart_time = 10:00:00\n'
TOPAZ = configured(
    CONFIG.replace('"standard"', '"standard"\npenny_orders = true'),
    MANUAL + 'rules = "topaz"',
    mm1="takes_directed_orders = true",
)
NOM = configured(
    CONFIG, 'rules = "nom"', alpha='kill_groups = [{ name = "BOTH", firms = ["A", "A2"] }]'
)


@pytest.fixture(autouse=True)
def prompt(monkeypatch):
    monkeypatch.setattr(follower, "POLL_SECONDS", 0.005)


async def market_once(visitor, holds, **query):
    async with asyncio.timeout(PATIENCE):
        while not holds(market := await visitor.get("market", **query)):  # noqa: ASYNC110
            await asyncio.sleep(0.01)
    return market


@pytest.mark.parametrize(
    ("rules", "terms", "own_verbs"),
    [
        ("mrx", {"reserve"}, {"broker"}),
        ("gemx", {"reserve"}, {"sister"}),
        (
            "topaz",
            {"reserve", "contingent", "participation", "direct_to"},
            {"rotate", "delay", "conduct", "directed"},
        ),
        ("nom", {"between_ticks"}, set()),
    ],
)
def test_the_page_is_offered_what_the_rulebook_has(rules, terms, own_verbs):
    config = parse_config(configured(venue=f'rules = "{rules}"'))
    forms = offers.verb_forms(config.rulebook)

    assert {name for name, value in offers.ticket_terms(config).items() if value} == terms
    assert (
        forms.keys() & {"broker", "sister", "rotate", "delay", "conduct", "directed"} == own_verbs
    )
    by_identifier = ["identifier", "only"] if rules == "nom" else []
    assert [field.name for field in forms["kill"]] == ["member", *by_identifier]
    assert offers.kill_targets(config, "alpha") == (["A", "A2"] if rules == "nom" else [])


async def test_topazs_ticket(tmp_path):
    async with serving(tmp_path, TOPAZ) as site:
        alpha = await site.log_in("A")
        await alpha.enter("buy", 10, "1.00", all_or_none=True)
        site.otto("B", "B1", "S", 9, "1.00", tif="I")
        await alpha.post("stage", kind="parent", ticket=ticket("sell", 50, "2.00", minimum=8))
        await alpha.post("child", id=1, quantity=20)
        await alpha.post("child", id=1, quantity=5)
        await alpha.enter("buy", 3, "0.50", capacity="C", directed_to="MM1")
        await alpha.enter("sell", 4, "1.50", capacity="C", participation_price="1.20")
        site.send(
            "otto-C", otto_start(PIM, "C", ("AG", "CO"), XYZ, "B", 4, Decimal("1.30")).encode()
        )
        await (await site.log_in_as_operations()).post("ops/advance", seconds=1)

        notes = ["all or none", "at least 8", "all or none", "directed to MM1"]
        await alpha.finds("orders", "note filled", [(note, 0) for note in notes], status="open")
        await alpha.finds("executions", "quantity price", [(4, "1.20")])
        [least] = await alpha.rows("orders", text="WEB2")
        await alpha.post("modify", order_id=least["order_id"], quantity=20, price="2.01")
        await alpha.finds("orders", "price note", [("2.01", "at least 8")], text="WEB6")
        for terms, cause in (
            ({"all_or_none": True, "minimum": 2}, "not both"),
            ({"minimum": 6}, "1 to the order's quantity"),
            ({"capacity": "C", "directed_to": "MM2"}, "does not take Directed Orders"),
            ({"participation_price": "1.02"}, "betters a customer's resting limit"),
        ):
            assert cause in (await alpha.enter("buy", 5, "1.00", 422, **terms))["message"]


async def test_a_running_pim_keeps_its_price_beside_the_best_and_no_hidden_price_shows(tmp_path):
    async with serving(tmp_path, TOPAZ) as site:
        await (await site.log_in("A")).enter("buy", 7, "1.03", legs=ABC_CALL)
        site.send(
            "otto-C", otto_start(PIM, "C", ("AG", "CO"), XYZ, "B", 9, Decimal("1.30")).encode()
        )
        site.otto("B", "B1", "S", 6, "1.27", auction_type="P", auction_id=1)

        def is_improved(market):
            return market["auctions"] and market["auctions"][0]["best_size"] == 6

        market = await market_once(site.visitor(), is_improved, underlying="ABC")

        [pim] = market["auctions"]
        assert (pim["size"], pim["price"], pim["best_price"]) == (9, "1.30", "1.27")
        assert (market["rulebook"], market["chain"][0]["call"]["bid"]) == ("Topaz", "1.00")
        assert "1.03" not in str(market)


async def test_nom_kills_one_firm_or_group_and_refuses_what_it_lacks(tmp_path):
    async with serving(tmp_path, NOM) as site:
        site.otto("A", "O1", "B", 1, "1.00")
        site.otto("A2", "O2", "B", 1, "1.00")
        site.otto("B", "B1", "B", 1, "1.00")
        alpha, bravo = await site.log_in("A"), await site.log_in("B")
        for terms, cause in (
            ({"minimum": 2}, "NOM has no minimum-quantity orders"),
            ({"directed_to": "MM1"}, "NOM has no Directed Orders"),
            ({"participation_price": "1.02"}, "NOM has no Customer Participation Orders"),
        ):
            assert (await alpha.enter("buy", 5, "1.00", 422, **terms))["message"] == cause

        await alpha.post("kill", 422, identifier="B", member="bravo")
        await alpha.post("kill", identifier="A2", only="orders")
        await alpha.finds("orders", "client_id", [("O1",)], status="open")
        await alpha.post("kill", identifier="BOTH")
        await alpha.finds("orders", "status", [("canceled",), ("canceled",)])
        await bravo.finds("orders", "status", [("open",)])


def test_an_exposure_or_an_opening_is_not_shown_as_running_for_ever():
    auctions = Auctions()
    for id_, kind in enumerate("IO"):
        auctions.take(Auction(0, 0, XYZ, id_, kind, 0, "U", 5, "B", Decimal(1), 0), "X")

    def states(of_series):
        return [row["state"] for row in auctions.newest_first(lambda _: of_series)]

    assert states("opening") == ["running", "broadcast"]
    assert states("") == ["ended", "broadcast"]
