"""What exchange operations send: every verb, with extreme arguments among the sound ones."""

import json

from exchange.config.schema import Risk
from fuzz.binary_requests import UNDERLYINGS

_CALL = "XYZ270115C00050000"
_SERIES = (*(_CALL,) * 8, "XYZ270115P00050000", "ABC270115C00022500", "XYZ991231C99999999")
_SERIES += ("XYZ270115C00055000", "LEG270115C00050000", "LEG270115P00055000")
_NEW_SERIES = (
    "XYZ991231C99999999",
    "XYZ270104P00000001",
    "XYZ270115C00000000",
    "SPY000229C00001000",
)
_MEMBERS = ("alpha", "A2", "B", "pmm", "MM1", "MM2", "retail")
_SECONDS = (0.001, 0.1, 0.15, 0.25, 1, 3, 121)
_EDGE_SECONDS = (0, 1e-300, 3600, 6 * 3600, 86_400, 31 * 86_400)
_RISK_VALUES = (1, 3, 100, 30_000, 65_535, 3_600_000, 2**32 - 1, True, "member", "account")
_EDGE_IDS = (0, 1, 2, 2**31 - 1, 2**31, 2**32 - 1)
_STATISTICS = ("penalty", "penalty", "contracts", "notional", "transactions")
_EDGE_VALUES = (
    *(None, True, [], {}, "", "\xdf" * 6, "\ud800", "x" * 65, 0, -1, 2**31, 2**63, 2**64, 1e308),
    *("NaN", "sNaN", "Infinity", "-0", "1e-999999999", "1e999999999", "0e999999999999"),
    *("1e9999999999999999999", "9" * 13, "1." + "0" * 40 + "1"),
)


def operation(terms):
    choose = terms.choose
    kinds = (_away, _away, _advance, _advance, _underlying, _amendment, _amendment, _amendment)
    verb = choose.mostly(kinds, (_staff,), 4)(terms)
    if choose.one_in(8):
        verb[choose.pick(list(verb))] = choose.pick(_EDGE_VALUES)
    payload = json.dumps(verb).encode()
    return choose.damage(payload) if choose.one_in(64) else payload


def _advance(terms):
    return {"verb": "advance", "seconds": terms.choose.mostly(_SECONDS, _EDGE_SECONDS, 32)}


def _underlying(terms):
    choose = terms.choose
    bid, ask = sorted(choose.mostly((50, 51, 49), (0.0001, 99_999.99, 199_999.99)) for _ in "ba")
    return {"verb": "underlying", "symbol": choose.pick(UNDERLYINGS), "bid": bid, "ask": ask}


def _away(terms):
    choose = terms.choose
    bid, bid_size, ask, ask_size = terms.two_sides()
    if choose.one_in(8):
        bid, ask = ask, bid
    return {
        "verb": "away",
        "series": choose.pick(_SERIES),
        "bid": str(bid),
        "bid_size": bid_size,
        "ask": str(ask),
        "ask_size": ask_size,
        "market": choose.pick("CX"),
        "firm": not choose.one_in(8),
        "fill_percent": choose.pick((100, 100, 50, 0)),
    }


def _amendment(terms):
    choose, trades = terms.choose, terms.recent_trades()
    trade = choose.pick(trades) if trades and not choose.one_in(16) else None
    cross_id = trade.cross_id if trade else choose.pick(_EDGE_IDS)
    match_id = choose.mostly((0, 0, trade.key if trade else 0), _EDGE_IDS)
    how = choose.below(6)
    if how < 2:
        verb = {"verb": "adjust", "price": str(terms.price())} if how else {"verb": "bust"}
        return verb | {"cross_id": cross_id, "match_id": match_id}
    verb = {"match_id": match_id, "apply": not choose.one_in(4)} | choose.mostly(
        ({"cross_ids": [cross_id]}, {"runs": [[max(cross_id - 3, 0), cross_id]]}),
        ({}, {"runs": [[0, 2**32 - 1]] * 2}, {"runs": [[9, 1]]}, {"cross_ids": [cross_id] * 2}),
        4,
    )
    if not choose.one_in(3):
        verb["theoretical_price"] = choose.pick((str(terms.price()), "0", "0.05", "9.00"))
    if how == 2:
        elsewhere = {choose.pick(_STATISTICS): choose.pick((30_000_000, 30_000_000, 1, 10**12))}
        return verb | {"verb": "market-event", "elsewhere": elsewhere}
    return verb | {
        "verb": "review",
        "ground": choose.pick(("error", "error", "catastrophic", "own-motion", "underlying")),
        "filed": choose.mostly([None], ("00:00:00", "10:00:00", "23:59:59", "09:31:00+14:00"), 4),
        "linkage": choose.one_in(4),
    }


def _staff(terms):
    choose = terms.choose
    member, underlying, on = choose.pick(_MEMBERS), choose.pick(UNDERLYINGS), choose.one_in(2)
    target = choose.mostly([underlying], [_CALL], 4)
    setting = {choose.pick(Risk.__struct_fields__): choose.mostly(_RISK_VALUES, _EDGE_VALUES)}
    verbs = (
        {"verb": "halt", "underlying": target},
        *[{"verb": "resume", "underlying": target}] * 4,
        {"verb": "pause", "underlying": underlying},
        {"verb": "luld", "underlying": underlying, "state": "limit" if on else "normal"},
        {"verb": "fast", "underlying": underlying, "on": on},
        {"verb": "kill" if on else "reenable", "member": member},
        *[{"verb": "reenable", "member": member}] * 2,
        *[{"verb": "risk", "member": member, "settings": setting}] * 4,
        {"verb": "timeout", "protocol": "otto", "user": "A", "timeout_ms": 99_999},
        {"verb": "list", "series": choose.pick(_NEW_SERIES)},
        {"verb": "closing-only", "series": _CALL, "on": on},
        {"verb": "corporate-action", "underlying": underlying},
        {"verb": "give-up", "occ": choose.pick((102, 102, 201, 7)), "member": member, "on": on},
        {"verb": "broker", "name": "CHBC", "fails": on},
    )
    if choose.one_in(8):
        return {"verb": "markets", "underlyings": [_underlying(terms)], "away": [_away(terms)]}
    return choose.pick(verbs)
