"""The ledger: a record of each of a session's trades, with all that a review or a clearer needs.

It is a stream log that is sent to nobody. Records have one size and are never changed: a bust adds
a void record, and a correction adds the trades that take its place and then that.
"""

import struct
from collections.abc import Iterator
from typing import Final, NamedTuple

STREAM: Final = "ledger"

NEW: Final = b"N"
ALLOCATED: Final = b"L"
ADJUSTED: Final = b"A"
"""Its price has been changed. It stays so if it is then allocated."""
VOID: Final = b"V"

NO_PORT: Final = 0xFFFF
"""A quote belongs to no one port."""
_MARKET_ORDER: Final = 0x1000


class Leg(NamedTuple):
    """A trade's place in one execution of a strategy."""

    strategy_id: int
    number: int
    ratio: int
    """Below 0 if a buyer of the strategy sells it."""
    first_price: int
    """The trade's own, before any adjustment."""
    transaction: int
    """The first match id of that execution, which names it."""
    net_price: int
    """As it was executed."""
    units: int
    is_legged: bool
    """Against the legs' own books, and not against another complex order or quote."""
    has_stock: bool
    broker: bytes
    """Who executed it, if this leg is the stock."""


class LegTerms(NamedTuple):
    """What a complex order or quote says of one leg. The last three are for stock."""

    strategy_side: bytes
    name: bytes
    """FIX's LegRefID."""
    short_sale: bytes = b"N"
    stock_capacity: bytes = b" "
    stock_give_up: bytes = b"    "


class Party(NamedTuple):
    """One side of a trade. Text is padded with spaces, and letters and codes are CTI's."""

    match_id: int
    """0 for the side that is at another exchange."""
    replaced_match_id: int
    firm: bytes
    capacity: bytes
    liquidity: int
    quantity: int
    house: int
    """Its member's own OCC number."""
    occ: int
    cmta: int
    account: bytes
    customer_account: bytes
    port_id: int
    order_id: int
    client_id: bytes
    """Or, in the first 8 bytes, SQF's id."""
    entered_ns: int
    entry_date: int
    origin: bytes
    time_in_force: bytes
    open_close: bytes
    indicators: int
    limit: int
    """0 for a market order. A complex order's is its net price."""
    text: bytes
    is_from_sqf: bool
    is_primary: bool
    is_customer: bool
    """Rule 720(a)(1): a Priority Customer when it traded, whatever an allocation has said since."""
    was_allocated: bool
    terms: LegTerms | None = None
    """If it is a complex order or quote."""

    @property
    def is_market(self) -> bool:
        return bool(self.indicators & _MARKET_ORDER)

    @property
    def firm_name(self) -> str:
        return self.firm.decode().rstrip()

    @property
    def name(self) -> str:
        """The member's own id for the order or quote. SQF's is in decimal."""
        if self.is_from_sqf:
            return str(int.from_bytes(self.client_id[:8]))
        return self.client_id.decode().rstrip()


class Trade(NamedTuple):
    last_match_id: int
    last_cross_id: int
    """The last of each that had been drawn when it was written, so the ledger is sorted by both."""
    status: bytes
    instrument_id: int
    """0 for stock."""
    turn: int
    """Orders trades in time. A correction keeps the original's, as it does the time."""
    price: int
    contracts: int
    executed: int
    """The contracts of the whole execution, of which an allocation may have made it a part."""
    symbol: bytes
    """OSI's with its padding, or the stock's."""
    epoch_ns: int
    cross_id: int
    trade_id: int
    correction: int
    replaced_trade_id: int
    auction_id: int
    auction_type: bytes
    away_market: bytes
    national_bid: int
    national_ask: int
    valid_bid: int
    valid_ask: int
    """The NBBO just before, and the same without the parties' quotes. 0 where there was none."""
    was_narrow: bool
    """At some time in the 10 seconds before."""
    in_limit_state: bool
    buyer: Party
    seller: Party
    leg: Leg | None = None
    """If either party is complex."""

    @property
    def is_opening(self) -> bool:
        """Of its series. When a strategy opens, its legs are trading already."""
        return self.auction_type == b"O" and self.leg is None

    @property
    def is_routed(self) -> bool:
        return self.away_market != b" "

    @property
    def is_public(self) -> bool:
        """Whether it is on this exchange's feeds, as stock and routed fills are not."""
        return self.instrument_id != 0 and not self.is_routed

    @property
    def root(self) -> str:
        return self.symbol[:6].decode().rstrip()

    @property
    def report(self) -> int:
        return report_of(self.turn, self.cross_id, self.is_opening)

    @property
    def key(self) -> int:
        return max(self.buyer.match_id, self.seller.match_id)

    def party(self, side: str) -> Party:
        return self.buyer if side == "B" else self.seller

    def sides(self) -> Iterator[tuple[str, Party, Party]]:
        """Yield each side that is here: its letter, its party and the other."""
        for side, own, other in (("B", self.buyer, self.seller), ("S", self.seller, self.buyer)):
            if own.match_id:
                yield side, own, other

    def encode(self) -> bytes:
        head, buyer, seller = _HEAD.pack(RECORD_SIZE - 2, *self[:-3]), self.buyer, self.seller
        tail = NO_LEG if self.leg is None else encode_leg(self.leg, buyer.terms, seller.terms)
        return head + _PARTY.pack(*buyer[:-1]) + _PARTY.pack(*seller[:-1]) + tail


_HEAD: Final = struct.Struct(">HIIcIIiII21sqIIHIIcciiii??")
_PARTY: Final = struct.Struct(">II4scBIIII4s10sHq20sqIcccHi15s????")
PARTY_SIZE: Final = _PARTY.size
_LEG: Final = struct.Struct(">IBiiIqI??4s")
_TERMS: Final = struct.Struct(">c10scc4s")
_LEG_AT: Final = _HEAD.size + 2 * PARTY_SIZE
NO_LEG: Final = bytes(_LEG.size + 2 * _TERMS.size)
"""How the record of a simple trade ends."""
RECORD_SIZE: Final = _LEG_AT + len(NO_LEG)
INSTRUMENT_FIELD: Final = struct.Struct(f">11xI{RECORD_SIZE - 15}x")
SALE_FIELDS: Final = struct.Struct(f">10xc4xIiI33xI14xcc18xI{PARTY_SIZE - 4}xI{PARTY_SIZE - 4}xI")
"""The few that the ticker needs, to be read without decoding the rest."""
LAST_MATCH_ID_AT: Final = 2
LAST_CROSS_ID_AT: Final = 6


def encode_leg(leg: Leg, buyer: LegTerms | None, seller: LegTerms | None) -> bytes:
    both = (_TERMS.pack(*terms) if terms else bytes(_TERMS.size) for terms in (buyer, seller))
    return _LEG.pack(*leg) + b"".join(both)


def decode(records: bytes, at: int = 0) -> Trade:
    leg, buying, selling = _decode_leg(records, at + _LEG_AT)
    buyer = Party._make((*_PARTY.unpack_from(records, at + _HEAD.size), buying))
    seller = Party._make((*_PARTY.unpack_from(records, at + _HEAD.size + PARTY_SIZE), selling))
    return Trade._make((*_HEAD.unpack_from(records, at)[1:], buyer, seller, leg))


def _decode_leg(records: bytes, at: int) -> tuple[Leg | None, LegTerms | None, LegTerms | None]:
    if records.startswith(NO_LEG, at):
        return None, None, None
    buyer, seller = (
        LegTerms._make(_TERMS.unpack_from(records, start)) if records[start] else None
        for start in (at + _LEG.size, at + _LEG.size + _TERMS.size)
    )
    return Leg._make(_LEG.unpack_from(records, at)), buyer, seller


Sale = tuple[int, int, int, int]
"""What the ticker needs of a trade: its turn, its report, its price and its contracts."""


def report_of(turn: int, cross_id: int, is_opening: bool) -> int:
    """Tell which report on the Trades Feed a trade was in. A whole opening has one."""
    return -cross_id if is_opening else turn


class Amendment(NamedTuple):
    old: Trade
    new: list[Trade]
    """None of them, for a bust."""
    side: str = ""
    """Of the party that has allocated it. Blank if the exchange has acted."""
    port_id: int = -1
    """Through which that party asked."""
