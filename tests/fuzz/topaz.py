"""Topaz's Directed Orders, auctions and rotations, on top of each other, held to their promises."""

from collections import Counter
from decimal import Decimal

import msgspec

from exchange import events
from exchange.commands import Gateway
from exchange.core.overnight import carry
from exchange.engine.terms import MILLISECOND
from fuzz.choices import Choices
from fuzz.core import planned_session
from fuzz.crowd import BACKGROUND, CrowdedTerms
from fuzz.orderly import OrderlyDay
from fuzz.promises import Promises
from fuzz.rulebooks import PENNY_CONFIG
from protocols.cti import reports as cti
from protocols.frames import bodies
from protocols.otto import reports as otto
from protocols.otto import requests as otto_requests
from protocols.sqf import reports as sqf
from protocols.sqf import requests as sqf_requests
from support.fix import compose, order_text, split
from support.market import REPORT_CODECS, XYZ, configured

_ELECTIONS = {
    "pmm": "takes_directed_orders = true",
    "mm1": 'takes_directed_orders = true\nbackup_pmm = ["MM1"]\n'
    "risk = { max_contracts = 30, cancel_on_breach = true }",
    "mm2": 'backup_pmm = ["MM2"]',
}
_CONFIGS = tuple(
    configured(PENNY_CONFIG, f'rules = "topaz"\nclock = "manual"\n{day}', **_ELECTIONS)
    for day in (
        "start_time = 10:00:00",
        'start_time = 10:00:00\nopening = "process"',
        'start_time = 15:59:50\nhours = "exchange"',
    )
)
_COPIED = ("A", "A2", "PMM")
"""The firms that FIX DROP and CTI cover."""
_ENDED = ("4", "5", "C")
"""FIX's ExecTypes: cancelled, replaced and expired."""


def fuzz_topaz(data):
    """Two trading days. Each auction starts, and so ends, in a millisecond of its own."""
    choose = Choices(data)
    config, carried, sent = choose.pick(_CONFIGS), b"", []
    for days_on, plot in enumerate((choose.take(len(data) * 7 // 8), choose.take(len(data) // 8))):
        opening = msgspec.structs.replace(planned_session(config, days_on), carried=carried)
        day = WatchedDay(opening, days_on)
        terms = CrowdedTerms(Choices(plot), day.core.venue.market)
        while terms.choose:
            terms.choose.pick(_STEPS)(day, terms)
        day.close()
        carried = carry(day.core.venue)
        sent += day.sent
    return b"".join(sent)


class WatchedDay(OrderlyDay):
    """Every protocol tells of the ledger's contracts, and of each order's end."""

    promises = None
    _recorded = _last_auction_id = 0

    def run(self, *commands):
        self._told, self._ended, self._notices = Counter(), set(), []
        published = len(self.feeds["order"])
        super().run(*commands)
        market = self.core.venue.market
        ledger = market.ledger.trades()
        trades = [ledger[n] for n in range(self._recorded, len(ledger))]
        self._recorded = len(ledger)
        if self.promises is None:
            self.promises = Promises(market, market.find_series(XYZ))
            return
        self.promises.check([each for each in trades if each.instrument_id == XYZ])
        self._check_reports(trades)
        self._check_secrecy(self.feeds["order"][published:])
        if market.last_auction_id != self._last_auction_id:
            self._last_auction_id = market.last_auction_id
            super().wait(1)

    def wait(self, ms):
        clock = self.core.venue.market.clock
        until = clock.epoch_ns + ms * MILLISECOND
        while clock.epoch_ns < until:
            super().wait(max(1, (min(until, clock.next_due_ns) - clock.epoch_ns) // MILLISECOND))

    def close(self):
        """A hold, a broadcast, a PIM and an exposure each take a second at most."""
        self.wait(5000)
        assert not self.core.venue.market.auctions, "an order is left in an auction"
        super().close()

    def _decode(self, event):
        super()._decode(event)
        if event.kind not in (events.Kind.SEQUENCED, events.Kind.NOTICE):
            return
        port = list(self.core.venue.ports)[event.target]
        for body in bodies(event.payload)[0]:
            if event.gateway in REPORT_CODECS:
                self._hear(port, REPORT_CODECS[event.gateway].decode(body[1:]))
                continue
            fields = dict(split(body.decode().replace("\x01", "|").partition("|")[2]))
            kind = "drop" if event.gateway == Gateway.FIX_DROP else "own"
            self._told[kind] += int(fields.get(32, 0))
            if fields.get(150) in _ENDED:
                self._ended.add(port)

    def _hear(self, port, message):
        if isinstance(message, otto.OrderExecuted):
            self._told["own"] += message.quantity
        elif isinstance(message, otto.OrderCanceled | otto.OrderReplaced):
            self._ended.add(port)
        elif isinstance(message, otto.AuctionNotification | sqf.AuctionNotification):
            self._notices.append((port, message.auction_id))
        elif isinstance(message, cti.Trade):
            self._told["cti"] += message.trade_contracts
        elif port == "sqf-PMMB":
            return  # It hears what the badge's other login does.
        elif getattr(message, "notification_type", "") == "C":
            self._ended.add(port)
        elif isinstance(message, sqf.SimpleQuoteExecutionNotification | sqf.SimpleMsarNotification):
            self._told["own"] += message.contracts

    def _check_reports(self, trades):
        due, fills = Counter(), Counter()
        for trade in trades:
            for _, party, _ in trade.sides():
                fills[party.order_id] += trade.contracts
                due["own"] += trade.contracts
                if party.firm_name in _COPIED:
                    due["cti"] += trade.contracts
                    due["drop"] += trade.contracts
        assert +self._told == due, "the reports and the ledger disagree"
        for key, was in self.promises.before.seen.items():
            is_gone = not was.is_quote and key not in self.promises.after.seen
            assert not is_gone or fills[key] == was.size or was.port in self._ended, "a lost order"

    def _check_secrecy(self, published):
        holds = self.promises.holds
        for port, auction_id in self._notices:
            firms = self.core.venue.ports[port].firms.values()
            makers = [firm.member.name for firm in firms if firm.is_badge]
            assert auction_id not in holds or holds[auction_id] in makers, "a hold is seen"
        assert not any(getattr(each, "auction_id", 0) in holds for each in published)


def _directed(day, terms):
    """Over FIX, so that it may be routed. Its market maker often quotes just before."""
    choose = terms.choose
    maker, side = choose.pick(("MM1", "PMM")), choose.pick((1, 2))
    if choose.one_in(2):
        _quote(day, terms, maker)
    limit = choose.pick((terms.price(), Decimal("1.15" if side == 1 else "0.90")))
    tags = {"t7901": f"{maker}DO", "t204": choose.pick("008")}
    tags |= choose.mostly([{}], [{"t40": 1, "t44": None}, {"t59": 3}, {"t59": 1}], 3)
    text = order_text(terms.new_id("fix-FA"), side, terms.size(), limit, **tags)
    day.send("fix-FA", [compose(text, 2, "FA")])


def _quote(day, terms, badge=None):
    badge = badge or terms.choose.pick(("PMM", "MM1", "MM2"))
    bid, ask = sorted((terms.price(), terms.price()))
    quote = sqf_requests.ShortQuote(XYZ, bid, terms.size(), ask, terms.size(), "R")
    day.send(f"sqf-{badge}", [sqf_requests.SimpleQuoteBlockShort(badge, 1, 0, (quote,)).encode()])


def _makers_answer(day, terms):
    """It starts the PIM, with or without auto-match, or improves it, or releases the order."""
    running = [each for each in terms.market.auctions.values() if each.agency.is_directed]
    if not running:
        return
    choose, order = terms.choose, terms.choose.pick(running).agency
    badge, side = order.preferred.firms[0].name, chr(order.side)
    price, size = terms.price(), choose.mostly([order.size], [0], 4)
    if choose.one_in(2):
        answer = sqf_requests.SimpleMsarRequest(
            badge, 1, XYZ, "A", order.auction_id, price, side, size
        )
        day.send(f"sqf-{badge}", [answer.encode()])
        return
    limit = otto_requests.FlexLegPrice(price + Decimal("-0.03" if side == "B" else "0.03"))
    answer = otto_requests.NewOrderLong(
        firm_id=badge, instrument_id=XYZ, cl_ord_id=terms.new_id(badge), price=price,
        side="S" if side == "B" else "B", quantity=size, capacity="M", auction_type="F",
        auction_id=order.auction_id, flex_legs=choose.pick(((), (limit,))),
    )  # fmt: skip
    day.send(f"otto-{badge}", [answer.encode()])


def _mishap(day, terms):
    badge, how = terms.choose.pick(("PMM", "MM1")), terms.choose.below(4)
    if how == 0:
        day.log_off(f"{terms.choose.pick(('sqf', 'otto'))}-{badge}")
    elif how == 1:
        day.send(f"sqf-{badge}", [sqf_requests.UnderlyingPurgeRequest(badge, 1, 0, "XYZ").encode()])
    else:
        if how == 2:
            _operate(day, "kill", member=badge.lower())
        _operate(day, "reenable", member=badge.lower())


def _final_rotation(day, terms):
    """Only where the close is near, since the series trades no more."""
    if day.core.venue.opening.listing.hours == "exchange":
        _operate(day, "rotate", underlying="XYZ", final=True)
        if "N" in terms.market.events and terms.choose.one_in(2):
            day.wait(300_000)


def _operate(day, verb, **arguments):
    day.operate(msgspec.json.encode({"verb": verb, **arguments}))


_STEPS = (*BACKGROUND, *(_directed, _quote, _makers_answer) * 4, _mishap, _mishap, _final_rotation)
