"""Rule 715: the order types that MRX has and some other rulebook lacks."""

from exchange.config.rulebooks import Rulebook
from exchange.engine.interest import Order
from exchange.engine.terms import Refusal


def lacks_order_types(rulebook: Rulebook) -> bool:
    return not (rulebook.sweep_orders and rulebook.iso_auctions)


def check_offered(rulebook: Rulebook, order: Order) -> Refusal | None:
    if order.is_sweep and not rulebook.sweep_orders:
        return Refusal.NO_SWEEP
    is_agency = order.auction is not None and order.auction.agency is order
    if order.is_iso and is_agency and not rulebook.iso_auctions:
        return Refusal.NO_ISO_AUCTION
    return None
