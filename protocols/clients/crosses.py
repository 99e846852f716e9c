"""The calls that enter two sides at once, which are the same over OTTO and FIX."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from enum import Enum, IntFlag, auto
from typing import Generic, NamedTuple, TypedDict, TypeVar, Unpack

from protocols.clients.orders import Order
from protocols.otto.codes import Capacity, Side
from protocols.prices import PriceLike, to_decimal

S = TypeVar("S")

FULL_SHARE = 40


class Disclosure(IntFlag):
    """What an auction's notice shows. Only a block order can hide any of its `TERMS`."""

    NOTHING = 0
    FIRM = 1
    GIVE_UP = 2
    CMTA = 4
    SIDE = 8
    PRICE = 16
    SIZE = 32
    TERMS = SIDE | PRICE | SIZE


class Mechanism(Enum):
    FACILITATION = auto()
    SOLICITATION = auto()
    PIM = auto()
    CUSTOMER_CROSS = auto()
    QCC = auto()


class Party(NamedTuple):
    """Whose one side of a cross is."""

    capacity: Capacity | str
    occ_account: int = 0
    cmta: int = 0
    clearing_account: str = ""
    cust_acct: str = ""
    opens_position: bool = True
    cl_ord_id: str = ""
    stock_leg_short_sale: str = "N"
    """If this side sells a strategy's stock: `H` short, `E` short exempt."""


class Cross(NamedTuple):
    agency: Order
    contra: Order

    async def done(self) -> "Cross":
        """Wait until both sides are filled or cancelled."""
        for order in self:
            await order.done()
        return self


class CrossTerms(TypedDict, total=False):
    agency: Party
    """By default a Priority Customer."""
    contra: Party
    """By default the firm; in a customer cross, another Priority Customer."""
    share: int
    """The percentage that the counter-side of a facilitation or a PIM asks for. By default 40."""
    auto_match: bool | PriceLike
    """Whether the counter-side matches better responses, or the price as far as which it does."""
    iso: bool
    stopped_at: datetime
    """When the customer was guaranteed the price."""
    show: Disclosure
    stock_broker: str
    """FIX only: who crosses the stock of a QCC in a strategy."""


@dataclass(frozen=True)
class CrossRequest:
    mechanism: Mechanism
    side: Side
    quantity: int
    price: Decimal
    agency: Party
    contra: Party
    share: int
    auto_matches: bool
    auto_match_limit: Decimal | None
    iso: bool
    stopped_at: datetime | None
    show: Disclosure
    stock_broker: str = ""

    @classmethod
    def of(
        cls,
        mechanism: Mechanism,
        side: Side | str,
        quantity: int,
        price: PriceLike,
        terms: CrossTerms,
    ) -> "CrossRequest":
        """Fill in the defaults. Which terms suit which mechanism is for the venue to say."""
        known = CrossTerms.__annotations__
        if unknown := sorted(terms.keys() - known):
            raise TypeError(f"{unknown[0]!r} is not among a cross's terms: {', '.join(known)}")
        contra = Capacity.CUSTOMER if mechanism is Mechanism.CUSTOMER_CROSS else Capacity.FIRM
        is_shared = mechanism in (Mechanism.FACILITATION, Mechanism.PIM)
        auto_match = terms.get("auto_match", False)
        return cls(
            mechanism,
            Side(side),
            quantity,
            to_decimal(price),
            agency=terms.get("agency", Party(Capacity.CUSTOMER)),
            contra=terms.get("contra", Party(contra)),
            share=terms.get("share", FULL_SHARE if is_shared else 0),
            auto_matches=auto_match is not False,
            auto_match_limit=None if isinstance(auto_match, bool) else to_decimal(auto_match),
            iso=terms.get("iso", False),
            stopped_at=terms.get("stopped_at"),
            show=terms.get("show", Disclosure.NOTHING),
            stock_broker=terms.get("stock_broker", ""),
        )


class CrossCalls(ABC, Generic[S]):
    """`side` is the agency order's. Each call returns once both sides are accepted."""

    async def facilitate(
        self,
        series: S,
        side: Side | str,
        quantity: int,
        price: PriceLike,
        **terms: Unpack[CrossTerms],
    ) -> Cross:
        """Rule 716(b): 50 contracts or more."""
        request = CrossRequest.of(Mechanism.FACILITATION, side, quantity, price, terms)
        return await self._cross(series, request)

    async def solicit(
        self,
        series: S,
        side: Side | str,
        quantity: int,
        price: PriceLike,
        **terms: Unpack[CrossTerms],
    ) -> Cross:
        """Rule 716(d): 500 contracts or more, all or none."""
        request = CrossRequest.of(Mechanism.SOLICITATION, side, quantity, price, terms)
        return await self._cross(series, request)

    async def pim(
        self,
        series: S,
        side: Side | str,
        quantity: int,
        price: PriceLike,
        **terms: Unpack[CrossTerms],
    ) -> Cross:
        """Rule 723: the Price Improvement Mechanism, for any size."""
        request = CrossRequest.of(Mechanism.PIM, side, quantity, price, terms)
        return await self._cross(series, request)

    async def customer_cross(
        self,
        series: S,
        side: Side | str,
        quantity: int,
        price: PriceLike,
        **terms: Unpack[CrossTerms],
    ) -> Cross:
        """Rule 721(a): two Priority Customers, who trade at once or not at all."""
        request = CrossRequest.of(Mechanism.CUSTOMER_CROSS, side, quantity, price, terms)
        return await self._cross(series, request)

    async def qcc(
        self,
        series: S,
        side: Side | str,
        quantity: int,
        price: PriceLike,
        **terms: Unpack[CrossTerms],
    ) -> Cross:
        """Rule 721(c): 1,000 contracts or more, which trade at once or not at all."""
        request = CrossRequest.of(Mechanism.QCC, side, quantity, price, terms)
        return await self._cross(series, request)

    @abstractmethod
    async def _cross(self, series: S, request: CrossRequest) -> Cross: ...
