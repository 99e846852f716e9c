"""Complex trades to amend. Each is cross 1, and the buyer's order is called SPREAD."""

from support.market import FIX_CONFIG, XYZ, XYZ_55, XYZ_PUT, Market
from support.trades import UNPROTECTED, standing

STRATEGY = 100_000_001


def legs_market():
    return Market(FIX_CONFIG + UNPROTECTED)


def against_books(limit="1.10", buyer="B", maker="C", ratio=1, market=None):
    """Buy 10 of the 50 call at 2.10 from A (match ids 1 and 2), and sell the 55 call at 1.00."""
    market = market or legs_market()
    market.sell("A", 10, "2.10", cl_ord_id="SALE")
    market.buy(maker, 10 * ratio, "1.00", series=XYZ_55)
    market.strategy((1, XYZ), (-ratio, XYZ_55))
    market.buy(buyer, 10, limit, series=STRATEGY, cl_ord_id="SPREAD")
    assert [each.price for each in standing(market)] == [21_000, 10_000]
    return market


def against_complex(low_call, high_call, buyer="B", sellers=("A",)):
    """Buy the call spread at 1.00, 10 from each seller. The legs' NBBOs are (bid, offer)."""
    market = legs_market()
    for series, (bid, ask) in ((XYZ, low_call), (XYZ_55, high_call)):
        market.away((10, bid), (10, ask), series=series)
    market.strategy((1, XYZ), (-1, XYZ_55))
    for seller in sellers:
        market.sell(seller, 10, "1.00", series=STRATEGY)
    market.buy(buyer, 10 * len(sellers), "1.00", series=STRATEGY, cl_ord_id="SPREAD")
    assert len(standing(market)) == 2 * len(sellers)
    return market


def with_stock(limit="51.00", buyer="B", market=None):
    """Buy 10 puts and 1,000 shares at 51.00 from A, whose order SALE sells the stock short."""
    market = market or legs_market()
    market.away((10, "0.95"), (10, "1.05"), series=XYZ_PUT)
    assert market.operate("underlying", symbol="XYZ", bid="49.99", ask="50.01").done
    market.strategy((1, XYZ_PUT), (100, 0))
    stock = {"stock_leg_short_sale": "H", "stock_leg_mpid": "MPID", "stock_capacity": "P"}
    market.sell("A", 10, "51.00", series=STRATEGY, cl_ord_id="SALE", **stock)
    market.buy(buyer, 10, limit, series=STRATEGY, cl_ord_id="SPREAD")
    assert len(standing(market)) == 2
    return market
