"""`strikebook report`: each rulebook's own duties."""

from functools import partial

import pytest

from exchange.commands import Command, Gateway, Kind
from exchange.obligations.reports import make_reports
from support import auctions
from support.fix import order_text
from support.market import ABC, FIX_CONFIG, SPY, XYZ, XYZ_55, XYZ_PUT
from support.opening import open_stock
from support.reports import ASK, BID, XYZS, quote_class, record_session, report, rows, table

PMM_PORT = 'protocol = "otto"\nuser = "PMM"\n'
QUO_PORT = PMM_PORT + "quo = true\n"


@pytest.fixture
def record(tmp_path):
    return partial(record_session, home=tmp_path)


# ---- MRX


def test_valid_width_quote_that_trades_as_it_arrives_was_entered(record):
    market = record()
    open_stock(market)
    market.sell("A", 10, "1.00")
    market.quote("PMM", BID, ASK)

    assert rows(market, "opening")[1][3:5] == (4, 1)


def test_response_to_an_auction_brings_no_duty_to_quote(record):
    market = record()
    market.quote("PMM", BID, ASK)
    started = auctions.start(market, auctions.PIM, 5, "1.05")
    assert auctions.respond_over_sqf(market, started, "MM2", 5, "1.04") == " "
    market.wait(1000)

    assert rows(market, "quoting", "mm2") == []


def test_cmm_that_withdraws_its_only_quote_still_owes_the_day(record):
    market = record()
    market.quote("MM2", BID, ASK)
    market.wait(1000)
    market.quote("MM2")
    market.wait(9000)

    assert rows(market, "quoting", "mm2")[0][:4] == ("mm2", "CMM", "40.000", "1.000")


def test_each_of_nine_option_legs_is_an_order(record):
    market = record(config=FIX_CONFIG.replace("[50, 55]", "[40, 45, 50, 55, 60]"))
    legs = [(1 if series % 4 < 2 else -1, series) for series in range(1, 10)]
    eight, nine = market.strategy(*legs[:8]), market.strategy(*legs)
    mine = {"capacity": "C", "cust_acct": "LEGS"}
    market.buy("A", 1, "0.10", eight, **mine)
    market.replace("A", market.buy("A", 1, "0.10", nine, **mine), 2, "0.10", cust_acct="LEGS")
    market.send("otto-A", *(market.new_order("A", "B", 1, "0.10", nine, **mine) for _ in range(42)))

    assert rows(market, "customers") == [("alpha", "LEGS", 1, 397, 9, 397, "397.00", "over")]


@pytest.mark.parametrize(("wait_ms", "agency"), [(0, "A"), (999, "A"), (1000, "A2")])
def test_broker_dealers_order_may_be_the_agency_order_against_a_solicited_one(
    record, wait_ms, agency
):
    market = record()
    market.buy("A", 1, "1.00", capacity="B")
    market.wait(wait_ms)
    market.sell("A2", 1, "1.00", capacity="O")

    assert [(row[1], row[6]) for row in rows(market, "exposure")] == [("717(e)", agency)]


def test_stop_order_is_exposed_only_from_its_election(record):
    market = record()
    market.fix("FA", order_text("STOP", 1, 2, "1.00", t204=0, t40=4, t99="0.90"))
    market.wait(5000)
    market.buy("B", 1, "0.90")
    market.wait(999)
    market.sell("A", 1, "1.00")
    market.wait(1)
    market.sell("A", 1, "1.00")

    assert [(row[1], *row[7:9]) for row in rows(market, "exposure")] == [
        ("717(d)", "STOP", "0.999")
    ]


# ---- Topaz


def test_topaz_pmm_owes_every_series_all_the_time(record):
    config = FIX_CONFIG.replace("[2027-01-15]", "[2028-01-21]", 1)
    market = record('rules = "topaz"', config)
    quote_class(market, "PMM")
    for series in (ABC, ABC + 1):
        market.quote("MM1", BID, ASK, series)
    market.wait(99_000)
    assert market.operate("list", series="XYZ280121C00060000").done
    market.wait(1000)

    assert rows(market, "quoting") == [
        ("mm1", "ABC", "804(e)(1)", "all series", "series-seconds", "200.000", "200.000", "100.00", "met"),
        ("pmm", "XYZ", "804(e)(1)", "all series", "series-seconds", "401.000", "400.000", "99.75", "short"),
    ]  # fmt: skip


def test_topaz_cmm_owes_a_share_of_the_series_from_its_first_quote(record):
    market = record('rules = "topaz"', mm2="takes_directed_orders = true")
    market.wait(100_000)
    market.quote("MM2", BID, ASK, XYZ)
    market.quote("MM2", BID, ASK, XYZ_PUT)
    market.wait(2000)  # Two of four.
    market.quote("MM2", BID, ASK, XYZ_55)
    market.fix("FA", order_text("DIRECTED", 1, 1, "0.50", t204=0, t7901="MM2DO"))
    market.wait(8000)  # Three of four.
    market.buy("A", 1, "0.50", preferred_party="MM2")
    market.wait(5000)  # Which is no longer enough.
    market.operate("halt", underlying=market.osi(4))
    market.wait(15_000)  # Three of three.
    market.quote("MM2", series=XYZ)
    market.wait(5000)  # Two of three.

    assert [row[3:] for row in rows(market, "quoting", "mm2")] == [
        ("classes begun intraday", "classes", 0, 1, "", "no rotation"),
        ("60% of series", "seconds", "10.000", "8.000", "80.00", "short"),
        ("90% of series", "seconds", "25.000", "15.000", "60.00", "short"),
        ("each series begun", "series-seconds", "103.000", "98.000", "95.14", "short"),
    ]


def test_topaz_cmm_begins_as_many_classes_as_it_opened(record):
    config = FIX_CONFIG.replace('cmms = ["PMM"]', 'cmms = ["MM2", "MM3"]')
    market = record('rules = "topaz"\nopening = "process"', config)
    market.quote("MM2", BID, ASK)
    market.quote("MM3", BID, ASK)
    market.quote("MM3")  # It is gone before the rotation.
    market.quote("PMM", BID, ASK)
    market.quote("MM1", BID, ASK, ABC)
    open_stock(market)
    open_stock(market, "22.00", "22.01", "ABC")
    market.quote("MM2", BID, ASK, ABC)

    assert [
        (row[0], *row[5:7], row[8]) for row in rows(market, "quoting") if row[1] == "(all)"
    ] == [
        ("mm2", 1, 1, "within"),
        ("mm3", 0, 1, "over"),
    ]


def test_topaz_backup_has_the_pmms_duties_and_its_small_orders(record):
    market = record('rules = "topaz"\nopening = "process"', mm2='backup_pmm = ["MM2"]')
    market.quote("MM2", BID, (5, "1.10"))
    open_stock(market)
    market.wait(2900)
    market.quote("PMM", BID, ASK, XYZ_PUT)
    market.buy("A", 5, "1.10")  # The back-up is left with only a bid.
    market.wait(2000)
    market.quote("PMM", BID, ASK)
    market.wait(10_000)

    assert rows(market, "quoting", "mm2")[-1][2:] == (
        "803.03(a)", "as back-up PMM", "series-seconds", "4.900", "2.900", "59.18", "short",
    )  # fmt: skip
    assert rows(market, "small-orders")[0] == ("(all)", 5, 5, "100.00", "over")
    assert rows(market, "opening") == [
        ("ABC", "MM1", "", 2, 0, 0, "", "", "underlying not open"),
        ("XYZ", "PMM", "10:00:00.000000", 4, 2, 1, "0.100", "3.000", "no verdict"),
    ]


def test_topaz_series_is_not_open_in_a_rotation_and_a_final_one_begins_no_duty(record):
    market = record('rules = "topaz"\nhours = "exchange"\nclock = "manual"\nstart_time = 15:59:00')
    quote_class(market, "PMM")
    market.wait(10_000)
    assert market.operate("rotate", underlying="XYZ", without_underlying=True).done
    market.wait(20_000)
    assert market.operate("conduct", underlying="XYZ").done  # The quotes have stayed.
    assert market.operate("rotate", underlying="XYZ", final=True, without_underlying=True).done
    market.wait(330_000)
    assert market.quote("MM2", BID, ASK) == " "

    assert rows(market, "quoting", "pmm")[0][5:] == ("160.000", "160.000", "100.00", "met")
    assert rows(market, "quoting", "mm2") == []


def test_topaz_pmm_whose_quote_is_used_up_in_the_opening_has_opened_the_series(record):
    market = record('rules = "topaz"\nopening = "process"', mm2='backup_pmm = ["MM2"]')
    market.quote("PMM", ask=(10, "0.20"))
    market.quote("MM2", ask=(10, "0.25"))
    market.buy("A", 10, "0.20")
    open_stock(market)
    market.wait(5000)

    assert market.book() == ([], [(10, "0.25")])
    assert rows(market, "opening")[1][3:6] == (4, 1, 0)


def test_topaz_takes_out_no_failure_but_tells_of_it(record):
    market = record('rules = "topaz"\nclock = "manual"')
    market.run(Command(Kind.GATEWAY_LOST, Gateway.SQF))
    market.wait(10_000)

    assert rows(market, "quoting", "pmm")[0][5] == "40.000"
    assert "does not take that time out" in table(market, "quoting").notes[1]


def test_topaz_pim_excepts_only_what_it_auctions(record):
    market = record('rules = "topaz"')
    market.buy("B", 1, "1.00")
    market.sell("A2", 4, "1.10")
    started = auctions.start(market, auctions.PIM, 10, "1.10")
    market.wait(1000)

    assert [(row[1], row[4], row[7]) for row in rows(market, "exposure")] == [
        ("717(d)", 4, started.agency)
    ]


def test_topaz_directed_order_is_not_exposed_while_it_is_held(record):
    market = record('rules = "topaz"', mm2="takes_directed_orders = true")
    market.fix("FA", order_text("HELD", 1, 1, "1.00", t204=0, t7901="MM2DO"))
    market.wait(1500)
    market.sell("A", 1, "1.00")

    assert [row[7:9] for row in rows(market, "exposure")] == [("HELD", "0.500")]


# ---- NOM


def test_nom_judges_only_what_section_12_asks(record):
    market = record('rules = "nom"\nopening = "process"')
    market.quote("PMM", BID, ASK)
    open_stock(market)
    market.wait(60_000)
    market.buy("A", 1, "1.10")
    market.send("otto-CUST", *(market.new_order("CUST", "B", 1, "0.50", SPY) for _ in range(391)))
    for capacity in "FB":
        market.buy("A", 1, "1.05", capacity="C")
        market.sell("A2", 1, "1.05", capacity=capacity)

    *unjudged, exposure = make_reports(market.save()).values()

    assert [row[2] for row in exposure.rows] == ["12(a)", "12(c)"]
    assert exposure.title.endswith("Chapter VII, Section 12")
    for each in unjudged:
        assert {row[each.columns.index("result")] for row in each.rows} - {""} == {"no verdict"}
        assert "NOM's rules sets no such duty" in each.notes[0]
        assert "Rule" not in each.title


def test_quo_orders_make_the_pmms_opening_quotes(record):
    venue = 'rules = "nom"\nopening = "process"\nhours = "exchange"\nclock = "manual"'
    market = record(venue + "\nstart_time = 09:29:00", FIX_CONFIG.replace(PMM_PORT, QUO_PORT))
    for series in (XYZ, XYZ_PUT):
        market.buy("CUST", 10, "1.10", series)  # Each opening uses up the PMM's offer.
    for series in XYZS:
        market.buy("PMM", 10, "1.00", series, capacity="M")
    market.sell("PMM", 10, "1.10", XYZ, capacity="M")
    open_stock(market)
    market.wait(70_000)
    for series, price in ((XYZ_PUT, "1.10"), (XYZ_55, "1.25"), (4, "1.26")):
        market.sell("PMM", 10, price, series, capacity="M")
    assert market.book(XYZ)[1] == market.book(XYZ_PUT)[1] == []

    assert rows(market, "opening")[1] == (
        "XYZ", "PMM", "09:31:00.000000", 4, 3, "75.00", 1, "no verdict",
    )  # fmt: skip


def test_quo_order_is_a_quote_and_so_no_small_order(record):
    market = record('rules = "nom"', FIX_CONFIG.replace(PMM_PORT, QUO_PORT))
    market.quote("MM1", BID, ASK, ABC)
    market.buy("PMM", 3, "1.10", ABC, capacity="M")

    assert rows(market, "small-orders")[0][:3] == ("(all)", 3, 0)


@pytest.mark.parametrize(("rules", "leads"), [("mrx", []), ("nom", ["12(a)"])])
def test_nom_excepts_no_auction(record, rules, leads):
    market = record(f'rules = "{rules}"')
    market.quote("PMM", BID, ASK)
    assert auctions.start(market, auctions.PIM, 5, "1.05").auction_id
    market.wait(100)

    assert [row[1] for row in rows(market, "exposure")] == leads


def test_sessions_are_added_only_where_their_duty_is_the_same(record, tmp_path):
    for day, rules in (("04", "topaz"), ("05", "mrx"), ("06", "gemx")):
        record(f'rules = "{rules}"', day=f"2027-01-{day}").save()

    tables = report(tmp_path, "--period=2027-01")

    assert "Read: 3 trade dates, 2027-01-04 to 2027-01-06." in tables["small-orders"]["notes"]
    assert "Read: 2 trade dates, 2027-01-05 to 2027-01-06." in tables["quoting"]["notes"]
    assert "Left out, since Topaz's duty differs: 2027-01-04." in tables["quoting"]["notes"]
    # The first folder is number 4.
    assert "Sessions before 0004-2027-01-04 have been deleted" in tables["quoting"]["notes"][-1]
    later = report(tmp_path, "--period=2027-01-05..2027-01-31")["small-orders"]["notes"]
    assert later[1] == "Read: 2 trade dates, 2027-01-05 to 2027-01-06."
    assert "deleted" not in "".join(later)
