"""An auction's terms. A cross that trades at once has them too, but no id and no duration."""

from __future__ import annotations

from typing import TYPE_CHECKING, Final

from mypy_extensions import i64

from exchange.engine.terms import Liquidity, Mechanism, Place, is_better

if TYPE_CHECKING:
    from exchange.engine.interest import Interest, Order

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
        self.participants: list[int] = []
        """723.06: the ids of the Customer Participation Orders that have joined it."""
        # 716(a)(1): what a block order's broadcast leaves out.
        self.hides_side = False
        self.hides_price = False
        self.hides_size = False
        self.announced_response: tuple[int, int] = (0, 0)
        """The best price and size as last broadcast: Section 14.01(b)(i), Topaz's 723(c)(4)."""
        # 811: a Directed Order's hold or broadcast, and the badge that guarantees it.
        self.is_directed = False
        self.is_held = False
        self.guarantor = ""
        self.guarantee_price: i64 = 0
        self.guarantee_size: i64 = 0
        agency.auction = self
        if contra is not None:
            contra.auction = self

    def dismiss(self) -> None:
        """It is over, or was refused. Compiled, a cycle through an order is never collected."""
        self.agency.auction = None
        if self.contra is not None:
            self.contra.auction = None

    @property
    def is_immediate(self) -> bool:
        return self.mechanism is Mechanism.CUSTOMER_CROSS or self.mechanism is Mechanism.QCC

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

    def best_response(self) -> tuple[int, int]:
        """Return its price and the size there, or two zeros."""
        price, size = 0, 0
        for response in self.responses():
            if not size or is_better(self.agency.side, response.price, price):
                price, size = response.price, 0
            if response.price == price:
                size += min(response.size, self.agency.quantity)
        return price, size

    def role_of(self, interest: Interest) -> Liquidity:
        """Of whoever trades with the agency order."""
        if interest is self.contra:
            return Liquidity.AUCTIONED
        if interest.level is not None:
            has_joined = len(self.participants) > 0 and interest.responds_to(self)
            return Liquidity.RESPONSE if has_joined else Liquidity.MAKER
        return Liquidity.RESPONSE if interest.responds_to(self) else Liquidity.TAKER

    def agency_role_against(self, interest: Interest) -> Liquidity:
        is_broken_up = self.contra is not None and interest is not self.contra
        return Liquidity.BROKEN_UP if is_broken_up else Liquidity.AUCTIONED
