"""No bytes from a client may stop the core, since the journal would then stop it again."""

import random
from decimal import Decimal

import pytest

from protocols.fix.dialect import FIELDS
from protocols.layout import layout_of
from protocols.otto import requests as otto
from protocols.sqf import requests as sqf
from support import rebuild
from support.fix import cancel_text, compose, order_text, replace_text
from support.market import XYZ

EXTREMES = (
    b"\0" * 8,
    b"\xff" * 8,
    b"\x7f" + b"\xff" * 7,
    b"\x80" + b"\0" * 7,
    b" " * 8,
    b"*" + b" " * 7,
)


def samples(market):
    one, two, new_id = Decimal(1), Decimal(2), market.new_id
    for request in (
        market.new_order("A", "B", 5, "1.00", cl_ord_id=(order := new_id())),
        market.new_order("A", "S", 5, "1.00", preferred_party="PMM"),
        otto.ReplaceOrder(
            firm_id="A", orig_cl_ord_id=order, cl_ord_id=new_id(), quantity=3, price=one
        ),
        otto.CancelOrder(firm_id="A", cl_ord_id=order),
        otto.MassCancel(firm_id="A", cl_request_id=new_id(), scope="P", product_id=2),
        otto.MemberKillSwitchRequest(firm_id="A", cl_request_id=new_id(), target_firm_id="B"),
        otto.SubscriptionRequest(firm_id="A", cl_request_id=new_id(), subscription="TH"),
    ):
        yield "otto-A", request.encode()
    for request in (
        sqf.SimpleQuoteBlockShort("MM1", 1, 1, (sqf.ShortQuote(XYZ, one, 5, two, 5, "R"),)),
        sqf.SimpleQuoteBlockLongDetailed("MM1", 1, 1, (sqf.LongQuote(1, XYZ, one, 5, two, 5),) * 2),
        sqf.SimpleMsarRequest("MM1", 1, XYZ, "M", 0, one, "B", 1),
        sqf.UnderlyingPurgeRequest("MM1", 1, 1, "XYZ"),
        sqf.MarketReentryRequest("MM1", 1, "XYZ"),
        sqf.NotificationSubscriptionRequest("MM1", 1, "QZ"),
    ):
        yield "sqf-MM1", request.encode()
    for port, codec in (("otto-A", otto.REQUESTS), ("sqf-MM1", sqf.REQUESTS)):
        for kind, message in codec.messages.items():
            yield port, (kind + port.split("-")[1].encode()).ljust(layout_of(message).size)


def damage(message, draw):
    damaged = bytearray(message)
    for _ in range(draw.randrange(3)):
        at, how = draw.randrange(len(damaged) + 1), draw.random()
        if how < 0.4:
            damaged[at : at + 1] = draw.randbytes(1)
        elif how < 0.8:
            width = min(draw.choice((2, 4, 8)), len(damaged) - at)
            damaged[at : at + width] = draw.choice(EXTREMES)[:width]
        else:
            damaged[at:] = draw.randbytes(draw.randrange(4))
    return bytes(damaged)


@pytest.mark.parametrize("seed", range(4))
def test_damaged_requests_leave_the_core_running_and_the_feeds_true(market, seed):
    draw = random.Random(seed)
    bystander = market.buy("B", 1, "0.01", series=2)

    for _ in range(150):
        for port, message in samples(market):
            market.send(port, damage(message, draw))
            if market.hung_up:
                market.connections[port] = market.connect(port)

    rebuild.assert_books_agree(market.history, rebuild.engine_entries(market.core))
    assert market.cancel("B", bystander)[0].cancel_reason == "U"


@pytest.mark.parametrize("seed", range(3))
def test_no_fix_message_stops_the_core(fix_market, seed):
    """The gateway would pass on only some of these, but the core does not count on that."""
    draw, market = random.Random(seed), fix_market
    values = (
        "0",
        "-1",
        "1",
        "2",
        "3",
        "4",
        "6",
        "9",
        "9" * 18,
        "9" * 40,
        "1.5",
        ".",
        "",
        "A",
        "XYZ",
    )
    values += ("20270115", "202701", "15", "MM1PR", "G", "f h", "6 1", "x" * 3000, "\xe9")
    tags = [*FIELDS, 0, 12_345]

    for number in range(1500):
        old, new = f"O{number - draw.randint(1, 4)}", f"O{number}"
        kill = "UDA|1770=K|1772=1|1324=D|1671=1|1691=B|1693=59"
        texts = [order_text(new, draw.randint(1, 2), t58="TEXT")] * 3
        fields = draw.choice([*texts, replace_text(old, new), cancel_text(old, new), kill]).split(
            "|"
        )
        for _ in range(draw.randrange(3)):
            at = draw.randrange(1, len(fields))
            tag = draw.choice((fields[at].partition("=")[0], draw.choice(tags)))
            fields[at : at + draw.randrange(2)] = [f"{tag}={draw.choice(values)}"]
        raw = compose("|".join(fields), number)
        market.send("fix-FA", damage(raw, draw) if draw.random() < 0.1 else raw)
        if market.hung_up:
            market.connections["fix-FA"] = market.connect("fix-FA")

    rebuild.assert_books_agree(market.history, rebuild.engine_entries(market.core))
    assert rebuild.tickers(market.history["trades"])
