"""OTTO and SQF requests: mostly sound, so that they trade, with a field at its edge now and then."""

from decimal import Decimal

from fuzz import auctions, spreads
from protocols.layout import layout_of
from protocols.otto import requests as otto
from protocols.sqf import requests as sqf

SERIES = (1,) * 24 + (2, 2, 5, 7, 21)
"""Instrument 21 exists once operations have listed a series."""
UNDERLYINGS = ("XYZ", "XYZ", "XYZ", "ABC", "SPY", "LEG", "*")

# Markets trade at each limit on size and price, and at those of a tick and a feed's short form.
_SIZES = ((10, 1, 2, 5, 6, 25, 100), (999_999, 999_998, 65_535, 65_536, 500_000, 1))
_PRICES = (
    ("1.00", "1.05", "0.95", "1.10", "0.90", "1.01", "1.20"),
    ("0.01", "0.01", "0.02", "0.03", "0.05", "0.10"),
    ("2.98", "2.99", "3.00", "3.05", "3.10"),
    ("655.25", "655.30", "655.35", "655.40", "655.45"),
    ("99999.95", "99999.95", "99999.90", "99999.85", "99999.80"),
    ("0.01", "1.00", "50.00", "655.35", "99999.95"),
)
_EDGE_SIZES = (0, 0, 1, 10_000, 10_001, 65_536, 999_999, 1_000_000, 2**31, 2**32 - 1)
_EDGE_PRICES = ("0", "0", "0.01", "0.0001", "-1", "99999.95", "99999.99", "100000", "214748.30")
_LETTERS = b" ABCDEFILMNOPRSXY"
_ORDER_TYPES = (
    *({},) * 6,
    {"tif": "I"},
    {"tif": "F"},
    {"order_type": "M", "price": Decimal(0)},
    {"iso": "I"},
    {"iso": "I", "tif": "I"},
    {"alo_inst": "Y"},
    {"auction_type": "O", "tif": "I"},
    {"auction_type": "F", "auction_id": 1},
    {"auction_type": "F", "auction_id": 2, "tif": "I"},
    {"preferred_party": "MM1"},
    {"position_effect_mask": 0, "disclosure_mask": 7, "cmta": 2**32 - 1, "occ_account": 2**32 - 1},
    {"display_qty": 1, "display_when": "I", "display_method": "I"},
    {"display_qty": 4, "display_when": "E", "display_method": "I"},
    {"display_qty": 65_535, "display_when": "E", "display_method": "I"},
    {
        "display_qty": 2,
        "display_when": "E",
        "display_method": "R",
        "display_low_qty": 1,
        "display_high_qty": 65_535,
    },
)


class Terms:
    """Each input keeps to its own range of prices and of sizes, so that its orders meet.

    It looks into the market for what no guess would find: the auctions and the trades.
    """

    def __init__(self, choose, market):
        self.choose, self.market = choose, market
        self._prices, self._sizes = choose.pick(_PRICES), choose.mostly(_SIZES[:1], _SIZES[1:], 3)
        self._ids = {}
        self._trades_spreads = not choose.one_in(3)

    def wants_spread(self):
        return self._trades_spreads and self.choose.one_in(2)

    def strategy(self):
        """There must be one. Most orders go to the first two, so that they meet."""
        listed = self.market.strategies
        return self.choose.mostly(listed[:2], listed, 4)

    def price(self):
        return Decimal(self.choose.mostly(self._prices, _EDGE_PRICES, 24))

    def size(self):
        return self.choose.mostly(self._sizes, _EDGE_SIZES, 24)

    def series(self):
        if self.market.strategies and self.wants_spread():
            return self.choose.pick(self.strategy().options).series.instrument_id
        return self.choose.mostly(SERIES, (0, 22, 2**31, 2**32 - 1), 64)

    def two_sides(self):
        bid, ask = sorted((self.price(), self.price()))
        return bid, self.size(), ask, self.size()

    def recent_trades(self):
        """Some of them no longer stand."""
        trades = self.market.ledger.trades()
        return [trades[number] for number in range(len(trades))[-6:]]

    def new_id(self, port):
        if self.choose.one_in(64):
            return self.choose.pick(("", "~" * 16, self.old_id(port)))
        self._ids[port] = self._ids.get(port, 0) + 1
        return f"O{self._ids[port]}"

    def old_id(self, port):
        return f"O{self._ids.get(port, 0) - self.choose.pick((0, 0, 0, 1, 2, 3))}"


def otto_request(terms, firm):
    choose, old_id = terms.choose, terms.old_id(firm)
    how = choose.below(42)
    if 7 <= how < 38 and terms.wants_spread():
        request = spreads.otto_request(terms, firm)
    elif how >= 38 and (allocation := auctions.otto_allocation(terms, firm)):
        request = allocation
    elif how >= 32:
        request = auctions.otto_start(terms, firm)
    elif how < 7 and terms.market.auctions:
        request = auctions.otto_response(terms, firm)
    elif how < 21:
        request = _new_order(terms, firm)
    elif how < 27:
        request = otto.ReplaceOrder(
            firm_id=firm,
            orig_cl_ord_id=old_id,
            cl_ord_id=terms.new_id(firm),
            quantity=terms.size(),
            tif=choose.pick("DDDDIF"),
            **choose.mostly([{"price": terms.price()}], [{"price": 0, "order_type": "M"}]),
        )
    elif how < 29:
        request = otto.CancelOrder(firm_id=firm, cl_ord_id=old_id)
    elif how < 31:
        common = {"firm_id": firm, "cl_request_id": terms.new_id(firm)}
        request = choose.pick(
            (
                otto.MassCancel(**common),
                otto.MassCancel(**common, scope="P", product_id=1),
                otto.MassCancel(**common, scope="I", instrument_id=terms.series()),
                otto.SubscriptionRequest(**common, subscription="TH"),
            )
        )
        if choose.one_in(16):
            request = otto.MemberKillSwitchRequest(**common, target_firm_id=firm)
    else:
        return _blank(choose, otto.REQUESTS, firm)
    return _bend(choose, type(request), request.encode())


def _new_order(terms, firm):
    choose = terms.choose
    fields = {
        "firm_id": firm,
        "instrument_id": terms.series(),
        "cl_ord_id": terms.new_id(firm),
        "side": choose.pick("BS"),
        "price": terms.price(),
        "quantity": terms.size(),
        "capacity": choose.pick("CCFFBMOP"),
    } | choose.pick(_ORDER_TYPES)
    short = otto.NewOrderShort
    is_short = fields["quantity"] < 2**16 and fields.keys() <= set(short.__struct_fields__)
    return (short if is_short else otto.NewOrderLong)(**fields)


def sqf_request(terms, badge):
    choose = terms.choose
    how, underlying = choose.below(20), choose.pick(UNDERLYINGS)
    id_ = choose.mostly((1, 2), (0, 2**63 - 1, 2**63, 2**64 - 1), 4)
    if how < 4 and terms.market.auctions:
        request = auctions.sqf_response(terms, badge, id_)
    elif terms.wants_spread():
        request = spreads.sqf_request(terms, badge, id_)
    elif how < 11:
        request = _quote_block(terms, badge, id_)
    elif how < 14:
        kind, auction = choose.pick((("M", 0), ("M", 0), ("A", 0), ("A", 1), ("A", 2)))
        request = sqf.SimpleMsarRequest(
            badge,
            id_,
            terms.series(),
            kind,
            auction,
            terms.price(),
            choose.pick("BS"),
            terms.size(),
        )
    elif how < 19:
        limit = choose.pick((1, 20, 65_535))
        request = choose.pick(
            (
                sqf.UnderlyingPurgeRequest(badge, id_, id_, underlying),
                sqf.MarketReentryRequest(badge, id_, underlying),
                sqf.NotificationSubscriptionRequest(badge, id_, "QZ"),
                sqf.ActiveQpSetLimitRequest(badge, id_, underlying, terms.size()),
                sqf.ActiveQpReplenishmentRequest(badge, id_, underlying, terms.size()),
                sqf.MmParameterDefinitionRequest(
                    badge, id_, "S", underlying, 30_000, limit, *(terms.size() for _ in range(3))
                ),
            )
        )
    else:
        return _blank(choose, sqf.REQUESTS, badge)
    return _bend(choose, type(request), request.encode())


def _quote_block(terms, badge, id_):
    choose = terms.choose
    quotes = [
        (terms.series(), *terms.two_sides(), choose.pick("RN")) for _ in range(1 + choose.below(2))
    ] * choose.mostly((1,), (0, 100, 101, 900), 128)
    if choose.one_in(2):
        form = choose.pick((sqf.SimpleQuoteBlockLong, sqf.SimpleQuoteBlockLongDetailed))
        return form(badge, id_, id_, tuple(sqf.LongQuote(id_, *quote) for quote in quotes))
    form = choose.pick((sqf.SimpleQuoteBlockShort, sqf.SimpleQuoteBlockShortDetailed))
    return form(badge, id_, id_, tuple(sqf.ShortQuote(*quote) for quote in quotes))


def _blank(choose, codec, firm):
    """Any type of request at all, those that the venue does not offer included."""
    kind, form = choose.pick(list(codec.messages.items()))
    layout = layout_of(form)
    message = bytearray(layout.size)
    for at in layout.text_offsets:
        message[at] = ord("1")
    message[: len(kind) + 4] = kind + firm.ljust(4).encode()
    return _bend(choose, form, bytes(message))


def _bend(choose, form, message):
    if choose.one_in(12):
        layout = layout_of(form)
        names = [name for name in layout.offsets if layout.offsets[name] < layout.size]
        field = layout.slice_of(choose.pick(names[:-1] if layout.entry else names))
        size = field.stop - field.start
        if field.start in layout.text_offsets:
            value = bytes([choose.pick(_LETTERS)]).ljust(size)
        else:
            top = 256**size
            value = choose.pick((0, 1, top // 2 - 1, top // 2, top - 1, top - 100)).to_bytes(size)
        message = message[: field.start] + value + message[field.stop :]
    return choose.damage(message) if choose.one_in(24) else message
