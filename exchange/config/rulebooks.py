"""What differs between the venues' rules. The engine reads these, and never a venue's name."""

from typing import Final, Literal

from msgspec import Struct

from exchange.config.duties import NOM_DUTIES, TOPAZ_DUTIES, Duties
from protocols.feeds import SERIES_STREAMS, STREAMS

Name = Literal["mrx", "gemx", "topaz", "nom"]


class Rulebook(Struct, frozen=True, kw_only=True):
    """The defaults are MRX's."""

    title: str = "MRX"
    duties: Duties = Duties()
    """What `strikebook report` holds members to."""

    # ---- products and limits
    complex_orders: bool = True
    """With them go complex quotes and auctions, legging orders and the Spread Feed."""
    qcc_with_stock: bool = True
    sister_exchange: str = ""
    """Rule 714(b)(1)(D), (b)(3)(B)(vi): where else a member may have its activity counted."""

    # ---- the book
    rests_contingent_orders: bool = False
    """713.02: all-or-none orders may rest, and there are minimum-quantity orders."""
    has_split_price_priority: bool = False
    """713(f)."""
    has_penny_orders: bool = False
    """715(b)(4): a class may take orders and quotes in cents, and display them on the tick."""
    has_participation_orders: bool = False
    """715(f): a customer's resting order may join a PIM at a better price."""
    limits_sells_at_a_nickel: bool = False
    """713(b)(2): while the lowest offer is $0.05, a market order to sell is a limit order there."""
    prefers_small_orders: bool = True
    """713.03(c)(iii): the PMM keeps the whole of a small order that is preferenced to it."""
    sweep_orders: bool = True
    iso_auctions: bool = True

    # ---- market makers
    makers_rest_orders: bool = True
    """805(a): in the classes to which they are appointed."""
    limits_makers_elsewhere: bool = True
    """805(b)(1): a badge's orders in the classes to which it is not appointed."""
    has_backup_primaries: bool = False
    """803.03."""
    primary_routes: bool = False
    """803(c)(2): only Public Customers' orders go to other exchanges."""
    primary_opens: bool = False
    """701(b)(1): no series opens without the Primary Market Maker."""
    has_rotations: bool = False
    """701: the Exchange may direct or delay a rotation, or hold one after the close."""
    limits_width_in_rotations: bool = False
    """803(b)(4): a quote that is too wide is refused outside continuous trading too."""
    has_directed_orders: bool = False
    """811."""

    # ---- auctions and errors
    least_auction_ms: int = 100
    """The lower bound of `auction_ms`, and its default."""
    block_entitles: bool = False
    """716(c)(2)(ii): the block price is shared as the book's is, and no Response goes first."""
    nullifies_no_bid: bool = False
    """720.05."""
    pim_ranks_members_last: bool = False
    """Non-Members go ahead of the counter-side. A PIM at this book's best trades there first."""
    pim_shows_best_price: bool = False
    """The best counter-side price and the size there are broadcast as they change."""
    pim_bars_other_dealers: bool = False
    """723(c)(2): an Improvement Order is for the member's own account or a Public Customer's."""
    error_procedure: Literal["harmonised", "between-makers"] = "harmonised"
    """Rule 720. The second adjusts an obvious error only between market makers."""

    # ---- re-pricing and the kill switch
    price_time: bool = False
    """A class allocates in time alone, unless it asks for size pro-rata."""
    rounds_quotes: bool = False
    reprices_orders: bool = False
    """To a better away price, if they may not be routed. None is exposed."""
    price_improving_orders: bool = False
    has_internal_bbo: bool = False
    """Auctions and crosses are bounded by the prices at which this book trades, shown or not."""
    reserve_orders: bool = True
    kills_by_identifier: bool = False
    """The kill switch takes the quotes or the orders of one firm, or of a group."""
    quo: bool = False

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
    # ---- the book
    rests_contingent_orders=True,
    has_split_price_priority=True,
    has_penny_orders=True,
    has_participation_orders=True,
    limits_sells_at_a_nickel=True,
    prefers_small_orders=False,
    sweep_orders=False,
    iso_auctions=False,
    # ---- market makers
    makers_rest_orders=False,
    has_backup_primaries=True,
    primary_routes=True,
    primary_opens=True,
    has_rotations=True,
    limits_width_in_rotations=True,
    has_directed_orders=True,
    # ---- auctions and errors
    least_auction_ms=1000,
    block_entitles=True,
    nullifies_no_bid=True,
    pim_ranks_members_last=True,
    pim_shows_best_price=True,
    pim_bars_other_dealers=True,
    error_procedure="between-makers",
    # ---- products and limits
    complex_orders=False,
    qcc_with_stock=False,
)

NOM: Final = Rulebook(
    complex_orders=False,
    qcc_with_stock=False,
    title="NOM",
    duties=NOM_DUTIES,
    price_time=True,
    rounds_quotes=True,
    reprices_orders=True,
    price_improving_orders=True,
    has_internal_bbo=True,
    limits_makers_elsewhere=False,
    reserve_orders=False,
    kills_by_identifier=True,
    quo=True,
)

RULEBOOKS: Final[dict[str, Rulebook]] = {"mrx": MRX, "gemx": GEMX, "topaz": TOPAZ, "nom": NOM}
