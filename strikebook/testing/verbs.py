"""The operations verbs as methods. Each returns, in words, what came of it."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import Any

from protocols.osi import Contract
from strikebook.venue import Venue

Price = Decimal | str | int
Series = Contract | str


class Verbs(ABC):
    """Arguments are named as in the HTTP API. A refusal raises `VenueError`."""

    @property
    @abstractmethod
    def handle(self) -> Venue: ...

    def operate(self, verb: str, /, **arguments: object) -> str:
        return self.handle.operate(verb, **arguments)

    def status(self) -> dict[str, Any]:
        return self.handle.status()

    def fault(self, name: str, /, **arguments: object) -> str:
        """Make a fault, or with the name `clear`, end some or all."""
        return self.handle.fault(name, **arguments)

    def faults(self) -> Sequence[dict[str, Any]]:
        return self.handle.faults()

    def advance(self, seconds: float) -> str:
        """Move the manual clock on, running every timer on the way."""
        return self.operate("advance", seconds=seconds)

    def halt(self, underlying: Series) -> str:
        return self.operate("halt", underlying=underlying)

    def resume(self, underlying: Series) -> str:
        return self.operate("resume", underlying=underlying)

    def pause(self, underlying: str) -> str:
        return self.operate("pause", underlying=underlying)

    def luld(self, underlying: str, state: str) -> str:
        return self.operate("luld", underlying=underlying, state=state)

    def fast(self, underlying: str, on: bool = True) -> str:
        return self.operate("fast", underlying=underlying, on=on)

    def rotate(
        self, underlying: Series, final: bool = False, without_underlying: bool = False
    ) -> str:
        return self.operate(
            "rotate", underlying=underlying, final=final, without_underlying=without_underlying
        )

    def delay(self, underlying: str, on: bool = True) -> str:
        return self.operate("delay", underlying=underlying, on=on)

    def conduct(self, underlying: Series, price: Price | None = None) -> str:
        return self.operate("conduct", underlying=underlying, price=price)

    def kill(self, member: str, identifier: str = "", only: str | None = None) -> str:
        return self.operate("kill", member=member, identifier=identifier, only=only)

    def reenable(self, member: str, identifier: str = "", only: str | None = None) -> str:
        return self.operate("reenable", member=member, identifier=identifier, only=only)

    def risk(self, member: str, **settings: bool | int | str) -> str:
        return self.operate("risk", member=member, settings=settings)

    def sister(self, member: str, orders: int = 0, contracts: int = 0, purges: int = 0) -> str:
        return self.operate(
            "sister", member=member, orders=orders, contracts=contracts, purges=purges
        )

    def timeout(self, protocol: str, user: str, timeout_ms: int) -> str:
        return self.operate("timeout", protocol=protocol, user=user, timeout_ms=timeout_ms)

    def underlying(self, symbol: str, bid: Price, ask: Price) -> str:
        return self.operate("underlying", symbol=symbol, bid=bid, ask=ask)

    def away(
        self, series: Series, bid: Price, bid_size: int, ask: Price, ask_size: int, **terms: object
    ) -> str:
        sides = {"bid": bid, "bid_size": bid_size, "ask": ask, "ask_size": ask_size}
        return self.operate("away", series=series, **sides, **terms)

    def markets(
        self,
        underlyings: Sequence[Mapping[str, object]] = (),
        away: Sequence[Mapping[str, object]] = (),
    ) -> str:
        return self.operate("markets", underlyings=underlyings, away=away)

    def list(self, series: Series) -> str:
        return self.operate("list", series=series)

    def closing_only(self, series: Series, on: bool = True) -> str:
        return self.operate("closing-only", series=series, on=on)

    def corporate_action(self, underlying: str) -> str:
        return self.operate("corporate-action", underlying=underlying)

    def bust(self, cross_id: int, match_id: int = 0) -> str:
        return self.operate("bust", cross_id=cross_id, match_id=match_id)

    def adjust(self, cross_id: int, price: Price, match_id: int = 0) -> str:
        return self.operate("adjust", cross_id=cross_id, price=price, match_id=match_id)

    def review(self, *cross_ids: int, **terms: object) -> dict[str, Any]:
        """Return the findings as data."""
        return self.handle.examine("review", cross_ids=cross_ids, **terms)

    def market_event(self, *cross_ids: int, **terms: object) -> dict[str, Any]:
        """Return the findings as data."""
        return self.handle.examine("market-event", cross_ids=cross_ids, **terms)

    def give_up(self, occ: int, member: str, on: bool = True) -> str:
        return self.operate("give-up", occ=occ, member=member, on=on)

    def directed(self, member: str, on: bool = True) -> str:
        return self.operate("directed", member=member, on=on)

    def broker(self, name: str, fails: bool) -> str:
        return self.operate("broker", name=name, fails=fails)

    def end_session(self) -> str:
        return self.operate("end-session")
