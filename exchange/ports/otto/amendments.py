"""Busts and corrections, as OTTO says them."""

from msgspec.structs import replace

from exchange.engine.series import Series
from exchange.ledger import Amendment, Party, Trade
from protocols.otto.reports import TradeDetails
from protocols.prices import from_units

_AUCTION_TYPES = {b"O": "O", b"B": "B", b"F": "H", b"S": "S", b"P": "P"}
_COMPLEX_AUCTION_TYPES = {b"O": "O", b"C": "E", b"G": "H", b"R": "S", b"Q": "P"}
"""Both are by CTI's letter."""


def trade_details(now: int, series: Series, amendment: Amendment, side: str) -> list[TradeDetails]:
    """Take one side's old trade back, and give it each that replaces it."""
    if amendment.side:
        source = "U" if amendment.side == side else "C"
    else:
        source = "E" if amendment.new else "B"
    new = [_details(now, series, trade, side, "C", source) for trade in amendment.new]
    return [_details(now, series, amendment.old, side, "B", source), *new]


def _details(
    now: int, series: Series, trade: Trade, side: str, trans_type: str, source: str
) -> TradeDetails:
    party = trade.party(side)
    details = TradeDetails(
        timestamp=now,
        firm_id=party.firm_name,
        product_id=series.option_class.product_id,
        ord_exec_type="A",
        instrument_id=trade.instrument_id,
        leg_instrument_id=0,
        leg_id=0,
        trans_type=trans_type,
        event_source=source,
        auction_type=_auction_type(trade, party),
        order_id=party.order_id,
        cl_ord_id=party.name[:16],
        cross_id=trade.cross_id,
        match_id=party.match_id,
        ref_match_id=party.replaced_match_id if trans_type == "C" else 0,
        side=side,
        stock_leg_short_sale="N",
        price=from_units(trade.price),
        quantity=trade.contracts,
        liquidity_ind=party.liquidity,
        cmta=party.cmta,
        clearing_account=party.account.decode(),
        occ_account=party.occ,
        cust_acct=party.customer_account.decode(),
        stock_venue="X",
        stock_leg_mpid="",
        capacity=party.capacity.decode(),
        open_close=party.open_close.decode(),
    )
    if trade.leg is None or party.terms is None:
        return details
    return replace(
        details,
        ord_exec_type="D" if series.is_stock else "C",
        instrument_id=trade.leg.strategy_id,
        leg_instrument_id=trade.instrument_id,
        leg_id=trade.leg.number,
        stock_leg_short_sale=party.terms.short_sale.decode(),
        stock_leg_mpid=party.terms.stock_give_up.decode(),
    )


def _auction_type(trade: Trade, party: Party) -> str:
    if trade.leg is None:
        return _AUCTION_TYPES.get(trade.auction_type, "F" if trade.auction_id else "N")
    return _COMPLEX_AUCTION_TYPES.get(trade.auction_type, "N") if party.terms else "N"
