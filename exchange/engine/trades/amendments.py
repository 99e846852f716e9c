"""Busting a trade, changing its price, or splitting one side of it."""

from enum import Enum
from typing import NamedTuple

from exchange.engine.give_ups import permitted_number
from exchange.engine.market import Market
from exchange.engine.members import Clearing
from exchange.engine.series import Series
from exchange.engine.trades.tape import Change, correct_tape
from exchange.ledger import ADJUSTED, ALLOCATED, Amendment, LegTerms, Party, Trade

MAX_PARTS = 10
MAX_CORRECTIONS = 100
_CUSTOMERS = (b"C", b"P")


class Part(NamedTuple):
    """Of an allocation. A blank capacity of either kind, or position effect, stays as it was."""

    contracts: int
    clearing: Clearing
    capacity: bytes
    open_close: bytes
    text: bytes
    stock_give_up: bytes = b"    "
    stock_capacity: bytes = b""
    """These two count only for the stock leg of a complex order."""


class BadAllocation(Enum):
    PARTS = f"a trade is allocated in 1 to {MAX_PARTS} parts"
    SIZES = "the parts must add up to the trade, and none may be empty"
    CAPACITY = "a customer's trade cannot become a firm's"
    TOO_OFTEN = "the trade has been changed too often"
    NO_IDS = "the session has too few match ids left"


def series_of(market: Market, trade: Trade) -> Series:
    return market.find_series(trade.instrument_id) or market.classes[trade.root].stock


def reprice(market: Market, changes: list[Change]) -> None:
    """Give each trade its new price or, for None, bust it. No order is reinstated.

    A leg that is busted must come with the rest of its transaction.
    """
    for trade, price in changes:
        adjusted = [] if price is None else [trade._replace(price=price, status=ADJUSTED)]
        _amend(market, Amendment(trade, [_successor(market, each) for each in adjusted]))
    correct_tape(market, [(trade, price) for trade, price in changes if trade.is_public])


def has_ids_for(market: Market, new_trades: int) -> bool:
    return market.last_match_id + 2 * new_trades <= market.highest_id


def check_allocation(
    market: Market, trade: Trade, side: str, parts: list[Part]
) -> BadAllocation | None:
    sizes = [part.contracts for part in parts]
    if not 0 < len(parts) <= MAX_PARTS:
        return BadAllocation.PARTS
    if sum(sizes) != trade.contracts or min(sizes) <= 0:
        return BadAllocation.SIZES
    is_customers = trade.party(side).capacity in _CUSTOMERS
    if is_customers and any(part.capacity not in (b"", *_CUSTOMERS) for part in parts):
        return BadAllocation.CAPACITY
    if not has_ids_for(market, len(parts)):
        return BadAllocation.NO_IDS
    return BadAllocation.TOO_OFTEN if trade.correction >= MAX_CORRECTIONS else None


def allocate(market: Market, trade: Trade, side: str, parts: list[Part], port_id: int) -> None:
    """707(a). The other side is split with it, and the feeds see nothing."""
    new: list[Trade] = []
    for part in parts:
        own = _allocated(market, trade.party(side), part)
        if own.terms and not trade.instrument_id:
            own = own._replace(open_close=b" ", terms=_allocated_stock(own.terms, part))
        split = trade._replace(buyer=own) if side == "B" else trade._replace(seller=own)
        split = _successor(market, split._replace(contracts=part.contracts))
        new.append(split._replace(trade_id=split.key) if new else split)
    _amend(market, Amendment(trade, new, side, port_id))


def _allocated(market: Market, party: Party, part: Part) -> Party:
    clearing, member = part.clearing, market.firms[party.firm_name].member
    return party._replace(
        occ=permitted_number(market, member, clearing.occ),
        cmta=clearing.cmta,
        account=clearing.account,
        customer_account=clearing.customer_account,
        capacity=part.capacity or party.capacity,
        open_close=part.open_close or party.open_close,
        text=part.text,
        was_allocated=True,
    )


def _allocated_stock(terms: LegTerms, part: Part) -> LegTerms:
    capacity = part.stock_capacity or terms.stock_capacity
    return terms._replace(stock_give_up=part.stock_give_up, stock_capacity=capacity)


def _successor(market: Market, trade: Trade) -> Trade:
    """Return it as the next version of itself, with new match ids."""
    buyer, seller = (
        party._replace(match_id=market.next_match_id(), replaced_match_id=party.match_id)
        if party.match_id
        else party
        for party in (trade.buyer, trade.seller)
    )
    return trade._replace(
        last_match_id=market.last_match_id,
        last_cross_id=market.last_cross_id,
        status=ADJUSTED if trade.status == ADJUSTED else ALLOCATED,
        correction=trade.correction + 1,
        replaced_trade_id=trade.trade_id,
        buyer=buyer,
        seller=seller,
    )


def _amend(market: Market, amendment: Amendment) -> None:
    market.ledger.trades().amend(amendment, market.last_match_id, market.last_cross_id)
    market.bulletin.trade_amended(series_of(market, amendment.old), amendment)
