"""Making trades to amend, and asking for the amendments."""

from decimal import Decimal
from types import SimpleNamespace

from exchange.commands import Kind
from exchange.sequencer.sequencer import Sequencer
from protocols.otto.requests import ModifyTrade, TradeSplit
from support.fix import XYZ_TERMS
from support.market import FIX_CONFIG, LOOSE, XYZ, Market, opening

UNPROTECTED = LOOSE + "trade_range = { penny = [[99999, 10]] }\n"
"""The Acceptable Trade Range would stop most errors."""


def last_cross(market):
    return market.core.venue.market.last_cross_id


def trade(market, price, contracts=10, buyer="B", seller="A", **terms):
    """The seller rests and has the lower match id. Return the cross id."""
    market.sell(seller, contracts, price, **terms)
    market.buy(buyer, contracts, price, **terms)
    assert market.fills == [(seller, contracts, price)]
    return last_cross(market)


def sweep_through(market, price, contracts=10, buyer="B", seller="A", side="B", **terms):
    """Trade through the other exchanges: both orders are intermarket sweeps."""
    orders = [(seller, "S"), (buyer, "B")]
    for firm, letter in orders if side == "B" else reversed(orders):
        market.order(firm, letter, contracts, price, iso="I", **terms)
    assert [fill[1:] for fill in market.fills] == [(contracts, price)]
    return last_cross(market)


def standing(market):
    return list(market.core.venue.ledger.trades().standing())


def tape(market):
    """Return what the last call put on the Trades Feed, from the field after the instrument."""
    return [
        (type(m).__name__, *(str(v) if isinstance(v, Decimal) else v for v in fields_in(m)[3:]))
        for m in market.feeds["trades"]
    ]


def fields_in(message):
    return [getattr(message, name) for name in message.__struct_fields__]


def differences(old, new):
    """Return the fields of `new` that are not as in `old`."""
    return {
        name: str(after) if isinstance(after, Decimal) else after
        for name in new.__struct_fields__
        if (after := getattr(new, name)) != getattr(old, name)
    }


def split(contracts, occ=201, **fields):
    blank = dict.fromkeys(("clearing_account", "cust_acct", "stock_leg_mpid"), "")
    blank |= dict.fromkeys(("capacity", "open_close", "stock_capacity"), " ")
    return TradeSplit(**{"alloc_qty": contracts, "occ_account": occ, "cmta": 0} | blank | fields)


def modify(market, *splits, firm="A", **fields):
    """By default it is A's sale of 10, as the order SALE, in the first trade."""
    named = {"cl_ord_id": "SALE", "cross_id": 1, "match_id": 1, "side": "S", "quantity": 10}
    named |= {"firm_id": firm, "instrument_id": XYZ, "cl_request_id": market.new_id()}
    return market.send(f"otto-{firm}", ModifyTrade(**named | fields, splits=splits))


def allocation_text(*parts, id_="J1", order="SALE", execution=1, side=2, shares=10, more=""):
    named = f"73=1|11={order}|124=1|17={execution}|{XYZ_TERMS}|54={side}|53={shares}{more}"
    return "|".join([f"J|70={id_}|71=0|{named}|78={len(parts)}", *parts])


class StoredMarket(Market):
    """The same, with a real sequencer and its files behind it."""

    def __init__(self, folder, config=FIX_CONFIG):
        self.sequencer = None
        self._folder, self._config = folder, config
        super().__init__(config)

    def run(self, *commands):
        if commands and commands[0].kind == Kind.OPEN_SESSION:
            self.sequencer = Sequencer.create(self._folder, opening(self._config), clock=self._time)
            commands = ()
        self.core = SimpleNamespace(run=lambda batch, *_: self.sequencer.submit(batch))
        try:
            super().run(*commands)
        finally:
            self.core = self.sequencer.core

    def _time(self):
        return self.now

    def recover(self):
        """Go on as after a crash: from the last snapshot, if there is one, and the journal."""
        self.sequencer.close()
        self.sequencer = Sequencer(self._folder, clock=self._time)
        self.core = self.sequencer.core
