"""How the simulated customers start auctions, and how the market makers answer them."""

import random
from decimal import Decimal
from typing import NamedTuple

from loadtest.simulator.pricing import to_tick
from protocols.clients.auctions import Auction
from protocols.clients.crosses import Disclosure, Party
from protocols.clients.directory import Listed
from protocols.clients.otto import OttoClient
from protocols.otto.codes import AuctionType, Capacity, Side
from protocols.prices import from_units

SHARE_OF_FLOW = 0.06

_WEIGHTS = {"pim": 4, "block": 2, "facilitation": 2, "solicitation": 1, "cross": 1, "qcc": 1}
_IN_PENNIES = "E"
_ANSWERED_SHARE = 0.7
_SOLICITED = Party(Capacity.BROKER_DEALER)
"""The mechanism is no way for a member to trade as principal (Rule 717(d))."""


class Answer(NamedTuple):
    side: Side
    contracts: int
    price: Decimal


async def start_one(client: OttoClient, listed: Listed, value: float, draw: random.Random) -> None:
    """It starts a little worse than the option's value, but no worse than the quotes."""
    [kind] = draw.choices(list(_WEIGHTS), list(_WEIGHTS.values()))
    series, side, lots = listed.instrument_id, draw.choice(list(Side)), draw.randint(1, 4)
    mpv = _IN_PENNIES if kind in ("pim", "block") else listed.mpv
    price = _price_beyond(value, 0.01 + value * 0.003, mpv, up=side is Side.BUY)
    if not price:
        return
    match kind:
        case "pim":
            await client.pim(series, side, 5 * lots, price, auto_match=draw.random() < 0.3)
        case "block":
            hidden = draw.choice((Disclosure.NOTHING, Disclosure.SIDE, Disclosure.SIZE))
            await client.block(series, side, 50 * lots, price, show=Disclosure.TERMS ^ hidden)
        case "facilitation":
            await client.facilitate(series, side, 50 * lots, price)
        case "solicitation":
            await client.solicit(series, side, 500, price, contra=_SOLICITED)
        case "cross":
            await client.customer_cross(series, side, 5 * lots, price)
        case "qcc":
            await client.qcc(series, side, 1000, price)


def answers_to(auction: Auction, mpv: str, value: float, draw: random.Random) -> list[Answer]:
    """Return a market maker's responses, inside its own quote: two if the side is hidden."""
    if auction.type is AuctionType.EXPOSURE or draw.random() > _ANSWERED_SHARE:
        return []
    if auction.type in (AuctionType.PIM, AuctionType.BLOCK):
        mpv = _IN_PENNIES
    edge, size = draw.uniform(0, 0.01 + value * 0.003), 5 * draw.randint(2, 12)
    answers = []
    for side in Side:
        price = _price_beyond(value, edge, mpv, up=side is Side.SELL)
        limit = auction.price or price
        can_trade = price <= limit if side is Side.SELL else price >= limit
        if price and can_trade and side is not auction.side:
            answers.append(Answer(side, min(size, auction.quantity or size), price))
    return answers


def _price_beyond(value: float, margin: float, mpv: str, up: bool) -> Decimal:
    return from_units(to_tick(value + (margin if up else -margin), mpv, up), 2)
