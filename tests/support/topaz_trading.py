"""Seeded random trading in one series under Topaz, done to a `Market` and to its model alike."""

import random
from decimal import Decimal

from protocols.otto import reports as otto
from protocols.sqf import reports as sqf
from protocols.sqf.requests import MarketReentryRequest, UnderlyingPurgeRequest
from support.fix import order_text
from support.market import FIX_CONFIG, XYZ, configured
from support.topaz_model import OTHER, QUOTE, SIGN, Entry, TopazModel, is_on_tick, tick_at_or_behind
from support.trading import BADGES, FIRMS, dollars

VOLUNTEERS = ("MM2", "MM3")
MEMBERS = {firm: firm for firm in FIRMS + BADGES} | {"A2": "A"}
CONFIG = configured(
    FIX_CONFIG.replace('ticks = "penny"\n', 'ticks = "standard"\npenny_orders = true\n')
    + "\n[protections]\nlimit_price_amount = 2\ntrade_range.standard = [[100, 5]]\n",
    'rules = "topaz"',
    **{badge.lower(): f'backup_pmm = ["{badge}"]' for badge in VOLUNTEERS},
)
FIX_CAPACITIES = {"C": 0, "F": 1}


def cents(price):
    return int(Decimal(price) * 100)


class TopazTrading:
    def __init__(self, market, seed):
        self.market = market
        self.model = TopazModel("PMM", VOLUNTEERS, BADGES, MEMBERS)
        self.random = random.Random(seed)
        self.middle = self.random.choice((100, 100, 300))  # At $3 the tick changes.
        # Each seed has its own mix, so that a rare meeting is common in some.
        weights = {
            self._order: 20,
            self._contingent_order: 8,
            self._reserve_order: 5,
            self._quote: 20,
            self._replace: 8,
            self._cancel: 6,
            self._away: 8,
            self._sweep: 2,
            self._purge: 2,
        }
        self.weights = {action: w * self.random.uniform(0.2, 2) for action, w in weights.items()}

    def step(self):
        """Do one thing, and let any exposure end. Return the fills, as the model lists them."""
        self.model.fills = []
        self.market.heard.clear()
        self.random.choices(list(self.weights), list(self.weights.values()))[0]()
        fills = self._fills()
        self.market.wait(1000)
        return fills + self._fills()

    def _fills(self):
        found = {}
        for port, messages in self.market.heard.items():
            for m in messages:
                if isinstance(m, otto.OrderExecuted):
                    found[m.match_id] = m.side, m.firm_id, m.cl_ord_id, m.quantity, m.price
                elif isinstance(m, sqf.SimpleQuoteExecutionNotification):
                    found[m.match_id] = m.side, m.badge, QUOTE, m.contracts, m.price
                elif isinstance(m, sqf.SimpleMsarNotification) and m.notification_type == "E":
                    found[m.match_id] = OTHER[m.side], m.badge, "sweep", m.contracts, m.price
                elif port == "fix-FA" and int(m.get(32, 0)):
                    found[int(m[17])] = " BS"[int(m[54])], m[57], m[11], int(m[32]), m[31]
        return [(*fill[:4], cents(fill[4])) for _, fill in sorted(found.items())]

    def _price(self, side, in_pennies=False):
        behind = self.random.choice((-20, -10, -5, 0, 0, 0, 5, 5, 5, 10, 15))
        if in_pennies:
            return self.middle - SIGN[side] * (behind - self.random.choice((1, 3)))
        return tick_at_or_behind(side, self.middle - SIGN[side] * behind)

    def _any_price(self, side):
        return self._price(side, in_pennies=self.random.random() < 0.35)

    def _size(self):
        return self.random.choice((1, 2, 5, 6, 10, 10, 10, 25, 50, self.random.randint(1, 120)))

    def _entry(self, firms):
        pick = self.random.choice
        firm, side = pick(firms), pick("BS")
        capacity = "M" if firm in BADGES else pick("CCFFPBO")
        entry = Entry(firm, "", side, self._price(side), self._size(), capacity)
        entry.preferred = pick(("",) * 6 + BADGES)
        return entry

    def _enter(self, entry, tif="D", **terms):
        if entry.preferred:
            terms["preferred_party"] = entry.preferred
        what = entry.firm, entry.side, entry.size, dollars(entry.limit)
        entry.name = self.market.order(*what, tif=tif, capacity=entry.capacity, **terms)
        assert self.market.rejects(entry.firm) == []
        self.model.order(entry, rests=tif == "D")

    def _order(self):
        entry, tif, luck = self._entry(FIRMS), self.random.choice("DDDI"), self.random.random()
        if luck < 0.08 and entry.firm not in BADGES:
            entry.adds_liquidity = True
            self._enter(entry, alo_inst="Y")
            return
        if luck > 0.94:
            entry.is_iso = True
            self._enter(entry, "I" if entry.firm in BADGES else tif, iso="I")
            return
        if luck < 0.16 and self.model.nbbo("B") and self.model.nbbo("S"):
            entry.limit = None
        else:
            entry.limit = self._any_price(entry.side)
        may_rest = entry.firm not in BADGES or not is_on_tick(entry.limit or 0)  # 805(a)
        self._enter(entry, tif if may_rest else "I")

    def _contingent_order(self):
        entry, pick = self._entry(FIRMS[:-1]), self.random.choice
        entry.minimum = pick((entry.size, self.random.randint(1, entry.size)))
        if self.random.random() < 0.1:  # Fill-or-kill, which a market maker may send too.
            entry = self._entry(FIRMS)
            entry.minimum, entry.limit = entry.size, self._any_price(entry.side)
            self._enter(entry, "F")
            return
        if self.random.random() < 0.8:
            self._enter(entry, pick("DDDDI"), min_qty=entry.minimum)
            return
        entry.firm, entry.name, entry.preferred = "A", f"FIX{self.market.new_id()}", ""
        entry.capacity, entry.is_minimum_once = pick("CF"), True
        terms = entry.name, " BS".index(entry.side), entry.size, dollars(entry.limit)
        tags = {"t110": entry.minimum, "t18": "h", "t204": FIX_CAPACITIES[entry.capacity]}
        self.market.fix("FA", order_text(*terms, **tags))
        self.model.order(entry, rests=True)

    def _reserve_order(self):
        entry, when = self._entry(FIRMS[:-1]), self.random.choice("IE")
        entry.display, entry.refreshes_at_once = self._size(), when == "I"
        entry.size += entry.display
        self._enter(entry, display_qty=entry.display, display_when=when, display_method="I")

    def _resting_order(self):
        over_otto = [e for e in self.model.book if e.name.startswith("ID")]
        return self.random.choice(over_otto or [None])

    def _replace(self):
        old, pick = self._resting_order(), self.random.choice
        if not old or old.display or old.adds_liquidity or old.is_iso:
            return
        total = pick((old.entered, max(1, old.entered - 1), self._size()))
        if old.is_contingent:
            total, limit = max(total, old.minimum + 1), self._price(old.side)
        else:
            limit = pick((old.shown_price, self._any_price(old.side)))
        limit = pick((old.limit, limit))
        if old.firm not in BADGES or not is_on_tick(limit):
            name = self.market.replace(old.firm, old.name, total, dollars(limit))
            self.model.replace(old, name, total, limit)

    def _cancel(self):
        if old := self._resting_order():
            self.market.cancel(old.firm, old.name)
            self.model.cancel(lambda e: e is old)

    def _quote(self):
        badge, sides = self.random.choice(BADGES), []
        for side in "BS":
            limit, old = self._any_price(side), self.model.find(badge, QUOTE, side)
            if old:
                limit = self.random.choice((limit, limit, old.limit, old.limit, old.shown_price))
            sides.append((self._size() if self.random.random() < 0.85 else 0, limit))
        bid, ask = sides
        status = self.market.quote(badge, (bid[0], dollars(bid[1])), (ask[0], dollars(ask[1])))
        assert status == ("G" if bid[0] and ask[0] and bid[1] >= ask[1] else " ")
        if status == " ":
            self.model.quote(badge, bid, ask)

    def _away(self):
        bid, ask = (self.random.choice((None, self._price(side))) for side in "BS")
        if not (bid and ask and bid >= ask):
            self.market.away(*((10, dollars(p)) if p else (0, 0) for p in (bid, ask)))
            self.model.set_away(bid, ask)

    def _sweep(self):
        badge, (side, hits) = self.random.choice(BADGES), self.random.choice(("BS", "SB"))
        entry = Entry(badge, "sweep", side, self._price(hits), self._size())
        self.market.sweep(badge, hits, entry.size, dollars(entry.limit), XYZ)
        self.model.order(entry, rests=False)

    def _purge(self):
        badge = self.random.choice(("PMM", *BADGES))
        purge = UnderlyingPurgeRequest(badge, 1, 0, "XYZ")
        self.market.send(f"sqf-{badge}", purge, MarketReentryRequest(badge, 2, "XYZ"))
        self.model.cancel(lambda e: (e.firm, e.name) == (badge, QUOTE))
