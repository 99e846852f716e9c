"""The legs of a complex order, and the fills of the whole that their trades add up to."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal

from protocols.clients.orders import Fill, Order, OrderLeg
from protocols.clients.strategies import Listing, Strategy
from protocols.otto.codes import Side


@dataclass
class _Execution:
    whole: Fill
    """As it was first reported."""
    match_ids: set[int] = field(default_factory=set)
    """Of its legs' trades, and of all that has replaced them."""


class Multileg:
    """A fill of the whole stands for as long as all of its legs do, and follows their prices."""

    def __init__(self, listing: Listing, strategy: Strategy, side: Side) -> None:
        self.listing = listing
        self.strategy = strategy
        self.legs = tuple(
            OrderLeg(leg.instrument, leg.side_for(side), abs(leg.ratio)) for leg in strategy.legs
        )
        self._legs_by_match: dict[int, OrderLeg] = {}
        self._executions: list[_Execution] = []
        self._unclaimed: list[list[Fill]] = [[] for _ in self.legs]

    def add(self, leg_id: int, fill: Fill) -> None:
        place = self.listing.leg_ids.index(leg_id)
        self._legs_by_match[fill.match_id] = self.legs[place]
        self.legs[place].fills.append(fill)
        self._unclaimed[place].append(fill)

    def claim(self, whole: Fill) -> Fill:
        """Return a fill of the whole, with the legs' trades since the last one."""
        whole = replace(whole, legs=tuple(map(tuple, self._unclaimed)))
        match_ids = {fill.match_id for fills in whole.legs for fill in fills}
        self._executions.append(_Execution(whole, match_ids))
        self._unclaimed = [[] for _ in self.legs]
        return whole

    def add_up(self, *, without_stock: bool = False) -> Fill | None:
        """For FIX, which reports no whole: return it once every leg has traded as many units."""
        units = {
            Decimal(_quantity(fills)) / abs(leg.ratio)
            for leg, fills in zip(self.strategy.legs, self._unclaimed, strict=True)
            if not (without_stock and leg.is_stock)
        }
        count = max(units)
        if len(units) > 1 or not count or count % 1:
            return None
        return Fill(int(count), self._cost(self._unclaimed) / count)

    def take_back(self, match_id: int) -> None:
        for leg in self.legs:
            leg.fills[:] = [fill for fill in leg.fills if fill.match_id != match_id]

    def add_successor(self, fill: Fill) -> None:
        leg = self._legs_by_match[fill.match_id] = self._legs_by_match[fill.replaces]
        leg.fills.append(fill)
        for execution in self._executions:
            if fill.replaces in execution.match_ids:
                execution.match_ids.add(fill.match_id)

    def standing(self) -> list[Fill]:
        fills = []
        for execution in self._executions:
            whole, match_ids = execution.whole, execution.match_ids
            legs = tuple(
                tuple(f for f in leg.fills if f.match_id in match_ids) for leg in self.legs
            )
            if list(map(_quantity, legs)) == list(map(_quantity, whole.legs)):
                change = (self._cost(legs) - self._cost(whole.legs)) / whole.quantity
                fills.append(replace(whole, price=whole.price + change, legs=legs))
        return fills

    def _cost(self, by_leg: Sequence[Sequence[Fill]]) -> Decimal:
        """Return the net price of these trades, times their units."""
        costs = (
            fill.price * fill.quantity * (leg.weight / abs(leg.ratio))
            for leg, fills in zip(self.strategy.legs, by_leg, strict=True)
            for fill in fills
        )
        return sum(costs, Decimal(0))


def in_own_terms(order: Order, listing: Listing) -> Order:
    """Give legs to an order that is in the venue's terms, and put it in its owner's."""
    if listing.strategy is not None:
        order.side = listing.side(order.side)
        order.price = None if order.price is None else listing.price(order.price)
        order.multileg = Multileg(listing, listing.strategy, order.side)
    return order


def listing_of(order: Order) -> Listing:
    return order.multileg.listing if order.multileg else Listing(order.instrument_id)


def _quantity(fills: Sequence[Fill]) -> int:
    return sum(fill.quantity for fill in fills)
