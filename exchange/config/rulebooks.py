"""What differs between the venues' rules. The engine reads these, and never a venue's name."""

from typing import Final, Literal

from msgspec import Struct

from exchange.config.duties import NOM_DUTIES, TOPAZ_DUTIES, Duties
from protocols.feeds import SERIES_STREAMS, STREAMS

Name = Literal["mrx", "gemx", "topaz", "nom"]


class Rulebook(Struct, frozen=True, kw_only=True):
    """The defaults are MRX's.

    A bare number is a rule of Topaz. MRX's are sections of Options 3, and NOM's of Chapter VI.
    """

    title: str = "MRX"
    """For messages."""
    duties: Duties = Duties()
    """What `strikebook report` holds members to."""

    # ---- products and order types
    complex_orders: bool = True
    """MRX 14. With them go complex quotes and auctions, legging orders and the Spread Feed."""
    qcc_with_stock: bool = True
    """MRX 12(e)."""
    sweep_orders: bool = True
    """MRX 7(s)."""
    reserve_orders: bool = True
    """715(g). NOM 7(a)(1) deletes them."""
    rests_contingent_orders: bool = False
    """713.02: all-or-none orders may rest, and there are minimum-quantity orders."""
    has_participation_orders: bool = False
    """715(f): a customer's resting order may join a PIM at a better price."""
    limits_sells_at_a_nickel: bool = False
    """713(b)(2): while the lowest offer is $0.05, a market order to sell is a limit order there."""

    # ---- priority
    price_time: bool = False
    """NOM 10: a class allocates in time alone, unless it asks for size pro-rata."""
    has_split_price_priority: bool = False
    """713(f): who trades with an order at one price is the first professional at the next."""
    prefers_small_orders: bool = True
    """GEMX 713.03(c)(iii): the PMM keeps the whole of a small order that is preferenced to it."""

    # ---- prices between ticks, and better away prices
    has_penny_orders: bool = False
    """715(b)(4): a class may take orders and quotes in cents, and display them on the tick."""
    price_improving_orders: bool = False
    """NOM 7(c): in any class, an order in cents trades at its limit and is shown on the tick."""
    has_internal_bbo: bool = False
    """NOM 7(c): auctions and crosses are bounded by this book's prices, shown or not."""
    rounds_quotes: bool = False
    """NOM 5(c), 6(b)(7): a bid off the tick rounds down, and an offer up."""
    reprices_orders: bool = False
    """NOM 7(d): to a better away price, if they may not be routed. None is exposed."""
    primary_routes: bool = False
    """803(c)(2): only Public Customers' orders go to other exchanges."""

    # ---- market makers
    makers_rest_orders: bool = True
    """805(a): in the classes to which they are appointed."""
    limits_makers_elsewhere: bool = True
    """GEMX 805(b)(1): a badge's orders in the classes to which it is not appointed."""
    has_backup_primaries: bool = False
    """803.03: a volunteer acts as Primary Market Maker where the appointed one has no quote."""
    has_directed_orders: bool = False
    """811: an order may be held for the market maker that it names."""
    quo: bool = False
    """NOM 21(a)(i)(D): the orders of a QUO port count as quotes."""

    # ---- openings and rotations
    primary_opens: bool = False
    """701(b)(1): no series opens without the Primary Market Maker."""
    has_rotations: bool = False
    """701: the Exchange may direct or delay a rotation, or hold one after the close."""
    limits_width_in_rotations: bool = False
    """803(b)(4): a quote that is too wide is refused outside continuous trading too."""

    # ---- auctions
    least_auction_ms: int = 100
    """716.04, 723(c)(1): the lower bound of `auction_ms`, and its default."""
    iso_auctions: bool = True
    """MRX 13.08: a PIM may be an intermarket sweep. So may the other mechanisms' orders."""
    block_entitles: bool = False
    """716(c)(2)(ii): the block price is shared as the book's is, and no Response goes first."""
    pim_ranks_members_last: bool = False
    """723(d), .08: non-Members precede the counter-side, and the book's best price trades first."""
    pim_shows_best_price: bool = False
    """723(c)(4): the best counter-side price and the size there are broadcast as they change."""
    pim_bars_other_dealers: bool = False
    """723(c)(2): an Improvement Order is for the member's own account or a Public Customer's."""

    # ---- risk
    sister_exchange: str = ""
    """GEMX 714(b)(1)(D), (b)(3)(B)(vi): where else a member may have its activity counted."""
    kills_by_identifier: bool = False
    """NOM 22(a): the kill switch takes the quotes or the orders of one firm, or of a group."""

    # ---- errors
    error_procedure: Literal["harmonised", "between-makers"] = "harmonised"
    """720. The second adjusts an obvious error only between market makers."""
    nullifies_no_bid: bool = False
    """720.05: a trade in a series that nobody bid for may be busted at any price."""

    @property
    def has_stock_orders(self) -> bool:
        return self.complex_orders or self.qcc_with_stock

    @property
    def streams(self) -> tuple[str, ...]:
        """Rule 718: its feeds. They are the first of `STREAMS`, or all."""
        return STREAMS if self.complex_orders else SERIES_STREAMS


MRX: Final = Rulebook()

GEMX: Final = Rulebook(
    title="GEMX",
    complex_orders=False,
    qcc_with_stock=False,
    sister_exchange="ISE",
)

TOPAZ: Final = Rulebook(
    title="Topaz",
    duties=TOPAZ_DUTIES,
    # ---- products and order types
    complex_orders=False,
    qcc_with_stock=False,
    sweep_orders=False,
    rests_contingent_orders=True,
    has_participation_orders=True,
    limits_sells_at_a_nickel=True,
    # ---- priority
    has_split_price_priority=True,
    prefers_small_orders=False,
    # ---- prices between ticks, and better away prices
    has_penny_orders=True,
    primary_routes=True,
    # ---- market makers
    makers_rest_orders=False,
    has_backup_primaries=True,
    has_directed_orders=True,
    # ---- openings and rotations
    primary_opens=True,
    has_rotations=True,
    limits_width_in_rotations=True,
    # ---- auctions
    least_auction_ms=1000,
    iso_auctions=False,
    block_entitles=True,
    pim_ranks_members_last=True,
    pim_shows_best_price=True,
    pim_bars_other_dealers=True,
    # ---- errors
    error_procedure="between-makers",
    nullifies_no_bid=True,
)

NOM: Final = Rulebook(
    title="NOM",
    duties=NOM_DUTIES,
    # ---- products and order types
    complex_orders=False,
    qcc_with_stock=False,
    reserve_orders=False,
    # ---- priority
    price_time=True,
    # ---- prices between ticks, and better away prices
    price_improving_orders=True,
    has_internal_bbo=True,
    rounds_quotes=True,
    reprices_orders=True,
    # ---- market makers
    limits_makers_elsewhere=False,
    quo=True,
    # ---- risk
    kills_by_identifier=True,
)

RULEBOOKS: Final[dict[str, Rulebook]] = {"mrx": MRX, "gemx": GEMX, "topaz": TOPAZ, "nom": NOM}
