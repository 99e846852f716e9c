"""Rule 718: what each feed says of each event."""

import pytest

from protocols.feeds import SERIES_STREAMS
from protocols.feeds.codecs import CODECS
from protocols.feeds.images import new_image
from support import rebuild
from support.market import CONFIG, LOOSE, SPY, XYZ, Market, brief

BID, ASK = (10, "1.00"), (10, "1.10")


def types(messages):
    return b"".join(message.TYPE for message in messages).decode()


def test_every_stream_begins_the_day_the_same_way(market):
    for messages in map(market.history.get, SERIES_STREAMS):
        first_series = [m for m in messages if getattr(m, "instrument_id", XYZ) == XYZ]
        assert brief(first_series, "event_code", "current_trading_state") == [
            ("SystemEvent", "O"),
            ("DerivativeDirectory",),
            ("TradingAction", "I"),
            ("SystemEvent", "S"),
            ("SystemEvent", "Q"),
            ("TradingAction", "O"),
            ("TradingAction", "T"),
        ]


def test_top_sends_only_the_side_that_changed_and_nothing_for_depth(market):
    market.quote("MM1", BID, ASK)
    assert types(market.feeds["top"]) == "q"
    market.buy("CUST", 3, "1.00")
    market.buy("A", 4, "1.00", capacity="P")
    assert brief(market.feeds["top"], "price", "size", "cust_size", "pro_cust_size") == [
        ("BestBidUpdate", "1.00", 17, 3, 4)
    ]
    market.buy("A", 4, "0.99")
    assert market.feeds["top"] == []
    market.quote("MM1", BID, ASK)
    assert not any(market.feeds.values())


@pytest.mark.parametrize(
    ("size", "price", "top", "depth"),
    [(65_535, "655.35", "b", "r"), (65_536, "1.00", "B", "o"), (1, "655.36", "B", "o")],
)
def test_short_form_is_used_while_it_loses_nothing(size, price, top, depth):
    market = Market(CONFIG + LOOSE)
    market.buy("A", size, price, SPY)

    assert (types(market.feeds["top"]), types(market.feeds["depth"])) == (top, depth)
    assert brief(market.feeds["depth"], "volume", "price") == [("AddOrder", size, price)]


def test_snapshots_hold_long_forms_too():
    market = Market(CONFIG + LOOSE)
    order = market.buy("A", 70_000, "1.00", SPY)
    market.sell("A", 10, "900.00", SPY)
    market.replace("A", order, 80_000, "1.01")
    market.quote("MM1", (70_000, "1.00"), (5, "700.00"))
    market.quote("MM1", (70_001, "1.00"), (5, "700.05"))
    snapshots = {}

    for stream, codec in CODECS.items():
        image = new_image(stream)
        image.apply(market.raw_history[stream])
        snapshots[stream] = [codec.decode(raw) for raw in image.snapshot()]

    assert types(market.history["depth"]).endswith("ooUJK")
    rebuild.assert_books_agree(snapshots, rebuild.engine_entries(market.core))


def test_total_that_outgrows_its_field_shows_the_most_that_fits():
    market = Market(CONFIG + LOOSE)
    market.send("otto-A", *(market.new_order("A", "B", 999_999, "1.00") for _ in range(4296)))

    assert market.feeds["top"][-1].size == market.feeds["depth5"][-1].levels[0].size == 2**32 - 1


def test_depth5_shows_five_levels_and_is_silent_about_the_sixth(market):
    orders = [market.buy("A", 1, f"0.9{digit}") for digit in range(9, 4, -1)]
    market.buy("CUST", 2, "0.94")
    assert market.feeds["depth5"] == []

    market.cancel("A", orders[0])

    [side] = market.feeds["depth5"]
    assert [(str(x.price), x.priority_customer_size) for x in side.levels] == [
        *((f"0.9{digit}", 0) for digit in (8, 7, 6, 5)),
        ("0.94", 2),
    ]


@pytest.mark.parametrize(
    ("bid", "ask", "expected"),
    [
        ((10, "1.01"), (10, "1.11"), "k"),
        ((10, "1.01"), ASK, "u"),
        ((9, "1.00"), (11, "1.10"), "Gu"),
        ((0, 0), ASK, "D"),
        ((10, "1.15"), (0, 0), "Du"),
        ((0, 0), (0, 0), "Y"),
    ],
)
def test_depth_words_a_quote_change_in_the_fewest_messages(market, bid, ask, expected):
    market.quote("MM1", BID, ASK)
    assert types(market.feeds["depth"]) == "j"

    market.quote("MM1", bid, ask)

    assert types(market.feeds["depth"]) == expected


def test_an_orders_life_on_the_depth_and_order_feeds(market):
    def told():
        states = brief(market.feeds["order"], "order_status", "executable_order_volume")
        return types(market.feeds["depth"]), [state[1:] for state in states]

    order = market.sell("A", 10, "1.10")
    assert told() == ("r", [("O", 10)])
    order = market.replace("A", order, 8, "1.10")
    assert told() == ("X", [("O", 8)])
    market.replace("A", order, 8, "1.09")
    assert told() == ("u", [("C", 0), ("O", 8)])
    market.buy("B", 3, "1.09")
    assert told() == ("e", [("O", 5)])
    order = market.buy("B", 7, "1.09")
    assert told() == ("er", [("F", 0), ("O", 2)])
    market.cancel("B", order)
    assert told() == ("D", [("C", 0)])


def test_each_trade_is_reported_once_and_one_ticker_follows(market):
    market.sell("A", 2, "1.10")
    market.sell("A", 3, "1.12")

    market.buy("B", 5, "1.12")

    fields = ("price", "last_price", "last_size", "volume", "open_price", "high_price", "low_price")
    assert brief(market.feeds["trades"], *fields) == [
        ("TradeReport", "1.10", 2),
        ("TradeReport", "1.12", 3),
        ("Ticker", "1.12", 3, 5, "1.10", "1.12", "1.10"),
    ]
    assert types(market.feeds["top"]) == "at"


def test_strict_feeds_carry_no_ticker():
    market = Market(CONFIG + "\n[feeds]\nstrict = true\n")
    market.sell("A", 2, "1.10")

    market.buy("B", 2, "1.10")

    assert (types(market.feeds["top"]), types(market.feeds["trades"])) == ("a", "R")
