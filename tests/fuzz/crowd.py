"""The orders, quotes and verbs that GEMX, Topaz and NOM add, crowded into one series."""

import json
from decimal import Decimal

from exchange.engine.terms import CENT
from fuzz import auctions
from fuzz.binary_requests import Terms
from fuzz.core import step
from protocols.otto import requests as otto
from protocols.prices import from_units
from protocols.sqf import requests as sqf
from support.fix import compose, order_text, replace_text
from support.market import XYZ, XYZ_PUT
from support.mechanisms import PIM, otto_start

_CALL = "XYZ270115C00050000"
_TICKS = ("1.00", "1.05", "0.95", "1.10", "0.90", "1.15")
_CENTS = ("1.01", "1.02", "1.03", "1.04", "1.07", "0.98")
_LASTING = {"t59": 6, "t432": 20270115}
_FIX_TYPES = (
    *({},) * 3,
    *({"t7901": f"{maker}DO", "t204": 0} for maker in ("MM1", "MM1", "PMM")),
    {"t7901": "MM1DO", "t204": 0, "t40": 1, "t44": None},
    {"t18": "G"},
    {"t18": "G", **_LASTING},
    {"t18": "G", "t110": 2},
    {"t110": 2, **_LASTING},
    {"t18": "h"},
    {"t59": 1},
    _LASTING,
    {"t18": "6 1"},
    {"t59": 3, "t9303": 1, "t8601": 1},
    {"t111": 1},
    {"t40": 4, "t99": "1.00"},
    {"t40": 4, "t99": "1.05", "t18": "G"},
)


class CrowdedTerms(Terms):
    """Prices within a few ticks of a dollar, a third of them between ticks."""

    def price(self):
        return Decimal(self.choose.mostly(_TICKS, _CENTS, 3))

    def size(self):
        return self.choose.pick((10, 1, 2, 5, 6, 25, 50))

    def wants_spread(self):
        return False


def _anything(day, terms):
    """ISOs and adjusted prices are among it."""
    day.may_trade_through = True
    step(day, terms)
    day.may_trade_through = False


def _auction(day, terms):
    day.may_trade_through = True
    day.send("otto-A", [auctions.otto_start(terms, "A").encode()])
    day.may_trade_through = False


def _large_contingent_order(day, terms):
    """One that only an auction is likely to fill."""
    size = terms.choose.pick((25, 50, 500))
    request = otto.NewOrderLong(
        firm_id="CUST",
        instrument_id=XYZ,
        cl_ord_id=terms.new_id("CUST"),
        side=terms.choose.pick("BS"),
        price=Decimal(terms.choose.pick(_TICKS)),
        quantity=size,
        min_qty=terms.choose.pick((size, 20)),
        capacity="C",
    )
    day.send("otto-CUST", [request.encode()])


def _no_bid_trade(day, terms):
    """In the put, while another member offers the strike above. Now and then it is reviewed."""
    for firm, series, side in (
        ("CUST", XYZ_PUT + 2, "S"),
        ("A", XYZ_PUT, "S"),
        ("B", XYZ_PUT, "B"),
    ):
        fields = {"firm_id": firm, "cl_ord_id": terms.new_id(firm), "instrument_id": series}
        request = otto.NewOrderLong(
            side=side, price=Decimal("0.05"), quantity=1, capacity="C", **fields
        )
        day.send(f"otto-{firm}", [request.encode()])
    if terms.choose.one_in(2):
        _operate(day, "review", cross_ids=[terms.market.last_cross_id], apply=True)


def _pim(day, terms):
    side, price = terms.choose.pick("BS"), _inside_price(terms)
    ids = terms.new_id("A"), terms.new_id("A")
    day.send("otto-A", [otto_start(PIM, "A", ids, XYZ, side, terms.size(), price).encode()])


def _response(day, terms):
    """One for the whole of a held order, at a price inside the market, starts a PIM."""
    if not terms.market.auctions:
        return
    firm = terms.choose.pick(("MM1", "MM1", "PMM", "CUST"))
    response = auctions.otto_response(terms, firm)
    if terms.choose.one_in(2):
        response.quantity = terms.market.auctions[response.auction_id].agency.size
        response.price = _inside_price(terms)
    day.send(f"otto-{firm}", [response.encode()])


def _directed(day, terms):
    """Its market maker releases it, or starts a PIM at or inside the best price, or is killed."""
    choose, side = terms.choose, terms.choose.pick("BS")
    maker, book = choose.pick(("MM1", "PMM")), terms.market.find_series(XYZ).book_against(ord(side))
    best = from_units(book.displayed_price()) or terms.price()
    fields = {"instrument_id": XYZ, "quantity": terms.size(), "price": best}
    order = otto.NewOrderLong(
        firm_id="CUST", cl_ord_id=terms.new_id("CUST"), side=side, capacity="C",
        tif=choose.pick("DDDI"), auction_type="P", preferred_party=maker, **fields,
    )  # fmt: skip
    day.send("otto-CUST", [order.encode()])
    if choose.one_in(3):
        _quote(day, terms)
    size, price = choose.pick(((0, best), (order.quantity, best), (order.quantity, None)))
    answer = sqf.SimpleMsarRequest(
        maker, 1, XYZ, "A", terms.market.last_auction_id, price or _inside_price(terms), side, size
    )
    day.send(f"sqf-{maker}", [answer.encode()])
    if choose.one_in(4):
        _operate(day, "kill", member=maker)
        _operate(day, "reenable", member=maker)
    elif choose.one_in(4):
        _operate(day, "directed", member=maker, on=not choose.one_in(3))


def _participant(day, terms):
    side, price = terms.choose.pick("BS"), terms.price()
    better = otto.FlexLegPrice(price + Decimal("0.02" if side == "B" else "-0.02"))
    order = otto.NewOrderLong(
        firm_id="A", instrument_id=XYZ, cl_ord_id=terms.new_id("A"), side=side, price=price,
        quantity=terms.size(), capacity=terms.choose.pick("CP"), flex_legs=(better,),
    )  # fmt: skip
    day.send("otto-A", [order.encode()])


def _inside_price(terms):
    bid = terms.market.find_series(XYZ).bids.national_price()
    return from_units(bid + CENT * (1 + terms.choose.below(4))) if bid else terms.price()


def _otto_order(day, terms):
    choose, size = terms.choose, terms.size()
    firm = choose.pick(("A", "A2", "CUST", "CUST", "MM1", "PMM"))
    old_id = terms.old_id(firm)
    fields = {"firm_id": firm, "cl_ord_id": terms.new_id(firm), "quantity": size}
    fields |= {"price": terms.price(), "tif": choose.pick("DDDDDI")}
    if choose.one_in(4):
        request = otto.ReplaceOrder(orig_cl_ord_id=old_id, **fields)
    else:
        request = otto.NewOrderLong(
            instrument_id=XYZ,
            side=choose.pick("BS"),
            capacity={"CUST": "C", "MM1": "M", "PMM": "M"}.get(firm, "F"),
            min_qty=choose.mostly([0], [size, 2], 5),
            **fields,
        )
    day.send(f"otto-{firm}", [request.encode()])


def _fix_order(day, terms):
    """Now and then it is replaced at once: reduced, moved, or made a participation order."""
    choose = terms.choose
    user, side, price = choose.pick(("FA", "FB")), choose.pick((1, 2)), terms.price()
    port, tags = f"fix-{user}", {"t204": choose.pick("0018")} | choose.pick(_FIX_TYPES)
    first = terms.new_id(port)
    day.send(port, [compose(order_text(first, side, terms.size(), price, **tags), 2, user)])
    if choose.one_in(3):
        better = price + Decimal("0.02" if side == 1 else "-0.02")
        tags = choose.mostly([tags], _FIX_TYPES, 4) | {"t204": tags["t204"]}
        tags |= choose.pick(({}, {"t9043": 2, "t9044": better}))
        order = side, terms.size(), choose.pick((price, price, terms.price()))
        day.send(port, [compose(replace_text(first, terms.new_id(port), *order, **tags), 2, user)])


def _quote(day, terms):
    badge = terms.choose.pick(("PMM", "MM1", "MM2"))
    quote = sqf.ShortQuote(XYZ, *terms.two_sides(), "R")
    block = sqf.SimpleQuoteBlockShort(badge, 1, 0, (quote,))
    request = terms.choose.mostly([block], [sqf.UnderlyingPurgeRequest(badge, 1, 0, "XYZ")])
    day.send(f"sqf-{badge}", [request.encode()])


def _away(day, terms):
    choose = terms.choose
    bid, ask = choose.pick(((0.9, 1.15), (0.95, 1.05), (1, 1.05), (1.05, 1.1), (0.9, 1)))
    sizes = {side: choose.pick((5, 50, 0)) for side in ("bid_size", "ask_size")}
    day.may_trade_through = True  # It may cross the market, or come after a timer's trades.
    _operate(day, "away", series=_CALL, bid=bid, ask=ask, **sizes)
    day.may_trade_through = False


def _staff(day, terms):
    choose = terms.choose
    member, firm = choose.pick((("alpha", "A"), ("alpha", "BOTH"), ("mm1", "MM1"), ("pmm", "PMM")))
    how = choose.below(8)
    if how == 0:
        _operate(day, "halt", underlying="XYZ")
    elif how == 1:
        only = choose.pick(({}, {"only": "quotes"}, {"only": "orders"}))
        _operate(day, "kill", member=member, identifier=firm, **only)
    elif how == 2:
        counted = choose.pick(("orders", "contracts", "purges"))
        _operate(day, "sister", member=member, **{counted: terms.size()})
    else:
        some = {"identifier": firm, "only": choose.pick((None, "quotes", "orders"))}
        _operate(day, "reenable", member=member, **choose.mostly([{}], [some], 3))
        _operate(day, "resume", underlying="XYZ")


def _rotation(day, terms):
    """Most are completed soon, so that the series goes on trading."""
    choose = terms.choose
    target, how = choose.pick(("XYZ", _CALL, "*")), choose.below(12)
    day.may_trade_through = True  # An auction that is running ends.
    if how < 3:
        final = choose.one_in(12)
        _operate(day, "rotate", underlying=target, final=final, without_underlying=how > 0)
    elif how < 5:
        _operate(day, "delay", underlying="XYZ", on=choose.one_in(4))
    elif how < 7:
        _operate(day, "conduct", underlying=_CALL, price=str(terms.price()))
    elif how < 8:
        day.wait(300_000)
    else:
        _operate(day, "delay", underlying="XYZ", on=False)
        _operate(day, "conduct", underlying=target)
    day.may_trade_through = False


def _switch(day, terms):
    """Mostly a re-entry over QUO, and now and then a kill."""
    firm = terms.choose.pick(("MM1", "PMM"))
    request = otto.MemberKillSwitchRequest(
        firm_id=firm,
        cl_request_id=terms.new_id(firm),
        target_firm_id=terms.choose.mostly([firm], ["QTS"]),
        kill_action=terms.choose.mostly("R", "A"),
    )
    day.send(f"otto-{firm}", [request.encode()])


def _operate(day, verb, **arguments):
    day.operate(json.dumps({"verb": verb, **arguments}).encode())


def _wait(day, terms):
    day.wait(terms.choose.pick((150, 500, 1000, 1000)))


def _restore(day, terms):
    if terms.choose.one_in(3):
        day.restore_twin()


STEPS = (
    *(_otto_order, _fix_order, _quote) * 5,
    *(_anything, _wait) * 3,
    *(_response, _staff, _pim) * 2,
    *(_large_contingent_order, _no_bid_trade),
    *(_auction, _away, _switch, _restore, _rotation),
    *(_directed, _directed, _participant),
)
BACKGROUND = (
    *(_otto_order, _fix_order, _response, _wait) * 4,
    *(_away, _pim, _participant) * 2,
    *(_auction, _rotation, _staff, _restore, _large_contingent_order),
)
"""Steps among which `fuzz.topaz` puts its own. None amends a trade."""
