"""Sends both lines of a feed over MoldUDP64, to their destinations and to whoever has joined."""

import asyncio
import ipaddress
import secrets
import socket
import time
from collections.abc import Callable
from contextlib import suppress

import structlog
from msgspec.structs import replace
from prometheus_client import Counter, Gauge

from exchange.config.checks import ConfigError, parse_destination
from exchange.config.schema import Feeds
from exchange.faults import FeedFault
from exchange.logs import LogWriter
from exchange.server.line_faults import LineFaults
from protocols.mold import packets
from protocols.mold.join import Address, Subscribers
from protocols.mold.lines import LineSubscribers

HEARTBEAT_SECONDS = 1.0
_JOINS_PER_TURN = 16

log = structlog.get_logger()
_DROPPED = Counter("strikebook_feed_packets_dropped", "Packets that could not be sent", ["stream"])
_MESSAGES = Gauge("strikebook_feed_messages", "Messages published this session", ["stream"])
_SUBSCRIBERS = Gauge("strikebook_feed_subscribers", "Subscribers that have joined", ["stream"])


class _Line:
    """Never waits: a packet that the network will not take is left for a re-request to mend."""

    def __init__(
        self,
        stream: str,
        destinations: list[Address],
        subscribers: Subscribers,
        sender: socket.socket,
        join: socket.socket,
    ) -> None:
        self.destinations = destinations
        self.subscribers = subscribers
        self.faults = LineFaults(self.transmit)
        self._stream = stream
        self._sender = sender
        self._join = join
        self._failing: set[Address] = set()

    def transmit(self, packet: bytes) -> None:
        for destination in self.destinations:
            try:
                self._sender.sendto(packet, destination)
            except OSError as error:
                _DROPPED.labels(self._stream).inc()
                if destination not in self._failing:
                    self._failing.add(destination)
                    log.warning("cannot send", stream=self._stream, to=destination, why=str(error))
        for subscriber in self.subscribers.leases:
            self.answer(packet, subscriber)

    def answer(self, datagram: bytes, subscriber: Address) -> None:
        """Send from the port that was joined, so that the way back through NAT is open."""
        try:
            self._join.sendto(datagram, subscriber)
        except OSError:
            _DROPPED.labels(self._stream).inc()


class Publisher:
    def __init__(self, stream: str, join: socket.socket, settings: Feeds) -> None:
        self.stream = stream
        self._sent_at = 0.0
        self._join = join
        self._subscribers = LineSubscribers(secrets.token_bytes(32), settings.max_subscribers)
        feed = settings.stream(stream)
        to_a = [_resolve(f"{stream}.destinations", to) for to in feed.destinations]
        to_b = [_resolve(f"{stream}.b_destinations", to) for to in feed.b_destinations]
        self._sender = _open_sender(settings, to_a + to_b)
        self._lines = {
            name: _Line(stream, destinations, self._subscribers.of[name], self._sender, join)
            for name, destinations in (("A", to_a), ("B", to_b))
        }
        self._outlets: list[Callable[[bytes], None]] = []
        """Where each packet goes. A line without faults pays nothing for them."""
        self._choose_outlets()
        join.setblocking(False)
        asyncio.get_running_loop().add_reader(join, self._read_joins)
        _DROPPED.labels(stream)  # Shown at 0, so that the first drop is a rise.
        _SUBSCRIBERS.labels(stream).set_function(
            lambda: sum(len(line.subscribers.leases) for line in self._lines.values())
        )

    def follow(self, session: str, feed_log: LogWriter) -> None:
        """Take up a session where its log ends. Subscribers request what came before."""
        self._release_held()  # No packet of the old session may trail into the new.
        self.has_ended = False
        self._session = session.encode()
        self._log = feed_log
        self._next_sequence = feed_log.messages + 1
        _MESSAGES.labels(self.stream).set_function(lambda: feed_log.messages)

    def publish(self, blocks: bytes) -> None:
        """Send what has just been added to the log."""
        if self._outlets:
            for packet in packets.pack(self._session, self._next_sequence, blocks):
                self._send_to_all(packet)
        self._next_sequence = self._log.messages + 1

    def end_session(self) -> None:
        if not self.has_ended:
            self.has_ended = True
            self._send_to_all(self._heartbeat())

    def tick(self, now: float) -> None:
        for line in self._lines.values():
            line.subscribers.expire(now)
        self._choose_outlets()
        if now - self._sent_at >= HEARTBEAT_SECONDS:
            self._send_to_all(self._heartbeat())

    def close(self) -> None:
        self._release_held()
        asyncio.get_running_loop().remove_reader(self._join)
        self._sender.close()

    # ---- faults

    @property
    def faults(self) -> list[FeedFault]:
        return [fault for line in self._lines.values() for fault in line.faults.faults.values()]

    def set_fault(self, fault: FeedFault) -> list[FeedFault]:
        """Return what was set: a fault for each line, with a count and chances of its own."""
        by_line = [replace(fault, line=name) for name in fault.line]
        for each in by_line:
            self._lines[each.line].faults.faults[type(each)] = each
        self._choose_outlets()
        return by_line

    def clear_faults(self) -> list[FeedFault]:
        cleared = self.faults
        for line in self._lines.values():
            line.faults.faults.clear()
        self._release_held()
        self._choose_outlets()
        return cleared

    def _release_held(self) -> None:
        for line in self._lines.values():
            line.faults.release()

    # ---- sending

    def _choose_outlets(self) -> None:
        self._outlets = []
        for line in self._lines.values():
            if not line.faults.is_spent:  # They run their course whoever is listening.
                self._outlets.append(line.faults.send)
            elif line.destinations or line.subscribers.leases:
                self._outlets.append(line.transmit)

    def _heartbeat(self) -> bytes:
        count = packets.END_OF_SESSION if self.has_ended else 0
        return packets.HEADER.pack(self._session, self._next_sequence, count)

    def _send_to_all(self, packet: bytes) -> None:
        self._sent_at = time.monotonic()
        for outlet in self._outlets:
            outlet(packet)

    def _read_joins(self) -> None:
        with suppress(OSError):
            for _ in range(_JOINS_PER_TURN):
                datagram, source = self._join.recvfrom(64)
                line = self._lines[self._subscribers.line_meant(datagram)]
                was_subscribed = source in line.subscribers.leases
                if answer := self._subscribers.receive(datagram, source, time.monotonic()):
                    line.answer(answer, source)
                elif source in line.subscribers.leases and not was_subscribed:
                    self._choose_outlets()
                    line.answer(self._heartbeat(), source)  # It learns at once where we are.


def _resolve(setting: str, destination: str) -> Address:
    host, port = parse_destination(destination)
    try:
        return socket.gethostbyname(host), port
    except (OSError, UnicodeError):
        raise ConfigError(f"feeds.{setting}: {host} has no IPv4 address") from None


def _open_sender(settings: Feeds, destinations: list[Address]) -> socket.socket:
    sender = socket.socket(type=socket.SOCK_DGRAM)
    sender.setblocking(False)
    if any(ipaddress.ip_address(host).is_multicast for host, _ in destinations):
        sender.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_TTL, settings.multicast_ttl)
        if interface := settings.multicast_interface:
            try:
                sender.setsockopt(
                    socket.IPPROTO_IP, socket.IP_MULTICAST_IF, socket.inet_aton(interface)
                )
            except OSError:
                sender.close()
                raise ConfigError(
                    f"feeds.multicast_interface: no interface has the address {interface}"
                ) from None
    return sender
