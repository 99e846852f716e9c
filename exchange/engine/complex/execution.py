"""Carrying out a plan: the trade in each leg, and then the report of the whole."""

from exchange.engine.allocation import Entitlement
from exchange.engine.auctions.auction import Auction
from exchange.engine.booking import refill, withdraw_legging_order
from exchange.engine.complex.planning import Step
from exchange.engine.complex.strategy import Leg, Strategy
from exchange.engine.fills import Fill, Transaction
from exchange.engine.interest import Interest, Order
from exchange.engine.market import Market
from exchange.engine.matching import (
    best_shares,
    record_trade,
    record_whole,
    take_contracts,
)
from exchange.engine.prior import look
from exchange.engine.terms import Liquidity, Mechanism, is_better, opposite


class Execution:
    """One complex order or quote, trading. In an auction it is the agency order."""

    def __init__(self, market: Market, strategy: Strategy, taker: Interest) -> None:
        self._market, self._strategy, self._taker = market, strategy, taker
        self._auction: Auction | None = taker.auction if isinstance(taker, Order) else None
        self._cross_id = 0

    def run(self, steps: list[Step], is_opening: bool = False) -> bool:
        """Return False if it stops because the stock has failed. That step then leaves no trace."""
        market, strategy, last_net = self._market, self._strategy, None
        for leg in strategy.options:
            withdraw_legging_order(market, leg.series.bids)
            withdraw_legging_order(market, leg.series.asks)
            look(leg.series)
        is_whole = True
        for step in steps:
            has_stock = self._cross_stock(step)
            if not has_stock and self._mechanism is not Mechanism.QCC:  # 14.02, but 12(e)(6)
                is_whole = False
                break
            if step.net != last_net:
                self._cross_id, last_net = market.next_cross_id(), step.net
            if step.other is None:
                self._leg_in(step)
            else:
                self._pair(step, step.other, has_stock, is_opening)
        for leg in strategy.options:
            market.settled(leg.series)
        market.settled(strategy)
        return is_whole

    def fill_legging_order(self, leg: Leg, incoming: Interest, units: int, net: int) -> None:
        """Section 7(k)(2): its legging order in `leg` has been met, and the other leg follows."""
        market, strategy = self._market, self._strategy
        book = leg.series.book_against(incoming.side)
        legging_order, other_leg = book.legging, strategy.legs[1 - leg.number]
        assert legging_order is not None
        self._cross_id = market.next_cross_id()
        whole = self._begin(Step(units, net), is_legged=True)
        shown = take_contracts(self._taker, units)
        take_contracts(legging_order, units)
        take_contracts(incoming, units)
        roles = Liquidity.MET_LEGGING_ORDER, Liquidity.LEGGING_ORDER
        fill = self._trade_leg(whole, leg, incoming, legging_order.price, units, roles)
        leg.series.market_data.traded(legging_order, fill, True)
        withdraw_legging_order(market, book)
        withdraw_legging_order(market, other_leg.series.bids)
        withdraw_legging_order(market, other_leg.series.asks)
        look(other_leg.series)
        self._take_leg(whole, other_leg, (Liquidity.MET_BY_OTHER_LEG, Liquidity.OTHER_LEG))
        fill = self._report_whole(whole, self._taker, Liquidity.LEGGING_ORDER)
        strategy.market_data.traded(self._taker, fill, shown > 0)
        market.settled(other_leg.series)
        market.settled(strategy)

    @property
    def _mechanism(self) -> Mechanism:
        return self._auction.mechanism if self._auction else Mechanism.NONE

    def _cross_stock(self, step: Step) -> bool:
        stock = self._strategy.stock
        if stock is None:
            return True
        symbol, price = stock.series.option_class.underlying, step.leg_prices[stock.number]
        return self._market.brokers[self._broker()].cross(symbol, step.units * stock.ratio, price)

    def _broker(self) -> str:
        """14.02: the one that the taker has designated, or else the one that it prefers."""
        terms = self._taker.multileg
        return (terms.broker if terms else "") or self._taker.firm.member.settings.brokers[0]

    def _begin(self, step: Step, is_legged: bool) -> Transaction:
        first_match_id = self._market.last_match_id + 1
        return Transaction(self._strategy, first_match_id, step.net, step.units, is_legged)

    def _pair(self, step: Step, other: Interest, has_stock: bool, is_opening: bool) -> None:
        taker, whole = self._taker, self._begin(step, is_legged=False)
        roles = (Liquidity.OPENING, Liquidity.OPENING) if is_opening else self._roles(other)
        other_shown, shown = take_contracts(other, step.units), take_contracts(taker, step.units)
        for leg, price in zip(self._strategy.legs, step.leg_prices, strict=True):
            if leg.series.is_stock and not has_stock:
                for order in (other, taker):
                    assert isinstance(order, Order)
                    order.port.stock_failed(order)
                    for copy in order.firm.drop_copies:
                        copy.copy_stock_failed(order)
                continue
            fill = self._trade_leg(whole, leg, other, price, step.units * leg.ratio, roles)
            if not leg.series.is_stock:
                leg.series.market_data.crossed(leg.series, fill)
        made = self._report_whole(whole, other, roles[0])
        taken = self._report_whole(whole, taker, roles[1])
        feeds = self._strategy.market_data
        if shown:
            feeds.traded_in_cross(taker, taken, shown)
        feeds.traded(other, made, other_shown > 0)

    def _roles(self, other: Interest) -> tuple[Liquidity, Liquidity]:
        auction = self._auction
        if auction is None:
            return Liquidity.MAKER, Liquidity.TAKER
        return auction.role_of(other), auction.agency_role_against(other)

    def _leg_in(self, step: Step) -> None:
        whole = self._begin(step, is_legged=True)
        shown = take_contracts(self._taker, step.units)
        for leg in self._strategy.legs:
            self._take_leg(whole, leg, (Liquidity.MET_BY_LEG, Liquidity.LEGGED))
        fill = self._report_whole(whole, self._taker, Liquidity.LEGGED)
        self._strategy.market_data.traded(self._taker, fill, shown > 0)

    def _take_leg(self, whole: Transaction, leg: Leg, roles: tuple[Liquidity, Liquidity]) -> None:
        """By Rule 713. Our choice: a leg is neither a small order nor a preferenced one."""
        market, side = self._market, leg.side_for(self._taker.side)
        book, left = leg.series.book_for(opposite(side)), whole.units * leg.ratio
        primary = book.primary_quote
        entitlement = None if primary is None else Entitlement(primary, False, False)
        while left:
            price, oldest_refill = book.tradable_price(), market.last_reference + 1
            is_through = book.away_price and is_better(side, book.away_price, price)
            if is_through and roles[1] is Liquidity.LEGGED:
                roles = roles[0], Liquidity.LEGGED_THROUGH
            shares = best_shares(book, left, entitlement)
            for share in shares:
                resting, contracts = share.interest, share.contracts
                shown = take_contracts(resting, contracts)
                fill = self._trade_leg(whole, leg, resting, price, contracts, roles)
                leg.series.market_data.traded(resting, fill, shown > 0)
                left -= contracts
            for share in shares:
                if share.interest.reference < oldest_refill:
                    refill(market, share.interest)

    def _trade_leg(
        self,
        whole: Transaction,
        leg: Leg,
        other: Interest,
        price: int,
        contracts: int,
        roles: tuple[Liquidity, Liquidity],
    ) -> Fill:
        """Return the other side's fill."""
        market = self._market
        made, taken = (
            self._fill(whole, price, contracts, market.next_match_id(), role) for role in roles
        )
        made.leg = taken.leg = leg
        taken.trade_id = made.trade_id
        if leg.series.is_stock:
            made.broker = taken.broker = self._broker()
        else:
            leg.series.tally.record(price, contracts)
        record_trade(market, other, made, self._taker, taken)
        return made

    def _report_whole(self, whole: Transaction, interest: Interest, role: Liquidity) -> Fill:
        fill = self._fill(whole, whole.net_price, whole.units, 0, role)
        record_whole(interest, fill)
        return fill

    def _fill(
        self, whole: Transaction, price: int, contracts: int, match_id: int, role: Liquidity
    ) -> Fill:
        fill = Fill(price, contracts, self._cross_id, match_id, role)
        fill.transaction, fill.mechanism = whole, self._mechanism
        fill.auction_id = self._auction.agency.auction_id if self._auction else 0
        return fill
