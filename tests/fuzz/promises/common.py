"""What every rulebook promises: sizes, limits, start prices and hours."""

from exchange.engine.terms import Place, is_within
from exchange.ledger import NO_PORT
from fuzz.promises.scenes import Change, Scene


class Promises:
    judges_trade_throughs = False
    """Itself, so that the day's coarser check is not wanted."""

    def __init__(self, market, series):
        self._market, self._series = market, series
        self.before = self.after = Scene(series)
        self.change = None
        self.holds = {}
        """The one market maker that may hear of an auction, by its id."""

    def check(self, trades, is_quiet):
        self.before, self.after = self.after, Scene(self._series)
        self.change = Change(self.before, self.after, trades, is_quiet)
        self._check_sizes(self.change.fills)
        for trade in trades:
            is_live = self.before.is_trading or self.after.is_trading
            assert is_live or trade.is_opening or trade.is_routed, "a trade before the cross"
            for letter, own, _ in trade.sides():
                self._check_price(trade, ord(letter), own)
        if self.after.is_closed:
            assert all(it.is_overnight for it in self.after.seen.values()), "it outlives the close"

    def check_feeds(self, published):
        """`published` has the command's messages, by stream."""
        for it in published["order"]:
            assert getattr(it, "auction_id", 0) not in self.holds, "a hold is seen"

    def _check_sizes(self, fills):
        for key, was in self.before.seen.items():
            assert fills[key] <= was.size, "it traded more than it had"
            assert not 0 < fills[key] < was.least, "a minimum is broken"
            if not was.is_quote and (now := self.after.seen.get(key)):
                assert now.size == was.size - fills[key], "contracts are lost"

    def _check_price(self, trade, side, own):
        if own.limit and own.port_id != NO_PORT:
            assert is_within(side, trade.price, own.limit) or self._may_better(own), "a limit"
        stage = self.before.stage_of(own.order_id)
        is_its_own = self.before.stages.get(trade.auction_id, stage) is stage  # It may be released.
        if stage and stage.start_price and trade.auction_id and is_its_own:
            assert is_within(side, trade.price, stage.start_price), "worse than its start"

    def _may_better(self, party):
        """A counter-side may auto-match, and a participation order has a second price."""
        was = self.before.seen.get(party.order_id)
        return was and (was.place is Place.RESPONDING or was.participation_price)
