"""Seeded random trading, done to a `Market` and to the reference model alike."""

import random

from protocols.otto import requests as otto
from protocols.sqf import requests as sqf
from support.market import XYZ, XYZ_PUT
from support.model import Entry, Model

FIRMS = ("A", "A2", "B", "CUST", "PMM")
BADGES = ("PMM", "MM1", "MM2", "MM3")
KINDS = {
    "fill-or-kill": {"tif": "F"},
    "add-liquidity": {"tif": "D", "alo_inst": "Y"},
    "at-once": {"tif": "D", "display_when": "I", "display_method": "I"},
    "when-exhausted": {"tif": "D", "display_when": "E", "display_method": "I"},
}


def dollars(cents):
    return None if cents is None else f"{cents / 100:.2f}"


class RandomTrading:
    def __init__(self, market, seed):
        self.market = market
        self.random = random.Random(seed)
        self.models = {series: Model("PMM", BADGES, lowest_price=1) for series in (XYZ, XYZ_PUT)}
        self.fills = []

    def step(self):
        """Do one thing. `fills` is then what the engine did, and the models have their own."""
        actions = {
            self._order: 36,
            self._quote: 30,
            self._replace: 14,
            self._cancel: 10,
            self._sweep: 5,
            self._purge: 1,
            self._disconnect: 1,
            self._mass_cancel: 1,
            self._kill: 0.5,
        }
        self.series = self.random.choice((XYZ, XYZ, XYZ_PUT))
        self.model = self.models[self.series]
        self.model.fills = []
        self.market.now += 1000
        self.market.heard.clear()
        self.random.choices(list(actions), list(actions.values()))[0]()
        self.fills = self.market.fills

    def _price(self, side):
        away = self.random.choice((-3, -1, 0, 0, 1, 1, 1, 2, 2, 3, 4, 5, 6, 8))
        if self.random.random() < 0.04:  # Far enough to meet the protections.
            away = self.random.choice((-99, -40, -31, -30, 30, 31, 40))
        return 100 - away if side == "B" else 101 + away

    def _size(self):
        return self.random.choice((1, 2, 5, 6, 10, 10, 10, 25, 50, self.random.randint(1, 120)))

    def _order(self):
        pick = self.random.choice
        firm, side, size, tif = pick(FIRMS), pick("BS"), self._size(), pick("DDDI")
        price = None if self.random.random() < 0.08 else self._price(side)
        capacity, preferred = pick("CCFPBMO"), pick(("", "", "", *BADGES))
        terms = {"tif": tif, "capacity": capacity} | (
            {"preferred_party": preferred} if preferred else {}
        )
        kind, display = pick(("",) * 6 + tuple(KINDS)) if price else "", 0
        terms |= KINDS.get(kind, {})
        if "display_when" in terms:
            display = terms["display_qty"] = self._size()
            size += display
        name = self.market.order(firm, side, size, dollars(price), self.series, **terms)
        entry = Entry(firm, name, side, price, size, capacity, 0, preferred, kind, display)
        self.model.order(entry, terms["tif"] == "D")

    def _resting_order(self):
        return self.random.choice([e for e in self.model.book if e.name != "quote"] or [None])

    def _replace(self):
        if (old := self._resting_order()) and not old.kind:
            pick = self.random.choice
            total = pick((old.entered, max(1, old.entered - 1), self._size()))
            price, tif = (
                pick((old.price,) * 5 + (self._price(old.side),) * 4 + (None,)),
                pick("DDDDI"),
            )
            name = self.market.replace(old.firm, old.name, total, dollars(price), tif=tif)
            self.model.replace(old, name, total, price, tif == "D")

    def _cancel(self):
        if old := self._resting_order():
            self.market.cancel(old.firm, old.name)
            self.model.book.remove(old)

    def _quote(self):
        badge, sides = self.random.choice(BADGES), []
        for side in "BS":
            old = self.model.find(badge, "quote", side)
            price = old.price if old and self.random.random() < 0.4 else self._price(side)
            sides.append((self._size() if self.random.random() < 0.9 else 0, price))
        bid, ask = sides
        status = self.market.quote(
            badge, (bid[0], dollars(bid[1])), (ask[0], dollars(ask[1])), self.series
        )
        assert status == ("G" if bid[0] and ask[0] and bid[1] >= ask[1] else " ")
        if status == " ":
            self.model.quote(badge, bid, ask)

    def _sweep(self):
        badge, side, size = self.random.choice(BADGES), self.random.choice("BS"), self._size()
        hits = "S" if side == "B" else "B"
        price = self._price(hits)
        self.market.sweep(badge, hits, size, dollars(price), self.series)
        self.model.order(Entry(badge, "sweep", side, price, size, "M"), rests=False)

    def _remove(self, firms, quotes):
        for model in self.models.values():
            model.remove(lambda e: e.firm in firms and (e.name == "quote") == quotes)

    def _purge(self):
        badge = self.random.choice(BADGES)
        self.market.purge(badge, "XYZ")
        self.market.send(f"sqf-{badge}", sqf.MarketReentryRequest(badge, 1, "XYZ"))
        self._remove([badge], quotes=True)

    def _disconnect(self):
        port = self.random.choice(("sqf-PMM", "sqf-MM1", "otto-A", "otto-A2"))
        self.market.disconnect(port)
        self.market.connections[port] = self.market.connect(port)
        protocol, firm = port.split("-")
        if port != "otto-A":  # Which has not elected to have its orders cancelled.
            self._remove([firm], quotes=protocol == "sqf")

    def _mass_cancel(self):
        firm = self.random.choice(FIRMS)
        request = otto.MassCancel(firm_id=firm, cl_request_id=self.market.new_id())
        self.market.send(f"otto-{firm}", request)
        self._remove([firm], quotes=False)

    def _kill(self):
        self.market.kill("A")
        self.market.operate("reenable", member="alpha")
        self._remove(["A", "A2"], quotes=False)
