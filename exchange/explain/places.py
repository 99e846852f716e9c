"""Where an open order has come to wait, and why there."""

from typing import NamedTuple

from exchange.config.rulebooks import Rulebook
from exchange.engine.auctions.auction import Auction
from exchange.engine.complex.strategy import Strategy
from exchange.engine.interest import Order
from exchange.engine.terms import Place
from exchange.explain import citations
from exchange.explain.story import dollars
from exchange.explain.views import Audience, Claim, mechanism_in_words


class Telling(NamedTuple):
    heading: str
    rule: str
    lines: list[str]


def describe(
    rulebook: Rulebook, order: Order, before: dict[int, Claim], audience: Audience
) -> Telling:
    """`before` has the order, or the one that it replaces, as it stood before this step."""
    size, auction = order.size, order.auction
    if order.place is Place.STOPPED:
        heading = f"{size} wait for the stop price of {dollars(order.stop_price)}"
        return Telling(heading, "Rule 715", [])
    if order.place is Place.CONTINGENT:
        heading = f"{size} wait until {order.least_execution} can trade at once"
        return Telling(heading, "Rule 713.02", ["It is in no quote, and is last at its price."])
    if order.place is Place.WAITING:
        return Telling(f"{size} wait, unseen, for the opening", "Rule 701", [])
    if auction is None:
        return _on_book(rulebook, order, before)
    if auction.is_directed and order is auction.agency:
        return _directed(auction, audience)
    name, rule = mechanism_in_words(auction.mechanism)
    if auction.is_directed:
        name, rule = "a Directed Order", "Rule 811(e)"
    elif isinstance(order.series, Strategy):
        rule = citations.COMPLEX_AUCTIONS
    verb = "are in" if order.place is Place.EXPOSED else "stand ready for"
    line = f"Auction {order.auction_id} began at {dollars(auction.price)}."
    is_secret = auction.hides_price and order.place is not Place.EXPOSED
    return Telling(f"{size} {verb} {name}", rule, [] if is_secret else [line])


def election(stop: Order) -> Telling:
    """Return what is told of a stop order that is still waiting, if the next step elects it."""
    kind = "a market order" if stop.is_market else f"a limit order at {dollars(stop.price)}"
    heading = f"The stop price of {dollars(stop.stop_price)} was reached"
    return Telling(heading, "Rule 715", [f"It is now {kind}."])


def _directed(auction: Auction, audience: Audience) -> Telling:
    """The size of the Guarantee is that of one firm's quote, which a member is not told."""
    order, lines = auction.agency, []
    if auction.guarantee_size:
        is_known = order.preferred is not None and audience.knows(order.preferred.firms[0])
        size = auction.guarantee_size if is_known else "the size of its quote"
        price = dollars(auction.guarantee_price)
        lines.append(f"Under Rule 811(d) the market maker guarantees {size} at {price}.")
    if auction.is_held:
        return Telling(f"{order.size} are held for the Directed Market Maker", "Rule 811(c)", lines)
    return Telling(f"{order.size} are broadcast at {dollars(auction.price)}", "Rule 811(e)", lines)


def _on_book(rulebook: Rulebook, order: Order, before: dict[int, Claim]) -> Telling:
    old, rule, lines = before.get(order.order_id), "", []
    price = "the market" if order.is_market else dollars(order.hidden_price or order.price)
    if order.hidden_price:
        rule, why = _why_hidden(rulebook, order)
        lines.append(f"{why}, and it is displayed at {dollars(order.price)}.")
    if order.participation_price:
        rule = "Rule 715(f)"
        lines.append(f"It would join a PIM at {dollars(order.participation_price)}.")
    if order.shown < order.size:
        lines.append(f"It shows {order.shown}.")
    if old and old.place is Place.BOOK and order.first_display:
        rule = "Rule 715(g)"
        lines.append("Its display was refilled, so it has a new time priority.")
    elif not old and before:
        is_kept = any(claim.reference == order.reference for claim in before.values())
        lines.append(f"It {'keeps' if is_kept else 'loses'} its time priority.")
    return Telling(f"{order.size} rest on the book at {price}", rule, lines)


def _why_hidden(rulebook: Rulebook, order: Order) -> tuple[str, str]:
    limit = dollars(order.entered_price)
    if order.series.option_class.ticks.allow(order.hidden_price):
        rule = citations.REPRICED if rulebook.reprices_orders else "Rule 715(b)(4)"
        return rule, f"At {limit} it would lock or cross an away market, so it is re-priced"
    if rulebook.price_improving_orders:
        return citations.PRICE_IMPROVING, "It is a Price Improving Order"
    return "Rule 715(b)(4)", "It is a non-displayed penny order"
