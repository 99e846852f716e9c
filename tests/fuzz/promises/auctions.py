"""Rules 716 and 723, within Section 7(c)'s internal BBO."""

from exchange.engine.terms import (
    BUY,
    SELL,
    Mechanism,
    Place,
    improved,
    is_better,
    is_within,
    opposite,
    tighter,
)
from fuzz.promises.priority import is_pro_rata, is_served_first
from fuzz.promises.scenes import fills_in
from fuzz.promises.ticks import tick_at


def check(change, rules):
    for auction_id, stage in change.before.stages.items():
        numbers = [n for n, it in enumerate(change.trades) if it.auction_id == auction_id]
        has_run = change.is_quiet and change.after.is_trading
        if numbers and stage.mechanism is not Mechanism.EXPOSURE:
            _Outcome(change, rules, auction_id, numbers).check()
        elif has_run and auction_id not in change.after.stages:
            _check_cancel(change.before, rules, stage)
    for auction_id, stage in change.after.stages.items():
        if stage.start_price and auction_id not in change.before.stages:
            _check_start(change.after, rules, stage)
        if stage.is_pim:
            is_outbid = _is_behind(change.after, rules, stage.side, stage.start_price)
            assert not is_outbid, "a PIM goes on outside the market"


def _is_behind(scene, rules, side, price):
    """Whether something on that side of the book is priced beyond it."""
    return any(is_better(side, price, rules.bound(it)) for it in scene.on_book(side))


def _is_outside_away(scene, stage):
    bid, ask = scene.away[BUY], scene.away[SELL] or stage.start_price
    return not (stage.ignores_away or bid <= stage.start_price <= ask)


def _check_start(scene, rules, stage):
    """716(b) and (d), 723(b). Only a PIM is bounded by the other side of this book too."""
    assert not _is_outside_away(scene, stage), "an auction starts through an away market"
    for side in (BUY, SELL) if stage.is_pim else (stage.side,):
        assert not _is_behind(scene, rules, side, stage.start_price), "it starts outside the market"
    joins = any(rules.bound(it) == stage.start_price for it in scene.on_book(stage.side))
    assert not (stage.is_pim and joins), "a PIM is no better than its own side"


def _check_cancel(scene, rules, stage):
    """It has run its time and has not traded."""
    assert not stage.is_pim, "a PIM is not filled"
    if stage.mechanism is Mechanism.FACILITATION:
        is_passed = _is_behind(scene, rules, stage.side, stage.start_price)
        assert is_passed or _is_outside_away(scene, stage), "a facilitation is cancelled needlessly"


class _Outcome:
    def __init__(self, change, rules, auction_id, numbers):
        self._change, self._rules, self._numbers = change, rules, numbers
        self._stage = stage = change.before.stages[auction_id]
        self._trades = [change.trades[n] for n in numbers]
        self._fills, self._kind = fills_in(self._trades), self._trades[0].auction_type
        self._size = change.before.seen[stage.agency].size
        self._rivals = {
            key: it
            for key, it in change.before.seen.items()
            if (it.place is Place.BOOK or it.auction_id == auction_id)
            and it.side != stage.side
            and key != stage.contra
            and change.left_after(key, numbers[-1] + 1)
        }
        """Those that could have had more."""

    def check(self):
        if self._kind == b"B":
            self._check_block()
        else:
            assert self._fills[self._stage.agency] == self._size, "part of a cross trades"
        for trade in self._trades:
            other = trade.party(chr(opposite(self._stage.side)))
            self._check_own_side(trade.price, other.order_id == self._stage.contra)
            for key, rival in self._rivals.items():
                if is_within(self._stage.side, rival.price, trade.price) and key != other.order_id:
                    self._check_rival(trade, other.order_id, key, rival)
        if self._kind in b"FP" and not self._stage.auto_matches:
            self._check_contra_share()

    def _check_block(self):
        """716(a)(2)(i): one price, at which the most contracts trade."""
        assert len({it.price for it in self._trades}) == 1, "a block has two prices"
        side, before = self._stage.side, self._change.before
        limit = before.seen[self._stage.agency].limit
        limit = tighter(side, limit, before.away[opposite(side)] or limit)
        is_more = any(is_within(side, it.price, limit) for it in self._rivals.values())
        assert self._fills[self._stage.agency] == self._size or not is_more, "a block falls short"

    def _check_own_side(self, price, is_contra):
        side = self._stage.side
        yields = self._kind == b"B" or (self._kind == b"S" and is_contra)
        for it in self._change.stayed(side):
            bound = self._rules.bound(it)
            assert not is_better(side, price, bound), "an auction trades through its own side"
            assert not (yields and it.is_customer and bound == price), "a customer is passed over"

    def _is_at_floor(self, price):
        """What is priced through the agency order's side trades there, or just inside."""
        side, before = self._stage.side, self._change.before
        prices = [it.price for it in before.on_book(side)] + [before.away[side]]
        inside = [improved(opposite(side), it, tick_at(it) // 2) for it in prices if it]
        return self._numbers[0] > 0 or any(is_within(side, price, it) for it in inside)

    def _check_rival(self, trade, own_key, key, rival):
        side, own = self._stage.side, self._change.before.seen.get(own_key)
        is_contra = own_key == self._stage.contra
        if is_contra and self._kind == b"S":  # Too little at a better price counts for nothing.
            assert not rival.is_customer, "a solicitation passes over a customer"
            is_ahead = is_better(side, self._rules.bound(rival), trade.price)
            assert not is_ahead or rival.place is not Place.BOOK, "a solicitation trades through"
            return
        if rival.price != trade.price:
            assert self._is_at_floor(trade.price), "a better price is left in an auction"
        if is_contra:
            assert not rival.is_customer, "the counter-side is ahead of a customer"
        elif own and own.place is not Place.STOPPED and not is_better(side, own.price, rival.price):
            is_first = is_served_first(rival, own, self._rules, favours_customers=True)
            assert not is_first, "an auction jumps the queue"
            size = self._change.left_after(key, self._numbers[0])
            if is_pro_rata(rival, own, self._rules) and size > own.size:
                assert self._fills[key] >= self._fills[own_key], "the larger gets less"

    def _check_contra_share(self):
        """716(b)(3)(ii) and 723(d)(3): its percentage after customers, and what nobody wants."""
        stage, side = self._stage, chr(opposite(self._stage.side))
        share = max(-(-self._size * stage.contra_percent // 100), self._kind == b"P")
        shared = sum(
            it.contracts
            for it in self._trades
            if it.price == stage.start_price
            and (it.party(side).order_id == stage.contra or not it.party(side).is_customer)
        )
        got = self._fills[stage.contra]
        assert got >= min(share, shared), "the counter-side is short of its share"
        if any(is_within(stage.side, it.price, stage.start_price) for it in self._rivals.values()):
            assert got <= share, "the counter-side has more than its share"
