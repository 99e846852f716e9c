"""How things stand, as the core tells operations and a gateway that joins."""

from datetime import datetime
from pathlib import Path

from msgspec import UNSET

from exchange import events
from exchange.commands import Gateway
from exchange.config.listing import EASTERN
from exchange.core.kills import list_blocks
from exchange.core.rotations import describe_rotations
from exchange.sequencer.sequencer import Sequencer


def describe_status(sequencer: Sequencer) -> events.Status:
    venue = sequencer.core.venue
    market = venue.market
    return events.Status(
        session=venue.opening.session,
        trade_date=venue.opening.trade_date,
        time=venue.time_in_words() if venue.is_manual else f"{datetime.now(EASTERN):%F %T.%f}"[:-3],
        ended=venue.has_ended,
        series=len(market.own_series),
        open_orders=count_open_orders(sequencer),
        halted=[
            *["*"] * market.is_halted,
            *(name for name, each in market.classes.items() if each.is_halted),
            *(str(series.contract) for series in market.series if series.is_halted),
        ],
        blocked_members=[name for name, each in market.members.items() if each.is_blocked],
        connections={p.name: p.connections for p in venue.ports.values() if p.connections},
        blocks=list_blocks(market),
        rotations=describe_rotations(market) if market.rulebook.has_rotations else UNSET,
    )


def describe_welcome(sequencer: Sequencer, gateway: Gateway, data_dir: Path) -> events.Welcome:
    venue, state = sequencer.core.venue, sequencer.core.gateways[gateway]
    ports = zip(venue.ports.values(), sequencer.port_logs, strict=True)
    carried = {
        port.port_id: [id_ for id_, order in port.open_orders.items() if not order.connection]
        for port in venue.entry_ports
        if venue.market.share is not None and port.channel.gateway == gateway
    }
    return events.Welcome(
        session=venue.opening.session,
        folder=str(sequencer.folder.relative_to(data_dir)),
        ended=venue.has_ended,
        last_number=state.last_number,
        connections=list(state.connections),
        ports=[
            events.PortState(port.channel.port_id, port.name, *logged.position, port.timeout_ms)
            for port, logged in ports
            if port.channel.gateway == gateway
        ],
        carried=carried,
    )


def count_open_orders(sequencer: Sequencer) -> int:
    core = sequencer.core
    consoles = core.desk.ports.values() if core.desk else ()
    return sum(len(port.open_orders) for port in (*core.venue.entry_ports, *consoles))
