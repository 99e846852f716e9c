"""Starting and answering auctions in a `Market`. Firm A starts each, for a Priority Customer."""

from decimal import Decimal
from typing import NamedTuple

from protocols.otto import reports as otto
from protocols.otto.requests import NewCrossOrder
from support.fix import NOW, XYZ_TERMS
from support.market import ABC, FIX_CONFIG, XYZ, Fill, Market

BLOCK, FACILITATION, SOLICITATION, PIM = "B", "H", "S", "P"
CUSTOMER_CROSS, QCC = "C", "Q"
AUCTION_MS = 100
AGREED_MS = 1_799_074_000_000
"""When a stopped order's price was agreed: before the tests' ten o'clock."""


class Started(NamedTuple):
    kind: str
    series: int
    side: str
    auction_id: int
    agency: str
    contra: str


def quoted(config=FIX_CONFIG):
    """Return a market of ten up: XYZ at 1.00 to 1.10 in pennies, ABC at 1.00 to 1.20 in nickels."""
    market = Market(config)
    market.quote("PMM", (10, "1.00"), (10, "1.10"))
    market.quote("MM1", (10, "1.00"), (10, "1.20"), series=ABC)
    return market


def cross_request(market, kind, quantity, price, side="B", series=XYZ, **terms):
    is_timed = kind not in (CUSTOMER_CROSS, QCC)
    fields = {
        "firm_id": "A",
        "instrument_id": series,
        "cross_type": "A" if is_timed else kind,
        "auction_type": kind if is_timed else "N",
        "auction_alloc_pct": 40 if kind in (FACILITATION, PIM) else 0,
        "side": side,
        "primary_cl_ord_id": market.new_id(),
        "primary_price": Decimal(price),
        "primary_quantity": quantity,
        "primary_capacity": "C",
        "contra_cl_ord_id": market.new_id(),
        "contra_price": price,
        "contra_quantity": quantity,
        "contra_capacity": "C" if kind == CUSTOMER_CROSS else "F",
    } | terms
    return NewCrossOrder(**fields | {"contra_price": Decimal(fields["contra_price"])})


def start(market, kind, quantity, price, side="B", series=XYZ, **terms):
    """Start it over OTTO. The auction id is 0 if none began."""
    if kind == BLOCK:
        firm, terms = terms.pop("firm_id", "A"), {"tif": "I", "capacity": "C"} | terms
        order = market.order(firm, side, quantity, price, series, auction_type=BLOCK, **terms)
        return Started(kind, series, side, announced_id(market), order, "")
    request = cross_request(market, kind, quantity, price, side, series, **terms)
    market.send(f"otto-{request.firm_id}", request)
    ids = request.primary_cl_ord_id, request.contra_cl_ord_id
    return Started(kind, series, side, announced_id(market), *ids)


def auto_match(limit=None):
    """Return the terms by which a counter-side asks for it."""
    return {"contra_price": limit} if limit else {"contra_order_type": "M", "contra_price": 0}


def cross_text(kind, quantity, price, capacities=(0, 1), ids=("AG", "CO"), **changes):
    """A FIX cross whose agency side buys. A change such as `t59=4` adds or replaces a tag."""
    tags = {548: "X1", 549: kind, 38: quantity, 40: 2, 44: price, 59: 3, 60: NOW}
    tags |= {int(name[1:]): value for name, value in changes.items()}
    terms = "|".join(f"{tag}={value}" for tag, value in tags.items() if value is not None)
    sides = (f"54={n + 1}|11={ids[n]}|204={capacities[n]}|77=O" for n in (0, 1))
    return "|".join(["s", XYZ_TERMS, terms, "552=2", *sides])


def started_over_fix(market, kind):
    return Started(kind, XYZ, "B", announced_id(market), "AG", "CO")


def notices(market):
    return [m for m in market.heard["otto-FIRM"] if isinstance(m, otto.AuctionNotification)]


def announced_id(market):
    return next((m.auction_id for m in notices(market) if m.auction_event == "S"), 0)


def has_ended(market, auction):
    return (auction.auction_id, "E") in [(m.auction_id, m.auction_event) for m in notices(market)]


def respond(market, auction, firm, quantity, price, **terms):
    """Answer over OTTO, and return the response's id."""
    side = terms.pop("side", "S" if auction.side == "B" else "B")
    terms = {"auction_type": auction.kind, "auction_id": auction.auction_id} | terms
    return market.order(firm, side, quantity, price, auction.series, **terms)


def respond_over_sqf(market, auction, badge, contracts, price):
    """Return the status."""
    heard = market.sweep(
        badge, auction.side, contracts, price, auction.series, "A", auction.auction_id
    )
    return getattr(heard[0], "status_code", " ")


def executions(market):
    """Return each side of each trade that the last call made, with its order's id, if over OTTO."""
    found = {}
    for port, messages in market.heard.items():
        for m in messages:
            if isinstance(m, otto.OrderExecuted):
                found[m.match_id] = Fill(m.firm_id, m.quantity, str(m.price)), m.cl_ord_id
            elif port.startswith("sqf") and getattr(m, "match_id", 0):
                found[m.match_id] = Fill(m.badge, m.contracts, str(m.price)), ""
            elif isinstance(m, dict) and 32 in m and "drop" not in port:
                found[int(m[17])] = Fill(m[57], int(m[32]), m[31]), m[11]
    return [found[match_id] for match_id in sorted(found)]


def trades(market):
    """Return, in order, whom each agency order or incoming order traded with in the last call."""
    sides = [fill for fill, _ in executions(market)]
    made, taken = sides[::2], sides[1::2]
    assert [(f.contracts, Decimal(f.price)) for f in made] == [
        (f.contracts, Decimal(f.price)) for f in taken
    ]
    return made


def finish(market):
    market.wait(AUCTION_MS)
    return trades(market)


def cancels(market, firm="A"):
    heard = market.heard[f"otto-{firm}"]
    return [(m.cl_ord_id, m.cancel_reason) for m in heard if isinstance(m, otto.OrderCanceled)]
