"""What must hold once the faults have stopped. The clients check the rest as they read."""

import shutil
from collections import Counter
from contextlib import closing
from pathlib import Path

import msgspec

from exchange.core import state
from exchange.core.machine import Core
from exchange.engine.interest import QuoteSide
from exchange.logs import LogReader
from exchange.sequencer.sequencer import Sequencer
from protocols.feeds.codecs import CODECS
from protocols.feeds.trades import TradeReport
from protocols.frames import bodies
from simulation.accounts import Stream
from simulation.client import Client
from simulation.sqf_client import SqfClient
from simulation.world import require

_EVERYTHING = 1 << 24


def read_log(folder: Path, stream: str) -> list[bytes]:
    messages: list[bytes] = []
    with closing(LogReader(folder, stream)) as reader:
        position = reader.seek(1)
        while True:
            frames, position = reader.read(position, _EVERYTHING, 1 << 16)
            if not frames:
                return messages
            messages += bodies(frames)[0]


def check_orders(core: Core, client: Client) -> None:
    """Every order has been answered, and is open in the engine just if the client thinks so."""
    account, port = client.account, core.venue.ports[client.name]
    running = account.open.keys() & account.roles.keys()
    require(not running, "no order outlives its auction", client.name, running)
    require(not account.unfinished, "a whole follows its legs", client.name, account.unfinished)
    if isinstance(client, SqfClient):
        return
    require(not account.unanswered, "every order is answered", client.name, account.unanswered)
    held = {order.client_id.decode().strip(): order.size for order in port.open_orders.values()}
    held |= {f"{o} second": held[o] * r for o, r in account.second_legs.items() if o in held}
    require(held == account.open, "no order is lost", client.name, held, account.open)


def check_loss_of_communication(core: Core, client: Client) -> None:
    """Rule 711(d) has fired for every connection but the one that lives."""
    account, live = client.account, client.connection
    connections = core.venue.ports[client.name].connections
    require(connections == 1, "the core knows who is connected", client.name, connections)
    if isinstance(client, SqfClient):
        stale = [each for each in _quote_ids(core) if client.quoted_on[each] != live]
        require(not stale, "a dead connection's quotes are purged", stale)
    elif client.port.cancel_on_disconnect:
        stale = [order for order in account.open if account.answered_on[order] != live]
        require(not stale, "a dead connection's orders are cancelled", client.name, stale)
    wronged = [
        order
        for order in account.lost_to_disconnect
        if account.sent_on[order] == live or not client.port.cancel_on_disconnect
    ]
    require(not wronged, "no other order is cancelled on disconnect", client.name, wronged)


def _quote_ids(core: Core) -> list[int]:
    market = core.venue.market
    sides = [side for x in (*market.series, *market.strategies) for side in (x.bids, x.asks)]
    resting = [each for side in sides for level in side.levels for each in level.entries]
    return [each.quote_id for each in resting if isinstance(each, QuoteSide)]


def check_trades(folder: Path, clients: list[Client]) -> int:
    """Return the contracts traded. Stock is on no feed."""
    fills = [fill for client in clients for fill in client.account.fills if not fill.is_stock]
    sides = Counter((fill.match_id, fill.is_buy) for fill in fills)
    require(set(sides.values()) <= {1}, "a fill is told once", sides)
    bought: Counter[object] = Counter()
    sold: Counter[object] = Counter()
    printed: Counter[object] = Counter()
    for fill in fills:
        (bought if fill.is_buy else sold)[fill.price] += fill.contracts
    require(bought == sold, "bought equals sold", bought, sold)
    for report in map(CODECS["trades"].decode, read_log(folder, "trades")):
        if isinstance(report, TradeReport):
            printed[report.price] += report.volume
    require(printed == bought, "the trade feed shows every trade once", printed, bought)
    return bought.total()


def check_stream(stream: Stream, logged: list[bytes], is_complete: bool) -> None:
    """What was read at any time is what the log holds in the end."""
    read = stream.messages
    require(max(read, default=0) <= len(logged), "what was sent is in the log", stream.name)
    require(len(read) == len(logged) or not is_complete, "a client misses nothing", stream.name)
    for number, message in enumerate(logged, 1):
        stream.read(number, message)


def check_recovery(folder: Path, core: Core, logs: dict[str, list[bytes]]) -> bytes:
    """The snapshot with its tail, and the journal alone, each give the live state. Return that."""
    live = _state_of(core)
    for source in ("snapshot and tail", "the whole journal"):
        with closing(Sequencer(folder)) as recovered:
            require(_state_of(recovered.core) == live, "recovery gives the live state", source)
        for stream, logged in logs.items():
            require(read_log(folder, stream) == logged, "recovery gives the same logs", stream)
        if not (folder / "snapshot").exists():
            break
        (folder / "snapshot").unlink()
        shutil.rmtree(folder / "streams")
    return live


def _state_of(core: Core) -> bytes:
    return msgspec.msgpack.encode(state.capture(core))
