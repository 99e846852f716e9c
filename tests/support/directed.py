"""Topaz's Directed Orders in memory. Firm A directs each order, which buys."""

import pytest

from protocols.otto import reports as otto
from support.fix import order_text
from support.market import FIX_CONFIG, XYZ, configured

ELECTIONS = {"pmm": "takes_directed_orders = true", "mm1": "takes_directed_orders = true"}
TOPAZ = configured(FIX_CONFIG, 'rules = "topaz"', **ELECTIONS)
PROTOCOLS = pytest.mark.parametrize("protocol", ["otto", "sqf"])


def with_port_setting(config, setting, *users):
    for user in users:
        config = config.replace(f'user = "{user}"\n', f'user = "{user}"\n{setting}\n')
    return config


def respond(market, protocol, held, contracts, price):
    """As the PMM. No contracts release the order."""
    if protocol == "otto":
        market.sell("PMM", contracts, price, capacity="M", **held)
    else:
        market.sweep("PMM", "B", contracts, price, XYZ, "A", held["auction_id"])


def executions(market):
    """What the Directed Order has just been told, as contracts and price."""
    return [(int(m[32]), m[31]) for m in market.heard["fix-FA"] if 32 in m]


def announced(market):
    return [(m.auction_type, m.quantity, str(m.price)) for m in notices(market, "FIRM")]


def direct(market, quantity, price, to="MM1", **tags):
    tags = {"t204": 0, "t7901": f"{to}DO"} | tags
    return market.fix("FA", order_text(market.new_id(), 1, quantity, price, **tags))


def notices(market, firm):
    heard = market.heard[f"otto-{firm}"]
    return [m for m in heard if isinstance(m, otto.AuctionNotification) and m.auction_event != "E"]


def answering(market, firm):
    [notice] = notices(market, firm)
    return {"auction_type": notice.auction_type, "auction_id": notice.auction_id}


def after_a_second(market):
    market.restart()
    market.wait(999)
    assert market.fills == []
    market.wait(1)
    return [fill for fill in market.fills if fill.firm != "A"]
