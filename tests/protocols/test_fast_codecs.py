"""The fast readers and writers equal the declared layouts, for any values."""

from hypothesis import given, settings
from hypothesis import strategies as st
from librt.strings import BytesWriter

from protocols.feeds import common, depth, depth5, order, top, trades
from protocols.feeds import fast as feeds
from protocols.frames import frame
from protocols.layout import layout_of
from protocols.otto import fast as otto
from protocols.otto import reports, requests
from protocols.prices import from_units, to_units
from protocols.sqf import fast as sqf
from protocols.sqf import reports as sqf_reports
from protocols.sqf import requests as sqf_requests

repeatable = settings(derandomize=True, deadline=None, database=None, max_examples=60)
u32 = st.integers(0, 2**32 - 1)
u63 = st.integers(0, 2**63 - 1)
times = st.integers(0, 86_400 * 10**9 - 1)
prices = st.integers(0, 65_536).map(lambda cents: cents * 100) | st.integers(0, 999_999_999)
sizes = st.integers(0, 65_536) | u32


def written(write, *arguments):
    out = BytesWriter()
    write(out, *arguments)
    return out.getvalue()


def sequenced(message):
    return frame(b"S" + message.encode())


def any_bytes(message, tail=b""):
    size = layout_of(message).size - len(message.TYPE) - len(tail)
    return st.binary(min_size=size, max_size=size).map(lambda body: message.TYPE + body + tail)


def assert_same_fields(view, message, names):
    for name in names:
        value = getattr(message, name)
        found = getattr(view, name)
        if isinstance(found, bytes):
            assert found.decode("latin-1").rstrip(" ") == value, name
        elif isinstance(value, str):
            assert chr(found) == value, name
        else:
            assert found == (value if isinstance(value, int) else value * 10**6), name


@repeatable
@given(any_bytes(requests.NewOrderShort) | any_bytes(requests.NewOrderLong, b"\0"), times, u63)
def test_new_order_is_read_and_echoed(raw, now, order_id):
    request, view = requests.REQUESTS.decode(raw), otto.NewOrder()

    view.read(b"xyz" + raw, 3)

    fields = request.__struct_fields__
    assert_same_fields(view, request, [name for name in fields if hasattr(view, name)])
    form = reports.OrderAcceptedLong if view.is_long else reports.OrderAcceptedShort
    echoed = {name: getattr(request, name, 0) for name in form.__struct_fields__}
    accepted = form(**echoed | {"timestamp": now, "order_id": order_id})
    assert written(otto.write_accepted, now, view, order_id) == sequenced(accepted)


@repeatable
@given(any_bytes(requests.ReplaceOrder), times, u32, u63, u63, u32)
def test_replace_is_read_and_answered(raw, now, series, old, new, size):
    request, view, new_id = requests.REQUESTS.decode(raw), otto.Replace(), b"NEW".ljust(16)

    view.read(raw, 0)

    assert_same_fields(view, request, set(request.__struct_fields__) - {"firm_id", "cl_ord_id"})
    assert written(
        otto.write_replaced, now, view, b"AB  ", series, old, new, new_id, ord("S"), size, ord("P"), 1,
        b"NN", ord("N"), series,
    ) == sequenced(
        reports.OrderReplaced(
            now, "AB", series, old, new, request.orig_cl_ord_id, "NEW", "N", "N", "S",
            request.order_type, request.price, size, request.tif, request.cust_acct, "P", "N", series, 1,
            request.price_protection,
        )
    )  # fmt: skip


@repeatable
@given(times, u32, u63, u32, u32, prices, u32, u32, u32)
def test_otto_fills_cancels_and_rejects(
    now, series, order_id, cross, match, price, size, cmta, occ
):
    name, dollars = b"ID".ljust(16), from_units(price, 6)
    fill = otto.Fill(
        b"AB  ", 7, series, ord("O"), order_id, name, cross, match, ord("B"), price, size, 6
    )
    start, ids, terms = (
        (now, "AB", 7, "A", series, 0, 0),
        ("O", order_id, "ID", cross, match),
        ("B", "N", dollars, size, 6),
    )

    assert written(fill.write_executed, now) == sequenced(
        reports.OrderExecuted(*start, *ids, *terms)
    )
    assert written(fill.write_details, now, cmta, b"SUB ", occ, b"ACCOUNT   ", ord("C"), False) == (
        sequenced(
            reports.TradeDetails(
                *start, "A", "A", *ids, 0, *terms, cmta, "SUB", occ, "ACCOUNT", "X", "", "C", "C"
            )
        )
    )
    assert written(
        otto.write_canceled, now, b"AB  ", series, order_id, name, ord("K")
    ) == sequenced(reports.OrderCanceled(now, "AB", series, order_id, "ID", "K"))
    assert written(otto.write_reject, now, ord("B"), name, 145) == sequenced(
        reports.Reject(now, "B", "ID", 145)
    )


@repeatable
@given(st.sampled_from([b"QA", b"Qa", b"QM", b"Qm"]), st.binary(min_size=78, max_size=78), u63, u63)
def test_quote_block_is_read_and_answered(kind, noise, bid, ask):
    raw = kind + noise[:20] + b"\0\2" + noise[20 : 62 if kind in b"QAQa" else 78]
    request, block = sqf_requests.REQUESTS.decode(raw), sqf.QuoteBlock()

    block.read(b"." + raw, 1, 1 + len(raw))

    assert (block.count, block.message_id) == (2, request.message_id)
    for quote, status in zip(request.quotes, b" F", strict=True):
        block.next_quote()
        assert block.quote_id % 2**64 == getattr(quote, "quote_id", request.message_id)
        assert (block.instrument_id, chr(block.reentry_indicator)) == (
            quote.instrument_id,
            quote.reentry_indicator,
        )
        assert (block.bid_price, block.bid_size) == (to_units(quote.bid_price), quote.bid_size)
        assert (block.ask_price, block.ask_size) == (to_units(quote.ask_price), quote.ask_size)
        block.respond(status, 5, bid, ask)
    if kind[1:].islower():
        form, entries = (
            sqf_reports.DetailedQuoteBlockReply,
            [sqf_reports.DetailedQuoteResponse(s, 5, bid, ask) for s in " F"],
        )
    else:
        form, entries = sqf_reports.QuoteBlockReply, [sqf_reports.QuoteResponse(s, 5) for s in " F"]
    reply = form(request.badge, request.message_id, request.sent_timestamp, " ", 2, 1, entries)
    assert block.reply(ord(" ")) == frame(b"U" + reply.encode())


@repeatable
@given(times, u32, u63, prices, u32, u32, u32)
def test_sqf_notifications(now, series, id_, price, size, cross, match):
    start, end = (
        (*divmod(now, 10**9), "MM", series),
        (0, from_units(price), "S", size, 1, cross, match),
    )
    finish = written(sqf.finish_notification, 0, price, ord("S"), size, 1, cross, match)

    assert written(sqf.begin_quote_execution, now, b"MM  ", series, id_) + finish == sequenced(
        sqf_reports.SimpleQuoteExecutionNotification(*start, id_, *end)
    )
    begun = written(sqf.begin_sweep_outcome, now, b"MM  ", series, ord("E"), id_.to_bytes(8))
    assert begun + finish == sequenced(sqf_reports.SimpleMsarNotification(*start, "E", id_, *end))


def form(module, name, *prices_and_sizes):
    """The short form if every price is whole cents to $655.35 and every size fits two bytes."""
    pairs = list(zip(prices_and_sizes[::2], prices_and_sizes[1::2], strict=True))
    is_short = all(p % 100 == 0 and p <= 6_553_500 and s <= 65_535 for p, s in pairs)
    return getattr(module, name + ("Short" if is_short else "Long"))


@repeatable
@given(times, u32, st.tuples(u63, u63, u63, u63), prices, sizes, prices, sizes, u32, u32)
def test_feed_messages(now, series, numbers, price, size, price2, size2, cross, match):
    def check(write, arguments, message, *fields):
        assert written(write, now, series, *arguments) == frame(
            message(0, now, series, *fields).encode()
        )

    one, two, both = numbers[0], numbers[:2], (price, size, price2, size2)
    first, second = (from_units(price), size), (from_units(price2), size2)
    bid, ask = feeds.Best(), feeds.Best()
    bid.update(price, size, size // 2, size // 3)
    ask.update(price2, size2, size2 // 4, size2 // 5)
    best_bid, best_ask = (0, *first, size // 2, size // 3), (0, *second, size2 // 4, size2 // 5)

    check(
        feeds.write_best_bid_and_ask,
        (ord(" "), bid, ask),
        form(top, "BestBidAndAskUpdate", *both),
        " ",
        *best_bid,
        *best_ask,
    )
    check(
        feeds.write_best_side,
        (ord(" "), True, bid),
        form(top, "BestBidUpdate", price, size),
        " ",
        *best_bid,
    )
    check(
        feeds.write_best_side,
        (ord(" "), False, ask),
        form(top, "BestAskUpdate", price2, size2),
        " ",
        *best_ask,
    )
    check(
        feeds.write_ticker,
        (price, size, size2, price2, 20_000, 100),
        common.Ticker,
        *first,
        size2,
        second[0],
        2,
        "0.01",
    )
    check(
        feeds.write_add_order,
        (one, ord("S"), ord("P"), price, size),
        form(depth, "AddOrder", price, size),
        one,
        "S",
        "P",
        *first,
    )
    check(
        feeds.write_add_quote, (*two, *both), form(depth, "AddQuote", *both), *two, *first, *second
    )
    check(
        feeds.write_quote_replace,
        (*numbers, *both),
        form(depth, "QuoteReplace", *both),
        *numbers,
        *first,
        *second,
    )
    check(
        feeds.write_replace,
        (*two, price, size),
        form(depth, "SingleSideReplace", price, size),
        *two,
        *first,
    )
    check(
        feeds.write_executed,
        (one, size, ord("I"), cross, match),
        depth.SingleSideExecuted,
        0,
        one,
        size,
        "I",
        0,
        cross,
        match,
    )
    check(feeds.write_order_cancel, (one, size), depth.OrderCancel, one, size)
    check(feeds.write_update, (one, price, size), depth.SingleSideUpdate, one, "U", *first)
    check(feeds.write_delete, (one,), depth.SingleSideDelete, one)
    check(feeds.write_quote_delete, two, depth.QuoteDelete, *two)
    check(
        feeds.write_trade_report,
        (cross, ord("J"), price, size),
        trades.TradeReport,
        cross,
        "J",
        *first,
    )
    check(
        feeds.write_order_state,
        (one, ord("B"), size, size2, ord("F"), price, ord("C"), True, *b" D", b" " * 18),
        order.AddOrder, one, "B", size, size2, "F", "L", " ", first[0], "N", "D", "C", "O", "", "", "",
    )  # fmt: skip
    levels = written(feeds.begin_depth_levels, now, series, ord("S"), 1)
    assert levels + written(feeds.write_level, price, size, size2, cross) == frame(
        depth5.DepthLevels(0, now, series, "S", (depth5.Level(*first, size2, cross),)).encode()
    )
