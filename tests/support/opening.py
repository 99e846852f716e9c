"""A market that has yet to open, and what its feeds say of the opening."""

from protocols.feeds import common, trades
from support import rebuild
from support.fix import order_text
from support.market import FIX_CONFIG, XYZ, Market, configured


def unopened(more="", venue=""):
    return Market(configured(FIX_CONFIG, f'opening = "process"\n{venue}') + more)


def open_stock(market, bid="49.99", ask="50.01", symbol="XYZ"):
    """Give the underlying's first quote, and wait until the opening process starts."""
    assert market.operate("underlying", symbol=symbol, bid=bid, ask=ask).done
    market.wait(100)


def quoted(bid="1.00", ask="1.10", more=""):
    """Return a market in which only the underlying is lacking: the PMM is 10 up."""
    market = unopened(more)
    market.quote("PMM", (10, bid), (10, ask))
    return market


def routable(market, side, quantity, price=None, name="R", **tags):
    """Enter a Priority Customer's order over FIX, since no OTTO order is routed."""
    tags = {"t204": 0, "t40": 2 if price else 1} | tags
    [ack] = market.fix("FA", order_text(name, "BS".index(side) + 1, quantity, price, **tags))
    assert ack[150] == "0"


def state(market, series=XYZ):
    return rebuild.states(market.history["top"])[series]


def prints(market):
    reports = [m for m in market.history["trades"] if isinstance(m, trades.TradeReport)]
    return [(m.volume, str(m.price)) for m in reports]


def imbalances(market):
    """Return (price, paired, side, excess) of each so far."""
    return [
        (str(m.imbalance_price), m.paired_quantity, m.imbalance_direction, m.imbalance_volume)
        for m in market.history["depth"]
        if isinstance(m, common.NetOrderImbalance)
    ]
