"""A market in which to auction strategies, and what their parties hear over OTTO."""

from protocols.otto import reports as otto
from support.auctions import AUCTION_MS
from support.market import CONFIG, XYZ, XYZ_55, Market

SPREAD, BUY_WRITE = 100_000_001, 100_000_002


def spread_market(size=20, config=CONFIG):
    """The 50 call is 2.00 to 2.10, the 55 call 1.00 to 1.10, and the stock 50.00 to 50.02.

    So SPREAD (50 less 55) is 0.90 to 1.10, and BUY_WRITE (stock less 50) 47.90 to 48.02.
    """
    market = Market(config)
    market.operate("underlying", symbol="XYZ", bid="50.00", ask="50.02")
    market.quote("PMM", (size, "2.00"), (size, "2.10"))
    market.quote("PMM", (size, "1.00"), (size, "1.10"), series=XYZ_55)
    assert market.strategy((1, XYZ), (-1, XYZ_55)) == SPREAD
    assert market.strategy((100, 0), (-1, XYZ)) == BUY_WRITE
    return market


def executed(market, kinds):
    """Return the last call's executions of those types: B is a whole, C an option, D stock."""
    return [
        message
        for messages in market.heard.values()
        for message in messages
        if isinstance(message, otto.OrderExecuted) and message.ord_exec_type in kinds
    ]


def wholes(market):
    """Return who traded a strategy, as (units, net price) by firm. A's counter-side is "contra"."""
    found = {}
    for m in executed(market, "B"):
        is_contra = m.cl_ord_id.startswith("CONTRA")
        found.setdefault("contra" if is_contra else m.firm_id, []).append(
            (m.quantity, str(m.price))
        )
    return found


def legs(market, order):
    """Return its trades in the legs, as (series, side, quantity, price)."""
    return [
        (m.leg_instrument_id, m.side, m.quantity, m.price)
        for m in executed(market, "CD")
        if m.cl_ord_id == order
    ]


def named_contra(market):
    """Return the terms that let `wholes` tell a counter-side from its agency order."""
    return {"contra_cl_ord_id": f"CONTRA{market.new_id()}"}


def conclude(market):
    market.wait(AUCTION_MS)
    return wholes(market)
