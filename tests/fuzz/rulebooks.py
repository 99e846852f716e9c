"""The core under GEMX, Topaz and NOM, with what each adds crowded into one series."""

import json
from decimal import Decimal

import msgspec

from exchange.core.overnight import carry
from exchange.engine.interest import QuoteSide
from exchange.engine.terms import CENT, TradingState
from fuzz import auctions
from fuzz.binary_requests import Terms
from fuzz.choices import Choices
from fuzz.core import Day, planned_session, step
from protocols.feeds.order import AddOrder
from protocols.feeds.trades import TradeReport
from protocols.otto import requests as otto
from protocols.prices import from_units, to_units
from protocols.sqf import requests as sqf
from support.fix import compose, order_text, replace_text
from support.market import FIX_CONFIG, XYZ, XYZ_PUT, configured
from support.mechanisms import PIM, otto_start

_CALL = "XYZ270115C00050000"
_NICKELS = FIX_CONFIG.replace('"penny"', '"standard"') + "\n[protections]\nquote_width = 99999\n"
_PENNIES = _NICKELS.replace('"standard"', '"standard"\npenny_orders = true')
_QUO = '[[ports]]\nprotocol = "otto"\nuser = "MM1"\npassword = "x"\nfirms = ["MM1"]\n'
_CUSTOMER, _DEFAULT = 'user = "CUST"\n', 'directed_to = "MM1"\n'
_DIRECTED = "takes_directed_orders = true"
_TOPAZ = {"pmm": _DIRECTED, "mm1": _DIRECTED + '\nbackup_pmm = ["MM1"]'}
_TOPAZ["mm2"] = 'backup_pmm = ["MM2"]'
_NOM = {"alpha": 'kill_groups = [{ name = "BOTH", firms = ["A", "A2"] }]'}
_NOM["pmm"] = 'kill_groups = [{ name = "QTS", firms = ["PMM"], only = "quotes" }]'
_NOM["mm1"] = "risk = { volume = 40 }"
_PRO_RATA = _NICKELS.replace("pmm =", 'allocation = "pro-rata"\npmm =').replace(
    '"otto"\nuser = "PMM"', '"otto"\nquo = true\nuser = "PMM"'
)
_GEMX = {
    "alpha": "risk = { max_orders = 40, sister_rates = true, cancel_on_breach = true,"
    " sister_cancels = true }",
    "mm1": "risk = { sister_purges = true }",
}
CONFIGS = tuple(
    configured(config, f'rules = "{rules}"\n{venue}', **members)
    for venue in ('clock = "manual"\nstart_time = 09:30:00', 'opening = "process"')
    for rules, config, members in (
        *[("topaz", _PENNIES + _QUO, _TOPAZ)] * 3,
        ("topaz", _PENNIES.replace(_CUSTOMER, _CUSTOMER + _DEFAULT) + _QUO, _TOPAZ),
        ("nom", _NICKELS + _QUO + "quo = true\n", _NOM),
        ("nom", _PRO_RATA + _QUO + "quo = true\n", _NOM),
        ("nom", _NICKELS + _QUO + "quo = true\n", _NOM),
        ("gemx", _NICKELS + _QUO, _GEMX),
    )
)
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


def fuzz_rulebooks(data):
    """Two trading days, the second with what the first has left, at times under other rules."""
    choose = Choices(data)
    config, carried, sent = choose.pick(CONFIGS), b"", []
    next_config = choose.mostly([config], CONFIGS, 3)
    for days_on, plot in enumerate((choose.take(len(data) * 3 // 4), choose.take(len(data) // 4))):
        opening = msgspec.structs.replace(planned_session(config, days_on), carried=carried)
        day = OrderlyDay(opening, days_on)
        terms = CrowdedTerms(Choices(plot), day.core.venue.market)
        while terms.choose:
            terms.choose.pick(_STEPS)(day, terms)
        day.close()
        carried = carry(day.core.venue)
        sent += day.sent
        config = next_config
    return b"".join(sent)


class OrderlyDay(Day):
    """After each command the book is on the tick and not crossed, and nothing traded through."""

    may_trade_through = False

    def run(self, *commands):
        series = self.core.venue.market.find_series(XYZ)
        is_protected = not self.may_trade_through and _is_plain_market(series)
        seen, orders_seen = len(self.feeds["trades"]), len(self.feeds["order"])
        super().run(*commands)
        bids, asks = series.bids, series.asks
        assert all(series.option_class.ticks.allow(x.price) for x in bids.levels + asks.levels)
        if series.state is TradingState.TRADING and bids.levels:
            assert not asks.reaches(bids.tradable_price()), "the book is crossed"
        for price in _displayed_prices(self.feeds["order"][orders_seen:]):
            assert not price or series.option_class.ticks.allow(price), "a hidden price is shown"
        assert not series.has_away_receded
        if series.state is TradingState.TRADING and series.option_class.takes_pennies:
            assert not _is_needlessly_held(series), "a penny price is short of its limit"
        for report in self.feeds["trades"][seen:] if is_protected else ():
            if isinstance(report, TradeReport) and report.instrument_id == XYZ:
                price = to_units(report.price)
                assert bids.away_price <= price <= (asks.away_price or price), "a trade-through"


def _displayed_prices(order_feed):
    """Of orders, exposures and openings. Other auctions have increments of their own."""
    for message in order_feed:
        if isinstance(message, AddOrder) and message.instrument_id == XYZ:
            yield to_units(message.limit_price)
        elif (
            getattr(message, "auction_type", "") in ("I", "O", "R") and message.instrument_id == XYZ
        ):
            yield to_units(message.price)


def _is_needlessly_held(series):
    limits = {
        each: each.penny_limit if isinstance(each, QuoteSide) else each.entered_price
        for each in series.interests()
    }
    return any(
        limit % 500
        and not series.book_against(each.side).away_reaches(limit)
        and each.hidden_price != limit
        for each, limit in limits.items()
    )


def _is_plain_market(series):
    """Rule 1901(b) excepts openings, crossed markets, ISOs and orders stopped in an auction."""
    bid, ask = series.bids.national_price(), series.asks.national_price()
    is_stopped = any(
        order.is_iso or (order.auction and order.auction.mechanism.name != "EXPOSURE")
        for order in series.off_book
    )
    return series.state is TradingState.TRADING and not (0 < ask < bid or is_stopped)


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


_STEPS = (
    *(_otto_order, _fix_order, _quote) * 5,
    *(_anything, _wait) * 3,
    *(_response, _staff, _pim) * 2,
    *(_large_contingent_order, _no_bid_trade),
    *(_auction, _away, _switch, _restore, _rotation),
    *(_directed, _directed, _participant),
)
PENNY_CONFIG = _PENNIES + _QUO
BACKGROUND = (
    *(_otto_order, _fix_order, _response, _wait) * 4,
    *(_away, _pim, _participant) * 2,
    *(_auction, _rotation, _staff, _restore, _large_contingent_order),
)
"""Steps among which `fuzz.topaz` puts its own. None amends a trade."""
