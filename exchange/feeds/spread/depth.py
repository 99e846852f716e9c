"""Spread depth: every order and quote side on the complex books."""

from exchange.engine.fills import Fill
from exchange.engine.interest import Interest
from exchange.engine.series import Series
from exchange.engine.terms import BUY, MAX_VOLUME, Liquidity
from exchange.engine.timers import Clock
from exchange.feeds.spread.terms import price_of, scope_of, type_of
from exchange.feeds.stream import Stream
from exchange.feeds.trades import condition_of
from protocols.feeds import spread
from protocols.prices import from_units


class SpreadDepth:
    """It has no messages for quotes, so each side of one is a market maker's order."""

    def __init__(self, clock: Clock) -> None:
        self.stream = Stream(clock)

    def add(self, entry: Interest) -> None:
        price, side = price_of(entry), chr(entry.side)
        if entry.is_market:
            side = "O" if entry.side == BUY else "P"
        form = spread.AddOrderShort if spread.is_short(price, entry.shown) else spread.AddOrderLong
        self.stream.send(
            form(
                *self._head(entry.series), entry.reference,
                side, chr(entry.capacity), price, entry.shown, scope_of(entry),
            )
        )  # fmt: skip

    def reduce(self, entry: Interest) -> None:
        head, price = (*self._head(entry.series), entry.reference), price_of(entry)
        self.stream.send(spread.SingleSideUpdate(*head, "U", price, entry.shown, type_of(entry)))

    def replace(self, old_reference: int, new: Interest) -> None:
        price = price_of(new)
        is_short = spread.is_short(price, new.shown)
        form = spread.SingleSideReplaceShort if is_short else spread.SingleSideReplaceLong
        head = (*self._head(new.series), old_reference, new.reference)
        self.stream.send(form(*head, price, new.shown, type_of(new), scope_of(new)))

    def delete(self, strategy: Series, reference: int) -> None:
        self.stream.send(spread.SingleSideDelete(*self._head(strategy), reference))

    def execute(self, entry: Interest, fill: Fill, units: int) -> None:
        head = (*self._head(entry.series), entry.reference)
        condition, (cross, match) = chr(condition_of(entry.series, fill)), _numbers(fill)
        if fill.price == entry.price and fill.liquidity is not Liquidity.OPENING:
            self.stream.send(
                spread.SingleSideExecuted(*head, units, condition, fill.auction_id, cross, match)
            )
        else:
            price = from_units(fill.price)
            self.stream.send(
                spread.SingleSideExecutedWithPrice(
                    *head, cross, match, price, units, condition, fill.auction_id
                )
            )

    def print_trade(self, strategy: Series, fill: Fill, units: int, cross_type: str) -> None:
        cross, match = _numbers(fill)
        self.stream.send(
            spread.ComplexStrategyTrade(
                *self._head(strategy),
                cross_number=cross,
                match_number=match,
                cross_type=cross_type,
                price=from_units(fill.price),
                volume=min(units, MAX_VOLUME),
                trade_condition=chr(condition_of(strategy, fill)),
                auction_id=fill.auction_id,
                trade_type="E",
            )
        )

    def _head(self, strategy: Series) -> tuple[int, int, int]:
        return 0, self.stream.clock.time_of_day_ns, strategy.instrument_id


def _numbers(fill: Fill) -> tuple[int, int]:
    """Return its cross number, and the match number of its first leg."""
    assert fill.transaction is not None
    return fill.cross_id, fill.transaction.first_match_id
