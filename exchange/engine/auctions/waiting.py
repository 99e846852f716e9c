"""Topaz's Rule 713.02 in an auction: all-or-none and minimum-quantity orders come last."""

from exchange.engine.auctions.auction import Auction
from exchange.engine.auctions.points import Award, PricePoint, total
from exchange.engine.contingent import resting_on
from exchange.engine.interest import Order
from exchange.engine.terms import SELL, is_better, is_within, opposite, tighter


class Waiting:
    """The resting contingent orders within an agency order's `limit`, by price.

    One that is priced through `floor` stands there, as any other interest does.
    """

    def __init__(self, auction: Auction, limit: int, floor: int | None) -> None:
        self._side = side = auction.agency.side
        self._by_price: dict[int, list[Order]] = {}
        for order in resting_on(auction.agency.series, opposite(side)):
            price = order.price
            if is_within(side, price, limit):
                if floor is not None and is_better(side, price, floor):
                    price = tighter(side, floor, limit)
                self._by_price.setdefault(price, []).append(order)

    def among(self, points: list[PricePoint]) -> list[PricePoint]:
        """Return `points`, with an empty one at each price that has only contingent orders."""
        lone = self._by_price.keys() - {point.price for point in points}
        if not lone:
            return points
        merged = points + [PricePoint(price, []) for price in lone]
        return sorted(merged, key=lambda point: point.price, reverse=self._side == SELL)

    def allocate(self, price: int, contracts: int) -> list[Award]:
        """Offer each in turn the `contracts` that all else at `price` has left."""
        awards = []
        for order in self._by_price.get(price, ()):
            if contracts >= max(1, order.least_execution):
                awards.append(Award(order, min(contracts, order.size), price))
                contracts -= awards[-1].contracts
        return awards

    def sweep(self, points: list[PricePoint], contracts: int) -> list[Award]:
        """Take each price in turn."""
        awards: list[Award] = []
        for point in self.among(points):
            awards += point.allocate(contracts - total(awards))
            awards += self.allocate(point.price, contracts - total(awards))
        return awards
