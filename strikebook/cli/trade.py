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
    prefer: Annotated[str | None, Option(help="A Preferred Market Maker's id.")] = None,
    fields: Annotated[
        list[str] | None,
        Option("--set", metavar="FIELD=VALUE", help="Any other OTTO field, or FIX tag."),
    ] = None,
    wait: Annotated[float, Option(min=0, help="Seconds to wait for a resting order.")] = 0.3,
    protocol: ProtocolOption = OrderProtocol.OTTO,
    user: User = None,
    password: Password = None,
    firm: Annotated[str | None, Option(help="The mnemonic; by default the port's first.")] = None,
    data_dir: DataDir = None,
) -> None:
    """Send an order, and print what becomes of it."""
    from protocols.otto.codes import Capacity, Side

    terms: dict[str, Any] = {"tif": "I" if ioc else "D"}
    if capacity:
        terms["capacity"] = Capacity[capacity.name]
    if prefer:
        terms["preferred_party"] = prefer
    given = dict(each.partition("=")[::2] for each in fields or ())
    terms |= _fix_tags(given) if protocol is OrderProtocol.FIX else _otto_fields(given)

    async def send() -> None:
        venue = find_venue(data_dir)
        directory = await venue.directory()
        symbol = resolve(directory, series)
        connect = venue.fix if protocol is OrderProtocol.FIX else venue.otto
        async with connect(user, password, firm) as client:
            entered = await client.order(symbol, Side[side.name], quantity, price, **terms)
            limit = "the market" if entered.price is None else entered.price
            print(f"accepted: {side} {quantity} {symbol} at {limit}, id {entered.cl_ord_id}")
            await for_at_most(wait, entered.done())
            _print_outcome(entered)
        if entered.open_quantity and venue.port(protocol, user).cancel_on_disconnect:
            print("and now cancelled, because this login cancels on disconnect; --wait keeps it")

    run(send())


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
        if not tag.isdecimal():
            raise ValueError(f"--set {tag!r}: over FIX, give a tag's number")
    return {"tags": {int(tag): value for tag, value in given.items()}}


def _print_outcome(entered: "Order") -> None:
    for fill in entered.fills:
        print(f"{_PAST_TENSE[entered.side]} {fill.quantity} at {fill.price}")
        for leg, trades in zip(entered.legs, fill.legs, strict=True):
            for trade in trades:
                print(
                    f"  {_PAST_TENSE[leg.side]} {trade.quantity} {leg.instrument} at {trade.price}"
                )
    if entered.cancel_reason:
        print(f"the rest was cancelled ({entered.cancel_reason.name.lower()})")
    elif entered.open_quantity:
        print(f"{entered.open_quantity} resting on the book")


def cancel(
    order_id: Annotated[
        str | None, Argument(metavar="[ID]", help="Without it, all the port's orders.")
    ] = None,
    user: User = None,
    password: Password = None,
    firm: Annotated[str | None, Option(help="The mnemonic; by default the port's first.")] = None,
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
