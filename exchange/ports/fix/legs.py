"""The legs and the net price of a multileg message, and what they mean to the engine."""

from typing import NamedTuple

from exchange.engine.complex.definitions import Defined, define
from exchange.engine.complex.strategy import Leg
from exchange.engine.interest import Interest, Order
from exchange.engine.market import Market
from exchange.engine.series import Series
from exchange.engine.terms import BUY, MAX_PRICE, SELL, Refusal
from exchange.ports.fix.objections import OTHER, UNKNOWN_SYMBOL, Objection, objection_to
from protocols.fix import values
from protocols.fix.message import Fields, Message

SHORT_SALES = {b"5": ord("H"), b"6": ord("E")}
"""By LegSide."""
NOT_SHORT = ord("N")
NO_PRICE = MAX_PRICE + 2
"""It stands for one that is missing or unreadable, and no check lets it pass."""

_SHORT_CODES = {letter: code for code, letter in SHORT_SALES.items()}
_MAX_ID_LENGTH = 10
_MAX_GIVE_UP_LENGTH = 4


class GivenLeg(NamedTuple):
    """A leg as one party trades it."""

    fields: Fields
    series: Series | None
    side_code: bytes
    position_effect: bytes

    @property
    def side(self) -> int:
        return BUY if self.side_code == b"1" else SELL

    @property
    def ratio(self) -> int:
        return self.fields.number(623)

    @property
    def is_stock(self) -> bool:
        return self.fields.raw(608) == b"ES"

    def for_contra(self) -> "GivenLeg":
        code = (self.fields.raw(9624) or b"2") if self.side == BUY else b"1"
        return self._replace(side_code=code, position_effect=self.fields.raw(9564))


def read(market: Market, message: Message) -> list[GivenLeg]:
    return [
        GivenLeg(leg, _find_series(market, leg), leg.raw(624), leg.raw(564))
        for leg in message.entries(555)
    ]


def _find_series(market: Market, leg: Fields) -> Series | None:
    symbol, kind = leg.get(600), leg.get(608)
    if kind == "ES":
        return market.classes[symbol].stock if symbol in market.classes else None
    return market.series_by_terms.get((symbol, leg.number(611), kind == "OC", leg.number(612, 4)))


def check(message: Message) -> Objection | None:
    """Check the legs' tags. Whether they make a strategy is for the engine to say."""
    entries = message.entries(555)
    if len({leg.raw(654) for leg in entries}) < len(entries):
        return Objection(OTHER, "each leg needs a LegRefID (654) of its own")
    for leg in entries:
        if fault := _find_fault(leg, is_cross=message.type == "As"):
            return Objection(OTHER, fault)
    if any(len(each.raw(9076)) > _MAX_GIVE_UP_LENGTH for each in (message, *message.entries(552))):
        return Objection(
            OTHER, f"StockLegGiveUp (9076) has more than {_MAX_GIVE_UP_LENGTH} characters"
        )
    return None


def _find_fault(leg: Fields, is_cross: bool) -> str:
    if len(leg.raw(654)) > _MAX_ID_LENGTH:
        return f"LegRefID (654) has more than {_MAX_ID_LENGTH} characters"
    if leg.get(608) == "ES":
        if leg.has(611) or leg.has(612):
            return "a stock leg has no LegMaturityDate (611) or LegStrikePrice (612)"
        if leg.has(9624) and leg.get(624) != "1":
            return "ContraSideShortSell (9624) is for stock that the agency side buys"
    elif not (leg.has(611) and leg.has(612) and leg.has(564)):
        return "an option leg needs 611, 612 and 564"
    elif is_cross and not leg.has(9564):
        return "an option leg of a cross needs ContraLegPositionEffect (9564)"
    elif leg.raw(624) in SHORT_SALES or leg.has(9624):
        return "only stock is sold short"
    return ""


def find_strategy(market: Market, legs: list[GivenLeg]) -> Defined | Objection:
    for leg in legs:
        if leg.series is None:
            return not_listed(leg)
    defined = define(market, [(leg.series, leg.side, leg.ratio) for leg in legs if leg.series])
    return objection_to(defined) if isinstance(defined, Refusal) else defined


def not_listed(leg: GivenLeg) -> Objection:
    return Objection(UNKNOWN_SYMBOL, f"leg {leg.fields.get(654)}: no such series is listed")


def net_price(message: Message, tag: int, side: int) -> int:
    """Return a price of the legs as given, as that of the instrument that they buy or sell.

    With a stock leg, digits after the fourth place are cut off.
    """
    text = message.raw(tag)
    whole, point, places = text.removeprefix(b"-").partition(b".")
    has_stock = any(leg.raw(608) == b"ES" for leg in message.entries(555))
    digits = whole + point + (places[:4] if has_stock else places)
    amount = values.scaled(digits, 0, len(digits), 4)
    if not text or not 0 <= amount <= MAX_PRICE:
        return NO_PRICE
    return -amount if text.startswith(b"-") == (side == BUY) else amount


def side_code(interest: Interest, leg: Leg) -> bytes:
    """Return the LegSide with which a complex order or quote trades a leg of its strategy."""
    assert interest.multileg is not None
    if leg.side_for(interest.side) == BUY:
        return b"1"
    return _SHORT_CODES.get(interest.multileg.short_sale, b"2") if leg.series.is_stock else b"2"


def apply(order: Order, legs: list[GivenLeg], message: Message, party: Fields) -> None:
    """Give a complex order what its legs say. `party` is the message, or its side of a cross."""
    terms = order.multileg
    assert terms is not None
    by_series = {leg.series: leg for leg in legs}
    legs = [by_series[leg.series] for leg in terms.strategy.legs]
    opening = [n for n, leg in enumerate(legs) if leg.position_effect == b"O" and not leg.is_stock]
    terms.opening_legs = sum(1 << number for number in opening)
    terms.leg_ids = [leg.fields.raw(654) for leg in legs]
    terms.descriptions = [describe(leg, message, party) for leg in legs]
    for stock in (leg for leg in legs if leg.is_stock):
        terms.short_sale = SHORT_SALES.get(stock.side_code, NOT_SHORT)
        terms.stock_give_up = party.raw(9076) or terms.stock_give_up
    order.opens_position, order.may_route, order.description = bool(opening), False, b""


def describe(leg: GivenLeg, message: Message, party: Fields) -> bytes:
    """Return the fields that every report of a leg repeats, as the member wrote them."""
    given, units = leg.fields, message.number(38)
    fields = {167: b"MLEG", 442: b"2", 654: given.raw(654), 48: given.raw(600), 55: given.raw(600)}
    if leg.series is not None and not leg.is_stock:
        fields |= {541: given.raw(611), 201: b"%d" % leg.series.is_call, 202: given.raw(612)}
    fields |= {
        54: leg.side_code,
        38: b"%d" % (units * leg.ratio) if min(units, leg.ratio) > 0 else message.raw(38),
        77: b"" if leg.is_stock else leg.position_effect,
        59: _time_in_force(message),
    }
    fields |= {tag: message.raw(tag) for tag in (40, 44, 432, 18, 1092, 9202, 548, 549)}
    fields |= {tag: party.raw(tag) for tag in (204, 1, 76, 439, 440, 9861)}
    return join(fields)


def _time_in_force(message: Message) -> bytes:
    given = message.raw(59) or (b"3" if message.type == "As" else b"0")
    return b"3" if given == b"4" and message.get(549) == "P" else given


def join(fields: dict[int, bytes]) -> bytes:
    """Those without a value are left out."""
    return b"".join(b"\x01%d=%b" % field for field in fields.items() if field[1])
