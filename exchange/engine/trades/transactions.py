"""Rule 720.04 and .05: the trades of one complex execution stand or fall together."""

from collections import defaultdict
from fractions import Fraction
from typing import NamedTuple

from exchange.archive import Trades
from exchange.engine.complex.strategy import SHARES_PER_CONTRACT
from exchange.engine.prior import wide_quote_amount
from exchange.engine.trades.errors import Action, Ruling, obvious_amount
from exchange.ledger import Leg, Party, Trade

_WITH_THE_REST = Ruling(Action.BUST, "720.05: another trade of its transaction is nullified")


class SpreadMarket(NamedTuple):
    """.05(b): the National Spread Market. A side is None if it needs an offer that a leg lacks."""

    bid: int | None
    ask: int | None

    def admits_review(self, net_price: int) -> bool:
        """Our choices: a missing side is wide, and a credit is looked up as the opposite debit."""
        bid, ask = self
        if bid is None or ask is None:
            return True
        return (
            ask - bid >= wide_quote_amount(max(bid, -ask))
            or net_price - ask >= obvious_amount(abs(ask))
            or bid - net_price >= obvious_amount(abs(bid))
        )


class Transactions:
    """Finds the trades that stand with a leg. It serves one operation, and reads a cross once."""

    def __init__(self, ledger: Trades) -> None:
        self._ledger = ledger
        self._crosses: dict[int, dict[int, list[Trade]]] = {}

    def trades_with(self, trade: Trade) -> list[Trade]:
        """It is among them."""
        if trade.leg is None:
            return [trade]
        if trade.cross_id not in self._crosses:
            found = self._crosses[trade.cross_id] = defaultdict(list)
            for each in self._ledger.in_crosses(trade.cross_id, trade.cross_id):
                if each.leg is not None:
                    found[each.leg.transaction].append(each)
        return self._crosses[trade.cross_id][trade.leg.transaction]

    def rest_of(self, trades: list[Trade]) -> list[Trade]:
        """Return the other trades of their transactions."""
        named = {trade.key for trade in trades}
        one_of_each = {trade.leg.transaction: trade for trade in trades if trade.leg}
        wholes = map(self.trades_with, one_of_each.values())
        return [each for whole in wholes for each in whole if each.key not in named]

    def spread_market(self, trade: Trade) -> SpreadMarket | None:
        """Return it if .05(b) governs the trade."""
        if trade.leg is None or trade.leg.is_legged or trade.leg.has_stock:
            return None
        legs = {each.instrument_id: each for each in self.trades_with(trade)}.values()
        return SpreadMarket(*(_net_quote(list(legs), is_offer) for is_offer in (False, True)))

    def reconcile(self, trades: list[Trade], rulings: list[Ruling | None]) -> list[Ruling | None]:
        """Return the rulings on single trades as they are once each transaction is seen whole."""
        prices = {
            trade.key: ruling.price
            for trade, ruling in zip(trades, rulings, strict=True)
            if ruling and ruling.price is not None
        }
        rulings = [
            ruling and self._within_net_limits(trade, ruling, prices)
            for trade, ruling in zip(trades, rulings, strict=True)
        ]
        nullified = {
            trade.leg.transaction
            for trade, ruling in zip(trades, rulings, strict=True)
            if trade.leg and _is_bust(ruling)
        }
        return [
            _WITH_THE_REST
            if trade.leg and trade.leg.transaction in nullified and not _is_bust(ruling)
            else ruling
            for trade, ruling in zip(trades, rulings, strict=True)
        ]

    def _within_net_limits(self, trade: Trade, ruling: Ruling, prices: dict[int, int]) -> Ruling:
        if trade.leg is None or not ruling.limits_rule:
            return ruling
        whole = self.trades_with(trade)
        before, after = (_net_price(trade.leg, whole, each) for each in ({}, prices))
        if any(_is_beyond(party, before, after) for party in (trade.buyer, trade.seller)):
            why = f"{ruling.limits_rule}: the net price would be beyond a Customer's limit"
            return Ruling(Action.BUST, why, None, ruling.size_modifier)
        return ruling


def _is_bust(ruling: Ruling | None) -> bool:
    return ruling is not None and ruling.action is Action.BUST


def _net_quote(legs: list[Trade], is_offer: bool) -> int | None:
    net = 0
    for trade in legs:
        assert trade.leg is not None
        takes_offer = (trade.leg.ratio > 0) == is_offer
        if takes_offer and not trade.national_ask:
            return None
        net += trade.leg.ratio * (trade.national_ask if takes_offer else trade.national_bid)
    return net


def _net_price(leg: Leg, whole: list[Trade], prices: dict[int, int]) -> Fraction:
    """Return it with every adjustment so far, and with the new `prices`, which are by key."""
    moved = Fraction(0)
    for trade in whole:
        assert trade.leg is not None
        change = (prices.get(trade.key, trade.price) - trade.leg.first_price) * trade.contracts
        value = Fraction(change, 1 if trade.instrument_id else SHARES_PER_CONTRACT)
        moved += value if trade.leg.ratio > 0 else -value
    return leg.net_price + moved / leg.units


def _is_beyond(party: Party, before: Fraction, after: Fraction) -> bool:
    """A party that has agreed to a price beyond its limit is not harmed by a better one."""
    if party.terms is None or not party.is_customer or party.is_market:
        return False
    if party.terms.strategy_side == b"B":
        return after > party.limit and after > before
    return after < party.limit and after < before
