"""What Topaz's text promises of each command, judged from the ledger and the book around it."""

from collections import Counter

from exchange.engine.terms import Place, is_better, is_within, opposite
from exchange.ledger import NO_PORT
from fuzz.scenes import Scene

_DIRECTED_RESPONSE = 34
_RANKS = {"C": 0, "P": 1, "B": 1, "O": 1}
"""In a PIM, by capacity. Members' own interest comes after these."""


class Promises:
    def __init__(self, market, series):
        self._market, self._series = market, series
        self.before = self.after = Scene(series)
        self.holds = {}
        """Each one's market maker, by auction id."""
        self._participants = {}
        """Their order ids, by the PIM's."""
        self._guarantees = {}
        """The price, and the contracts still owed, by order id."""
        self._beyond = {}
        """The most that may yet trade with an unseen quote, by order id."""

    def check(self, trades):
        self.before, self.after = self.after, Scene(self._series)
        fills = Counter()
        for trade in trades:
            for _, party, _ in trade.sides():
                fills[party.order_id] += trade.contracts
        self._check_sizes(fills)
        for trade in trades:
            is_live = self.before.is_trading or self.after.is_trading
            assert is_live or trade.is_opening or trade.is_routed, "a trade before the cross"
            for letter, own, other in trade.sides():
                self._check_price(trade, ord(letter), own)
                self._check_guarantee(trade, ord(letter), own, other)
                if not trade.is_routed:
                    self._check_customers(trade, ord(letter), own, other, fills)
                    self._check_maker_is_last(trade, own, other, fills)
                    self._check_pim_ranks(trade, own, other, fills)
        self._note_holds()
        self._note_participants()
        if self.after.is_closed:
            assert all(it.is_overnight for it in self.after.seen.values()), "it outlives the close"
        self._check_guarantees_are_met()

    def _stage_of(self, order_id):
        seen = self.before.seen.get(order_id)
        is_agency = seen is not None and seen.place is Place.EXPOSED
        return self.before.stages[seen.auction_id] if is_agency else None

    def _member(self, party):
        return self._market.firms[party.firm_name].member.name

    def _check_sizes(self, fills):
        for key, was in self.before.seen.items():
            assert fills[key] <= was.size, "it traded more than it had"
            assert not 0 < fills[key] < was.least, "a minimum is broken"
            if not was.is_quote and (now := self.after.seen.get(key)):
                assert now.size == was.size - fills[key], "contracts are lost"

    def _check_price(self, trade, side, own):
        if own.limit and own.port_id != NO_PORT:
            assert is_within(side, trade.price, own.limit) or self._may_better(own), "a limit"
        stage = self._stage_of(own.order_id)
        is_its_own = self.before.stages.get(trade.auction_id, stage) is stage  # It may be released.
        if stage and stage.start_price and trade.auction_id and is_its_own:
            assert is_within(side, trade.price, stage.start_price), "worse than its start"

    def _may_better(self, party):
        """A counter-side may auto-match, and a participation order has a second price."""
        was = self.before.seen.get(party.order_id)
        return was and (was.place is Place.RESPONDING or was.participation_price)

    def _check_customers(self, trade, side, own, other, fills):
        """713(b) and (c). A hidden price counts for less in facilitation and solicitation."""
        is_agency = self._stage_of(own.order_id) is not None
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
        stage = self._stage_of(own.order_id)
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
        stage = self._stage_of(own.order_id)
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
        stage = self._stage_of(own.order_id)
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
