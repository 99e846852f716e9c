"""What Topaz's text promises of Priority Customers, PIMs and Directed Orders."""

from exchange.engine.terms import Place, is_better, is_within, opposite
from exchange.ledger import NO_PORT
from fuzz.promises.common import Promises

_DIRECTED_RESPONSE = 34
_RANKS = {"C": 0, "P": 1, "B": 1, "O": 1}
"""In a PIM, by capacity. Members' own interest comes after these."""


class TopazPromises(Promises):
    def __init__(self, market, series):
        super().__init__(market, series)
        self._participants = {}
        """Their order ids, by the PIM's."""
        self._guarantees = {}
        """The price, and the contracts still owed, by order id."""
        self._beyond = {}
        """The most that may yet trade with an unseen quote, by order id."""

    def check(self, trades, is_quiet):
        super().check(trades, is_quiet)
        fills = self.change.fills
        for trade in trades:
            for letter, own, other in trade.sides():
                self._check_guarantee(trade, ord(letter), own, other)
                if not trade.is_routed:
                    self._check_customers(trade, ord(letter), own, other, fills)
                    self._check_maker_is_last(trade, own, other, fills)
                    self._check_pim_ranks(trade, own, other, fills)
        self._note_holds()
        self._note_participants()
        self._check_guarantees_are_met()

    def _member(self, party):
        return self._market.firms[party.firm_name].member.name

    def _check_customers(self, trade, side, own, other, fills):
        """713(b) and (c). A hidden price counts for less in facilitation and solicitation."""
        is_agency = self.before.stage_of(own.order_id) is not None
        contra = self.before.seen.get(other.order_id)
        is_out_of_reach = contra is not None and contra.least > 0
        if trade.is_opening or is_agency or is_out_of_reach or not self.before.is_trading:
            return
        for key, was in self.before.seen.items():
            now = self.after.seen.get(key)
            if not (was.is_customer and was.side == side and was.place is Place.BOOK):
                continue
            if (rival := self.before.seen.get(own.order_id)) and is_better(
                side, was.price, rival.price
            ):
                continue  # A block order gives a better limit the block's price.
            if now is None or (now.reference, now.price) != (was.reference, was.price):
                continue
            price = was.price if trade.auction_type in b" BP" else was.displayed
            is_ahead = is_better(side, trade.price, price) or (
                price == trade.price and not own.is_customer and fills[key] < was.shown
            )
            assert not is_ahead, "a Priority Customer is passed over"

    def _check_maker_is_last(self, trade, own, other, fills):
        """811(e)(1). A PIM has its own allocation."""
        stage = self.before.stage_of(own.order_id)
        if not stage or trade.auction_type == b"P" or self._member(other) != stage.directed_to:
            return
        auction_id = self.before.seen[own.order_id].auction_id
        floor = self.before.national(stage.side)  # A response trades no further.
        for key, was in self.before.seen.items():
            is_response = was.place is Place.RESPONDING and was.auction_id == auction_id
            now = self.after.seen.get(key)
            is_left = fills[key] < was.size if is_response else now and now.price == was.price
            is_rival = (is_response or was.place is Place.BOOK) and was.maker != stage.directed_to
            if is_left and is_rival and was.side != stage.side:
                price = was.price if not floor or is_better(stage.side, floor, was.price) else floor
                assert not is_within(stage.side, price, trade.price), "the maker went ahead"

    def _note_participants(self):
        """723.06."""
        for auction_id, stage in self.after.stages.items():
            if stage.is_pim and auction_id not in self._participants:
                side = opposite(stage.side)
                self._participants[auction_id] = [
                    key
                    for key, it in self.after.seen.items()
                    if it.participation_price
                    and (it.place, it.side, it.price) == (Place.BOOK, side, self.after.best(side))
                ]

    def _check_pim_ranks(self, trade, own, other, fills):
        """723(d)(1) and (2): whoever is left had a worse price, or no higher a rank."""
        stage = self.before.stage_of(own.order_id)
        if not (stage and stage.is_pim and trade.auction_type == b"P"):
            return
        size, rank = self.before.seen[own.order_id].size, _RANKS.get(other.capacity.decode(), 2)
        if other.order_id not in self.before.seen:
            return  # (d)(5): the order that ends it has a price of its own.
        floor = self.before.national(stage.side)
        for key, was in self.before.seen.items():
            has_joined = key in self._participants[trade.auction_id]
            is_resting = was.place is Place.BOOK and key in self.after.seen  # Not if replaced.
            is_in = was.auction_id == trade.auction_id or is_resting
            price = was.participation_price if has_joined else was.price
            is_rival = is_in and was.side != stage.side and key != stage.contra
            is_left = fills[key] < min(was.size, size)
            if is_rival and is_left and is_within(stage.side, price, trade.price):
                is_at_floor = floor and is_within(stage.side, price, floor)
                assert price == trade.price or is_at_floor, "a better price is left in a PIM"
                assert _RANKS.get(was.capacity, 2) >= rank, "a PIM's ranks"

    def _note_holds(self):
        for auction_id, stage in self.after.stages.items():
            if stage.is_held and auction_id not in self.holds:
                self.holds[auction_id] = stage.directed_to
                limit = self.after.seen[stage.agency].price
                if owed := self.before.guarantee(stage.directed_to, stage.side, limit):
                    self._guarantees[stage.agency] = owed
                    self._beyond[stage.agency] = owed[1]

    def _check_guarantee(self, trade, side, own, other):
        stage = self.before.stage_of(own.order_id)
        if not stage or not stage.directed_to:
            return
        is_makers = not trade.is_routed and self._member(other) == stage.directed_to
        if is_makers and trade.auction_type != b"P":
            is_unseen = other.port_id == NO_PORT and other.liquidity == _DIRECTED_RESPONSE
            left = self._beyond.get(own.order_id, 0) - trade.contracts
            self._beyond[own.order_id] = left
            assert left >= 0 or not is_unseen, "the maker is held to more than its Guarantee"
        price, owed = self._guarantees.get(own.order_id, (0, 0))
        if owed > 0:
            assert is_within(side, trade.price, self._protected(side, price)), "the Guarantee"
            self._guarantees[own.order_id] = price, owed - trade.contracts * is_makers

    def _protected(self, side, price):
        """Rule 1901(a): it is at the price of an away market that has moved through it."""
        away = self.before.away[side]
        return away if away and is_better(side, price, away) else price

    def _check_guarantees_are_met(self):
        """An order that comes to rest has had its Guarantee, unless trading has stopped."""
        for key, (price, owed) in list(self._guarantees.items()):
            now = self.after.seen.get(key)
            if now is None or now.place is not Place.EXPOSED:
                del self._guarantees[key]
                is_bound = now and self.after.is_trading and self.before.is_trading
                if is_bound and self._protected(now.side, price) == price:
                    assert owed <= 0, "it rests without its Guarantee"
