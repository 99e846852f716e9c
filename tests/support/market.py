"""The core in memory, spoken to in wire bytes, so that a test reads as market events."""

from collections import defaultdict
from decimal import Decimal
from itertools import count
from pathlib import Path
from typing import NamedTuple

import msgspec

from exchange import events
from exchange.commands import Command, Gateway, Kind
from exchange.config.loading import parse_config
from exchange.core import state
from exchange.core.machine import Core
from exchange.sequencer.sessions import plan_session
from protocols.cti import reports as cti
from protocols.feeds import STREAMS
from protocols.feeds.codecs import CODECS
from protocols.frames import bodies
from protocols.otto import reports as otto
from protocols.otto import requests as otto_requests
from protocols.soup import packets
from protocols.sqf import reports as sqf
from protocols.sqf import requests as sqf_requests
from support.fix import NOW, MemoryLedger, compose, fields_of

CONFIG = Path(__file__).with_name("venue.toml").read_text()
FIX_CONFIG = CONFIG + Path(__file__).with_name("fix_ports.toml").read_text()
LOOSE = "\n[protections]\nmax_order_size = 999999\nquote_width = 1000\n"
TEN_AM = 1_799_074_800 * 10**9  # On the trade date, US Eastern.
EASTERN_OFFSET = -5 * 3600
REPORT_CODECS = {Gateway.OTTO: otto.REPORTS, Gateway.SQF: sqf.REPORTS, Gateway.CTI: cti.REPORTS}

# Instrument ids follow the order of the classes, then strikes, with the call before the put.
XYZ, XYZ_PUT, XYZ_55, ABC, SPY = 1, 2, 3, 5, 7


class Fill(NamedTuple):
    firm: str
    contracts: int
    price: str


def opening(config=CONFIG):
    settings = parse_config(config)
    planned = plan_session(settings, settings.venue.trade_date)
    planned.session = "270104TEST"
    return planned


def configured(config=CONFIG, venue="", **members):
    """Return it with more `[venue]` settings, and more settings for members given by name."""
    config = config.replace("[venue]\n", f"[venue]\n{venue}\n")
    for name, settings in members.items():
        config = config.replace(f'name = "{name}"\n', f'name = "{name}"\n{settings}\n')
    return config


def gateway_of(port):
    return Gateway.serving(port.rpartition("-")[0].removesuffix("_purge"))


def brief(messages, *fields):
    """Return each message's name, without its form, and those of `fields` that it has."""
    return [
        (
            type(message).__name__.removesuffix("Short").removesuffix("Long"),
            *(_plain(getattr(message, field)) for field in fields if hasattr(message, field)),
        )
        for message in messages
    ]


def _plain(value):
    return str(value) if isinstance(value, Decimal) else value


class Market:
    """Every port has one connection. After each call, `heard` and `feeds` hold what it caused."""

    def __init__(self, config=CONFIG, carried=b""):
        self.core = Core(msgspec.structs.replace(opening(config), carried=carried))
        self.ports = list(self.core.venue.ports)
        self.connections = {}
        self.history = defaultdict(list)
        """Every feed message so far, by stream."""
        self.raw_history = defaultdict(list)
        self.now = TEN_AM
        self._ids = count(1)
        self.run(Command(Kind.OPEN_SESSION))
        self.start_of_day = self.heard
        for port in self.ports:
            self.connections[port] = self.connect(port)

    def run(self, *commands):
        batch = b"".join(command.encode() for command in commands)
        self.output = output = self.core.run(batch, self.now, EASTERN_OFFSET)
        self.heard, self.hung_up = defaultdict(list), []
        by_connection = {connection: port for port, connection in self.connections.items()}
        for event in output.events:
            if event.gateway == Gateway.HTTP and event.kind == events.Kind.REPLY:
                self.outcome = msgspec.json.decode(event.payload, type=events.Outcome)
            elif event.kind == events.Kind.DISCONNECT:
                self.hung_up.append((by_connection.get(event.target), event.payload.decode()))
            elif event.kind == events.Kind.REPLY:
                self._hear(by_connection[event.target], event.payload, b"U")
            elif event.kind in (events.Kind.SEQUENCED, events.Kind.NOTICE):
                packet_type = b"S" if event.kind == events.Kind.SEQUENCED else b"U"
                self._hear(self.ports[event.target], event.payload, packet_type)
        self.feeds = {}
        for stream, blocks in zip(STREAMS, output.feeds, strict=True):
            raw = bodies(blocks)[0]
            self.feeds[stream] = [CODECS[stream].decode(message) for message in raw]
            self.history[stream] += self.feeds[stream]
            self.raw_history[stream] += raw

    def _hear(self, port, payload, packet_type):
        if port.startswith("fix"):
            ledger = MemoryLedger()
            ledger.add_reports(payload, NOW.encode())
            self.heard[port] += map(fields_of, ledger.sent)
            return
        codec = REPORT_CODECS[gateway_of(port)]
        found, end = bodies(payload)
        assert end == len(payload)
        for body in found:
            message = codec.decode(body[1:])
            assert body[:1] == packet_type == (b"S" if getattr(message, "SEQUENCED", 1) else b"U")
            self.heard[port].append(message)

    def connect(self, port):
        connection = next(self._ids)
        self.run(Command(Kind.LOGON, gateway_of(port), 0, connection, port.encode()))
        return connection

    def disconnect(self, port, connection=None):
        self.run(Command(Kind.LOGOFF, gateway_of(port), 0, connection or self.connections[port]))

    def request(self, port, *messages):
        raw = (each if isinstance(each, bytes) else each.encode() for each in messages)
        payload = b"".join(packets.packet(packets.UNSEQUENCED, message) for message in raw)
        return Command(Kind.REQUESTS, gateway_of(port), 0, self.connections[port], payload)

    def send(self, port, *messages):
        """Return what that port hears."""
        self.run(self.request(port, *messages))
        return self.heard[port]

    def operate(self, verb, **arguments):
        payload = msgspec.json.encode({"verb": verb, **arguments})
        self.run(Command(Kind.OPERATION, Gateway.HTTP, 0, 1, payload))
        return self.outcome

    def wait(self, ms):
        """Let the time pass, with nothing said."""
        if self.core.venue.is_manual:
            assert self.operate("advance", seconds=ms / 1000).done
        else:
            self.now += ms * 1_000_000
            self.run()

    def restart(self):
        """Go on from a snapshot."""
        stored = msgspec.msgpack.encode(state.capture(self.core))
        ledger = self.core.venue.ledger.trades().archive
        self.core = state.restore(msgspec.msgpack.decode(stored, type=state.CoreState), ledger)

    def osi(self, series=XYZ):
        return str(self.core.venue.market.find_series(series).contract)

    def away(self, bid=(0, 0), ask=(0, 0), series=XYZ, **terms):
        """Set another exchange's quote. Each side is (size, price)."""
        sides = {"bid_size": bid[0], "bid": bid[1], "ask_size": ask[0], "ask": ask[1]}
        assert self.operate("away", series=self.osi(series), **sides, **terms).done

    def new_id(self):
        return f"ID{next(self._ids)}"

    # ---- OTTO

    def new_order(self, firm, side, quantity, price=None, series=XYZ, **terms):
        fields = {
            "firm_id": firm,
            "instrument_id": series,
            "cl_ord_id": self.new_id(),
            "side": side,
            "order_type": "M" if price is None else "L",
            "price": Decimal(price or 0),
            "quantity": quantity,
            "capacity": "C" if firm == "CUST" else "F",
        } | terms
        short = otto_requests.NewOrderShort
        is_short = quantity < 65_536 and fields.keys() <= set(short.__struct_fields__)
        return (short if is_short else otto_requests.NewOrderLong)(**fields)

    def order(self, firm, *what, **terms):
        """Return the order's id."""
        request = self.new_order(firm, *what, **terms)
        self.send(f"otto-{firm}", request)
        return request.cl_ord_id

    def buy(self, firm, *what, **terms):
        return self.order(firm, "B", *what, **terms)

    def sell(self, firm, *what, **terms):
        return self.order(firm, "S", *what, **terms)

    def replace(self, firm, original, quantity, price=None, **terms):
        fields = {"cl_ord_id": self.new_id(), "order_type": "M" if price is None else "L"} | terms
        request = otto_requests.ReplaceOrder(
            firm_id=firm,
            orig_cl_ord_id=original,
            quantity=quantity,
            price=Decimal(price or 0),
            **fields,
        )
        self.send(f"otto-{firm}", request)
        return request.cl_ord_id

    def cancel(self, firm, order):
        return self.send(f"otto-{firm}", otto_requests.CancelOrder(firm_id=firm, cl_ord_id=order))

    def kill(self, firm, target=None, **terms):
        request = otto_requests.MemberKillSwitchRequest(
            firm_id=firm, cl_request_id=self.new_id(), target_firm_id=target or firm, **terms
        )
        return self.send(f"otto-{firm}", request)

    def strategy(self, *legs, product="XYZ", firm="A"):
        """Each leg is (ratio, series): a ratio below 0 sells, and series 0 is the stock.

        Return its instrument id, or None if it is rejected.
        """
        request = otto_requests.AddComplexInstrument(
            firm_id=firm,
            cl_request_id=self.new_id(),
            product_name=product,
            legs=tuple(
                otto_requests.Leg("O" if series else "S", series, "BS"[ratio < 0], abs(ratio))
                for ratio, series in legs
            ),
        )
        heard = self.send(f"otto-{firm}", request)
        ids = [m.instrument_id for m in heard if isinstance(m, otto.AddComplexInstrumentResponse)]
        return ids[0] if ids else None

    def rejects(self, firm):
        return [m.reject_code for m in self.heard[f"otto-{firm}"] if isinstance(m, otto.Reject)]

    # ---- SQF

    def quote(self, badge, bid=(0, 0), ask=(0, 0), series=XYZ, reentry="N", port=None):
        """Each side is (size, price). Return the quote's status."""
        entry = sqf_requests.ShortQuote(
            series, Decimal(bid[1]), bid[0], Decimal(ask[1]), ask[0], reentry
        )
        block = sqf_requests.SimpleQuoteBlockShort(badge, next(self._ids), 0, (entry,))
        return self.send(port or f"sqf-{badge}", block)[0].responses[0].quote_status_code

    def sweep(self, badge, hits, contracts, price, series=XYZ, msar_type="M", auction_id=0):
        request = sqf_requests.SimpleMsarRequest(
            badge, 77, series, msar_type, auction_id, Decimal(price), hits, contracts
        )
        return self.send(f"sqf-{badge}", request)

    def purge(self, badge, underlying="*", port=None):
        request = sqf_requests.UnderlyingPurgeRequest(badge, 88, 0, underlying)
        return self.send(port or f"sqf-{badge}", request)

    # ---- FIX

    def fix(self, user, text, protocol="fix"):
        """Send a message given from MsgType on, and return what that port hears."""
        return self.send(f"{protocol}-{user}", compose(text, next(self._ids)))

    # ---- outcomes

    @property
    def fills(self):
        """The resting side of each trade that the last call made, in the order of the trades."""
        made = {}
        for port, messages in self.heard.items():
            for message in messages:
                if isinstance(message, dict):
                    if 32 in message and message[9730] != "T" and "drop" not in port:
                        made[int(message[17])] = message[57], int(message[32]), message[31]
                elif isinstance(message, otto.OrderExecuted) and message.liquidity_ind != 2:
                    made[message.match_id] = message.firm_id, message.quantity, message.price
                elif (
                    isinstance(message, sqf.SimpleQuoteExecutionNotification)
                    and message.liquidity_indicator != 2
                    and port != "sqf-PMMB"
                ):
                    made[message.match_id] = message.badge, message.contracts, message.price
        return [Fill(firm, size, str(price)) for _, (firm, size, price) in sorted(made.items())]

    def book(self, series=XYZ):
        """Return the engine's bids and asks as (size, price), best first."""
        listed = self.core.venue.market.find_instrument(series)
        return tuple(
            [(level.size, f"{level.price / 10_000:.2f}") for level in reversed(side.levels)]
            for side in (listed.bids, listed.asks)
        )
