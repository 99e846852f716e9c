"""The market with its ports and feeds, and the events of the day that concern them all."""

from typing import Final

from exchange.commands import Gateway, OpenSession, port_name
from exchange.config.listing import ListedPort
from exchange.engine import states
from exchange.engine.market import Clock, Market
from exchange.engine.series import OptionClass
from exchange.engine.terms import TradingState
from exchange.feeds.publishers import Publishers
from exchange.ports.cti import CtiPort
from exchange.ports.fix import FixPort
from exchange.ports.fix_drop import FixDropPort
from exchange.ports.otto import OttoPort
from exchange.ports.outbox import Channel, Outbox
from exchange.ports.port import EntryPort, Port
from exchange.ports.sqf import SqfPort

_PORTS: Final[dict[str, type[Port]]] = {
    "otto": OttoPort,
    "fix": FixPort,
    "fix-drop": FixDropPort,
    "cti": CtiPort,
}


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
            self._add_port(listed.protocol, listed)
            if listed.protocol == "sqf":
                self._add_port("sqf_purge", listed)
        for member in self.market.members.values():
            member.is_blocked = member.name in opening.blocked_members
        for port in self.ports.values():
            port.timeout_ms = opening.timeouts_ms.get(port.name, 0)

    def _add_port(self, service: str, listed: ListedPort) -> None:
        name, market, clock = port_name(service, listed.user), self.market, self.clock
        channel = Channel(self.outbox, Gateway.serving(listed.protocol).value, len(self.ports))
        if listed.protocol == "sqf":
            self.ports[name] = SqfPort(name, listed, market, clock, channel, service != "sqf")
        else:
            self.ports[name] = _PORTS[listed.protocol](name, listed, market, clock, channel)

    @property
    def entry_ports(self) -> list[EntryPort]:
        return [port for port in self.ports.values() if isinstance(port, EntryPort)]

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
