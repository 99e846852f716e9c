"""Topaz's Directed Orders, auctions and rotations, on top of each other, held to their promises."""

from decimal import Decimal

import msgspec

from fuzz.crowd import BACKGROUND
from fuzz.promises.topaz import TopazPromises
from fuzz.rulebooks import PENNY_CONFIG
from fuzz.watched import watch_two_days
from protocols.otto import requests as otto_requests
from protocols.sqf import requests as sqf_requests
from support.fix import compose, order_text
from support.market import XYZ, configured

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


def fuzz_topaz(data):
    return watch_two_days(data, _CONFIGS, _STEPS, TopazPromises)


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
