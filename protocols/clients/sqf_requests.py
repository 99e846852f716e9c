"""Quotes, sweeps and responses, as SQF asks for them."""

from decimal import Decimal
from typing import NamedTuple

from protocols.clients.directory import Instrument
from protocols.clients.orders import opposite
from protocols.clients.strategies import Listing, is_strategy_id
from protocols.otto.codes import Side
from protocols.prices import PriceLike, to_decimal
from protocols.sqf import requests

Msar = requests.SimpleMsarRequest | requests.ComplexMsarRequest

_HIT_SIDES = {
    Side.BUY: {"N": "S", "H": "Y", "E": "Z"},
    Side.SELL: {"N": "B", "H": "T", "E": "X"},
}
"""By the sender's side and its short-sale mark."""


class Quote(NamedTuple):
    """A side of size 0 is absent; with both at 0, the quote is withdrawn."""

    series: Instrument
    bid: PriceLike = 0
    bid_size: int = 0
    ask: PriceLike = 0
    ask_size: int = 0
    stock_leg_short_sale: str = "N"
    """For whichever side would sell a strategy's stock: `H` short, `E` short exempt."""


class Interest(NamedTuple):
    """A sweep or a response, in its sender's terms."""

    listing: Listing
    side: Side
    contracts: int
    price: Decimal
    auction_id: int = 0
    short_sale: str = "N"
    price_protection: str = "L"


def simple_quote(quote: Quote, instrument_id: int, reentry: str) -> requests.ShortQuote:
    bid, ask = to_decimal(quote.bid), to_decimal(quote.ask)
    return requests.ShortQuote(instrument_id, bid, quote.bid_size, ask, quote.ask_size, reentry)


def complex_quote(
    quote: Quote, listing: Listing, quote_id: int, reentry: str
) -> requests.ComplexQuote:
    """A bid for the reverse of a strategy is an offer of it, at the negated price."""
    bid = listing.price(to_decimal(quote.bid)), quote.bid_size
    ask = listing.price(to_decimal(quote.ask)), quote.ask_size
    if listing.is_reversed:
        bid, ask = ask, bid
    return requests.ComplexQuote(
        quote_id, listing.instrument_id, *bid, *ask, reentry, quote.stock_leg_short_sale
    )


def msar(badge: str, message_id: int, kind: str, interest: Interest) -> Msar:
    listing, contracts, mark = interest.listing, interest.contracts, interest.short_sale
    side, price = listing.side(interest.side), listing.price(interest.price)
    head = badge, message_id, listing.instrument_id, kind, interest.auction_id
    if not is_strategy_id(listing.instrument_id):
        if (mark, interest.price_protection) != ("N", "L"):
            raise ValueError("stock_leg_short_sale and price_protection are for a strategy")
        return requests.SimpleMsarRequest(*head, price, opposite(side), contracts)
    if mark not in _HIT_SIDES[side]:
        raise ValueError(f"stock_leg_short_sale is N, H (short) or E (exempt), not {mark!r}")
    debit_credit = "D" if (price >= 0) == (side is Side.BUY) else "C"
    hit = _HIT_SIDES[side][mark]
    return requests.ComplexMsarRequest(
        *head, abs(price), hit, debit_credit, contracts, interest.price_protection
    )
