"""The amounts that the rules leave to the exchange, by tick scheme and price."""

from collections.abc import Sequence
from decimal import Decimal
from typing import Final

from librt.vecs import append, vec
from mypy_extensions import i64

from exchange.config.schema import Member, Protections, TickScheme
from protocols.prices import to_units

_BANDS: Final = "2 5 10 20 40 41"
_OPENING_BANDS: Final = "0.40 1 2 3 5 7 10 15 20 30 40 41"

_TRADE_RANGES: Final = {
    "standard": "0.50 0.70 0.90 1.20 1.80 2.50",
    "penny": "0.30 0.45 0.70 1.00 1.50 2.00",
    "penny-all": "0.25 0.40 0.60 0.90 1.30 1.80",
}
_OPENING_RANGES: Final = {
    "standard": "0.25 0.40 0.50 0.80 1.00 1.50",
    "penny": "0.15 0.25 0.40 0.60 0.80 1.20",
    "penny-all": "0.10 0.20 0.30 0.50 0.70 1.00",
}
# ISE's system settings of 2017.
_QUALITY_OPENINGS: Final = {
    "standard": "0.15 0.15 0.22 0.30 0.45 0.60 0.75 0.90 0.90 1.20 1.50 2.25",
    "penny": "0.10 0.10 0.10 0.14 0.20 0.30 0.40 0.60 0.80 1.20 1.60 2.00",
    "penny-all": "0.06 0.10 0.12 0.14 0.18 0.24 0.40 0.60 0.80 1.00 1.20 1.60",
}


class Table:
    def __init__(
        self, configured: Sequence[tuple[Decimal, Decimal]] | None, bands: str, amounts: str
    ) -> None:
        rows = configured or zip(bands.split(), amounts.split(), strict=True)
        self._tops, self._amounts = vec[i64](), vec[i64]()
        for top, amount in rows:
            self._tops = append(self._tops, to_units(top))
            self._amounts = append(self._amounts, to_units(amount))

    def at(self, price: i64) -> i64:
        band: i64 = 0
        while price > self._tops[band] and band + 1 < i64(len(self._tops)):
            band += 1
        return self._amounts[band]


class Tables:
    def __init__(self, settings: Protections, scheme: TickScheme) -> None:
        self.trade_range = Table(settings.trade_range.get(scheme), _BANDS, _TRADE_RANGES[scheme])
        self.opening_range = Table(
            settings.opening_range.get(scheme), _BANDS, _OPENING_RANGES[scheme]
        )
        self.quality_opening = Table(
            settings.quality_opening.get(scheme), _OPENING_BANDS, _QUALITY_OPENINGS[scheme]
        )


class Limits:
    """The protections that are the same for every class."""

    def __init__(self, settings: Protections) -> None:
        self.limit_price_amount: i64 = to_units(settings.limit_price_amount)
        self.limit_price_percent: i64 = settings.limit_price_percent
        self.market_order_spread: i64 = to_units(settings.market_order_spread)
        self.max_order_size: i64 = settings.max_order_size
        self.max_open_orders: i64 = settings.max_open_orders
        self.quote_width: i64 = to_units(settings.quote_width)
        self.max_order_shares: i64 = settings.max_order_shares
        self.max_strategies: i64 = settings.max_strategies
        self.spread_buffer: i64 = to_units(settings.spread_buffer)
        self.spread_buffer_percent: i64 = settings.spread_buffer_percent
        self._leg_trade_through: i64 = to_units(settings.leg_trade_through)
        self._leg_trade_through_percent: i64 = settings.leg_trade_through_percent
        self._trade_value_allowance = settings.trade_value_allowance

    def leg_trade_through(self, national_price: i64) -> i64:
        """Section 16(a)."""
        return min(self._leg_trade_through, national_price * self._leg_trade_through_percent // 100)

    def allowance_for(self, member: Member) -> int:
        """Section 14.03, in millionths."""
        own = member.trade_value_allowance
        return round(10_000 * (self._trade_value_allowance if own is None else own))
