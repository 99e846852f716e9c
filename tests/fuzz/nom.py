"""NOM's openings, auctions and stop orders among hidden prices and QUO, held to their promises."""

from decimal import Decimal

import msgspec

from exchange.engine.terms import CENT, TradingState
from fuzz import auctions
from fuzz.crowd import CrowdedTerms
from fuzz.promises.book import ISO
from fuzz.promises.nom import NomPromises
from fuzz.promises.ticks import tick_at
from fuzz.rulebooks import NICKEL_CONFIG, PRO_RATA_CONFIG, QUO_CONFIG
from fuzz.watched import watch_two_days
from protocols.otto import requests as otto
from protocols.prices import from_units
from protocols.sqf import requests as sqf
from support.fix import cancel_text, compose, order_text, replace_text
from support.market import XYZ, configured
from support.mechanisms import BLOCK, CROSSES, FACILITATION, PIM, otto_start

_CALL = "XYZ270115C00050000"
_CONFIGS = tuple(
    configured(
        config,
        f'rules = "{rules}"\nclock = "manual"\nstart_time = 10:00:00\nopening = "{opening}"',
        mm1="risk = { volume = 60 }",
        bravo="risk = { max_contracts = 60, cancel_on_breach = true }",
    )
    for opening in ("immediate", "process")
    for rules, config in (
        *[("nom", QUO_CONFIG), ("nom", PRO_RATA_CONFIG)] * 3,
        ("mrx", NICKEL_CONFIG),
        ("gemx", NICKEL_CONFIG),
    )
)
_DOLLAR = "0.90 0.95 1.00 1.05 1.10 1.15", "0.98 1.01 1.02 1.03 1.04 1.07"
_BANDS = (
    *(_DOLLAR, _DOLLAR),
    ("0.05 0.05 0.10 0.15 0.20 0.25", "0.03 0.06 0.07 0.08 0.09 0.12"),
    ("2.85 2.90 2.95 3.00 3.10 3.20", "2.93 2.97 2.99 3.01 3.05 3.07"),
)
"""Six ticks, and prices between them: at a dollar, at the lowest tick and where ticks widen."""
_FIRMS = ("A", "B", "CUST", "CUST", "MM1", "PMM")
_MARKET = {"t40": 1, "t44": None}
_FIX_TYPES = (
    *({}, {"t18": "h"}, {"t59": 1}, {"t59": 1, "t18": "h"}) * 2,
    *(_MARKET, _MARKET | {"t18": "h"}),
    *({"t59": 2}, {"t59": 3}, {"t59": 4}, {"t18": "6 1"}, {"t111": 1}, {"t7901": "MM1PR"}),
    {"t59": 3, "t9303": 1, "t8601": 1},
)
_CROSS_TERMS = (
    *({},) * 6,
    {"contra_order_type": "M", "contra_price": Decimal(0)},
    {"auction_alloc_pct": 0},
    {"effective_time": 1},
    {"iso": "I"},
)


def fuzz_nom(data):
    return watch_two_days(data, _CONFIGS, _STEPS, NomPromises, _BandedTerms)


class _BandedTerms(CrowdedTerms):
    def __init__(self, choose, market):
        super().__init__(choose, market)
        self.ticks, self._cents = (each.split() for each in choose.pick(_BANDS))

    def price(self):
        return Decimal(self.choose.mostly(self.ticks, self._cents, 3))


def _series(terms):
    return terms.market.find_series(XYZ)


def _limit(terms, is_buy):
    """Mostly the more patient of two, so that a book gathers."""
    low, high = sorted((terms.price(), terms.price()))
    return low if is_buy != terms.choose.one_in(4) else high


def _otto_order(day, terms):
    firm, side = terms.choose.pick(_FIRMS), terms.choose.pick("BS")
    _send_otto(day, terms, firm, side, _limit(terms, side == "B"))


def _send_otto(day, terms, firm, side, price):
    """A market maker's is a QUO order, where its port is one."""
    choose = terms.choose
    old_id, how = terms.old_id(firm), choose.below(16)
    fields = {"firm_id": firm, "cl_ord_id": terms.new_id(firm), "quantity": terms.size()}
    fields["price"] = price
    if how < 2:
        request = otto.ReplaceOrder(orig_cl_ord_id=old_id, tif="D", **fields)
    else:
        if how == 2:
            fields |= {"cl_ord_id": ISO + fields["cl_ord_id"][:8], "iso": "I"}
        fields["tif"] = choose.mostly("D", "IF", 8)
        capacity = {"CUST": "C", "MM1": "M", "PMM": "M"}.get(firm, "F")
        request = otto.NewOrderLong(instrument_id=XYZ, side=side, capacity=capacity, **fields)
    day.send(f"otto-{firm}", [request.encode()])


def _queue(day, terms):
    """Several orders at one limit, as often between ticks as not."""
    choose, side = terms.choose, terms.choose.pick("BS")
    price = choose.pick((_near_price(terms, CENT), _limit(terms, side == "B")))
    for _ in range(2 + choose.below(3)):
        _send_otto(day, terms, choose.pick(_FIRMS), side, price)


def _fix_order(day, terms):
    _send_fix(day, terms, terms.choose.pick(_FIX_TYPES))


def _stop(day, terms):
    choose = terms.choose
    kind = choose.pick(({"t40": 4}, {"t40": 4}, {"t40": 3, "t44": None}))
    more = choose.pick(({}, {"t18": "h"}, {"t18": "h", "t59": 1}))
    _send_fix(day, terms, kind | more | {"t99": choose.pick(terms.ticks[1:-1])})


def _send_fix(day, terms, tags):
    """Now and then it is cancelled or replaced, at once or after another order."""
    choose = terms.choose
    user, side = choose.pick(("FA", "FB")), choose.pick((1, 2))
    port, price = f"fix-{user}", _limit(terms, side == 1)
    first, tags = terms.new_id(port), tags | {"t204": choose.pick("0018")}
    day.send(port, [compose(order_text(first, side, terms.size(), price, **tags), 2, user)])
    if not choose.one_in(4):
        return
    if choose.one_in(2):
        _otto_order(day, terms)
    if choose.one_in(4):
        text = cancel_text(first, terms.new_id(port), side)
    else:
        order = side, terms.size(), choose.pick((price, price, terms.price()))
        text = replace_text(first, terms.new_id(port), *order, **tags)
    day.send(port, [compose(text, 2, user)])


def _quote(day, terms):
    badge = terms.choose.pick(("PMM", "PMM", "MM1", "MM2"))
    bid, ask = sorted((_limit(terms, True), _limit(terms, False)))
    sides = bid, terms.size(), ask, terms.size()
    block = sqf.SimpleQuoteBlockShort(badge, 1, 0, (sqf.ShortQuote(XYZ, *sides, "R"),))
    day.send(f"sqf-{badge}", [block.encode()])


def _sweep(day, terms):
    """A market sweep or, before the opening, an opening sweep."""
    badge, side = terms.choose.pick(("PMM", "MM1", "MM2")), terms.choose.pick("BS")
    kind = "M" if _series(terms).state is TradingState.TRADING else "A"
    request = sqf.SimpleMsarRequest(badge, 1, XYZ, kind, 0, terms.price(), side, terms.size())
    day.send(f"sqf-{badge}", [request.encode()])


def _near_price(terms, step):
    """Around the middle of what is displayed, where hidden prices are."""
    series = _series(terms)
    bid, ask = series.bids.national_price(), series.asks.national_price()
    if not 0 < bid < ask or terms.choose.one_in(4):
        return terms.price()
    return from_units(bid + step * terms.choose.below((ask - bid) // step + 1))


def _auction(day, terms):
    _await_opening(day, terms)
    choose = terms.choose
    mechanism = choose.pick((*CROSSES, BLOCK, BLOCK, FACILITATION, PIM, PIM, PIM))
    changes = choose.pick(({}, {}, {"tif": "F"}) if mechanism is BLOCK else _CROSS_TERMS)
    ids, size = (terms.new_id("A"), terms.new_id("A")), max(terms.size(), mechanism.least)
    step = CENT if mechanism in (BLOCK, PIM) else tick_at(0) // choose.pick((1, 2))
    where = XYZ, choose.pick("BS"), size, _near_price(terms, step)
    day.send("otto-A", [otto_start(mechanism, "A", ids, *where, **changes).encode()])
    for _ in range(choose.below(6) if terms.market.auctions else 0):
        choose.mostly([_response], _GATHERING, 3)(day, terms)
    if choose.one_in(2):
        day.wait(100)


def _response(day, terms):
    if not terms.market.auctions:
        return
    name = terms.choose.pick(("B", "C", "CUST", "PMM", "MM2"))
    if name == "MM2":
        day.send("sqf-MM2", [auctions.sqf_response(terms, name, 1).encode()])
    else:
        day.send(f"otto-{name}", [auctions.otto_response(terms, name).encode()])


def _away(day, terms):
    """Now and then it is a second exchange's, which may cross the first, or is not firm."""
    choose = terms.choose
    bid, ask = (
        float(terms.ticks[n]) for n in choose.pick(((0, 5), (1, 3), (2, 3), (3, 4), (0, 2)))
    )
    sizes = {side: choose.pick((5, 50, 0)) for side in ("bid_size", "ask_size")}
    more = choose.mostly([{}], [{"market": "X"}, {"market": "X"}, {"firm": False}], 3)
    _operate(day, "away", series=_CALL, bid=bid, ask=ask, **sizes, **more)


def _reopening(day, terms):
    """Orders and quotes gather in a halt, and some come during price discovery."""
    choose = terms.choose
    _operate(day, "halt", underlying="XYZ")
    for _ in range(choose.below(10)):
        choose.pick(_GATHERING)(day, terms)
    _operate(day, "resume", underlying="XYZ")
    _await_opening(day, terms)


def _await_opening(day, terms):
    for _ in range(4):
        if _series(terms).state is not TradingState.TRADING:
            terms.choose.mostly([_quote], _GATHERING, 3)(day, terms)
            day.wait(terms.choose.pick((250, 2000, 2000)))


def _mishap(day, terms):
    choose = terms.choose
    member, firm = choose.pick((("alpha", "A"), ("bravo", "B"), ("mm1", "MM1"), ("pmm", "PMM")))
    if choose.one_in(3):
        day.log_off(choose.pick(("sqf-PMM", "otto-MM1", "fix-FB")))
    else:
        only = choose.pick(({}, {"identifier": firm, "only": "quotes"}, {"identifier": firm}))
        _operate(day, "kill", member=member, **only)
        _operate(day, "reenable", member=member)


def _wait(day, terms):
    day.wait(terms.choose.pick((50, 150, 1000)))


def _audit(day, terms):
    day.compare_feeds()
    if terms.choose.one_in(4):
        day.restore_twin()


def _operate(day, verb, **arguments):
    day.operate(msgspec.json.encode({"verb": verb, **arguments}))


_GATHERING = (*(_otto_order, _fix_order, _queue, _quote) * 2, _fix_order, _stop, _sweep, _away)
_STEPS = (
    *_GATHERING * 2,
    *(_auction,) * 7,
    *(_stop, _stop, _wait, _reopening) * 2,
    *(_mishap, _audit),
)
