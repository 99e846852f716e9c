"""Busts and corrections, as execution reports."""

from exchange.engine.series import Series
from exchange.ledger import Amendment, Trade
from exchange.ports.fix.descriptions import describe_series
from exchange.ports.fix.reports import BROKER_MARKETS, FixReports, market_of
from exchange.ports.fix.terms import CAPACITIES

# ExecTransType.
_NEW, _CANCEL, _CORRECT = b"0", b"1", b"2"
_SHORT_SIDES = {b"H": b"5", b"E": b"6"}
_LIQUIDITY = {53: 18}
"""The dialect has no code of its own for a leg that trades through an away market."""


def report(
    reports: FixReports, epoch_ns: int, series: Series, amendment: Amendment, side: str
) -> None:
    """A new price is one correction. An allocation is a cancel, and then each part."""
    is_adjustment = amendment.new and not amendment.side
    steps = [] if is_adjustment else [(_CANCEL, amendment.old)]
    steps += [(_CORRECT if is_adjustment else _NEW, trade) for trade in amendment.new]
    for kind, trade in steps:
        _write(reports, epoch_ns, series, trade, side, kind)


def _write(
    reports: FixReports, epoch_ns: int, series: Series, trade: Trade, side: str, kind: bytes
) -> None:
    party, writer = trade.party(side), reports.writer
    is_cancel = kind == _CANCEL
    fields = {
        17: b"B%d" % party.match_id if is_cancel else b"%d" % party.match_id,
        20: kind,
        19: b"%d" % (party.match_id if is_cancel else party.replaced_match_id),
        11: party.name.encode() or b" ",
        54: b"1" if side == "B" else b"2",
        38: b"%d" % party.quantity,
        77: party.open_close.strip(),
        204: b"%d" % CAPACITIES.index(party.capacity),
        76: b"%d" % party.occ,
        439: b"%d" % party.cmta if party.cmta else b"",
        440: party.account.rstrip(),
        1: party.customer_account.rstrip(),
        58: party.text.rstrip(),
    } | dict.fromkeys((150, 39, 14, 6), b"0")
    description, market = describe_series(series), market_of(trade.away_market[0])
    if (leg := trade.leg) and party.terms:
        description = description.replace(b"167=CS" if series.is_stock else b"167=OPT", b"167=MLEG")
        market = BROKER_MARKETS.get(leg.broker.decode().rstrip(), market)
        fields |= {
            54: _SHORT_SIDES.get(party.terms.short_sale, fields[54]),
            38: b"%d" % (party.quantity * abs(leg.ratio)),
            442: b"2",
            654: party.terms.name.rstrip() or b"%d" % leg.number,
        }
    writer.begin(b"8", party.firm_name.encode())
    for tag, value in fields.items():
        if value:
            writer.text(b"\x01%d=" % tag, value)
    writer.text(b"", description)
    writer.transact_time(epoch_ns)
    liquidity = _LIQUIDITY.get(party.liquidity, party.liquidity)
    writer.fill(trade.price, trade.contracts, market, liquidity, party.match_id)
    reports.finish()
