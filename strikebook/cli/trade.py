"""Commands that trade."""

from enum import StrEnum
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from strikebook.cli.common import (
    DataDir,
    OrderProtocol,
    Password,
    ProtocolOption,
    Seconds,
    SeriesName,
    User,
    find_venue,
    for_at_most,
    resolve,
    run,
)

if TYPE_CHECKING:
    from protocols.clients.orders import Order
    from protocols.clients.otto import OttoClient
    from protocols.clients.sqf import SqfClient
    from protocols.clients.strategies import Listing
    from strikebook.venue import Venue


class SideName(StrEnum):
    BUY = "buy"
    SELL = "sell"


class CapacityName(StrEnum):
    CUSTOMER = "customer"
    PROFESSIONAL_CUSTOMER = "professional"
    FIRM = "firm"
    BROKER_DEALER = "broker-dealer"
    MARKET_MAKER = "market-maker"
    AWAY_MARKET_MAKER = "away-market-maker"


_PAST_TENSE = {"B": "bought", "S": "sold"}
_WAIT_SECONDS = 0.3
_DIRECTED_WAIT_SECONDS = 3.5  # A second each for the hold, a broadcast and a PIM.
_MAX_PREFERRED_ID = 3
_NAMED_OVER_FIX = ("directed_to", "participation_price")

Firm = Annotated[str | None, Option(help="The mnemonic or badge; by default the port's first.")]


def order(
    side: SideName,
    quantity: Annotated[int, Argument(min=1)],
    series: SeriesName,
    price: Annotated[
        str | None,
        Argument(help="The limit; put -- before a negative one. Without it, a market order."),
    ] = None,
    ioc: Annotated[bool, Option("--ioc", help="Cancel what does not trade at once.")] = False,
    capacity: Annotated[
        CapacityName | None, Option(help="By default customer or, over QUO, market-maker.")
    ] = None,
    prefer: Annotated[
        str | None, Option(metavar="MAKER", help="Preference it to this badge or preferred_id.")
    ] = None,
    direct: Annotated[
        str | None,
        Option(metavar="MAKER", help="Direct it to this badge or preferred_id, under Topaz."),
    ] = None,
    fields: Annotated[
        list[str] | None,
        Option("--set", metavar="FIELD=VALUE", help="Any other OTTO field, or FIX tag."),
    ] = None,
    wait: Annotated[
        float | None,
        Option(
            min=0,
            help=f"Seconds to wait for fills: {_WAIT_SECONDS},"
            f" or {_DIRECTED_WAIT_SECONDS} for a Directed Order.",
        ),
    ] = None,
    protocol: ProtocolOption = OrderProtocol.OTTO,
    user: User = None,
    password: Password = None,
    firm: Firm = None,
    data_dir: DataDir = None,
) -> None:
    """Send an order, and print what becomes of it."""
    from protocols.clients.errors import Rejected
    from protocols.otto.codes import Capacity, Side

    terms: dict[str, Any] = {"tif": "I" if ioc else "D"}
    if capacity:
        terms["capacity"] = Capacity[capacity.name]
    if prefer:
        terms["preferred_party"] = prefer
    if direct:
        terms["directed_to"] = direct
    given = dict(each.partition("=")[::2] for each in fields or ())
    terms |= _fix_tags(given) if protocol is OrderProtocol.FIX else _otto_fields(given)

    async def send() -> None:
        venue = find_venue(data_dir)
        _name_market_makers(venue, terms)
        is_directed = bool(terms.get("directed_to")) or _is_directed_by_tag(terms)
        usual_wait = _DIRECTED_WAIT_SECONDS if is_directed else _WAIT_SECONDS
        directory = await venue.directory()
        symbol = resolve(directory, series)
        connect = venue.fix if protocol is OrderProtocol.FIX else venue.otto
        async with connect(user, password, firm) as client:
            entered = await client.order(symbol, Side[side.name], quantity, price, **terms)
            limit = "the market" if entered.price is None else entered.price
            print(f"accepted: {side} {quantity} {symbol} at {limit}, id {entered.cl_ord_id}")
            await for_at_most(usual_wait if wait is None else wait, entered.done())
            _print_outcome(entered, is_directed)
        if entered.open_quantity and venue.port(protocol, user).cancel_on_disconnect:
            print("and now cancelled, because this login cancels on disconnect; --wait keeps it")

    try:
        run(send())
    except Rejected as rejected:
        if protocol is OrderProtocol.OTTO:  # Its rejects carry only a code.
            rejected.args = (f"{rejected}; the venue's log may say more",)
        raise


def _name_market_makers(venue: "Venue", terms: dict[str, Any]) -> None:
    """Put a market maker's id in place of its badge."""
    from exchange.config.checks import ConfigError
    from exchange.config.rulebooks import RULEBOOKS
    from strikebook.venue import VenueError

    rules = RULEBOOKS[venue.endpoints.rules or "mrx"]
    if terms.get("directed_to") and not rules.has_directed_orders:
        raise ValueError(f"{rules.title} has no Directed Orders: they need --rules topaz")
    for term in filter(terms.get, ("preferred_party", "directed_to")):
        try:
            terms[term] = venue.preferred_id(terms[term])
        except (ConfigError, VenueError):
            if len(terms[term]) > _MAX_PREFERRED_ID:  # An id is for the venue to judge.
                raise


def _is_directed_by_tag(terms: dict[str, Any]) -> bool:
    return bool(terms.get("tags", {}).get(7901, "").endswith("DO"))


def _otto_fields(given: dict[str, str]) -> dict[str, Any]:
    from protocols.clients.otto import OrderTerms

    kinds = OrderTerms.__annotations__
    for name, value in given.items():
        if name not in kinds:
            raise ValueError(f"--set {name!r}: OTTO's fields are {', '.join(kinds)}")
        if kinds[name] is int and not value.isdecimal():
            raise ValueError(f"--set {name}: {value!r} is not a whole number")
    return {name: int(value) if kinds[name] is int else value for name, value in given.items()}


def _fix_tags(given: dict[str, str]) -> dict[str, Any]:
    for tag in given:
        if not tag.isdecimal() and tag not in _NAMED_OVER_FIX:
            raise ValueError(f"--set {tag!r}: over FIX, give a tag's number")
    tags = {int(tag): value for tag, value in given.items() if tag.isdecimal()}
    return {name: given[name] for name in _NAMED_OVER_FIX if name in given} | {"tags": tags}


def _print_outcome(entered: "Order", is_directed: bool) -> None:
    for fill in entered.fills:
        print(f"{_PAST_TENSE[entered.side]} {fill.quantity} at {fill.price}")
        for leg, trades in zip(entered.legs, fill.legs, strict=True):
            for trade in trades:
                print(
                    f"  {_PAST_TENSE[leg.side]} {trade.quantity} {leg.instrument} at {trade.price}"
                )
    if entered.cancel_reason:
        print(f"the rest was cancelled ({entered.cancel_reason.name.lower()})")
    elif entered.open_quantity and (is_directed or entered.price is None):
        print(f"{entered.open_quantity} still open")  # It may be held, or in an auction.
    elif entered.open_quantity:
        print(f"{entered.open_quantity} resting on the book")


def cancel(
    order_id: Annotated[
        str | None, Argument(metavar="[ID]", help="Without it, all the port's orders.")
    ] = None,
    user: User = None,
    password: Password = None,
    firm: Firm = None,
    data_dir: DataDir = None,
) -> None:
    """Cancel an order that `order` left resting over OTTO."""

    async def cancel_on(otto: "OttoClient") -> int:
        if order_id is None:
            return await otto.mass_cancel()
        await otto.cancel(order_id)
        return 1

    async def send() -> None:
        async with find_venue(data_dir).otto(user, password, firm) as otto:
            print(f"cancelled {await cancel_on(otto)}")

    run(send())


def quote(
    series: SeriesName,
    bid: str,
    bid_size: Annotated[int, Argument(min=0)],
    ask: str,
    ask_size: Annotated[int, Argument(min=0)],
    seconds: Seconds = None,
    user: User = None,
    password: Password = None,
    badge: Annotated[str | None, Option(help="By default the port's first.")] = None,
    data_dir: DataDir = None,
) -> None:
    """Quote over SQF and print the fills. The quote lasts as long as this command does."""

    async def send() -> None:
        async with find_venue(data_dir).sqf(user, password, badge) as sqf:
            symbol = resolve(sqf.directory, series)
            await sqf.quote(symbol, bid, bid_size, ask, ask_size)
            print(
                f"quoting {symbol} as {sqf.firm}: {bid_size} at {bid}, {ask_size} at {ask}",
                flush=True,
            )
            await for_at_most(seconds, _print_fills(sqf, await sqf.listing(symbol)))

    run(send())


async def _print_fills(sqf: "SqfClient", listing: "Listing") -> None:
    from protocols.sqf import reports

    async for message in sqf:
        match message:
            case reports.SimpleQuoteExecutionNotification(side=side):
                print(f"{_PAST_TENSE[side]} {message.contracts} at {message.price}", flush=True)
            case reports.ComplexQuoteExecutionNotification():
                own, net = listing.side(message.side), listing.price(message.price_6)
                print(f"{_PAST_TENSE[own]} {message.contracts} at {net}", flush=True)
            case reports.UnderlyingPurgeNotification() | reports.InstrumentPurgeNotification():
                print("the quote was purged")
                return


def fix_dictionary() -> None:
    """Print the QuickFIX data dictionary of our FIX dialect."""
    from protocols.fix.dictionary import data_dictionary

    print(data_dictionary(), end="")
