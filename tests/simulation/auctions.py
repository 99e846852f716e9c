"""What must hold of the auctions and the ledger once the faults have stopped."""

from collections import Counter, defaultdict

from exchange import ledger
from exchange.core.machine import Core
from protocols.feeds import order as order_feed
from protocols.feeds import spread
from protocols.feeds.codecs import CODECS
from protocols.prices import from_units
from simulation.accounts import Fill
from simulation.client import Client
from simulation.world import MS, require
from support.mechanisms import BLOCK

_EXPOSURE = "I"
"""On the Order Feed it has one message, and a hold has none."""


def trades_in(records: list[bytes]) -> list[ledger.Trade]:
    """A log's reader has taken the length off each record."""
    return [ledger.decode(b"\0\0" + record) for record in records]


def check_ledger(trades: list[ledger.Trade], clients: list[Client]) -> None:
    recorded = Counter(
        (
            party.firm_name,
            Fill(
                party.match_id, side == "B", t.contracts, from_units(t.price), not t.instrument_id
            ),
        )
        for t in trades
        for side, party, _ in t.sides()
    )
    told = Counter((each.port.user, fill) for each in clients for fill in each.account.fills)
    promise = "the ledger holds just the trades that members were told of"
    require(recorded == told, promise, recorded - told, told - recorded)


def check_auctions(
    core: Core, logs: dict[str, list[bytes]], trades: list[ledger.Trade], clients: list[Client]
) -> set[int]:
    """Judge each by its announcement on an order feed. Return the ids of those that traded."""
    notices, fills = defaultdict(list), defaultdict(list)
    exposures, openings = [], set()
    for stream, form in (
        ("order", order_feed.Auction),
        ("spread-order", spread.ComplexStrategyAuction),
    ):
        for message in map(CODECS[stream].decode, logs[stream]):
            if not isinstance(message, form):
                continue
            if message.auction_type in "OR":  # Each imbalance repeats the id.
                openings.add(message.auction_id)
            elif stream == "order" and message.auction_type == _EXPOSURE:
                exposures.append(message.auction_id)
            elif message.auction_event != "U":
                notices[message.auction_id].append(message)
    for trade in trades:
        if trade.auction_id:
            fills[trade.auction_id].append(trade)
    events = {id_: "".join(m.auction_event for m in each) for id_, each in notices.items()}
    holds = {id_ for client in clients for id_ in client.holds}
    told = sorted([*events, *exposures, *holds, *openings])
    drawn = range(1, core.venue.market.last_auction_id + 1)
    # A PIM that this book fills as it arrives has had an id, and never starts.
    may_skip = core.venue.market.rulebook.pim_ranks_members_last
    is_sound = told == [id_ for id_ in drawn if id_ in told or not may_skip]
    is_sound &= set(events.values()) <= {"SE"}
    require(is_sound, "an auction is announced once and ends once", events, told)
    require(fills.keys() <= set(told), "only an announced auction trades", list(fills))
    for client in clients:
        own = holds if client.port.user == "MM" else ()
        _check_hearing(client, events | dict.fromkeys([*exposures, *own], "SE"))
    auction_ns = core.venue.opening.listing.timers.auction_ms * MS
    for id_, (start, end) in notices.items():
        lasted = end.timestamp - start.timestamp
        require(lasted <= auction_ns, "an auction ends on time", id_, lasted)
        check = _check_fills if isinstance(start, order_feed.Auction) else _check_wholes
        check(start, fills.get(id_, []))
    return set(fills)


def _check_hearing(client: Client, events: dict[int, str]) -> None:
    """OTTO's notices are numbered, so none is missed. SQF's reach only who is connected."""
    heard = client.auction_events
    if client.port.protocol == "otto":
        require(heard == events, "a client hears of every auction", client.name, heard)
    else:
        is_sound = all(each in events.get(id_, "") for id_, each in heard.items())
        require(is_sound, "a client hears nothing twice, or that was not so", client.name, heard)


def _check_fills(start: order_feed.Auction, trades: list[ledger.Trade]) -> None:
    contracts = sum(trade.contracts for trade in trades)
    is_block = start.auction_type == BLOCK.otto[1]
    is_whole = contracts <= start.quantity if is_block else contracts in (0, start.quantity)
    require(is_whole, "an auction trades the contracts that it announced", start, contracts)
    sign = 1 if start.side == "B" else -1
    worse = [t for t in trades if (from_units(t.price) - start.price) * sign > 0]
    require(not worse, "an agency order does no worse than its start", start, worse)


def _check_wholes(start: spread.ComplexStrategyAuction, trades: list[ledger.Trade]) -> None:
    wholes = {trade.leg.transaction: trade.leg for trade in trades}.values()
    units = sum(whole.units for whole in wholes)
    is_whole = units <= start.size if start.auction_type == "E" else units in (0, start.size)
    require(is_whole, "an auction trades the contracts that it announced", start, units)
    sign = 1 if start.side == "B" else -1
    worse = [w for w in wholes if (from_units(w.net_price) - start.price) * sign > 0]
    require(not worse, "an agency order does no worse than its start", start, worse)
