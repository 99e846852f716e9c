"""Multileg orders as FIX has them: sent as legs that are traded, and reported leg by leg."""

from decimal import Decimal

from protocols.clients.fix_requests import SIDES, Tags
from protocols.clients.strategies import Leg, Listing, Strategy
from protocols.otto.codes import Side

_SELLS = {"N": "2", "H": "5", "E": "6"}


def listing(strategy: Strategy) -> Listing:
    """FIX has no ids, and takes legs in any order. Each one's LegRefID is its place."""
    return Listing(0, strategy, leg_ids=tuple(range(len(strategy.legs))))


def net_price(price: Decimal, side: Side) -> Decimal:
    """Return what the sender pays, given a strategy's price; or the other way round."""
    return price if side is Side.BUY else -price


def group(
    strategy: Strategy, side: Side, own: tuple[int, str], contra: tuple[int, str] | None = None
) -> list[tuple[int, object]]:
    """Each party has its position effects, with a bit for each leg, and its short-sale mark."""
    pairs: list[tuple[int, object]] = [(555, len(strategy.legs))]
    for place, leg in enumerate(strategy.legs):
        its_side = leg.side_for(side)
        tags: Tags = {654: place, **_instrument(leg), 623: abs(leg.ratio), 624: SIDES[its_side]}
        if not leg.is_stock:
            tags[564] = "CO"[own[0] >> place & 1]
            if contra:
                tags[9564] = "CO"[contra[0] >> place & 1]
        elif its_side is Side.SELL:
            tags[624] = _SELLS[own[1]]
        elif contra and contra[1] != "N":
            tags[9624] = _SELLS[contra[1]]
        pairs += tags.items()
    return pairs


def check_short_sale(strategy: object, side: Side, mark: str) -> None:
    if mark not in _SELLS:
        raise ValueError(f"stock_leg_short_sale is N, H (short) or E (exempt), not {mark!r}")
    legs = strategy.legs if isinstance(strategy, Strategy) else ()
    if mark != "N" and not any(leg.is_stock and leg.side_for(side) is Side.SELL for leg in legs):
        raise ValueError("stock_leg_short_sale is for the side that sells a strategy's stock")


def _instrument(leg: Leg) -> Tags:
    series = leg.instrument
    if isinstance(series, str):
        return {600: series, 608: "ES"}
    return {
        600: series.root,
        608: f"O{series.option_type}",
        611: f"{series.expiration:%Y%m%d}",
        612: f"{series.strike:f}",
    }


class LegReports:
    """What one order was sent with, and what its legs' reports have said so far."""

    def __init__(self, strategy: Strategy, legs: list[tuple[int, object]]) -> None:
        self.group = legs
        self._ratios = [abs(leg.ratio) for leg in strategy.legs]
        self._leaves = [0] * len(self._ratios)
        self._acknowledged = 0

    def note(self, place: int, leaves: int) -> int:
        """Return the units of which some leg is still open."""
        self._leaves[place] = leaves
        legs = zip(self._leaves, self._ratios, strict=True)
        return max(-(-left // ratio) for left, ratio in legs)

    def acknowledge(self) -> bool:
        """Count a leg's acceptance or replacement. Return whether it is the last leg's."""
        self._acknowledged += 1
        return not self._acknowledged % len(self._ratios)
