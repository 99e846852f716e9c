"""Busts and corrections, as CTI says them."""

from typing import Any

from exchange.engine.series import Series
from exchange.ledger import Amendment, LegTerms, Party, Trade
from exchange.ports.codes import pack_date
from protocols.cti import reports
from protocols.layout import blank
from protocols.prices import from_units

_NO_TERMS = LegTerms(b" ", b"")
"""For the stock of a qualified contingent cross."""


def reports_of(
    time: tuple[int, int], series: Series, amendment: Amendment, side: str
) -> list[reports.Report]:
    old, root = amendment.old, series.option_class.underlying
    common: dict[str, Any] = {
        "seconds": time[0],
        "nanoseconds": time[1],
        "version": reports.VERSION,
        "send_type": "S",
        "option_id": series.instrument_id,
        "underlying_symbol": root,
        "security_symbol": root,
        "expiration": 0 if series.is_stock else pack_date(series.expiration_number),
        "strike_price": from_units(series.strike),
        "option_kind": series.option_type,
        "cross_id": old.cross_id,
        "trade_side": side,
    }
    if not amendment.new:
        common |= {"trade_id": old.trade_id, "correction_number": old.correction}
        return [reports.CancelTrade(**common, match_id=old.party(side).match_id)]
    common["trade_flags"] = 0 if series.option_class.ticks.code == "S" else 0x8000
    common["side_changed"] = "Y" if amendment.side in ("", side) else "N"
    return [_correction(common, trade, side) for trade in amendment.new]


def _correction(common: dict[str, Any], trade: Trade, side: str) -> reports.Trade:
    own, other = trade.party(side), trade.party("S" if side == "B" else "B")
    is_quote, sqf_id = own.origin == b"Q", int.from_bytes(own.client_id[:8])
    fields: dict[str, Any] = {
        "transaction_type": "Y",
        "liquidity": own.liquidity,
        "trade_id": trade.trade_id,
        "correction_number": trade.correction,
        "match_id": own.match_id,
        "auction_id": trade.auction_id,
        "auction_type": trade.auction_type.decode(),
        "ref_trade_id": trade.replaced_trade_id,
        "ref_correction_number": trade.correction - 1,
        "ref_match_id": own.replaced_match_id,
        "execution_type": "A",
        "execution_market": trade.away_market.decode(),
        "trade_price": from_units(trade.price),
        "trade_contracts": trade.contracts,
        **_clearing_numbers("", own),
        "capacity": own.capacity.decode(),
        "multi_account": own.account.decode(),
        "account": own.customer_account.decode(),
        "clearing_flags": 0x8000 if own.is_primary else 0,
        "executing_broker": own.firm_name,
        **_clearing_numbers("contra_", other),
        "contra_capacity": other.capacity.decode() if other.match_id else " ",
        "firm": own.firm_name,
        "order_date": pack_date(own.entry_date),
        "order_id": "" if own.is_from_sqf else own.name,
        "quote_id": sqf_id if is_quote else reports.NO_ID,
        "sqf_sweep_id": sqf_id if own.is_from_sqf and not is_quote else reports.NO_ID,
        "open_close_indicator": own.open_close.decode(),
        "supplementary_id": own.text.decode(),
        "order_indicators": own.indicators,
        "origin_type": own.origin.decode(),
        "order_size": own.quantity,
        "order_price": from_units(abs(own.limit)),
        "tif": own.time_in_force.decode(),
    }
    if trade.leg:  # A simple party is told of the strategy too.
        fields |= {"strategy_id": trade.leg.strategy_id, "strategy_leg": trade.leg.number}
    if own.terms:
        fields["customer_strategy_leg"] = own.terms.name.decode()
    if not trade.instrument_id:
        fields |= _stock_fields(own, other)
    return blank(reports.Trade, **common, **fields)


def _stock_fields(own: Party, other: Party) -> dict[str, str]:
    terms, contra = own.terms or _NO_TERMS, other.terms or _NO_TERMS
    implied = "P" if own.capacity in (b"F", b"M", b"O") else "A"
    return {
        "capacity": " ",
        "contra_capacity": " ",
        "mpid": terms.stock_give_up.decode(),
        "contra_mpid": contra.stock_give_up.decode(),
        "short_sell": "Y" if terms.short_sale == b"H" else terms.short_sale.decode(),
        "principal_agent": terms.stock_capacity.decode().strip() or implied,
    }


def _clearing_numbers(prefix: str, party: Party) -> dict[str, int]:
    return {
        f"{prefix}occ_clearing_number": party.cmta or party.occ,
        f"{prefix}give_up_occ_clearing_number": party.occ if party.cmta else 0,
        f"{prefix}exchange_clearing_number": party.occ,
        f"{prefix}exchange_house": party.house,
    }
