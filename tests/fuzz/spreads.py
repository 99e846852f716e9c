"""Requests that name a strategy and trade it."""

from decimal import Decimal

from fuzz import auctions
from protocols.otto import requests as otto
from protocols.prices import from_units
from protocols.sqf import requests as sqf
from support.fix_multileg import multileg_cancel_text, multileg_cross_text, multileg_text
from support.mechanisms import CROSSES

_CLASSES = {"XYZ": range(1, 5), "ABC": range(5, 7), "SPY": range(7, 9), "LEG": range(9, 21)}
_RATIOS = ((1,), (1,), (1,), (1, 2, 3), (2, 3, 5), (97, 101, 211), (3331, 4999, 9973))
_EDGE_RATIOS = (0, 4, 65_535, 65_521, 9999)
_SHARES = ((100, 100, 30, 200), (1, 13, 9973, 65_535))
_EDGE_NETS = ("0", "0.0001", "-0.01", "99999.99", "-99999.99", "100000", "214748.36", "-214748.36")
_OTTO_TYPES = (
    *({},) * 5,
    *({"tif": "I"}, {"tif": "F"}, {"order_type": "M", "price": Decimal(0)}),
    *({"auction_type": "E"}, {"auction_type": "E"}, {"auction_type": "E", "tif": "I"}),
    {"auction_type": "E", "order_type": "M", "price": Decimal(0)},
    *({"price_protection": "N"}, {"stock_leg_short_sale": "H"}, {"auction_type": "O", "tif": "I"}),
)
_FIX_TYPES = (
    *({},) * 5,
    *({"t59": each} for each in "1234"),
    *({"t59": 6, "t432": 20270105}, {"t18": "G", "t59": 3}, {"t40": 1, "t44": None, "t59": 1}),
    *({"t9202": "A"}, {"t9202": "A", "t59": 3}, {"t1092": 2}),
)
_FIX_CROSSES = ({}, {}, {}, {"t9043": 1, "t9044": 0}, {"t100": "CHBC"}, {"t1092": 2})


def otto_request(terms, firm):
    choose = terms.choose
    how = choose.below(8)
    if how == 7 or not terms.market.strategies:
        underlying, legs = _new_legs(terms)
        named = tuple(otto.Leg("O" if leg[0] else "S", *leg) for leg in legs)
        return otto.AddComplexInstrument(
            firm_id=firm, cl_request_id=terms.new_id(firm), product_name=underlying, legs=named
        )
    strategy = terms.strategy()
    if how == 6:
        return auctions.otto_start(terms, firm, strategy.instrument_id, _net(terms, strategy))
    fields = {
        "firm_id": firm,
        "instrument_id": strategy.instrument_id,
        "cl_ord_id": terms.new_id(firm),
        "side": choose.pick("BS"),
        "price": _net(terms, strategy),
        "quantity": terms.size(),
        "capacity": choose.pick("CCFFMP"),
    }
    return otto.NewOrderLong(**fields | choose.pick(_OTTO_TYPES))


def sqf_request(terms, badge, id_):
    choose = terms.choose
    how = choose.below(16)
    if how == 15 or not terms.market.strategies:
        underlying, legs = _new_legs(terms)
        named = tuple(sqf.ComplexLeg(*leg) for leg in legs)
        return sqf.AddComplexInstrumentRequest(badge, id_, underlying, named)
    strategy = terms.strategy()
    underlying = strategy.option_class.underlying
    if how < 7:
        return sqf.SimpleQuoteBlockLong(badge, id_, id_, _quote_legs(terms, strategy, id_))
    if how < 11:
        bid, ask = sorted(auctions.in_four_bytes(_net(terms, strategy)) for _ in "ba")
        sides = bid, terms.size(), ask, terms.size()
        quote = sqf.ComplexQuote(id_, strategy.instrument_id, *sides, "R", choose.pick("NNNH"))
        form = choose.pick((sqf.ComplexQuoteBlock, sqf.ComplexQuoteBlockDetailed))
        return form(badge, id_, id_, (quote,))
    if how < 14:
        where = strategy.instrument_id, "M", 0
        order = _net(terms, strategy), choose.pick("BS"), terms.size()
        return auctions.complex_msar(choose, badge, id_, where, *order)
    return choose.pick(
        (
            sqf.UnderlyingPurgeRequest(badge, id_, id_, underlying, "C"),
            sqf.MarketReentryRequest(badge, id_, underlying, "C"),
            sqf.MmParameterDefinitionRequest(badge, id_, "C", underlying, 30_000, 1, 5, 5, 5),
        )
    )


def fix_request(terms, old_id, new_id, port):
    choose = terms.choose
    how = choose.below(10)
    if how == 9 or not terms.market.strategies:
        legs, net = _new_legs(terms), terms.price()
    else:
        strategy, is_reversed = terms.strategy(), choose.one_in(2)
        named = [
            (leg.series.instrument_id, "BS"[(leg.sign < 0) != is_reversed], leg.ratio)
            for leg in strategy.legs
        ]
        legs = strategy.option_class.underlying, named
        net = _net(terms, strategy) * (-1 if is_reversed else 1)
    legs = _fix_legs(terms.market, *legs)
    if how == 8:
        return multileg_cancel_text(old_id, new_id, legs)
    if how in (6, 7):
        cross = choose.pick(CROSSES)
        size, capacities = max(terms.size(), cross.least), (0, int(cross.fix != "C"))
        changes = choose.pick(_FIX_CROSSES)
        text = multileg_cross_text(cross.fix, legs, size, net, capacities, **changes)
        return text.replace("11=AG", f"11={new_id}").replace("11=CO", f"11={terms.new_id(port)}")
    changes = {"t204": choose.pick("0011248")} | choose.pick(_FIX_TYPES)
    changes |= {"msg_type": "AC", "t41": old_id} if how in (4, 5) else {}
    return multileg_text(new_id, legs, terms.size(), net, **changes)


def _new_legs(terms):
    """Return the underlying, and each leg's series, side and ratio. Series 0 is the stock."""
    choose = terms.choose
    underlying = choose.pick(("XYZ", "XYZ", "LEG", "LEG", "LEG", "ABC", "SPY"))
    unused, ratios = list(_CLASSES[underlying]), choose.pick(_RATIOS)
    legs = [(0, choose.pick("BS"), choose.mostly(*_SHARES, 4))] if choose.one_in(4) else []
    for _ in range(min(len(unused), choose.pick((2, 2, 2, 2, 3, 4, 7, 10, 11)) - len(legs))):
        series = unused.pop(choose.below(len(unused)))
        legs.append((series, choose.pick("BS"), choose.mostly(ratios, _EDGE_RATIOS, 64)))
    return underlying, legs


def _fix_legs(market, underlying, legs):
    texts = []
    for number, (series, side, ratio) in enumerate(legs):
        what, effect = "608=ES", ""
        if series:
            osi, effect = str(market.find_series(series).contract)[-15:], "|564=O"
            what = f"608=O{osi[6]}|611=20{osi[:6]}|612={Decimal(osi[7:]) / 1000}"
        terms = f"623={ratio}|624={'BS'.index(side) + 1}{effect}"
        texts.append(f"654={number}|600={underlying}|{what}|{terms}")
    return texts


def _quote_legs(terms, strategy, id_):
    return tuple(
        sqf.LongQuote(id_, leg.series.instrument_id, *terms.two_sides(), "R")
        for leg in strategy.options
    )


def _net(terms, strategy):
    """Near what its legs or its own book make, so that it trades."""
    choose = terms.choose
    if choose.one_in(16):
        return Decimal(choose.pick(_EDGE_NETS))
    derived = [p for side in b"BS" if (p := strategy.derived_price(side)) is not None]
    known = derived + [p for side in b"BS" if (p := strategy.best_limit(side)) is not None]
    known += [sum(derived) // 200 * 100] * 3 if len(derived) == 2 else []
    if not known or choose.one_in(8):
        prices = (
            500_000 if x.series.is_stock else int(terms.price() * 10_000) for x in strategy.legs
        )
        known = [sum(leg.value(price) for leg, price in zip(strategy.legs, prices, strict=True))]
    units = choose.pick(known) + choose.pick((0, 0, 0, 100, -100, 500, -500))
    return from_units(max(-(10**14), min(units, 10**14)))
