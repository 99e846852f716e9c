"""Trading interest: orders, and the sides of quotes."""

from __future__ import annotations

from abc import abstractmethod
from typing import TYPE_CHECKING

from mypy_extensions import i32, i64, mypyc_attr

from exchange.engine.terms import (
    BUY,
    MARKET_MAKER,
    MAX_PRICE,
    PRIORITY_CUSTOMER,
    PROFESSIONAL_CUSTOMER,
    SELL,
    Place,
    TimeInForce,
    no_limit,
)

if TYPE_CHECKING:
    from exchange.engine.auctions.auction import Auction
    from exchange.engine.complex.strategy import Leg, Strategy
    from exchange.engine.fills import Fill
    from exchange.engine.level import Level
    from exchange.engine.listeners import OrderPort
    from exchange.engine.market import Market
    from exchange.engine.members import Appointment, Clearing, Firm, Member
    from exchange.engine.series import Series


@mypyc_attr(acyclic=True)
class Interest:
    """An order or one side of a quote, as the book sees it."""

    def __init__(
        self, firm: Firm, series: Series, side: i64, price: i64, size: i64, capacity: i64
    ) -> None:
        self.firm = firm
        self.series = series
        self.side = side
        self.price = price
        """0 for a market order."""
        self.size = size
        """Contracts still open."""
        self.shown: i64 = 0
        """How many of them stand in its level's queue, while it rests."""
        self.hidden_price: i64 = 0
        """The price at which a re-priced quote trades."""
        self.quantity = size
        """The total, with what has executed: for an order, over its chain of replacements."""
        self.notional: i64 = 0
        """The sum of price times contracts over those executions."""
        self.capacity = capacity
        self.has_priority = capacity == PRIORITY_CUSTOMER
        """Whether it is served first and in time, and not pro-rata."""
        self.is_public = True
        """False for what is on the book only for a moment, and never on the feeds."""
        self.is_market = False  # Flags that stand together share a word, here with the next.
        self.penny_limit: i32 = 0
        """804(b)(1): a quote's price as sent, if between ticks. An away price may hold it back."""
        self.reference: i64 = 0
        """Its number on the feeds. Numbers rise, so this is its time priority too."""
        self.level: Level | None = None
        """Where it rests, if it does."""
        self.slot: i64 = 0
        """Its place in that level's queue."""
        self.multileg: Multileg | None = None
        """If its series is a strategy."""

    @property
    def is_customer(self) -> bool:
        """A Priority Customer."""
        return self.capacity == PRIORITY_CUSTOMER

    def responds_to(self, auction: Auction) -> bool:
        return False

    def series_of(self, fill: Fill) -> Series:
        return self.series if fill.leg is None else fill.leg.series

    def side_of(self, fill: Fill) -> i64:
        leg = fill.leg
        return self.side if leg is None or self.multileg is None else leg.side_for(self.side)

    @property
    def executed(self) -> i64:
        return self.quantity - self.size


@mypyc_attr(acyclic=True, free_list_len=1)  # The next one takes the last one's memory.
class Order(Interest):
    def __init__(
        self,
        port: OrderPort,
        client_id: bytes,
        firm: Firm,
        series: Series,
        side: i64,
        price: i64,
        quantity: i64,
        capacity: i64,
        time_in_force: TimeInForce,
    ) -> None:
        super().__init__(firm, series, side, price, quantity, capacity)
        self.port = port
        self.connection: i64 = 0
        """Which of the port's connections entered it."""
        self.client_id = client_id
        self.replaced_client_id = b""
        self.order_id: i64 = 0
        self.time_in_force = time_in_force
        self.place = Place.NOWHERE
        self.is_all_or_none = False
        self.has_minimum_once = False
        """715(q): after its first execution it is a regular order."""
        self.is_iso = False
        self.is_sweep = False
        """715(s): routed at once, without exposure."""
        self.is_directed = False
        """811: to `preferred`, which then has no preference."""
        self.has_preference = False
        """713.03(c): `preferred` was quoting at the NBBO when it was received."""
        self.is_from_sqf = False
        self.may_route = False
        self.may_be_exposed = True
        self.adds_liquidity = False
        self.reprices = False
        """Instead of being cancelled, if it would not add liquidity."""
        self.entered_price = price
        self.min_quantity: i64 = 0
        self.participation_price: i64 = 0
        """715(f): the price at which it joins a PIM."""
        self.stop_price: i64 = 0
        """Until it is elected."""
        self.entry_date: i64 = 0
        self.expire_date: i64 = 0
        """As YYYYMMDD, as is the entry date, which only an order that may outlive the day has."""
        self.display_low: i64 = 0
        self.display_high: i64 = 0
        """A reserve order shows between these; any other has 0."""
        self.first_display: i64 = 0
        self.refills_at_once = False
        """After each trade, and not only once its display is used up."""
        self.disclosure: i64 = 0
        """715(h): 1 shows the firm, 2 the give-up, 4 the CMTA."""
        self.auction_id: i64 = 0
        """Of the auction that it is in, or responds to."""
        self.auction: Auction | None = None
        self.entered_ns: i64 = 0
        self.range_limit: i64 = 0
        """Where the Acceptable Trade Range ends for it."""
        self.opens_position = True
        self.preferred: Member | None = None
        self.clearing: Clearing = firm.member.clearing
        self.text = b""
        """As much of FIX's Text as reaches the OCC."""
        self.request = b""
        """The FIX message that entered it, if one did."""
        self.description = b""
        """What FIX's reports repeat of it, once that has been put into words."""

    @property
    def limit(self) -> i64:
        if not self.is_market:
            return self.price
        return (
            -MAX_PRICE if self.multileg is not None and self.side == SELL else no_limit(self.side)
        )

    @property
    def least_execution(self) -> i64:
        """715(c), (l) and (q): the fewest contracts that it may trade at once; 0 if any will do."""
        if self.is_all_or_none:
            return self.size
        if self.has_minimum_once and self.executed:
            return 0
        return min(self.min_quantity, self.size)

    @property
    def is_public_customer(self) -> bool:
        return self.capacity in (PRIORITY_CUSTOMER, PROFESSIONAL_CUSTOMER)

    @property
    def smallest_leg(self) -> i64:
        """The contracts by which a mechanism's minimum size is judged."""
        terms = self.multileg
        if terms is None:
            return self.quantity
        return self.quantity * min([leg.ratio for leg in terms.strategy.options])

    def responds_to(self, auction: Auction) -> bool:
        return self.auction is auction or self.order_id in auction.participants

    def make_complex(self, strategy: Strategy) -> Multileg:
        """Call it for an order whose series is `strategy`. A complex book keeps all in time."""
        self.has_priority, self.multileg = True, Multileg(strategy)
        return self.multileg

    def has_sound_price(self) -> bool:
        """An auction has increments of its own, which its mechanism checks."""
        if self.is_market:
            return self.price == 0
        if self.multileg is not None:
            return self.multileg.strategy.allows(self.price)
        if self.series.option_class.ticks.allow(self.price):
            return True
        return 0 < self.price <= MAX_PRICE and (self.auction_id != 0 or self.auction is not None)

    def disclosed(self) -> tuple[str, int, int]:
        """Return its firm, give-up and CMTA, each blank or 0 unless it may be shown."""
        mask, clearing = self.disclosure, self.clearing
        firm = self.firm.name if mask & 1 else ""
        return firm, int(clearing.occ) if mask & 2 else 0, int(clearing.cmta) if mask & 4 else 0

    def amended(
        self, client_id: bytes, price: i64, quantity: i64, time_in_force: TimeInForce
    ) -> Order:
        """Return the order that would replace this one: 715.02 takes off what has executed."""
        new = Order(
            self.port, client_id, self.firm, self.series, self.side,
            price, quantity, self.capacity, time_in_force,
        )  # fmt: skip
        new.size -= self.executed
        new.notional = self.notional
        new.replaced_client_id = self.client_id
        new.opens_position = self.opens_position
        if not self.is_directed:  # 811(e): once released it is as any other order.
            new.preferred = self.preferred
        new.clearing = self.clearing
        new.entry_date = self.entry_date
        new.min_quantity, new.has_minimum_once = self.min_quantity, self.has_minimum_once
        new.is_iso, new.disclosure = self.is_iso, self.disclosure
        new.may_route, new.may_be_exposed = self.may_route, self.may_be_exposed
        new.adds_liquidity, new.reprices = self.adds_liquidity, self.reprices
        new.display_low, new.display_high = self.display_low, self.display_high
        new.first_display, new.refills_at_once = self.first_display, self.refills_at_once
        if self.multileg is not None:
            new.has_priority, new.multileg = True, self.multileg.copy()
        return new


@mypyc_attr(acyclic=True)
class ImpliedOrder(Interest):
    """A legging order, as the single-leg book sees it."""

    @abstractmethod
    def firm_size(self, market: Market) -> i64:
        """Return how much of it would trade now."""

    @abstractmethod
    def execute(self, market: Market, incoming: Interest) -> None:
        """Trade with `incoming`, if it still can, and leave the book."""


class Multileg:
    """What a complex order or quote has beyond a simple one. Lists follow the strategy's legs."""

    def __init__(self, strategy: Strategy) -> None:
        self.strategy = strategy
        self.is_strict = False
        """Section 16(a): no leg may trade through the NBBO."""
        self.wants_exposure = False
        self.opening_legs: i64 = 0x3FF
        """A bit for each leg that opens a position."""
        self.short_sale: i64 = ord("N")
        """If it sells stock: H is short, and E short exempt."""
        self.stock_capacity: i64 = ord(" ")
        self.stock_give_up = b""
        self.broker = ""
        self.executed = [0] * len(strategy.legs)
        self.notionals = [0] * len(strategy.legs)
        self.leg_ids: list[bytes] = []
        self.descriptions: list[bytes] = []
        """FIX's name for each leg, and what its reports repeat of it."""

    def opens(self, leg: Leg) -> bool:
        return self.opening_legs >> leg.number & 1 == 1

    def copy(self) -> Multileg:
        new = Multileg(self.strategy)
        new.is_strict, new.opening_legs = self.is_strict, self.opening_legs
        new.short_sale, new.stock_capacity = self.short_sale, self.stock_capacity
        new.stock_give_up, new.broker, new.leg_ids = self.stock_give_up, self.broker, self.leg_ids
        new.executed, new.notionals = list(self.executed), list(self.notionals)
        return new


@mypyc_attr(acyclic=True)
class QuoteSide(Interest):
    def __init__(self, appointment: Appointment, series: Series, side: i64) -> None:
        super().__init__(appointment.badge, series, side, 0, 0, MARKET_MAKER)
        self.appointment = appointment
        self.quote_id: i64 = 0


@mypyc_attr(acyclic=True)
class Quote:
    """A badge's one quote in a series. It is made once and reused; a side of size 0 is absent."""

    def __init__(self, appointment: Appointment, series: Series) -> None:
        self.bid = QuoteSide(appointment, series, BUY)
        self.ask = QuoteSide(appointment, series, SELL)
