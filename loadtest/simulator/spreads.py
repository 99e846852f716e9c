"""The strategies that the simulated traders deal in, and what they will pay for them."""

import math
import random
from collections.abc import Iterator, Mapping
from decimal import Decimal

from loadtest.simulator.pricing import Stock
from protocols.clients.auctions import Auction
from protocols.clients.directory import Listed
from protocols.clients.orders import Order
from protocols.clients.otto import OttoClient
from protocols.clients.sqf import Quote
from protocols.clients.strategies import Strategy
from protocols.osi import Contract
from protocols.otto.codes import Side
from protocols.prices import from_units

SHARE_OF_FLOW = 0.1

_WEIGHTS = {"take": 10, "rest": 4, "exposure": 2, "pim": 3, "facilitation": 1}
_ANSWERED_SHARE = 0.7


def popular(series: list[Listed], stocks: Mapping[str, Stock]) -> list[Strategy]:
    """Return a few strategies at the money in each class, of those that its series allow."""
    listed = {each.contract for each in series}
    return [
        Strategy(legs)
        for root, stock in stocks.items()
        for legs in _around_the_money([each for each in listed if each.root == root], stock.price)
        if all(leg in listed or leg == root for leg in legs)
    ]


def _around_the_money(chain: list[Contract], spot: float) -> Iterator[dict[Contract | str, int]]:
    calls = sorted(each for each in chain if each.option_type == "C")
    if not calls:
        return
    near = [each for each in calls if each.expiration == calls[0].expiration]
    call = min(near, key=lambda each: abs(float(each.strike) - spot))
    yield {call: 1, call._replace(option_type="P"): 1}  # A straddle.
    yield {call.root: 100, call: -1}  # A buy-write.
    if calls[-1].expiration != call.expiration:
        yield {call._replace(expiration=calls[-1].expiration): 1, call: -1}  # A calendar.
    if call != near[-1]:
        high = near[near.index(call) + 1]
        yield {call: 1, high: -1}  # A vertical.
        yield {call._replace(strike=2 * call.strike - high.strike): 1, call: -2, high: 1}  # A fly.


def worth(strategy: Strategy, stock: Stock) -> tuple[float, float]:
    """Return the net value, and half of a spread that is tighter than the legs' own quotes make."""
    net, half_spread = 0.0, 0.01
    for leg in strategy.legs:
        if isinstance(leg.instrument, str):
            net += float(leg.weight) * stock.price
            half_spread += 0.01
        else:
            value = stock.value(leg.instrument)
            net += leg.ratio * value
            half_spread += abs(leg.ratio) * (0.01 + value * 0.004)
    return net, half_spread


def quote(strategy: Strategy, value: float, half_spread: float, draw: random.Random) -> Quote:
    bid, ask = _limit(value, -half_spread, Side.BUY), _limit(value, -half_spread, Side.SELL)
    return Quote(strategy, bid, 5 * draw.randint(2, 8), ask, 5 * draw.randint(2, 8))


def answer_to(
    auction: Auction, strategy: Strategy, stock: Stock, draw: random.Random
) -> tuple[int, Decimal] | None:
    """Return a market maker's size and price, if it would trade at the auction's price."""
    side = auction.answering_side(None)
    price = _limit(worth(strategy, stock)[0], -draw.uniform(0, 0.01), side)
    limit = price if auction.price is None else auction.price
    if draw.random() > _ANSWERED_SHARE or (price > limit if side is Side.SELL else price < limit):
        return None
    size = 5 * draw.randint(1, 8)
    return min(size, auction.quantity or size), price


async def trade_one(
    client: OttoClient, strategy: Strategy, stock: Stock, draw: random.Random
) -> Order | None:
    """Return the order if it is meant to rest."""
    [kind] = draw.choices(list(_WEIGHTS), list(_WEIGHTS.values()))
    side, units = draw.choice(list(Side)), draw.choice((1, 1, 2, 5, 10))
    value, half_spread = worth(strategy, stock)
    inside = _limit(value, half_spread / 2, side)
    match kind:
        case "take":
            await client.order(strategy, side, units, _limit(value, 2 * half_spread, side), tif="I")
        case "rest":
            price = _limit(value, -half_spread * draw.uniform(0.7, 1.5), side)
            return await client.order(strategy, side, units, price)
        case "exposure":
            await client.order(strategy, side, units, inside, tif="I", auction_type="E")
        case "pim":
            await client.pim(strategy, side, units, inside)
        case "facilitation":
            await client.facilitate(strategy, side, 50, inside)
    return None


def _limit(value: float, concession: float, side: Side) -> Decimal:
    """Return the net price in whole cents that gives up no more than `concession` on the value."""
    if side is Side.BUY:
        return from_units(math.floor((value + concession) * 100), 2)
    return from_units(math.ceil((value - concession) * 100), 2)
