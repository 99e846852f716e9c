"""What holds of every complex auction, whatever comes while it runs."""

from collections import Counter
from decimal import Decimal
from random import Random

import pytest

from support.auctions import (
    CUSTOMER_CROSS,
    FACILITATION,
    PIM,
    SOLICITATION,
    Started,
    announced_id,
    auto_match,
    cancels,
    respond,
    start,
)
from support.complex_auctions import (
    BUY_WRITE,
    SPREAD,
    conclude,
    executed,
    named_contra,
    spread_market,
)
from support.market import XYZ, XYZ_55, XYZ_PUT

MIDDLES = {XYZ: 205, XYZ_55: 105, XYZ_PUT: 55, 0: 5001}
SHAPES = [
    {XYZ: 1, XYZ_55: -1},
    {XYZ: 1, XYZ_55: -2},
    {XYZ: 2, XYZ_55: -3},
    {XYZ: 1, XYZ_55: 1},
    {XYZ: 1, XYZ_55: -3, XYZ_PUT: 1},
    {0: 100, XYZ: -1},
]


def dollars(cents):
    return Decimal(cents) / 100


def weight(series, ratio):
    return ratio if series else ratio // 100


class Story:
    """One auction. Nothing that it sends before the end trades or ends it."""

    def __init__(self, seed):
        self.random = random = Random(seed)
        self.market = market = spread_market(random.choice([3, 40, 2000]))
        market.quote("PMM", (50, "0.50"), (50, "0.60"), series=XYZ_PUT)
        self.shape = random.choice(SHAPES)
        self.series = market.strategy(*((ratio, leg) for leg, ratio in self.shape.items()))
        self.kind = random.choice([FACILITATION, SOLICITATION, PIM])
        self.side, self.sign = random.choice([("B", 1), ("S", -1)])
        self.size = {FACILITATION: 50, SOLICITATION: 500, PIM: 1}[self.kind] + random.randrange(30)
        middle = sum(weight(leg, ratio) * MIDDLES[leg] for leg, ratio in self.shape.items())
        self.cents = middle + self.sign * random.randint(-2, 5)
        terms = named_contra(market)
        if self.kind != SOLICITATION and random.random() < 0.5:
            terms |= auto_match(random.choice([None, str(self.better(random.randint(1, 4)))]))
        self.auction = start(
            market, self.kind, self.size, self.better(0), self.side, self.series, **terms
        )
        assert self.auction.auction_id
        self.responses = {}
        for firm in random.sample(["B", "C", "CUST", "FIRM"], random.randrange(5)):
            size, price = random.randint(1, self.size + 5), self.better(random.randrange(7))
            self.responses[respond(market, self.auction, firm, size, price)] = firm, size, price
            assert not market.rejects(firm)
        for _ in range(random.randrange(7)):
            self.move_a_leg()
        if random.random() < 0.1:
            market.restart()

    def better(self, cents):
        return dollars(self.cents - self.sign * cents)

    def move_a_leg(self):
        random, leg = self.random, self.random.choice([leg for leg in self.shape if leg])
        side, inwards = random.choice([("B", -1), ("S", 1)])
        price = dollars(MIDDLES[leg] + inwards * random.randint(side == "S", 5))
        self.market.order(random.choice(["CUST", "B"]), side, random.randint(1, 25), price, leg)

    def markets(self):
        return {leg: self.market.book(leg) for leg in self.shape if leg}


@pytest.mark.parametrize("seed", range(20))
def test_auction_fills_whole_at_no_worse_than_its_start_and_passes_over_no_customer(seed):
    story = Story(seed)
    market, agency, before = story.market, story.auction.agency, story.markets()

    conclude(market)

    own = [m for m in executed(market, "BCD") if m.cl_ord_id == agency]
    whole = [m for m in own if m.ord_exec_type == "B"]
    if not whole:
        assert cancels(market)[0] == (agency, "D")
        assert not executed(market, "ABCD")
        return
    assert sum(m.quantity for m in whole) == story.size
    worst = max(story.sign * m.price for m in whole)
    assert worst <= story.sign * story.better(0)
    check_legs(story, own, before)
    filled = Counter()
    for m in executed(market, "B"):
        filled[m.cl_ord_id] += m.quantity
        if m.cl_ord_id in story.responses:
            assert story.sign * m.price >= story.sign * story.responses[m.cl_ord_id][2]
    for response, (firm, size, price) in story.responses.items():
        assert filled[response] <= size
        if firm == "CUST" and story.sign * price <= worst and filled[story.auction.contra]:
            contra = [m for m in executed(market, "B") if m.cl_ord_id == story.auction.contra]
            is_behind = any(story.sign * m.price >= story.sign * price for m in contra)
            assert filled[response] == size or not is_behind


def check_legs(story, own, before):
    """Each whole follows its legs, which add up to it and pass over nothing in their books."""
    value, contracts, after = 0, Counter(), story.markets()
    for m in own:
        if m.ord_exec_type == "B":
            assert value == m.price * m.quantity
            assert contracts == {leg: abs(n) * m.quantity for leg, n in story.shape.items()}
            value, contracts = 0, Counter()
            continue
        leg = m.leg_instrument_id
        contracts[leg] += m.quantity
        value += (1 if m.side == story.side else -1) * m.price * m.quantity / (1 if leg else 100)
        if leg:
            bids = (after if m.side == "S" else before)[leg][0]
            asks = (after if m.side == "B" else before)[leg][1]
            assert all(m.price >= Decimal(price) for _, price in bids)
            assert all(m.price <= Decimal(price) for _, price in asks)


def do_something(random, market, strategies, running, sizes):
    """Anything that a member or the exchange might, in the strategies or in their legs."""
    series, middle = random.choice([*strategies, *strategies, (XYZ, 205), (XYZ_55, 105)])
    firm, side = random.choice(["B", "C", "CUST"]), random.choice("BS")
    price, size = dollars(middle + random.randint(-7, 7)), random.choice([1, 7, 60, 500])
    choice = random.randrange(20)
    if choice < 4:
        kind = random.choice([FACILITATION, SOLICITATION, PIM, PIM, CUSTOMER_CROSS])
        terms = auto_match() if kind in (FACILITATION, PIM) and random.random() < 0.4 else {}
        running.append(start(market, kind, size, price, side, series, **terms))
        sizes[running[-1].agency] = sizes[running[-1].contra] = size
    elif choice < 8 and (live := [each for each in running[-3:] if each.auction_id]):
        auction = random.choice(live)
        middle = MIDDLES.get(auction.series) or dict(strategies)[auction.series]
        sizes[respond(market, auction, firm, size, dollars(middle + random.randint(-7, 7)))] = size
    elif choice < 15:
        terms = {"tif": random.choice("DDDIF"), "price_protection": random.choice("LLN")}
        terms["auction_type"] = random.choice("NNE") if series > XYZ_55 else "N"
        limit = None if random.random() < 0.1 else price
        order = market.order(firm, side, size, limit, series, **terms)
        sizes[order] = size
        running.append(Started("E", series, side, announced_id(market), order, ""))
    elif choice < 17:
        leg = random.choice([XYZ, XYZ_55])
        bid, ask = (dollars(MIDDLES[leg] + way * random.randint(1, 5)) for way in (-1, 1))
        if choice == 15:
            market.quote("PMM", (size, bid), (size, ask), series=leg)
        else:
            market.away((size, str(bid)), (size, str(ask)), series=leg)
    elif random.random() < 0.1:
        market.restart()
        market.wait(1)
    else:
        market.wait(random.choice([30, 100]))


@pytest.mark.parametrize("seed", range(5))
def test_contracts_are_conserved_and_every_auction_ends_in_a_busy_market(seed):
    random, market = Random(seed), spread_market()
    strategies = [(SPREAD, 100), (BUY_WRITE, 4796), (market.strategy((1, XYZ), (-2, XYZ_55)), -5)]
    strategies = random.sample(strategies, random.randint(1, 2))
    running, sizes, done, cancelled = [], {}, Counter(), set()

    for step in range(81):
        if step < 80:
            do_something(random, market, strategies, running, sizes)
        else:
            market.wait(1000)
        for m in executed(market, "AB"):
            done[m.cl_ord_id] += m.quantity
            assert done[m.cl_ord_id] <= sizes[m.cl_ord_id]
        cancelled |= {order for order, _ in cancels(market)}

    assert not market.core.venue.market.auctions
    for auction in running:
        if auction.contra and auction.auction_id:
            expected = 0 if auction.agency in cancelled else sizes[auction.agency]
            assert done[auction.agency] == expected >= done[auction.contra]
