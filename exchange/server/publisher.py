"""Sends one feed over MoldUDP64, to its configured destinations and to whoever has joined."""

import asyncio
import ipaddress
import secrets
import socket
import time
from contextlib import suppress

import structlog
from prometheus_client import Counter, Gauge

from exchange.config.checks import ConfigError, parse_destination
from exchange.config.schema import Feeds
from exchange.logs import LogWriter
from protocols.mold import packets
from protocols.mold.join import Address, Subscribers

HEARTBEAT_SECONDS = 1.0
_JOINS_PER_TURN = 16

log = structlog.get_logger()
_DROPPED = Counter("strikebook_feed_packets_dropped", "Packets that could not be sent", ["stream"])
_MESSAGES = Gauge("strikebook_feed_messages", "Messages published this session", ["stream"])
_SUBSCRIBERS = Gauge("strikebook_feed_subscribers", "Subscribers that have joined", ["stream"])


class Publisher:
    """Never waits: a packet that the network will not take is left for a re-request to mend."""

    def __init__(self, stream: str, join: socket.socket, settings: Feeds) -> None:
        self._stream = stream
        self._sent_at = 0.0
        self._join = join
        self._subscribers = Subscribers(secrets.token_bytes(32), settings.max_subscribers)
        self._destinations = [_resolve(stream, to) for to in settings.stream(stream).destinations]
        self._sender = _open_sender(settings, self._destinations)
        self._failing: set[Address] = set()
        join.setblocking(False)
        asyncio.get_running_loop().add_reader(join, self._read_joins)
        _SUBSCRIBERS.labels(stream).set_function(lambda: len(self._subscribers.leases))

    def follow(self, session: str, feed_log: LogWriter) -> None:
        """Take up a session where its log ends. Subscribers request what came before."""
        self.has_ended = False
        self._session = session.encode()
        self._log = feed_log
        self._next_sequence = feed_log.messages + 1
        _MESSAGES.labels(self._stream).set_function(lambda: feed_log.messages)

    def publish(self, blocks: bytes) -> None:
        """Send what has just been added to the log."""
        if self._destinations or self._subscribers.leases:
            for packet in packets.pack(self._session, self._next_sequence, blocks):
                self._send_to_all(packet)
        self._next_sequence = self._log.messages + 1

    def tick(self, now: float) -> None:
        self._subscribers.expire(now)
        if now - self._sent_at >= HEARTBEAT_SECONDS:
            self.send_heartbeat()

    def send_heartbeat(self) -> None:
        self._send_to_all(self._heartbeat())

    def close(self) -> None:
        asyncio.get_running_loop().remove_reader(self._join)
        self._sender.close()

    def _heartbeat(self) -> bytes:
        count = packets.END_OF_SESSION if self.has_ended else 0
        return packets.HEADER.pack(self._session, self._next_sequence, count)

    def _send_to_all(self, packet: bytes) -> None:
        self._sent_at = time.monotonic()
        for destination in self._destinations:
            try:
                self._sender.sendto(packet, destination)
            except OSError as error:
                _DROPPED.labels(self._stream).inc()
                if destination not in self._failing:
                    self._failing.add(destination)
                    log.warning("cannot send", stream=self._stream, to=destination, why=str(error))
        for subscriber in self._subscribers.leases:
            self._answer(packet, subscriber)

    def _answer(self, datagram: bytes, subscriber: Address) -> None:
        """Send from the port that was joined, so that the way back through NAT is open."""
        try:
            self._join.sendto(datagram, subscriber)
        except OSError:
            _DROPPED.labels(self._stream).inc()

    def _read_joins(self) -> None:
        leases = self._subscribers.leases
        with suppress(OSError):
            for _ in range(_JOINS_PER_TURN):
                datagram, source = self._join.recvfrom(64)
                was_subscribed = source in leases
                if answer := self._subscribers.receive(datagram, source, time.monotonic()):
                    self._answer(answer, source)
                elif source in leases and not was_subscribed:
                    self._answer(self._heartbeat(), source)  # It learns at once where we are.


def _resolve(stream: str, destination: str) -> Address:
    host, port = parse_destination(destination)
    try:
        return socket.gethostbyname(host), port
    except (OSError, UnicodeError):
        raise ConfigError(f"feeds.{stream}.destinations: {host} has no IPv4 address") from None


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
