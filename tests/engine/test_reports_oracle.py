"""`strikebook report` against an oracle, on a random session under each rulebook."""

import random
from decimal import Decimal

import pytest
from msgspec.structs import replace

from exchange.commands import Command, Gateway, Kind
from exchange.config.rulebooks import RULEBOOKS
from exchange.obligations.excuses_file import read_excuses
from exchange.obligations.reports import make_reports
from protocols.otto import reports as otto
from protocols.sqf import requests as sqf
from support import auctions, trades
from support.duty_oracle import SECOND, Listed, Oracle
from support.market import CONFIG, configured
from support.recorded import Recorded

MOST_ORDERS, STEPS = 3, 150
PMMS, CMMS = {"XYZ": "PMM", "ABC": "MM1"}, {"XYZ": ["MM1", "MM2", "MM3"], "ABC": ["PMM"]}
BADGES = ("PMM", "MM1", "MM2", "MM3")
MEMBER_OF = {badge: badge.lower() for badge in BADGES}
MEMBER_OF |= {"A": "alpha", "A2": "alpha", "CUST": "retail", "MB": "mm2"}
# XYZ has a regular, a quarterly and a long-term pair. Nobody is appointed in SPY.
SERIES = {n: Listed("XYZ", n < 3) for n in range(1, 7)}
SERIES |= {7: Listed("ABC"), 8: Listed("ABC"), 9: Listed("SPY"), 10: Listed("SPY")}
PRICES = [Decimal(cents) / 100 for cents in range(85, 130, 5)]
NINE_THIRTY, FOUR_PM = 34_200 * SECOND, 57_600 * SECOND
CLOCKS = {
    "": 36_000,
    'clock = "manual"': 36_000,
    'clock = "manual"\nhours = "exchange"\nstart_time = 09:29:50': 34_190,
    'clock = "manual"\nhours = "exchange"\nstart_time = 15:58:00': 57_480,
}
"""With the second at which each starts."""


def port(protocol, user, *firms, more=""):
    names = ", ".join(f'"{firm}"' for firm in firms or [user])
    return f'[[ports]]\nprotocol = "{protocol}"\nuser = "{user}"\npassword = "x"\nfirms = [{names}]\n{more}\n'


def config_for(rules, venue):
    config = CONFIG.replace("[2027-01-15]", "[2027-01-15, 2027-03-31, 2027-10-15]", 1)
    config = config.replace("[50, 55]", "[50]") + port("cti", "ALL", *MEMBER_OF)
    config += port("otto", "MB") + port("otto", "MM3")
    config += port("otto", "MM2", more="quo = true" * (rules == "nom"))
    members = {"mm1": "risk = { volume = 40 }", "mm2": 'mnemonics = ["MB"]'}
    if rules == "topaz":
        members["mm3"] = 'backup_pmm = ["MM3"]\ntakes_directed_orders = true'
    return configured(config, f'rules = "{rules}"\n{venue}', **members)


class RandomSession(Recorded):
    """Whatever it is told, the oracle hears."""

    def __init__(self, folder, rules, seed):
        self.draw = draw = random.Random(seed)
        self.rules, clock = rules, draw.choice(list(CLOCKS))
        self.is_process = draw.random() < 0.7
        self.time, self.block, self.executions, self.orders = CLOCKS[clock] * SECOND, None, [], []
        self.closes = FOUR_PM if "exchange" in clock else 10**18
        self.oracle = Oracle(rules, SERIES, PMMS, CMMS, MEMBER_OF, "MM3" * (rules == "topaz"))
        super().__init__(
            folder, config_for(rules, clock + '\nopening = "process"' * self.is_process)
        )
        self.start = self.time

    def run(self, *commands):
        super().run(*commands)
        block, self.block = self.block, None
        self.oracle.hear(self, self.time, block, self.rules == "nom")
        self.oracle.look_at_widths(self.time)
        for messages in self.heard.values():
            self.executions += [m for m in messages if isinstance(m, otto.OrderExecuted)]

    def pass_time(self, ms=None):
        """It stops at 9:30, where the oracle looks at the PMMs' quotes."""
        ms = ms or self.draw.choice((1, 100, 400, 500, 999, 1000, 5000, 20_000))
        if self.time < NINE_THIRTY:
            ms = min(ms, (NINE_THIRTY - self.time) // 10**6)
        self.time += ms * 10**6
        if self.time == NINE_THIRTY:
            self.oracle.look_at_widths(self.time)
        self.wait(ms)
        if self.time >= self.closes:
            self.oracle.closed |= {*SERIES, 11}

    def any_series(self):
        return self.draw.choice([1, 1, 1, 1, 2, 7, 7, *self.oracle.series])

    def send_quotes(self):
        draw, quotes = self.draw, []
        badge = draw.choice(BADGES + BADGES[:1])
        for series in sorted({self.any_series() for _ in range(draw.choice((1, 1, 3, 20)))}):
            bid = draw.choice(PRICES[:6])
            ask = bid + Decimal(draw.choice(("0.10", "0.20", "0.25", "0.25", "0.30")))
            sizes = [draw.choice((0, 2, 5, 5, 10, 10, 10, 20)) for _ in "BS"]
            quotes.append(sqf.ShortQuote(series, bid, sizes[0], ask, sizes[1], "R"))
        self.block = sqf.SimpleQuoteBlockShortDetailed(badge, next(self._ids), 0, tuple(quotes))
        self.send(f"sqf-{badge}", self.block)

    def send_order(self):
        draw = self.draw
        firm = draw.choice(("A", "A", "A2", "CUST", "MB", "MB", "PMM", "MM2", "MM2", "MM3"))
        terms = {
            "capacity": draw.choice("M" if firm in BADGES else "C" * (firm == "CUST") or "CCCPFFBO")
        }
        terms |= {"tif": draw.choice("DDDI"), "cust_acct": draw.choice(("", "ONE", "TWO"))}
        if firm not in BADGES and draw.random() < 0.04:
            terms["preferred_party"] = draw.choice(BADGES)
        elif firm == "CUST" and self.rules == "topaz" and draw.random() < 0.4:
            terms |= {"preferred_party": "MM3", "auction_type": "P"}
        what = draw.choice("BS"), draw.choice((1, 3, 5, 6, 10, 25)), draw.choice(PRICES)
        self.orders.append((firm, self.order(firm, *what, self.any_series(), **terms)))

    def meet_own_order(self):
        draw, series, price = self.draw, self.any_series(), self.draw.choice(PRICES[2:6])
        for side, firm in zip("BS", draw.choice((("A", "A2"), ("MB", "MB"))), strict=True):
            order = self.order(firm, side, 4, price, series, capacity=draw.choice("CCPFFBO"))
            self.orders.append((firm, order))
            if side == "B":
                self.pass_time(draw.choice((1, 999, 1000)))
                draw.choice((self.amend_order, self.send_quotes, self.pass_time))()

    def amend_order(self):
        draw = self.draw
        firm, order = draw.choice(self.orders[-2:] or [("A", "NONE")])
        if draw.random() < 0.3:
            self.cancel(firm, order)
        else:
            terms = draw.choice((2, 5, 8)), draw.choice(PRICES)
            self.orders.append((firm, self.replace(firm, order, *terms, cust_acct="ONE")))

    def send_sweep(self):
        draw = self.draw
        terms = draw.choice("BS"), draw.choice((2, 9)), draw.choice(PRICES), self.any_series()
        self.sweep(draw.choice(BADGES), *terms)

    def hold_auction(self):
        draw, series = self.draw, self.any_series()
        kind = draw.choice((auctions.PIM, auctions.PIM, auctions.FACILITATION))
        size, price = 5 if kind == auctions.PIM else 50, draw.choice(PRICES)
        request = auctions.cross_request(self, kind, size, price, "B", series)
        heard = self.send("otto-A", request)
        for accepted in [m for m in heard if isinstance(m, otto.CrossOrderAccepted)]:
            started = auctions.Started(kind, series, "B", accepted.auction_id, "", "")
            auctions.respond_over_sqf(self, started, draw.choice(BADGES), 3, price)

    def purge_quotes(self):
        self.purge(self.draw.choice(BADGES), self.draw.choice(("*", "XYZ", "ABC")))

    def lose_connection(self):
        badge = self.draw.choice(BADGES[1:])
        self.disconnect(f"sqf-{badge}")
        self.oracle.lose(badge, self.time)
        self.connections[f"sqf-{badge}"] = self.connect(f"sqf-{badge}")

    def lose_gateway(self):
        self.purge("MM3", "SPY")  # A silence just before the loss would read as a crash.
        self.run(Command(Kind.GATEWAY_LOST, Gateway.SQF))
        for badge in BADGES:
            self.oracle.lose(badge, self.time)
        lost = self.time
        self.pass_time()
        for badge in BADGES:
            self.connections[f"sqf-{badge}"] = self.connect(f"sqf-{badge}")
        if self.rules in ("mrx", "gemx"):
            self.oracle.absences.append((None, None, lost, self.time))

    def open_underlying(self):
        root = self.draw.choice(("XYZ", "XYZ", "ABC", "SPY"))
        self.oracle.open_underlying(root, max(self.time, NINE_THIRTY))
        self.oracle.look_at_widths(self.time)
        self.operate("underlying", symbol=root, bid="50", ask="50.01")

    def halt_or_resume(self):
        target = self.draw.choice(("XYZ", "ABC", self.osi(1)))
        self.operate(self.draw.choice(("halt", "resume", "resume", "resume")), underlying=target)

    def rotate(self):
        draw, target = self.draw, self.draw.choice(("XYZ", "ABC", self.osi(1)))
        if draw.random() < 0.5:
            self.operate("conduct", underlying=target)
        else:
            is_final = self.closes == FOUR_PM and draw.random() < 0.5
            self.operate("rotate", underlying=target, final=is_final)

    def list_series(self):
        self.oracle.series[11] = Listed("XYZ", is_intraday=True)
        self.operate("list", series="XYZ270115C00060000")

    def amend_trade(self):
        draw = self.draw
        if not self.executions:
            return
        m, how = draw.choice(self.executions), draw.randrange(3)
        if how == 0:
            self.operate("bust", cross_id=m.cross_id, match_id=m.match_id)
        elif how == 1:
            self.operate("adjust", cross_id=m.cross_id, price="1.00")
        elif m.quantity > 1 and m.firm_id in ("A", "A2"):
            names = ("cl_ord_id", "cross_id", "match_id", "side", "quantity", "instrument_id")
            parts = trades.split(1), trades.split(m.quantity - 1)
            trades.modify(self, *parts, firm=m.firm_id, **{n: getattr(m, n) for n in names})

    def trade(self, steps):
        weights = {self.send_quotes: 22, self.send_order: 36, self.pass_time: 16}
        weights |= {self.amend_order: 7, self.open_underlying: 5, self.amend_trade: 5}
        weights |= {self.meet_own_order: 6}
        weights |= {self.send_sweep: 2, self.hold_auction: 4, self.halt_or_resume: 3}
        weights |= {self.purge_quotes: 2, self.lose_connection: 1, self.lose_gateway: 0.5}
        weights |= {self.list_series: 0.5, self.rotate: 3 * (self.rules == "topaz")}
        for step in self.draw.choices(list(weights), list(weights.values()), k=steps):
            step()

    def excuse(self):
        lines = ["date,member,symbol,from,to"]
        for member, what, symbol in (("pmm", "XYZ", "XYZ"), ("mm2", 1, self.osi(1))):
            span = sorted(self.draw.sample(range(self.start // SECOND, self.time // SECOND + 9), 2))
            self.oracle.absences.append((member, what, *(at * SECOND for at in span)))
            times = (f"{at // 3600}:{at // 60 % 60:02}:{at % 60:02}" for at in span)
            lines.append(",".join(("2027-01-04", member, symbol, *times)))
        path = self.folder / "excused.csv"
        path.write_text("\n".join(lines))
        return read_excuses(path)


def figures(table, keys, columns):
    """Seconds, which are written with a point, are given in nanoseconds."""

    def plain(cell):
        is_time = isinstance(cell, str) and cell.replace(".", "").isdigit()
        return int(Decimal(cell) * SECOND) if is_time else cell

    found = {}
    for row in (dict(zip(table.columns, row, strict=True)) for row in table.rows):
        key = tuple(row[name] for name in keys.split())
        found[key if len(key) > 1 else key[0]] = [plain(row[name]) for name in columns.split()]
    return found


@pytest.mark.parametrize("rules", list(RULEBOOKS))
@pytest.mark.parametrize("seed", range(2))
def test_reports_agree_with_what_members_were_told(tmp_path, monkeypatch, rules, seed):
    duties = RULEBOOKS[rules].duties
    duties = replace(duties, customers=replace(duties.customers, daily_orders=MOST_ORDERS))
    monkeypatch.setitem(RULEBOOKS, rules, replace(RULEBOOKS[rules], duties=duties))
    session = RandomSession(tmp_path, rules, f"{rules}{seed}")
    session.trade(STEPS)
    oracle = session.oracle

    tables = make_reports(session.save(), excuses=session.excuse())

    if rules == "topaz":
        found = figures(tables["quoting"], "member class duty", "base figure")
        classes = {key[0]: found.pop(key) for key in list(found) if key[1] == "(all)"}
        assert {key: pair for key, pair in found.items() if pair[0]} == oracle.continuous()
        assert classes == oracle.classes_begun()
        assert figures(tables["opening"], "class", "series opened by_backup") == oracle.rotations()
    else:
        found = figures(tables["quoting"], "member role", "open_s quoted_s excused_s")
        assert found == oracle.quoting()
        assert figures(tables["opening"], "class", "series quoted unopened") == oracle.opening()
    found = figures(tables["appointments"], "member", "appointed outside base")
    assert found == oracle.appointments()
    assert figures(tables["small-orders"], "class", "volume small") == oracle.small_orders()
    found = figures(tables["customers"], "member account", "orders replacements")
    assert found == oracle.customers(MOST_ORDERS)
    found = figures(tables["exposure"], "match_id", "rule contracts agency_age_s contra_age_s")
    assert found == oracle.exposure()
