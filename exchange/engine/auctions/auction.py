"""An auction's terms. A cross that trades at once has them too, but no id and no duration."""

from __future__ import annotations

from typing import TYPE_CHECKING, Final

from mypy_extensions import i64

from exchange.engine.terms import Mechanism, Place

if TYPE_CHECKING:
    from exchange.engine.interest import Order

COUNTER_SIDE_PERCENT: Final = 40
"""716(b)(3)(ii) and 723(d)(3). A member may ask for less."""


class Auction:
    def __init__(
        self, mechanism: Mechanism, agency: Order, contra: Order | None, price: i64
    ) -> None:
        self.mechanism = mechanism
        self.agency = agency
        """The order that it is for."""
        self.contra = contra
        """The counter-side, for the whole size. Its price is the worst that the agency gets."""
        self.price = price
        """The one at which it started."""
        self.contra_percent: i64 = 0
        self.auto_matches = False
        self.auto_match_limit: int | None = None
        self.is_stopped = False
        # 716(a)(1): what a block order's broadcast leaves out.
        self.hides_side = False
        self.hides_price = False
        self.hides_size = False
        agency.auction = self
        if contra is not None:
            contra.auction = self

    @property
    def is_all_or_none(self) -> bool:
        return self.agency.is_all_or_none or self.mechanism is Mechanism.SOLICITATION

    @property
    def ignores_away_markets(self) -> bool:
        """715(b)(6): a customer cross that is marked as stopped gains nothing by it."""
        is_stopped = self.is_stopped and self.mechanism is not Mechanism.CUSTOMER_CROSS
        return is_stopped or self.agency.is_iso

    def responses(self) -> list[Order]:
        return [
            order
            for order in self.agency.series.orders_in(Place.RESPONDING)
            if order.auction is self and order is not self.contra
        ]
