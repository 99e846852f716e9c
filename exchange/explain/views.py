"""Copies of what stood in a series before a step, since the step changes the originals."""

from dataclasses import dataclass

from exchange.engine.auctions.auction import Auction
from exchange.engine.complex.strategy import Strategy
from exchange.engine.interest import ImpliedOrder, Interest, Order, QuoteSide
from exchange.engine.members import Firm, Member
from exchange.engine.protections import trade_range_limit
from exchange.engine.quo_quotes import is_primary_quote, is_quoted
from exchange.engine.repricing import is_displayed_behind, on_tick
from exchange.engine.series import Series
from exchange.engine.terms import BUY, SELL, Mechanism, Place, TradingState, opposite
from exchange.engine.valid_width import is_valid_width
from exchange.explain import citations
from exchange.explain.story import Table, dollars, two_sided
from exchange.ledger import NO_PORT, Party

_BOOK_ROWS = 12
_RESTING = (Place.BOOK, Place.CONTINGENT)


@dataclass(slots=True, eq=False)
class Claim:
    """An order or a side of a quote. Its sizes come down as the step's trades are told."""

    key: int
    """As the ledger knows it."""
    firm: Firm
    side: int
    price: int
    """At which it trades."""
    shown: int
    size: int
    reference: int
    is_customer: bool
    capacity: int
    displayed_price: int
    opening_limit: int
    is_quote: bool = False
    is_quoted: bool = False
    """It is a quote, or a QUO order."""
    is_primary: bool = False
    is_backup: bool = False
    is_wide: bool = False
    """It is a quote, and no Valid Width Quote."""
    is_guarantee: bool = False
    """What a Directed Market Maker owes beyond its live quote."""
    is_participating: bool = False
    is_legging: bool = False
    is_market: bool = False
    is_counter_side: bool = False
    place: Place = Place.BOOK
    auction_id: int = 0
    range_limit: int = 0
    least_execution: int = 0
    participation_price: int = 0
    preferred: Member | None = None
    """If that market maker was at the NBBO when the order was received, or it is a stop order."""

    @classmethod
    def of(cls, it: Interest) -> "Claim":
        shown = it.size if it.level is None else it.shown
        terms = it.side, it.hidden_price or it.price, shown, it.size, it.reference, it.is_customer
        claim = cls(it.reference, it.firm, *terms, it.capacity, it.price, it.price)
        claim.is_market, claim.is_legging = it.is_market, isinstance(it, ImpliedOrder)
        claim.is_quoted, claim.is_primary = is_quoted(it), is_primary_quote(it)
        if isinstance(it, QuoteSide):
            claim.is_quote = True
            quote = it.appointment.quotes[it.series.place] if it.multileg is None else None
            claim.is_wide = quote is not None and not is_valid_width(quote)
            claim.is_backup = claim.is_primary and not it.appointment.is_primary
        elif isinstance(it, Order):
            claim.key, claim.place, claim.auction_id = it.order_id, it.place, it.auction_id
            claim.range_limit, claim.least_execution = it.range_limit, it.least_execution
            claim.participation_price = it.participation_price
            claim.preferred = it.preferred if it.has_preference or it.stop_price else None
            claim.is_counter_side = it.auction is not None and it.auction.contra is it
            claim.opening_limit = it.entered_price if is_displayed_behind(it) else it.price
        return claim

    @property
    def has_hidden_price(self) -> bool:
        return self.price != self.displayed_price

    @property
    def is_unseen(self) -> bool:
        """No feed shows its size at the price at which it trades."""
        is_off_book = self.place in (Place.RESPONDING, Place.WAITING)
        return is_off_book or self.has_hidden_price or self.is_guarantee

    def come_to(self, price: int) -> None:
        self.place, self.price, self.displayed_price = Place.BOOK, price, price

    def reduce(self, contracts: int) -> None:
        self.size -= contracts
        self.shown = max(0, self.shown - contracts)
        self.least_execution = min(self.least_execution, self.size)


class AuctionView:
    def __init__(self, auction: Auction) -> None:
        self.mechanism, self.price = auction.mechanism, auction.price
        self.auction_id = auction.agency.auction_id
        self.firm, self.hides_size = auction.agency.firm, auction.hides_size
        self.agency_key = auction.agency.order_id
        self.contra_key = auction.contra.order_id if auction.contra else 0
        self.side, self.quantity = auction.agency.side, auction.agency.quantity
        self.percent, self.auto_matches = auction.contra_percent, auction.auto_matches
        self.directed_to = auction.agency.preferred if auction.agency.is_directed else None
        self.is_broadcast = auction.is_directed
        self.size = auction.agency.size
        self.participants = set(auction.participants)


class Audience:
    """Whose names may be shown: everyone's, or one member's."""

    def __init__(self, member: str | None) -> None:
        self.member = member
        self.own_ids: set[int] = set()
        """The order's, over its chain of replacements."""

    def knows(self, firm: Firm) -> bool:
        return self.member is None or firm.member.name == self.member

    def call(self, claim: Claim) -> str:
        if claim.key in self.own_ids:
            return "this order"
        if not self.knows(claim.firm):
            return f"another member's {_kind(claim)}"
        role = "back-up PMM " if claim.is_backup else "PMM " if claim.is_primary else ""
        kind = "QUO order" if claim.is_quoted and not claim.is_quote else _kind(claim)
        number = "" if claim.is_quote or claim.is_legging else f" {claim.key}"
        return f"{claim.firm.name} {role}{kind}{number}"


def _kind(claim: Claim) -> str:
    """It does not say whose quote is the PMM's, since that would name the firm."""
    if claim.is_quoted:
        return "quote"
    if claim.is_counter_side:
        return "counter-side order"
    if claim.is_legging:
        return "legging order"
    kind = "response" if claim.place is Place.RESPONDING else "order"
    kind = f"participation {kind}" if claim.is_participating else kind
    return f"Priority Customer {kind}" if claim.is_customer else kind


class View:
    def __init__(self, series: Series) -> None:
        self.series = series
        self.is_trading = series.state is TradingState.TRADING
        self.state = series.state.name.lower().replace("_", "-")
        self.claims = [Claim.of(each) for each in (*series.interests(), *series.off_book)]
        self.auctions = {
            order.auction_id: AuctionView(order.auction)
            for order in series.orders_in(Place.EXPOSED)
            if order.auction is not None
        }
        books = {side: series.book_for(side) for side in (BUY, SELL)}
        self.own = {side: book.displayed_price() for side, book in books.items()}
        self.away = {side: book.away_price for side, book in books.items()}
        self.national = {side: book.national_price() for side, book in books.items()}
        self.range_limit = {side: trade_range_limit(series, side) for side in books}
        self.derived: dict[int, int | None] = {}
        if isinstance(series, Strategy):
            self.derived = {side: series.derived_price(side) for side in books}

    def find(self, key: int) -> Claim | None:
        return next((claim for claim in self.claims if claim.key == key), None)

    def auction_of(self, key: int) -> AuctionView | None:
        """Return the one in which that is the agency order."""
        return next((each for each in self.auctions.values() if each.agency_key == key), None)

    def add(self, party: Party, firm: Firm, side: int, price: int, is_guarantee: bool) -> Claim:
        """Take in what has just arrived. A quote takes the place of its badge's last."""
        key, size = party.order_id, party.quantity
        terms = side, price, size, size, key, party.is_customer, party.capacity[0]
        claim = Claim(key, firm, *terms, price, price, is_guarantee=is_guarantee)
        claim.is_market = not price
        if party.port_id == NO_PORT:
            claim.is_quote = claim.is_quoted = True
            claim.is_primary = party.is_primary and not is_guarantee
        if claim.is_quote and not is_guarantee:
            self.claims = [
                each
                for each in self.claims
                if not (each.is_quote and (each.firm, each.side) == (firm, side))
            ]
        self.claims.append(claim)
        return claim

    def drop(self, key: int) -> None:
        self.claims = [claim for claim in self.claims if claim.key != key]

    def display(self, claim: Claim) -> None:
        """One that has come to rest between ticks, or at an away price, is displayed behind."""
        ticks, side = self.series.option_class.ticks, claim.side
        claim.displayed_price = on_tick(ticks, side, claim.price)
        if claim.displayed_price == self.away[opposite(side)]:
            claim.displayed_price = ticks.behind(side, claim.displayed_price)

    def market_in_words(self) -> str:
        if self.derived:
            text = f"Its legs' markets make {two_sided(*self.derived.values())}."
        else:
            national, own, away = (
                two_sided(prices[BUY] or None, prices[SELL] or None)
                for prices in (self.national, self.own, self.away)
            )
            text = f"NBBO {national}; this exchange {own}; away {away}."
        return text if self.is_trading else f"{text} Not in continuous trading: {self.state}."

    def book(self, audience: Audience) -> Table | None:
        """The best of each side, offers above bids. A member sees others' only as displayed."""

        def price_of(claim: Claim) -> int:
            return claim.price if audience.knows(claim.firm) else claim.displayed_price

        rows: list[list[str]] = []
        for side, word, sign in ((SELL, "offer", 1), (BUY, "bid", -1)):
            resting = [c for c in self.claims if c.side == side and c.place in _RESTING]
            resting.sort(key=lambda claim: (sign * price_of(claim), claim.reference))
            best = [self._row(word, claim, audience) for claim in resting[:_BOOK_ROWS]]
            if len(resting) > _BOOK_ROWS:
                best.append([word, "", "", "", f"and {len(resting) - _BOOK_ROWS} more"])
            rows += best[::-sign]
        return Table(["side", "price", "shown", "reserve", "who"], rows) if rows else None

    def _row(self, word: str, claim: Claim, audience: Audience) -> list[str]:
        is_known, who = audience.knows(claim.firm), audience.call(claim)
        hidden = claim.size - claim.shown if is_known else 0
        price = "market" if claim.is_market else dollars(claim.displayed_price)
        if claim.has_hidden_price and is_known:
            price = f"{dollars(claim.price)}, shown at {price}"
        if claim.place is Place.CONTINGENT:
            who += ", contingent"
        return [word, price, str(claim.shown), str(hidden or ""), who]


def mechanism_in_words(mechanism: Mechanism) -> tuple[str, str]:
    """Return its name and its rule."""
    return {
        Mechanism.EXPOSURE: ("an exposure", citations.EXPOSURE),
        Mechanism.BLOCK: ("a block auction", "Rule 716(a)"),
        Mechanism.FACILITATION: ("a facilitation auction", "Rule 716(b)"),
        Mechanism.SOLICITATION: ("a solicitation auction", "Rule 716(d)"),
        Mechanism.PIM: ("a price improvement auction", "Rule 723"),
    }.get(mechanism, ("a cross", "Rule 721"))
