"""Seeded random trading under NOM's rules, done to a `Market` and to NOM's model alike."""

import random
from decimal import Decimal

from protocols.otto import requests as otto
from protocols.sqf import requests as sqf
from support.fix import cancel_text, order_text, replace_text
from support.market import CONFIG, Market, configured
from support.nom_model import BETTER, OTHER, Entry, KillSwitch, NomModel
from support.quo import switch

PREFERRED_IDS = {"PMM": "PMM", "MM1": "MM1", "MM2": "MM2", "MM3": "PMM"}
BADGES = tuple(PREFERRED_IDS)
QUO_BADGES = ("PMM", "MM1", "MM2")
FIRMS = ("A", "A2", "B", "CUST", "PMM")
BOTH = ("orders", "quotes")
MEMBERS = {"pmm": ("PMM", "MM3"), "alpha": ("A", "A2")}
GROUPS = {"DESK": (("PMM", "MM3"), BOTH), "QTS": (("PMM", "MM3"), ("quotes",))}
GROUPS["ORDS"] = (("PMM",), ("orders",))
TERMS = {
    "day": {"tif": "D"},
    "ioc": {"tif": "I"},
    "fill-or-kill": {"tif": "F"},
    "add-liquidity": {"tif": "D", "alo_inst": "Y"},
    "iso": {"tif": "D", "iso": "I"},
    "iso-ioc": {"tif": "I", "iso": "I"},
}
FIX_CAPACITIES = {"C": 0, "F": 1}
_EXTRA = """
[[ports]]
protocol = "fix"
user = "FA"
firms = ["A", "A2"]

[protections]
limit_price_amount = 0.20
trade_range = { penny = [[5, 0.22]], standard = [[5, 0.22]] }
"""
_QUO_PORT = """
[[ports]]
protocol = "otto"
user = "Q{0}"
password = "secret"
firms = ["{0}"]
quo = true
cancel_on_disconnect = {1}
"""


def venue(ticks, allocation):
    """The PMM's member has a second badge and the kill groups. MM1's QUO orders go with a loss."""
    config = CONFIG.replace(
        'ticks = "penny"\n', f'ticks = "{ticks}"\nallocation = "{allocation}"\n'
    )
    config = config.replace('badges = ["MM3"]\npreferred_id = "MM3"', 'mnemonics = ["IDLE"]')
    config = config.replace('badges = ["PMM"]', 'badges = ["PMM", "MM3"]')
    config += "".join(_QUO_PORT.format(b, str(b == "MM1").lower()) for b in QUO_BADGES) + _EXTRA
    groups = ", ".join(
        f'{{ name = "{name}", firms = {list(firms)}'
        + (" }" if kinds == BOTH else f', only = "{kinds[0]}" }}')
        for name, (firms, kinds) in GROUPS.items()
    )
    return Market(configured(config, 'rules = "nom"', pmm=f"kill_groups = [{groups}]"))


def dollars(cents):
    return None if cents is None else f"{cents / 100:.2f}"


class NomTrading:
    """The seed also picks the allocation, the ticks, and whether prices are near $3 or nothing."""

    def __init__(self, seed):
        self.random = random.Random(seed)
        is_pro_rata, ticks = seed % 2, ("standard", "penny")[seed // 2 % 2]
        self.middle = (300, 150 if ticks == "standard" else 320, 10)[seed // 4 % 3]
        self.market = venue(ticks, "pro-rata" if is_pro_rata else "price-time")
        self.model = NomModel(ticks, is_pro_rata, "PMM", PREFERRED_IDS)
        named = {firm: ((firm,), BOTH) for firms in MEMBERS.values() for firm in firms}
        named |= {member: (firms, BOTH) for member, firms in MEMBERS.items()}
        self.switch = KillSwitch(named | GROUPS)
        self.incoming = None
        """The order that the last step entered, if it did."""
        self.story = []

    def step(self):
        actions = {
            self._order: 26,
            self._fix_order: 6,
            self._quo_order: 12,
            self._quote: 16,
            self._replace: 12,
            self._cancel: 8,
            self._away: 12,
            self._sweep: 3,
            self._purge: 0.5,
            self._disconnect: 1,
            self._kill: 1,
            self._reenable: 3,
            self.market.restart: 0.3,
        }
        self.model.fills, self.model.makers, self.incoming = [], [], None
        self.market.now += 1000
        self.market.run()
        self.random.choices(list(actions), list(actions.values()))[0]()

    def _price(self, side, on_tick=False):
        behind = self.random.choice((-20, -10, -5, -5, 0, 0, 0, 5, 5, 5, 10, 10, 10, 20, 20))
        price = max(1, self.middle - BETTER[side] * behind + self.random.choice((0, 0, -2, 1, 2)))
        return self.model.rounded("S", price) if on_tick else price

    def _size(self):
        return self.random.choice((1, 2, 5, 6, 10, 10, 10, 25, self.random.randint(1, 80)))

    def _enter(self, entry):
        self.incoming = entry
        self.story.append(repr(entry))
        if not self.switch.blocks(entry):
            self.model.order(entry)

    def _order(self):
        pick = self.random.choice
        firm, side, size, capacity = pick(FIRMS), pick("BS"), self._size(), pick("CCFPM")
        kind, preferred = pick(("day",) * 9 + tuple(TERMS)), pick(("", "", "PMM", "MM1", "MM2"))
        is_market = kind in ("day", "ioc") and self.random.random() < 0.06
        limit = None if is_market else self._price(side)
        terms = TERMS[kind] | ({"preferred_party": preferred} if preferred else {})
        name = self.market.order(firm, side, size, dollars(limit), capacity=capacity, **terms)
        self._enter(Entry(firm, name, side, limit, size, capacity, "otto", kind, preferred))

    def _fix_order(self):
        pick = self.random.choice
        side, kind = pick("BS"), pick(("day", "routable"))
        terms = side, self._price(side), self._size(), pick("CF"), "fix", kind
        entry = Entry(pick(("A", "A2")), self.market.new_id(), *terms)
        terms, tags = _fix_terms(entry, entry.size, entry.limit)
        self.market.fix("FA", order_text(entry.name, *terms, **tags))
        self._enter(entry)

    def _quo_order(self):
        pick = self.random.choice
        badge, side, size, kind = (
            pick(QUO_BADGES),
            pick("BS"),
            self._size(),
            pick(("day",) * 5 + ("ioc",)),
        )
        limit = self._price(side)
        order = self.market.new_order(
            badge, side, size, dollars(limit), capacity="M", **TERMS[kind]
        )
        self.market.send(f"otto-Q{badge}", order)
        self._enter(Entry(badge, order.cl_ord_id, side, limit, size, "M", "quo", kind))

    def _sweep(self):
        badge, side, size = self.random.choice(BADGES), self.random.choice("BS"), self._size()
        limit = self._price(OTHER[side], on_tick=True)
        self.market.sweep(badge, OTHER[side], size, dollars(limit))
        self._enter(Entry(badge, "sweep", side, limit, size, "M", "sweep", "ioc"))

    def _quote(self):
        badge, sides = self.random.choice(BADGES), []
        for side in "BS":
            old = self.model.find(badge, "quote", side)
            price = old.limit if old and self.random.random() < 0.4 else self._price(side)
            sides.append((self._size() if self.random.random() < 0.9 else 0, price))
        self.story.append(f"{badge} quotes {sides}")
        status = self.market.quote(badge, *((size, dollars(price)) for size, price in sides))
        is_blocked = (badge, "quotes") in self.switch.blocked
        assert (status == " ") == (not is_blocked and self.model.quote(badge, *sides)), status

    def _resting_order(self):
        return self.random.choice([e for e in self.model.book if e.source != "sqf"] or [None])

    def _replace(self):
        old, pick = self._resting_order(), self.random.choice
        if old is None or old.kind not in ("day", "routable"):
            return
        total = pick((old.entered, max(1, old.entered - 1), self._size()))
        limit, name = pick((old.limit, self._price(old.side))), self.market.new_id()
        self.story.append(f"replace {old} by {total} at {limit}")
        if old.source == "fix":
            terms, tags = _fix_terms(old, total, limit)
            self.market.fix("FA", replace_text(old.name, name, *terms, **tags))
        else:
            request = otto.ReplaceOrder(
                firm_id=old.firm,
                orig_cl_ord_id=old.name,
                cl_ord_id=name,
                quantity=total,
                order_type="L",
                price=Decimal(dollars(limit)),
            )
            self.market.send(_port(old), request)
        self.model.replace(old, name, total, limit)

    def _cancel(self):
        if old := self._resting_order():
            self.story.append(f"cancel {old}")
            if old.source == "fix":
                text = cancel_text(old.name, self.market.new_id(), 1 + "BS".index(old.side))
                self.market.fix("FA", text.replace("F|", f"F|50={old.firm}|", 1))
            else:
                self.market.send(_port(old), otto.CancelOrder(firm_id=old.firm, cl_ord_id=old.name))
            self.model.book.remove(old)

    def _away(self):
        exchange, is_firm = self.random.choice(("X", "X", "Y")), self.random.random() < 0.9
        bid = self._price("B", on_tick=True)
        ask = max(self._price("S", on_tick=True), self.model.behind("S", bid))
        sides = [(self._size() if self.random.random() < 0.8 else 0, at) for at in (bid, ask)]
        self.story.append(f"away {exchange} {sides} {is_firm}")
        quote = ((size, dollars(price)) for size, price in sides)
        self.market.away(*quote, market=exchange, firm=is_firm, fill_percent=100)
        self.model.set_away(exchange, *sides, is_firm)

    def _purge(self):
        badge = self.random.choice(BADGES)
        self.story.append(f"purge {badge}")
        if (badge, "quotes") not in self.switch.blocked:
            self.market.purge(badge, "XYZ")
            self.market.send(f"sqf-{badge}", sqf.MarketReentryRequest(badge, 1, "XYZ"))
            self.model.remove(lambda e: e.firm == badge and e.is_quote)

    def _disconnect(self):
        losses = {
            "sqf-PMM": ("PMM", "sqf"),
            "otto-QPMM": None,
            "otto-QMM1": ("MM1", "quo"),
            "otto-A2": ("A2", "otto"),
        }
        port = self.random.choice(list(losses))
        self.story.append(f"lose {port}")
        self.market.disconnect(port)
        self.market.connections[port] = self.market.connect(port)
        self.model.remove(lambda e: (e.firm, e.source) == losses[port])

    def _scope(self):
        """Return the arguments of `kill` or `reenable`, and what they cover."""
        member = self.random.choice(list(MEMBERS))
        target = self.random.choice((None, *MEMBERS[member], *(GROUPS if member == "pmm" else ())))
        only = self.random.choice((None, None, *self.switch.identifiers[target or member][1]))
        arguments = {"member": member, "identifier": target, "only": only}
        return {k: v for k, v in arguments.items() if v}, self.switch.covered(
            target or member, only
        )

    def _kill(self):
        arguments, covered = self._scope()
        self.story.append(f"kill {arguments}")
        if arguments.keys() == {"member", "identifier"}:
            firm = MEMBERS[arguments["member"]][0]
            switch(self.market, f"otto-{firm}", firm, arguments["identifier"], "A")
        else:
            self.market.operate("kill", **arguments)
        self.switch.blocked |= covered
        self.model.remove(self.switch.blocks)

    def _reenable(self):
        arguments, covered = self._scope()
        self.story.append(f"reenable {arguments}")
        self.market.operate("reenable", **arguments)
        self.switch.blocked -= covered


def _port(entry):
    return f"otto-Q{entry.firm}" if entry.source == "quo" else f"otto-{entry.firm}"


def _fix_terms(entry, size, limit):
    tags = {"t50": entry.firm, "t204": FIX_CAPACITIES[entry.capacity]}
    tags["t18"] = None if entry.kind == "routable" else "h"
    return (1 + "BS".index(entry.side), size, dollars(limit)), tags
