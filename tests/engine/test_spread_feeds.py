"""The four streams of the Spread Feed, and what complex orders put on their legs' feeds."""

import random
from decimal import Decimal

import pytest

from protocols.feeds import SPREAD_STREAMS
from protocols.feeds.codecs import CODECS
from protocols.feeds.images import new_image
from protocols.feeds.spread import Leg
from protocols.sqf.requests import ComplexQuote, ComplexQuoteBlock
from support import auctions, spread_feeds
from support.market import CONFIG, XYZ, XYZ_55, XYZ_PUT, Market, brief
from support.spread_feeds import NO_TOP, fields

NO_LEGGING_ORDERS = CONFIG.replace(
    'underlying = "XYZ"\n', 'underlying = "XYZ"\ncomplex = { legging_orders = false }\n', 1
)
ID = 100_000_001


def vertical(config=CONFIG):
    """Its legs make it 0.80 bid, at 1.20."""
    market = Market(config)
    market.quote("PMM", (10, "2.00"), (10, "2.20"))
    market.quote("PMM", (10, "1.00"), (10, "1.20"), XYZ_55)
    assert market.strategy((1, XYZ), (-1, XYZ_55)) == ID
    return market


@pytest.fixture
def market():
    return vertical(NO_LEGGING_ORDERS)


def sent(market, stream):
    return [(m.TYPE.decode(), *fields(m)) for m in market.feeds[stream]]


def last_reference(market):
    return market.feeds["spread-order"][-1].order_reference_number


def test_new_strategy_is_announced_on_all_four_streams(market):
    expiry = market.core.venue.market.find_series(XYZ).expiration
    day = expiry.year - 2000, expiry.month, expiry.day

    for stream in SPREAD_STREAMS:
        directory, state = market.feeds[stream]
        assert fields(directory)[:3] == (ID, "V", "XYZ")
        assert list(directory.legs) == [
            Leg(XYZ, "XYZ", *day, 50, "C", "B", 1),
            Leg(XYZ_55, "XYZ", *day, 55, "C", "S", 1),
        ]
        assert fields(state) == (ID, "T")
        assert [m.event_code for m in market.history[stream][:3]] == ["O", "S", "Q"]


def test_order_rests_shrinks_moves_and_goes(market):
    order = market.buy("CUST", 5, "0.90", ID, price_protection="N")
    first = last_reference(market)
    assert sent(market, "spread-depth") == [("r", ID, first, "B", "C", Decimal("0.90"), 5, "N")]
    assert sent(market, "spread-order") == [
        ("C", ID, first, "B", 5, 5, "O", "L", Decimal("0.90"), "D", "C", "N", "", "", "")
    ]
    assert sent(market, "spread-top") == [("c", ID, " ", 0, Decimal("0.90"), 5, 5, 0, 5, 0)]

    order = market.replace("CUST", order, 3, "0.90", price_protection="N")
    assert sent(market, "spread-depth") == [("P", ID, first, "U", Decimal("0.90"), 3, "L")]

    order = market.replace("CUST", order, 3, "0.95", price_protection="L")
    second = last_reference(market)
    assert sent(market, "spread-depth") == [
        ("D", ID, first),
        ("r", ID, second, "B", "C", Decimal("0.95"), 3, "L"),
    ]
    assert [m.order_status for m in market.feeds["spread-order"]] == ["C", "O"]

    market.cancel("CUST", order)
    assert sent(market, "spread-depth") == [("D", ID, second)]
    assert sent(market, "spread-top") == [("c", ID, " ", *NO_TOP)]


def test_replace_message_moves_a_market_order_to_a_limit_in_the_snapshot(market):
    other = market.strategy((1, XYZ_PUT), (-1, XYZ))
    market.sell("A", 7, None, other)
    venue = market.core.venue
    [old] = venue.market.find_instrument(other).orders()
    new = old.amended(b"NEW", -500, 4, old.time_in_force)
    new.reference, new.shown = 99, 4

    venue.spread_feeds.order_moved(old, new)
    market.run()

    assert sent(market, "spread-depth") == [
        ("I", other, old.reference, 99, Decimal("-0.05"), 4, "L", "L")
    ]
    image = new_image("spread-depth")
    image.apply(market.raw_history["spread-depth"])
    added = CODECS["spread-depth"].decode(image.snapshot()[-1])
    assert fields(added) == (other, 99, "S", "F", Decimal("-0.05"), 4, "L")


def test_stock_leg_is_listed_by_its_shares_alone(market):
    market.strategy((100, 0), (-1, XYZ))

    [stock] = [leg for leg in market.feeds["spread-top"][0].legs if not leg.option_id]
    assert stock == Leg(0, "", 0, 0, 0, Decimal(0), " ", "B", 100)


def test_negative_price_takes_the_long_form(market):
    other = market.strategy((1, XYZ_PUT), (-1, XYZ))
    market.buy("A", 2, "-1.25", other)

    assert sent(market, "spread-depth") == [
        ("o", other, last_reference(market), "B", "F", Decimal("-1.25"), 2, "L")
    ]


def test_market_order_is_counted_apart_from_the_best_price(market):
    other = market.strategy((1, XYZ_PUT), (-1, XYZ))
    market.sell("A", 2, "0.10", other)
    market.sell("B", 7, None, other)

    assert sent(market, "spread-depth") == [
        ("r", other, last_reference(market), "P", "F", 0, 7, "L")
    ]
    assert sent(market, "spread-top") == [("d", other, " ", 7, Decimal("0.10"), 2, 0, 0, 0, 0)]


def test_two_complex_orders_print_the_net_once_and_each_leg(market):
    market.buy("A", 5, "1.00", ID)
    reference = last_reference(market)
    market.sell("B", 2, "1.00", ID)

    first_leg = market.feeds["depth"][0]
    cross, match = first_leg.cross_number, first_leg.match_number
    assert sent(market, "spread-depth") == [("t", ID, reference, 2, "f", 0, cross, match)]
    assert sent(market, "spread-trades") == [("R", ID, cross, "f", 1, 2)]
    assert brief(market.feeds["depth"], "instrument_id", "cross_type", "trade_condition") == [
        ("Trade", XYZ, "N", "f"),
        ("Trade", XYZ_55, "N", "f"),
    ]


def test_legging_in_is_marked_as_against_single_legs(market):
    market.buy("A", 3, "1.20", ID)

    assert brief(market.feeds["spread-depth"], "cross_type", "price", "trade_condition") == [
        ("ComplexStrategyTrade", "N", "1.20", "j")
    ]
    assert [(m.price, m.trade_condition) for m in market.feeds["trades"] if m.TYPE == b"R"] == [
        (Decimal("2.20"), "j"),
        (Decimal("1.00"), "j"),
    ]


def test_reopening_is_printed_as_one_trade(market):
    market.operate("halt", underlying="XYZ")
    assert sent(market, "spread-top") == [("H", ID, "H"), ("E", ID, " ", *NO_TOP, *NO_TOP)]
    market.buy("A", 2, "1.00", ID)
    market.buy("B", 3, "1.00", ID)
    market.sell("CUST", 5, "1.00", ID)
    start = {stream: len(market.history[stream]) for stream in SPREAD_STREAMS}
    market.quote("PMM", (10, "2.00"), (10, "2.20"))
    market.quote("PMM", (10, "1.00"), (10, "1.20"), XYZ_55)
    market.operate("resume", underlying="XYZ")

    depth, trades = (market.history[s][start[s] :] for s in ("spread-depth", "spread-trades"))
    assert b"".join(m.TYPE for m in depth) == b"HTTTTqH"
    assert (depth[-2].cross_type, depth[-2].volume) == ("R", 5)
    assert [(m.price, m.volume) for m in trades if m.TYPE == b"R"] == [(1, 5)]


def test_auction_is_announced_and_its_trade_marked(market):
    market.send("otto-A", auctions.cross_request(market, auctions.PIM, 5, "1.00", series=ID))
    auction = market.feeds["spread-order"][0].auction_id
    terms = "L", "B", 1, 5, "N", "C", "L", "", "", "", 0, 0, ()
    assert sent(market, "spread-order") == [("a", ID, auction, "P", 0, "S", *terms)]
    assert market.feeds["spread-depth"] == market.feeds["spread-order"]

    market.wait(1000)

    blank = "", "", 0, 0, "", "", "", "", "", "", 0, 0, ()
    [end] = sent(market, "spread-order")
    assert [each.strip() if isinstance(each, str) else each for each in end[5:]] == ["E", *blank]
    prints = [m for s in ("spread-depth", "depth") for m in market.feeds[s] if m.TYPE == b"q"]
    assert [(m.cross_type, m.trade_condition, m.auction_id) for m in prints] == [
        ("P", "g", auction)
    ] * 3


def test_exposure_shows_its_best_response(market):
    market.buy("A", 5, "1.10", ID, auction_type="E")
    auction = market.feeds["spread-order"][0].auction_id
    market.sell("B", 2, "1.05", ID, auction_type="E", auction_id=auction)

    assert brief(
        market.feeds["spread-order"], "auction_event", "response_price", "response_size"
    ) == [("ComplexStrategyAuction", "U", "1.05", 2)]
    market.wait(1000)
    prints = [m for s in ("spread-depth", "depth") for m in market.feeds[s] if m.TYPE == b"q"]
    assert [(m.cross_type, m.trade_condition) for m in prints] == [("E", "f")] * 3


def test_customer_cross_has_its_own_condition(market):
    cross = auctions.cross_request(market, auctions.CUSTOMER_CROSS, 5, "1.00", series=ID)
    market.send("otto-A", cross)

    reports = [m for s in ("spread-trades", "trades") for m in market.feeds[s] if m.TYPE == b"R"]
    assert [m.trade_condition for m in reports] == ["h"] * 3


def test_legging_orders_are_implied_orders_on_their_legs_feeds():
    market = vertical()
    market.buy("A", 4, "1.10", ID)  # 1.10 + the 1.00 bid, and the 2.20 offer - 1.10.

    assert brief(market.feeds["depth"], "instrument_id", "side", "order_capacity", "price") == [
        ("AddOrder", XYZ, "M", " ", "2.10"),
        ("AddOrder", XYZ_55, "N", " ", "1.10"),
    ]
    assert fields(market.feeds["order"][0])[2:] == (
        "B", 4, 4, "O", "L", "I", Decimal("2.10"), "N", "D", " ", " ", "", "", "",
    )  # fmt: skip
    assert brief(market.feeds["top"], "price", "size") == [
        ("BestBidUpdate", "2.10", 4),
        ("BestAskUpdate", "1.10", 4),
    ]
    assert [m.levels[0].size for m in market.feeds["depth5"]] == [4, 4]

    market.sell("B", 4, "2.10")

    assert brief(market.feeds["order"], "instrument_id", "order_status") == [
        ("AddOrder", XYZ, "F"),
        ("AddOrder", XYZ_55, "C"),
    ]
    assert brief(market.feeds["spread-trades"], "price", "volume", "trade_condition") == [
        ("ComplexStrategyTradeReport", "1.10", 4, "j")
    ]


def act(market, draw, orders):
    firm, size = draw.choice(("A", "B", "CUST")), draw.randint(1, 9)
    strategy, roll = draw.choice((ID, ID + 1)), draw.random()
    cents = draw.randint(-6, 6) * 4 + (100 if strategy == ID else 0)
    price = None if draw.random() < 0.1 else Decimal(cents) / 100
    if roll < 0.04:
        market.operate(draw.choice(("halt", "resume", "resume")), underlying="XYZ")
    elif roll < 0.2:
        series, bid = draw.choice(((XYZ, 2), (XYZ_55, 1)))
        bid += Decimal(draw.randint(-1, 1)) / 10
        market.quote("PMM", (size, bid), (size, bid + Decimal("0.2")), series, reentry="R")
    elif roll < 0.3:
        quote = ComplexQuote(
            strategy, 1, Decimal(cents - 8) / 100, size, Decimal(cents + 8) / 100, size, "R"
        )
        market.send("sqf-PMM", ComplexQuoteBlock("PMM", 1, 0, (quote,)))
    elif roll < 0.4:
        market.order(firm, draw.choice("BS"), size, Decimal(draw.randint(20, 22)) / 10, tif="I")
    elif roll < 0.65 and orders:
        firm, order, old_price, scope = orders.pop(draw.randrange(-min(6, len(orders)), 0))
        if roll < 0.48:
            market.cancel(firm, order)
        else:
            price = draw.choice((price, old_price))
            order = market.replace(firm, order, size, price, price_protection=scope)
            orders.append((firm, order, price, scope))
    else:
        scope = draw.choice("LN")
        terms = {"price_protection": scope, "capacity": draw.choice("CPF")}
        order = market.order(firm, draw.choice("BS"), size, price, strategy, **terms)
        orders.append((firm, order, price, scope))


@pytest.mark.parametrize("seed", range(2))
def test_streams_and_snapshots_rebuild_the_complex_books_through_restarts(seed):
    markets = steady, restarted = vertical(), vertical()
    players = [(market, random.Random(seed), []) for market in markets]
    for market in markets:
        market.strategy((1, XYZ_PUT), (-1, XYZ))
    images = {stream: new_image(stream) for stream in (*SPREAD_STREAMS, "depth", "order")}

    for step in range(250):
        for player in players:
            act(*player)
        assert restarted.output.feeds == steady.output.feeds
        if step % 10 == 0:
            restarted.restart()
            snapshots = {}
            for stream, image in images.items():
                image.apply(steady.raw_history[stream][image.next_sequence - 1 :])
                copy = new_image(stream)
                copy.apply(image.snapshot())
                assert copy.snapshot() == image.snapshot()
                snapshots[stream] = [CODECS[stream].decode(raw) for raw in image.snapshot()]
            spread_feeds.assert_books_agree(steady.history, steady.core)
            spread_feeds.assert_books_agree(snapshots, steady.core)
            books = [b for s in steady.core.venue.market.series for b in (s.bids, s.asks)]
            implied = {book.legging.reference for book in books if book.legging}
            for stream in ("depth", "order"):
                blank = (m for m in snapshots[stream] if getattr(m, "order_capacity", "") == " ")
                assert {m.order_reference_number for m in blank} == implied

    assert {b"r", b"o", b"t", b"T", b"D", b"q"} <= {m.TYPE for m in steady.history["spread-depth"]}
