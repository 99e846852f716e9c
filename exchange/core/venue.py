"""The market with its ports and feeds, and the news that concerns them all."""

from datetime import datetime
from typing import Final

from exchange.commands import Gateway, OpenSession, port_name
from exchange.config.listing import EASTERN, ListedPort
from exchange.config.rulebooks import RULEBOOKS
from exchange.engine import day, risk
from exchange.engine.auctions.auction import Auction
from exchange.engine.complex.strategy import Strategy
from exchange.engine.follow_up import follow_up, pass_time
from exchange.engine.listeners import Bulletin, Imbalance
from exchange.engine.market import Market
from exchange.engine.series import Series
from exchange.engine.terms import AuctionEvent
from exchange.engine.timers import Clock
from exchange.feeds.publishers import Publishers
from exchange.feeds.spread.publishers import SpreadPublishers
from exchange.ledger import Amendment
from exchange.ports.cti.port import CtiPort
from exchange.ports.fix.drop import FixDropPort
from exchange.ports.fix.port import FixPort
from exchange.ports.ledger import LedgerWriter
from exchange.ports.no_bid_ledger import NoBidLedgerWriter
from exchange.ports.otto.port import OttoPort
from exchange.ports.outbox import Channel, Outbox
from exchange.ports.port import EntryPort, Port
from exchange.ports.sqf.port import SqfPort
from protocols.osi import Contract
from protocols.prices import to_units

_PORTS: Final[dict[str, type[Port]]] = {
    "otto": OttoPort,
    "fix": FixPort,
    "fix-drop": FixDropPort,
    "cti": CtiPort,
}


class Venue(Bulletin):
    def __init__(self, opening: OpenSession) -> None:
        listing = opening.listing
        self.opening = opening
        self.is_manual = listing.clock == "manual"
        self.clock = Clock()
        self.clock.utc_offset_ns = -opening.midnight_ns
        self.outbox = Outbox()
        self.feeds = Publishers(self.clock, listing.strict_feeds)
        self.spread_feeds = SpreadPublishers(self.clock)
        self.ports: dict[str, Port] = {}
        """By name, in order of port id."""
        self.added_series: list[str] = []
        """Those that operations have listed."""
        notes_no_bid = RULEBOOKS[listing.rules].nullifies_no_bid
        self.ledger: LedgerWriter = NoBidLedgerWriter() if notes_no_bid else LedgerWriter()
        self.market = Market(listing, self.clock, self.feeds, self.spread_feeds, self, self.ledger)
        self.market.offers_complex = opening.offers_complex and not self.market.bars_complex
        self.market.next_trade_date = opening.next_trade_date
        for member in self.market.members.values():
            risk.configure(member, member.settings)
        for listed in listing.ports:
            self._add_port(listed.protocol, listed)
            if listed.protocol == "sqf":
                self._add_port("sqf_purge", listed)
        for port in self.entry_ports:
            port.used_ids.multiplier = opening.id_multiplier

    def _add_port(self, service: str, listed: ListedPort) -> None:
        name, market, clock = port_name(service, listed.user), self.market, self.clock
        channel = Channel(self.outbox, Gateway.serving(listed.protocol).value, len(self.ports))
        if listed.protocol == "sqf":
            self.ports[name] = SqfPort(name, listed, market, clock, channel, service != "sqf")
        else:
            self.ports[name] = _PORTS[listed.protocol](name, listed, market, clock, channel)

    def add_series(self, contract: Contract) -> Series:
        self.added_series.append(str(contract))
        option_class, strike = self.market.classes[contract.root], to_units(contract.strike)
        is_call = contract.option_type == "C"
        return self.market.add_series(option_class, contract.expiration, strike, is_call)

    @property
    def entry_ports(self) -> list[EntryPort]:
        return [port for port in self.ports.values() if isinstance(port, EntryPort)]

    @property
    def has_ended(self) -> bool:
        return "C" in self.market.events

    def take_feeds(self) -> list[bytes]:
        """Return each stream's message blocks since the last call, in the order of `STREAMS`."""
        return self.feeds.take() + self.spread_feeds.take()

    def time_in_words(self) -> str:
        moment = datetime.fromtimestamp(self.clock.epoch_ns // 1_000_000 / 1000, EASTERN)
        return moment.isoformat(" ", "milliseconds")[:-6]

    def start_trading(self) -> None:
        """Follow the clock from here on or, if the hours are "always", open now."""
        market = self.market
        if self.opening.listing.hours == "exchange":
            day.schedule_day(market, self.opening.midnight_ns)
        else:
            for code in "SBQ":
                day.system_event(market, code)
        follow_up(market)
        pass_time(market, max(self.clock.epoch_ns, self.opening.advance_to_ns))

    def close(self) -> None:
        for code in "NLEC":
            day.system_event(self.market, code)
            follow_up(self.market)

    def system_event(self, code: str) -> None:
        for port in self.ports.values():
            if code != "B" or isinstance(port, SqfPort):  # The start of quoting is SQF's alone.
                port.system_event(code)
        if code != "B":
            self.feeds.system_event(code)
            if self.market.offers_complex:
                self.spread_feeds.system_event(code)

    def directory(self, listed: list[Series]) -> None:
        worded: dict[type, bytes] = {}
        for port in self.ports.values():
            port.directory(listed, worded)
        for series in listed:
            self.feeds.directory(series)

    def strategy_listed(self, strategy: Strategy) -> None:
        for port in self.ports.values():
            port.strategy_listed(strategy)
        self.spread_feeds.directory(strategy)

    def trading_action(self, series: Series, is_halted: bool) -> None:
        for port in self.ports.values():
            port.trading_action(series, is_halted)

    def auction(self, auction: Auction, event: AuctionEvent) -> None:
        maker = auction.agency.preferred
        if auction.is_held and maker is not None:  # 811(b): nobody else learns of it.
            for port in self.ports.values():  # 810(a): nor does the member's brokerage.
                if any(firm.is_badge and firm.member is maker for firm in port.firms.values()):
                    port.auction(auction, event)
            return
        for port in self.ports.values():
            port.auction(auction, event)
        if auction.agency.multileg is None:
            self.feeds.auction(auction, event)
        else:
            self.spread_feeds.auction(auction, event)

    def trade_amended(self, series: Series, amendment: Amendment) -> None:
        for port in self.ports.values():
            port.trade_amended(series, amendment)

    def imbalance(self, series: Series, imbalance: Imbalance) -> None:
        for port in self.ports.values():
            port.imbalance(series, imbalance)
        self.feeds.imbalance(series, imbalance)
