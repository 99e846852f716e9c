"""What the public hears of a bust or a new price: the Trades Feed and the ticker."""

from collections import Counter

from exchange.engine.market import Market
from exchange.engine.series import Tally
from exchange.engine.terms import MAX_VOLUME
from exchange.ledger import Sale, Trade

Change = tuple[Trade, int | None]
"""A trade and its new price, or None for a bust."""


def correct_tape(market: Market, changes: list[Change]) -> None:
    """The ledger has the changes already. The ticker becomes what it would have been."""
    _report(market, changes)
    changed = {trade.instrument_id: market.series[trade.instrument_id - 1] for trade, _ in changes}
    stale: set[int] = set()
    for trade, price in changes:
        if not _mend(changed[trade.instrument_id].tally, trade, price):
            stale.add(trade.instrument_id)
    sales = market.ledger.trades().sales(stale) if stale else {}
    for instrument_id, series in changed.items():
        if instrument_id in stale:
            _recount(series.tally, sales.get(instrument_id, []))
        market.settled(series)


def _report(market: Market, changes: list[Change]) -> None:
    """Trades that were reported as one are taken back as one."""
    volumes: Counter[tuple[int, int, int, int, int | None]] = Counter()
    for old, price in changes:
        volumes[old.instrument_id, old.cross_id, old.report, old.price, price] += old.contracts
    for (instrument_id, cross_id, _, old_price, price), contracts in volumes.items():
        series, volume = market.series[instrument_id - 1], min(contracts, MAX_VOLUME)
        market.market_data.trade_broken(series, cross_id, old_price, volume)
        if price is not None:
            market.market_data.trade_corrected(series, cross_id, price, volume)


def _mend(tally: Tally, trade: Trade, price: int | None) -> bool:
    """Do without the ledger if the trade set none of the ticker's prices. Return whether it did."""
    if trade.price in (tally.open_price, tally.high_price, tally.low_price, tally.last_price):
        return False
    if price is None:
        tally.volume -= trade.contracts
    else:
        tally.high_price, tally.low_price = (
            max(tally.high_price, price),
            min(tally.low_price, price),
        )
    return True


def _recount(tally: Tally, sales: list[Sale]) -> None:
    sales = sales or [(0, 0, 0, 0)]
    prices = {price for _, _, price, _ in sales}
    _, _, tally.open_price, _ = min(sales)
    _, last_report, last_price, _ = max(sales)
    tally.high_price, tally.low_price, tally.last_price = max(prices), min(prices), last_price
    tally.volume = sum(contracts for _, _, _, contracts in sales)
    tally.last_size = sum(
        contracts
        for _, report, price, contracts in sales
        if report == last_report and price == last_price
    )
