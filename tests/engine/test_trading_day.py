"""Rule 700: the calendar, the day's events, the close, and what the night carries over."""

from datetime import date

import msgspec
import pytest

from exchange.commands import Command, Gateway, Kind
from exchange.config.calendar import business_day_from
from exchange.config.loading import parse_config
from exchange.core.overnight import carry
from exchange.sequencer.sequencer import Sequencer
from exchange.sequencer.sessions import is_next_session_due, plan_session, roll_over, start_session
from support import rebuild
from support.fix import order_text, replace_text, shown
from support.market import FIX_CONFIG, SPY, XYZ, Fill, Market, brief, configured

HOURS = 'hours = "exchange"\nclock = "manual"\nstart_time = 06:00:00'
DAY_CONFIG = configured(FIX_CONFIG, HOURS).replace('"penny-all"', '"penny-all"\nlate_close = true')
HOUR_MS = 3_600_000


def day(on="2027-01-04", after=None):
    """Return a market at 06:00, with what the market `after` has left to it."""
    config = DAY_CONFIG.replace("trade_date = 2027-01-04", f"trade_date = {on}")
    return Market(config, carried=carry(after.core.venue) if after else b"")


def at(market, hour):
    market.wait(hour * HOUR_MS - market.core.venue.clock.time_of_day_ns // 10**6)
    return market


def events(messages):
    return [
        (m.event_code, m.timestamp // (60 * 10**9)) for m in messages if hasattr(m, "event_code")
    ]


@pytest.mark.parametrize(
    ("closed", "reopens"),
    [
        pytest.param("2027-01-01", "2027-01-04", id="New Year's Day, then a weekend"),
        pytest.param("2027-01-18", "2027-01-19", id="Martin Luther King, Jr. Day"),
        pytest.param("2027-02-15", "2027-02-16", id="Presidents' Day"),
        pytest.param("2027-03-26", "2027-03-29", id="Good Friday"),
        pytest.param("2038-04-23", "2038-04-26", id="the latest Good Friday"),
        pytest.param("2027-05-31", "2027-06-01", id="Memorial Day"),
        pytest.param("2027-07-05", "2027-07-06", id="Independence Day on a Sunday"),
        pytest.param("2027-09-06", "2027-09-07", id="Labor Day"),
        pytest.param("2027-11-25", "2027-11-26", id="Thanksgiving"),
        pytest.param("2027-12-24", "2027-12-27", id="Christmas on a Saturday"),
        pytest.param("2027-12-31", "2028-01-03", id="New Year's Day on a Saturday"),
    ],
)
def test_exchange_is_closed_on_holidays(closed, reopens):
    assert business_day_from(date.fromisoformat(closed)) == date.fromisoformat(reopens)


def test_configured_closing_day_is_skipped():
    config = parse_config(configured(DAY_CONFIG, "closed_on = [2027-01-05]"))

    assert plan_session(config, date(2027, 1, 4)).next_trade_date == date(2027, 1, 6)


def test_system_events_come_at_their_times():
    market = day()

    at(market, 18)

    expected = [("S", 420), ("Q", 570), ("N", 960), ("L", 975), ("E", 1050), ("C", 1055)]
    assert events(market.heard["otto-A"]) == events(market.feeds["depth"]) == expected
    assert [m.event_code for m in market.heard["sqf-PMM"] if hasattr(m, "event_code")] == [
        *"SBQNLEC"
    ]


def test_orders_are_taken_from_seven_and_quotes_from_nine_twenty_five():
    market = day()
    market.buy("A", 1, "1.00")
    assert brief(market.heard["otto-A"]) == [("Reject",)]

    at(market, 9).buy("A", 1, "1.00")
    assert market.quote("PMM", (5, "0.95"), (5, "1.00")) != " "

    market.wait(25 * 60_000)
    assert (market.quote("PMM", (5, "0.95"), (5, "1.00")), market.fills) == (" ", [])
    market.wait(5 * 60_000)
    assert sorted(market.fills) == [Fill("A", 1, "1.00"), Fill("PMM", 1, "1.00")]


def test_late_closing_class_trades_until_a_quarter_past_four():
    market = at(day(), 10)
    market.sell("A", 5, "1.00")
    market.sell("A", 5, "1.00", SPY)

    at(market, 16)
    assert (market.book(XYZ), market.book(SPY)) == (([], []), ([], [(5, "1.00")]))
    market.buy("B", 1, "1.00")
    assert brief(market.heard["otto-B"]) == [("Reject",)]
    market.buy("B", 1, "1.00", SPY)
    assert market.fills == [Fill("A", 1, "1.00")]

    at(market, 16.25)
    assert market.book(SPY) == ([], [])


def test_close_expires_day_orders_and_keeps_those_that_outlive_it():
    market = at(day(), 10)
    market.quote("MM1", (10, "0.50"), (10, "1.50"))
    market.fix("FA", order_text("DAY"))
    market.fix("FA", order_text("TODAY", t59=6, t432=20270104))
    market.fix("FA", order_text("TOMORROW", quantity=3, t59=6, t432=20270105))
    market.fix("FA", order_text("GTC", quantity=4, t59=1))

    at(market, 16)

    assert sorted(report[11] for report in market.heard["fix-FA"]) == ["DAY", "TODAY"]
    assert market.book() == ([(7, "1.00")], [])


def test_gtc_and_gtd_orders_carry_over_with_their_fills_and_priority():
    monday = at(day(), 10)
    monday.fix("FA", order_text("GTC", t59=1, t204=0))
    monday.fix("FA", order_text("GTD", t59=6, t432=20270105, t204=0))
    monday.fix("FA", order_text("STOP", t59=1, t40=4, t99="2.00", price="2.00"))
    monday.sell("B", 4, "1.00")

    tuesday = at(day("2027-01-05", after=at(monday, 18)), 10)
    assert [entry[4] for entry in rebuild.open_orders(tuesday.history["order"]).values()] == [6, 10]
    tuesday.sell("B", 7, "1.00")
    assert shown(tuesday.heard["fix-FA"], 11, 32, 14, 151) == [
        "8|11=GTC|32=6|14=10|151=0",
        "8|11=GTD|32=1|14=1|151=9",
    ]

    wednesday = at(day("2027-01-06", after=at(tuesday, 18)), 10)
    assert wednesday.book() == ([], [])
    replace = replace_text("STOP", "NEW", t59=1, t40=4, t99="3.00", price="3.00")
    assert shown(wednesday.fix("FA", replace), 150, 41) == ["8|150=5|41=STOP"]


def test_closing_price_is_the_last_trade_on_any_earlier_day():
    monday = at(day(), 10)
    monday.sell("A", 1, "1.23")
    monday.buy("B", 1, "1.23")

    tuesday = day("2027-01-05", after=at(monday, 18))
    wednesday = day("2027-01-06", after=at(tuesday, 18))

    assert wednesday.core.venue.market.find_series(XYZ).closing_price == 12_300


def test_series_expires_at_its_last_close_with_its_gtc_orders():
    market = at(day("2027-01-15"), 10)
    market.fix("FA", order_text("GTC", t59=1))

    at(market, 16)

    assert shown(market.heard["fix-FA"], 11, 151) == ["8|11=GTC|151=0"]
    directory = [m for m in market.feeds["top"] if hasattr(m, "tradable")]
    assert brief(directory[:1], "instrument_id", "tradable")[0][1:] == (XYZ, "N")
    assert len(day("2027-01-19", after=at(market, 18)).core.venue.market.series) == 2


def test_corporate_action_cancels_only_orders_that_outlive_the_day(fix_market):
    fix_market.fix("FA", order_text("DAY"))
    fix_market.fix("FA", order_text("GTC", t59=1))
    fix_market.fix("FA", order_text("GTD", t59=6, t432=20270110))

    assert fix_market.operate("corporate-action", underlying="ABC").message.startswith("0 ")
    fix_market.operate("corporate-action", underlying="XYZ")

    assert shown(fix_market.heard["fix-FA"], 11, 58) == [
        "8|11=GTC|58=corporate action",
        "8|11=GTD|58=corporate action",
    ]


def test_listed_series_is_announced_trades_and_is_there_the_next_day():
    market, symbol, new = at(day(), 10), "XYZ270219P00047500", 9

    assert market.operate("list", series=symbol).done
    for told in (market.heard["otto-A"], market.heard["sqf-PMM"], market.feeds["depth"]):
        assert (told[0].instrument_id, told[0].contract.strike) == (new, 47.5)
    market.quote("PMM", ask=(5, "1.00"), series=new)
    market.buy("A", 1, "1.00", new)

    assert market.fills == [Fill("PMM", 1, "1.00")]
    assert day("2027-01-05", after=at(market, 18)).osi(new) == market.osi(new)


def test_what_staff_have_set_outlasts_the_night():
    monday = at(day(), 10)
    monday.operate("kill", member="alpha")
    monday.operate("risk", member="bravo", settings={"max_orders": 1})

    tuesday = at(day("2027-01-05", after=at(monday, 18)), 10)

    for firm in "ABBB":
        tuesday.buy(firm, 1, "1.00")
    assert tuesday.book() == ([(2, "1.00")], [])


def test_real_clock_cannot_be_advanced(market):
    assert "manual" in market.operate("advance", seconds=1).message


def test_venue_left_running_rolls_over_a_weekend_and_a_holiday(tmp_path):
    config = parse_config(DAY_CONFIG.replace("2027-01-04", "2027-01-15"))
    friday = start_session(tmp_path, config, date(2027, 1, 15))

    def advance(sequencer, hours):
        payload = msgspec.json.encode({"verb": "advance", "seconds": hours * 3600})
        sequencer.submit(Command(Kind.OPERATION, Gateway.HTTP, 0, 1, payload).encode())

    advance(friday, 90)  # To Tuesday, 00:00.
    assert not is_next_session_due(friday)
    advance(friday, 10)
    assert is_next_session_due(friday)
    tuesday = roll_over(tmp_path, config, friday)
    tuesday.close()

    again = Sequencer(tuesday.folder)
    again.close()
    venue = again.core.venue
    assert (venue.time_in_words(), venue.market.events) == ("2027-01-19 10:00:00.000", "OSBQ")
