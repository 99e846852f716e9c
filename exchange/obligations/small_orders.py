"""Rule 713.01(c): how much of the volume is small orders that PMMs executed."""

from collections import Counter
from typing import Final

from exchange.config.duties import SmallOrdersDuty
from exchange.engine.allocation import SMALL_ORDER_SIZE
from exchange.ledger import Party
from exchange.obligations.session import Session
from exchange.obligations.table import Row, Table, percent, quarter_of

_FACILITATIONS: Final = (b"F", b"G")
"""CTI's auction types, simple and complex."""
_EXCHANGE: Final = "(all)"


def _is_small_order(session: Session, party: Party) -> bool:
    is_simple_order = party.terms is None and not session.is_quoted(party)
    return is_simple_order and party.quantity <= SMALL_ORDER_SIZE


class SmallOrders:
    def __init__(self, duty: SmallOrdersDuty) -> None:
        self._duty = duty
        self._volume: Counter[tuple[str, str]] = Counter()
        self._small: Counter[tuple[str, str]] = Counter()

    def add(self, session: Session) -> None:
        quarter = quarter_of(session.date)
        pmms = {listed.underlying: listed.pmm for listed in session.listing.classes}
        for trade in session.trades():
            if trade.auction_type in _FACILITATIONS:
                continue
            is_small = any(  # A back-up's quote is the primary one too (Topaz's 803.03(a)).
                (own.is_primary or own.firm_name == pmms[trade.root])
                and _is_small_order(session, other)
                for _, own, other in trade.sides()
            )
            for key in ((quarter, _EXCHANGE), (quarter, trade.root)):
                self._volume[key] += trade.contracts
                self._small[key] += trade.contracts if is_small else 0

    def table(self) -> Table:
        quarterly = (
            f"The {self._duty.percent}% test is of the whole exchange over a quarter, which one"
            " session cannot settle. Facilitation is left out."
        )
        return Table(
            self._duty.titled("Small orders executed by PMMs"),
            ("quarter", "class", "volume", "small", "percent", "result"),
            [self._row(key) for key in sorted(self._volume)],
            [quarterly] * bool(self._duty.rule),
        )

    def _row(self, key: tuple[str, str]) -> Row:
        volume, small = self._volume[key], self._small[key]
        result = "over" if 100 * small > self._duty.percent * volume else "within"
        share = percent(small, volume, round_up=True)
        return *key, volume, small, share, self._duty.verdict(result) if key[1] == _EXCHANGE else ""
