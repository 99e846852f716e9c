"""The ledger of a rulebook that nullifies trades in no-bid series (Topaz's Rule 720.05)."""

from exchange.engine.fills import Fill
from exchange.engine.interest import Interest
from exchange.engine.market import Market
from exchange.engine.no_bid import is_no_bid
from exchange.ports.ledger import LedgerWriter


class NoBidLedgerWriter(LedgerWriter):
    def record(
        self, market: Market, one: Interest, fill: Fill, other: Interest | None, other_fill: Fill
    ) -> None:
        super().record(market, one, fill, other, other_fill)
        if other is not None and is_no_bid(one.series, one.firm.member, other.firm.member):
            self._trades.no_bid.add(fill.trade_id)
