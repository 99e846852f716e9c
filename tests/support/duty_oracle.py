"""The six reports' figures, worked out plainly from what members and the depth feed were told.

It shares nothing with `exchange.obligations` and never looks into the engine. Times are in
nanoseconds since midnight.
"""

from collections import Counter, defaultdict
from decimal import Decimal
from itertools import pairwise
from typing import NamedTuple

from protocols.cti import reports as cti
from protocols.feeds import common
from protocols.otto import reports as otto
from protocols.sqf import reports as sqf

SECOND = 10**9
WIDTHS = [("1.99", "0.25"), ("5", "0.40")]
"""701(a)(8), by the highest bid."""


class Listed(NamedTuple):
    root: str
    is_regular: bool = True
    """Neither quarterly nor nine months from expiration."""
    is_intraday: bool = False


class Side(NamedTuple):
    price: Decimal
    size: int
    reference: int
    since: int
    sequence: int


class Oracle:
    def __init__(self, rules, series, pmms, cmms, member_of, backup):
        self.rules, self.series, self.pmms, self.cmms = rules, dict(series), pmms, cmms
        self.member_of, self.backup = member_of, backup
        self.badges = {*pmms.values(), *(badge for each in cmms.values() for badge in each)}
        self.quotes = defaultdict(dict)  # By badge and series, and then by side.
        self.quo = {}  # By badge and client id: its series, side and open size.
        self.changes = []  # When, a fact, and whether it is now true.
        self.begun, self.preferenced, self.quoted_classes = {}, {}, set()
        self.opened, self.closed, self.joined, self.opened_by_backup = {}, set(), set(), set()
        self.underlying_opened, self.valid_width = {}, set()
        self.entered, self.replaced = {}, {}
        self.accounts, self.replacements = Counter(), Counter()
        self.sides = {}  # By match id: CTI's report, and what else was so when it traded.
        self.absences = []  # Member, root or series, start and end. None is any.
        self.end, self.executed = 0, set()

    # ---- listening

    def hear(self, market, now, block=None, is_quo=False):
        """`block` is the one that has just been sent, if any."""
        self.end = now
        if block is not None:
            self._quoted(block, market.heard[f"sqf-{block.badge}"][0], now)
        standing = {key: dict(sides) for key, sides in self.quotes.items()}
        self.executed = set()
        for port, messages in market.heard.items():
            for message in messages:
                if port.startswith("otto"):
                    self._hear_otto(message, is_quo and port == "otto-MM2")
                elif port == f"sqf-{getattr(message, 'badge', '')}":
                    self._hear_sqf(message, now)
        for message in market.feeds["depth"]:
            if isinstance(message, common.TradingAction):
                self._state_changed(message)
        for message in market.heard["cti-ALL"]:
            self._hear_cti(message, standing)

    def lose(self, badge, now, root=None, sequence=2**64):
        """A purge in the middle of a block spares the quotes that follow it."""
        for series, listed in self.series.items():
            is_older = all(each.sequence < sequence for each in self.quotes[badge, series].values())
            if root in (None, listed.root) and is_older:
                self.quotes[badge, series].clear()
                self._note(badge, series, now)

    def open_underlying(self, root, at):
        self.underlying_opened.setdefault(root, at)

    def look_at_widths(self, now):
        """A quote from before the underlying opened counts if it still stands."""
        for series, listed in self.series.items():
            if now >= self.underlying_opened.get(listed.root, now + 1):
                sides = self.quotes[self.pmms.get(listed.root), series]
                self._note_width(series, *(sides[s].price if s in sides else 0 for s in "BS"), now)

    def _note_width(self, series, bid, ask, now):
        began = self.underlying_opened.get(self.series[series].root, now + 1)
        width = next(Decimal(width) for top, width in WIDTHS if bid <= Decimal(top))
        if began <= now <= began + 60 * SECOND and ask and ask - bid <= width:
            self.valid_width.add(series)

    def _quoted(self, block, reply, now):
        for quote, response in zip(block.quotes, reply.responses, strict=False):
            badge, series = block.badge, quote.instrument_id
            if response.quote_status_code != " ":
                continue
            old, new = self.quotes[badge, series], {}
            for side, price, size, reference in (
                ("B", quote.bid_price, quote.bid_size, response.bid_sequence),
                ("S", quote.ask_price, quote.ask_size, response.ask_sequence),
            ):
                keeps_time = side in old and old[side].reference == reference
                if size:
                    since = old[side].since if keeps_time else now
                    new[side] = Side(price, size, reference, since, response.sequence)
            self.quotes[badge, series] = new
            if new:
                self._begin(badge, series, now, is_quote=True)
            if badge == self.pmms[self.series[series].root]:
                self._note_width(series, *(new[s].price if s in new else 0 for s in "BS"), now)
            self._note(badge, series, now)

    def _begin(self, firm, series, now, is_quote):
        """Topaz's 804(e)(2) speaks of the trading day, which a final rotation follows."""
        if firm in self.badges and series not in self.closed:
            self.begun.setdefault((self.member_of[firm], series), now)
        if is_quote:
            self.quoted_classes.add((self.member_of[firm], self.series[series].root))

    def _note(self, badge, series, now):
        sides = set(self.quotes[badge, series])
        sides |= {s for (b, _), (at, s, n) in self.quo.items() if (b, at) == (badge, series) and n}
        self.changes.append((now, ("both", self.member_of[badge], series), len(sides) == 2))
        self.changes.append((now, ("any", badge, series), bool(sides)))

    def _state_changed(self, message):
        series, is_open = message.instrument_id, message.current_trading_state == "T"
        self.changes.append((message.timestamp, ("open", series), is_open))
        if is_open and series not in self.opened:
            self.opened[series] = message.timestamp
            standing = self.quotes | dict.fromkeys(self.executed, True)
            if series in self.series and not self.series[series].is_intraday:
                quoting = [badge for badge in self.badges if standing.get((badge, series))]
                self.joined |= {(self.member_of[b], self.series[series].root) for b in quoting}
                if self._is_backed_up(series, standing):
                    self.opened_by_backup.add(series)

    def _is_backed_up(self, series, standing):
        pmm = self.pmms.get(self.series[series].root)
        return standing.get((self.backup, series)) and not standing.get((pmm, series))

    def _hear_sqf(self, message, now):
        if isinstance(message, sqf.Notification):
            now = message.seconds * SECOND + message.nanoseconds
        badge = message.badge
        if isinstance(message, sqf.UnderlyingPurgeNotification):
            self.lose(badge, now, message.underlying_symbol.strip("*") or None, message.sequence)
        elif isinstance(message, sqf.InstrumentPurgeNotification):
            self.quotes[badge, message.instrument_id].clear()
            self._note(badge, message.instrument_id, now)
        elif isinstance(message, sqf.SimpleQuoteExecutionNotification) and message.message_id:
            sides = self.quotes[badge, message.instrument_id]
            side = sides.pop(message.side)
            self.executed.add((badge, message.instrument_id))
            if left := side.size - message.contracts:
                sides[message.side] = side._replace(size=left)
            self._note(badge, message.instrument_id, now)
        elif isinstance(message, sqf.MsarAccept):
            self.entered[badge, message.message_id] = now
            if message.msar_type == "M":  # An answer to an auction is no order of 805(a).
                self._begin(badge, message.instrument_id, now, is_quote=False)

    def _hear_otto(self, m, is_quo):
        now, key = m.timestamp, (getattr(m, "firm_id", ""), getattr(m, "cl_ord_id", ""))
        if isinstance(m, otto.CrossOrderAccepted):
            for role in ("primary", "contra"):
                terms = (getattr(m, f"{role}_{name}") for name in ("capacity", "cust_acct"))
                self._accept((m.firm_id, getattr(m, f"{role}_cl_ord_id")), *terms, now)
        elif isinstance(m, otto.OrderAccepted | otto.OrderReplaced):
            is_new = isinstance(m, otto.OrderAccepted)
            self._accept(key, m.capacity, getattr(m, "cust_acct", ""), now, not is_new)
            is_response = m.auction_id and m.tif != "I" and is_new
            if not is_response:
                self._begin(m.firm_id, m.instrument_id, now, is_quo)
            if (party := getattr(m, "preferred_party", "")) and m.auction_type != "P":
                seat = self.member_of[party], self.series[m.instrument_id].root
                self.preferenced.setdefault(seat, now)
            if is_quo:
                self.quo.pop((m.firm_id, getattr(m, "orig_cl_ord_id", "")), None)
                self.quo[key] = m.instrument_id, m.side, m.quantity
        elif isinstance(m, otto.OrderExecuted) and key in self.quo:
            self.quo[key] = *self.quo[key][:2], self.quo[key][2] - m.quantity
        elif isinstance(m, otto.OrderCanceled) and key in self.quo:
            self.quo[key] = *self.quo[key][:2], 0
        if key in self.quo:
            self._note(key[0], self.quo[key][0], now)

    def _accept(self, key, capacity, account, now, is_replacement=False):
        self.entered[key] = now
        if capacity == "C":
            self.accounts[self.member_of[key[0]], account] += 1
            self.replacements[self.member_of[key[0]], account] += is_replacement

    def _hear_cti(self, m, standing):
        if isinstance(m, cti.CancelTrade):
            del self.sides[m.match_id]
        elif isinstance(m, cti.Trade) and m.execution_market == " ":
            if m.ref_match_id:
                self.sides[m.match_id] = m, *self.replaced[m.ref_match_id][1:]
                self.sides.pop(m.ref_match_id, None)
            else:
                self.sides[m.match_id] = m, *self._circumstances(m, standing)
            self.replaced[m.match_id] = self.sides[m.match_id]

    def _circumstances(self, m, standing):
        """Return when it traded, since when it stood, and whether it was small and the PMM's."""
        now = m.seconds * SECOND + m.nanoseconds
        is_pmm = m.firm == self.pmms.get(m.underlying_symbol)
        if m.quote_id != cti.NO_ID:
            is_pmm |= m.firm == self.backup and bool(self._is_backed_up(m.option_id, standing))
            side = standing[m.firm, m.option_id].get(m.trade_side)
            return now, side.since if side else now, False, is_pmm
        key = m.firm, m.order_id or m.sqf_sweep_id
        return now, self.entered[key], m.order_size <= 5 and key not in self.quo, is_pmm

    # ---- quoting

    def _moments(self):
        """Yield each stretch in which nothing changed: its start, its length and what was true."""
        changes, facts = sorted(self.changes, key=lambda change: change[0]), set()
        edges = {at for at, _, _ in changes} | {at for each in self.absences for at in each[2:]}
        edges |= {*self.begun.values(), *self.preferenced.values(), self.end}
        for start, end in pairwise(sorted(at for at in edges if at <= self.end)):
            while changes and changes[0][0] <= start:
                _, fact, is_true = changes.pop(0)
                (facts.add if is_true else facts.discard)(fact)
            yield start, end - start, facts

    def _is_absent(self, member, series, now):
        return any(
            whose in (None, member) and what in (None, series, self.series[series].root)
            for whose, what, start, end in self.absences
            if start <= now < end
        )

    def _seats(self):
        for root, pmm in self.pmms.items():
            ids = [series for series, listed in self.series.items() if listed.root == root]
            for badge in (pmm, *self.cmms[root]):
                member = self.member_of[badge]
                begun = {s: self.begun[member, s] for s in ids if (member, s) in self.begun}
                yield badge, member, root, ids, begun

    def quoting(self):
        """MRX's 804(e)(1) to (4): by member and role, the time open, quoted and excused."""
        figures, owed = {}, []
        for badge, member, root, ids, begun in self._seats():
            role = "Preferred CMM" if (member, root) in self.preferenced else "CMM" * bool(begun)
            role = "PMM" if badge == self.pmms[root] else role
            for series in ids if role else ():
                figure = figures.setdefault((member, role), [0, 0, 0])
                listed = self.series[series]
                if not listed.is_intraday and (role == "PMM" or listed.is_regular):
                    owed.append((member, series, figure))
        for now, length, facts in self._moments():
            for member, series, figure in owed:
                if ("open", series) in facts and self._is_absent(member, series, now):
                    figure[2] += length
                elif ("open", series) in facts:
                    figure[0] += length
                    figure[1] += length * (("both", member, series) in facts)
        return figures

    def continuous(self):
        """Topaz's 804(e) and 803.03(a): by member, class and duty, the time owed and kept."""
        figures, seats = defaultdict(lambda: [0, 0]), list(self._seats())
        for now, length, facts in self._moments():
            for badge, member, root, ids, begun in seats:
                due = [
                    s for s in ids if ("open", s) in facts and not self._is_absent(member, s, now)
                ]
                kept = {s for s in due if ("both", member, s) in facts}
                if badge == self.pmms[root]:
                    duties = [("all series", s in kept) for s in due]
                else:
                    mine = [s for s in due if begun.get(s, now + 1) <= now]
                    duties = [("each series begun", s in kept) for s in mine]
                    share = 90 if self.preferenced.get((member, root), now + 1) <= now else 60
                    if due and min(begun.values(), default=now + 1) <= now:
                        duties.append((f"{share}% of series", 100 * len(kept) >= share * len(due)))
                    duties += [
                        ("as back-up PMM", s in kept)
                        for s in due
                        if badge == self.backup and ("any", badge, s) in facts
                        if ("any", self.pmms[root], s) not in facts
                    ]
                for duty, is_kept in duties:
                    figures[member, root, duty][0] += length
                    figures[member, root, duty][1] += length * is_kept
        return dict(figures)

    def classes_begun(self):
        """Topaz's 804(e)(2)(ii): by member, those joined in the rotation and those begun later."""
        figures = defaultdict(lambda: [0, 0])
        for badge, member, root, ids, begun in self._seats():
            has_opened = any(s in self.opened and not self.series[s].is_intraday for s in ids)
            is_quoted = begun and (member, root) in self.quoted_classes
            if badge != self.pmms[root] and is_quoted and has_opened:
                figures[member][(member, root) not in self.joined] += 1
        return dict(figures)

    # ---- the other five

    def _mornings(self):
        for root in self.pmms:
            yield (
                root,
                [s for s, at in self.series.items() if at.root == root and not at.is_intraday],
            )

    def opening(self):
        """701(c)(3): by class, its series, those quoted in time, and the rest that never opened."""
        return {
            root: [
                len(ids),
                sum(s in self.valid_width for s in ids),
                sum(s not in self.valid_width and s not in self.opened for s in ids),
            ]
            for root, ids in self._mornings()
        }

    def rotations(self):
        """Topaz's 701(b): by class, its series, those opened, and those that a back-up opened."""
        return {
            root: [
                len(ids),
                *(sum(s in at for s in ids) for at in (self.opened, self.opened_by_backup)),
            ]
            for root, ids in self._mornings()
        }

    def _trades(self):
        """Yield each side with the other."""
        by_trade = defaultdict(list)
        for side in self.sides.values():
            by_trade[side[0].trade_id, side[0].correction_number].append(side)
        for one, other in by_trade.values():
            yield one, other
            yield other, one

    def appointments(self):
        """805(b)(2) and (3): by member, its contracts inside and outside, and the base."""
        figures = defaultdict(lambda: [0, 0, 0])
        for (m, *_), _ in self._trades():
            if m.firm in self.badges:
                member, root = self.member_of[m.firm], m.underlying_symbol
                is_appointed = m.firm in (self.pmms.get(root), *self.cmms.get(root, ()))
                figures[member][not is_appointed] += m.trade_contracts
                if m.firm in self.pmms.values() or (member, root) in self.quoted_classes:
                    figures[member][2] += m.trade_contracts
        return dict(figures)

    def small_orders(self):
        """713.01(c): by class, its volume and the part that was small orders with the PMM."""
        figures = defaultdict(lambda: [0, 0])
        for (m, _, _, is_small, is_pmm), (_, _, _, other_is_small, other_is_pmm) in self._trades():
            for key in (m.underlying_symbol, "(all)") if m.trade_side == "B" else ():
                if m.auction_type != "F":
                    counts = (is_small and other_is_pmm) or (is_pmm and other_is_small)
                    figures[key][0] += m.trade_contracts
                    figures[key][1] += m.trade_contracts * counts
        return dict(figures)

    def customers(self, most):
        """Rule 100: by member and account, its orders and how many were replacements."""
        return {key: [n, self.replacements[key]] for key, n in self.accounts.items() if n > most}

    def exposure(self):
        """717(d) and (e): by the agency side's match id, the paragraph, its size and both ages."""
        leads, turns = {}, {key: turn for turn, key in enumerate(self.entered)}
        principal, solicited = ("12(a)", "12(c)") if self.rules == "nom" else ("717(d)", "717(e)")
        for (m, now, since, *_), (other, _, other_since, *_) in self._trades():
            mechanism = m.auction_type if self.rules != "nom" else ""
            if self.member_of[m.firm] != self.member_of[other.firm] or now - since >= SECOND:
                continue
            if m.capacity in "FM" or m.auction_type == "O" or mechanism in ("F", "P"):
                continue
            figures = m.trade_contracts, now - since, now - other_since
            if other.capacity in "FM" and since - other_since < SECOND:
                leads[m.match_id] = [principal, *figures]
            elif other.capacity in "BO" and mechanism != "S":
                is_second = turns[other.firm, other.order_id] < turns[m.firm, m.order_id]
                if not (m.capacity in "BO" and is_second and now - other_since < SECOND):
                    leads[m.match_id] = [solicited, *figures]
        return leads
