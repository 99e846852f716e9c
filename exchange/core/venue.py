"""The market with its ports and feeds, and the events of the day that concern them all."""

from exchange.commands import Gateway, OpenSession, port_name
from exchange.config.listing import ListedPort
from exchange.engine import states
from exchange.engine.market import Clock, Market
from exchange.engine.series import OptionClass
from exchange.engine.terms import TradingState
from exchange.feeds.publishers import Publishers
from exchange.ports.otto import OttoPort
from exchange.ports.outbox import Channel, Outbox
from exchange.ports.port import Port
from exchange.ports.sqf import SqfPort


class Venue:
    def __init__(self, opening: OpenSession) -> None:
        listing = opening.listing
        self.opening = opening
        self.has_ended = False
        self.clock = Clock()
        self.outbox = Outbox()
        self.feeds = Publishers(self.clock, with_ticker=not listing.strict_feeds)
        self.market = Market(listing, self.feeds)
        self.ports: dict[str, Port] = {}
        """By name, in order of port id."""
        for _ in self.market.series:
            self.feeds.top.list_series()
        for listed in listing.ports:
            self._add_ports(listed)
        for member in self.market.members.values():
            member.is_blocked = member.name in opening.blocked_members
        for port in self.ports.values():
            port.timeout_ms = opening.timeouts_ms.get(port.name, 0)

    def _add_ports(self, listed: ListedPort) -> None:
        firms = [self.market.firms[name] for name in listed.firms]
        market, clock = self.market, self.clock
        if listed.protocol == "otto":
            name, channel = port_name("otto", listed.user), self._next_channel(Gateway.OTTO)
            self.ports[name] = OttoPort(
                name, firms, market, clock, channel, listed.cancel_on_disconnect
            )
        elif listed.protocol == "sqf":
            for protocol in ("sqf", "sqf_purge"):
                name, channel = port_name(protocol, listed.user), self._next_channel(Gateway.SQF)
                self.ports[name] = SqfPort(name, firms, market, clock, channel, protocol != "sqf")

    def _next_channel(self, gateway: Gateway) -> Channel:
        return Channel(self.outbox, gateway.value, len(self.ports))

    def open(self) -> None:
        """Announce the day and open every series at once."""
        self._system_events("O")
        listed = self.market.series
        for port in self.ports.values():
            port.directory(listed)
        for series in listed:
            self.feeds.directory(series)
        for series in listed:
            states.set_state(self.market, series, TradingState.PRE_OPEN)
        self._system_events("SBQ")
        for series in listed:
            states.open_series(self.market, series)

    def set_halted(self, option_class: OptionClass, is_halted: bool) -> None:
        option_class.is_halted = is_halted
        for series in option_class.series:
            for port in self.ports.values():
                port.trading_action(series, is_halted)
            if is_halted:
                states.halt_series(self.market, series)
            else:
                states.open_series(self.market, series)

    def close(self) -> None:
        self._system_events("N")
        for series in self.market.series:
            states.close_series(self.market, series)
        self._system_events("LEC")
        self.has_ended = True

    def _system_events(self, codes: str) -> None:
        for code in codes:
            for port in self.ports.values():
                port.system_event(code)
            if code != "B":  # The start of quoting is SQF's alone.
                self.feeds.system_event(code)
