"""Indexes every stored session's logs, oldest first, from wherever it left off."""

from collections.abc import Callable, Iterator
from datetime import date, datetime, time
from functools import partial
from pathlib import Path

from exchange import ledger
from exchange.commands import port_name
from exchange.config.listing import EASTERN
from exchange.config.schema import Config, Port
from exchange.logs import Position
from exchange.verbs import DESK_PORT, DeskReports
from gateways.console.fix_orders import FixOrders
from gateways.console.logins import members_by_firm
from gateways.console.otto_orders import OttoOrders
from gateways.console.recorder import Source
from gateways.console.store import Store
from gateways.console.tail import FeedTail, Tail
from gateways.console.words import SIDES, at_epoch, dollars, strategy_in_words
from protocols.feeds import common, spread
from protocols.feeds.codecs import CODECS
from protocols.frames import frame

_DIRECTORIES = {"trades": b"m", "spread-trades": b"s"}
_STATUSES = {ledger.NEW: "executed", ledger.ALLOCATED: "allocated", ledger.ADJUSTED: "adjusted"}


class History:
    """A port's log is read only once its member has logged in."""

    def __init__(self, config: Config, data_dir: Path, store: Store) -> None:
        self.is_behind = True
        self._data_dir = data_dir
        self._store = store
        self._members = members_by_firm(config)
        self._firms = {each.name: each.mnemonics + each.badges for each in config.members}
        self._is_manual = config.venue.clock == "manual"
        self._ports = [port for port in config.ports if port.protocol in ("otto", "fix")]
        self._wanted: set[str] = set()
        self._current = ""
        self._finished: set[tuple[str, str]] = set()
        self._directories: dict[str, FeedTail] = {}
        """The current session's."""
        self._round: Iterator[None] | None = None

    @property
    def is_wanted(self) -> bool:
        return bool(self._wanted)

    def want(self, member: str) -> None:
        self._wanted.add(member)

    def follow(self, session: str) -> None:
        """The console's orders do not outlive a session, nor its index a deleted one."""
        self.close()
        self._current, kept = session, self._sessions()
        with self._store.db:
            self._store.run(
                "UPDATE orders SET status = 'canceled', note = 'expired'"
                " WHERE port = ? AND status = 'open' AND session != ?",
                *(DESK_PORT, session),
            )
            for gone in self._store.run("SELECT DISTINCT session FROM cursors").fetchall():
                if gone["session"] not in kept:
                    self._forget(gone["session"])

    def step(self) -> bool:
        """Index one slice, and return whether there may be more."""
        if not self.is_wanted:
            return False
        self._round = self._round or self._read_all()
        for _ in self._round:
            return True
        self._round = None
        return False

    def close(self) -> None:
        self._round = None
        while self._directories:
            self._directories.popitem()[1].close()

    def take_reports(self, session: str, notice: DeskReports) -> bool:
        """Return False if earlier ones are missing, and can be recalled."""
        taken = self.reports_taken(session)
        if notice.first > taken and not notice.is_recall:
            return False
        latest = self._latest(session)
        with self._store.db:
            for member, message in notice.reports[max(0, taken - notice.first) :]:
                source = Source(DESK_PORT, self._firms.get(member, ()), latest)
                OttoOrders(self._store, session, source, self._members).take(message)
            self._save(session, DESK_PORT, Position(max(taken, notice.first + len(notice.reports))))
        return True

    def reports_taken(self, session: str) -> int:
        return self._position(session, DESK_PORT).messages

    def _sessions(self) -> list[str]:
        names = (path.parent.name for path in self._data_dir.glob("sessions/[0-9]*/journal"))
        return sorted(names, key=lambda name: (len(name), name))

    def _forget(self, session: str) -> None:
        """A GTC order stays for as long as it is open."""
        for table in ("cursors", "instruments", "executions", "audit"):
            self._store.run(f"DELETE FROM {table} WHERE session = ?", session)
        self._store.run(
            "DELETE FROM orders WHERE session = ? AND status != 'open' AND (port != ? OR"
            " (session, client_id) NOT IN (SELECT session, client_id FROM children))",
            *(session, DESK_PORT),
        )

    def _read_all(self) -> Iterator[None]:
        """One round: every log as far as it went when its turn came."""
        slices = 0
        for session in self._sessions():
            for stream, read in self._streams(session):
                if (session, stream) in self._finished:
                    continue
                try:
                    for _ in read():
                        slices += 1
                        self.is_behind = self.is_behind or slices > 100
                        yield
                except FileNotFoundError:  # That session had no such port, or has been deleted.
                    pass
                if session != self._current:
                    self._finished.add((session, stream))
            if session == self._current:
                break
        self.is_behind = False

    def _streams(self, session: str) -> Iterator[tuple[str, Callable[[], Iterator[None]]]]:
        for stream in _DIRECTORIES:
            yield stream, partial(self._read_directory, session, stream)
        for port in self._ports:
            if any(self._members[firm] in self._wanted for firm in port.firms):
                name = port_name(port.protocol, port.user)
                yield name, partial(self._read_port, session, name, port)
        take = partial(self._take_trade, session)
        yield ledger.STREAM, partial(self._read, session, ledger.STREAM, take)

    def _latest(self, session: str) -> datetime:
        """Return a moment just after the last thing that happened in it."""
        if self._is_manual:
            return datetime.combine(date.fromisoformat(session.partition("-")[2]), time.max)
        written = (self._data_dir / "sessions" / session / "journal").stat().st_mtime
        return datetime.fromtimestamp(written + 60, EASTERN)

    def _read_port(self, session: str, name: str, port: Port) -> Iterator[None]:
        source = Source(name, port.firms, self._latest(session))
        reader = OttoOrders if port.protocol == "otto" else FixOrders
        orders = reader(self._store, session, source, self._members)
        return self._read(session, name, lambda packet: orders.take(packet[1:]))

    def _read(self, session: str, stream: str, take: Callable[[bytes], None]) -> Iterator[None]:
        """Rows and the position are committed together, so no message counts twice."""
        tail = Tail(self._data_dir / "sessions" / session, stream, self._position(session, stream))
        try:
            end = tail.size
            while tail.position.size < end and (messages := tail.read()):
                with self._store.db:
                    for message in messages:
                        take(message)
                    self._save(session, stream, tail.position)
                yield
        finally:
            tail.close()

    def _read_directory(self, session: str, stream: str) -> Iterator[None]:
        tail = self._directories.pop(stream, None) if session == self._current else None
        tail = tail or FeedTail(self._data_dir / "sessions" / session, stream)
        if session == self._current:
            self._directories[stream] = tail
        try:
            end = tail.size
            while not tail.has_reached(end) and (messages := tail.read()):
                with self._store.db:
                    for message in messages:
                        if message[:1] == _DIRECTORIES[stream]:
                            self._take_listing(session, CODECS[stream].decode(message))
                yield
        finally:
            if self._directories.get(stream) is not tail:
                tail.close()

    def _take_listing(self, session: str, listed: common.FeedMessage) -> None:
        if isinstance(listed, spread.ComplexStrategyDirectory):
            id_, symbol = listed.strategy_id, strategy_in_words(listed)
        else:
            assert isinstance(listed, common.DerivativeDirectory)
            id_, symbol = listed.instrument_id, str(listed.contract)
        self._store.put("instruments", session=session, instrument=id_, symbol=symbol)

    def _take_trade(self, session: str, record: bytes) -> None:
        """A void record follows whatever has replaced its trade. With nothing, it is a bust."""
        trade, store = ledger.decode(frame(record)), self._store
        mark = "UPDATE executions SET status = ? WHERE session = ? AND match_id = ? AND status != ?"
        for side, party, _ in trade.sides():
            if trade.status == ledger.VOID:
                store.run(mark, "busted", session, party.match_id, "replaced")
                continue
            if party.replaced_match_id:
                store.run(mark, "replaced", session, party.replaced_match_id, "replaced")
            store.put(
                "executions",
                session=session,
                match_id=party.match_id,
                time=at_epoch(trade.epoch_ns),
                member=self._members.get(party.firm_name, ""),
                firm=party.firm_name,
                order_id=None if party.port_id == ledger.NO_PORT else party.order_id,
                client_id=party.name,
                symbol=trade.symbol.decode().replace(" ", ""),
                side=SIDES[side],
                quantity=trade.contracts,
                price=dollars(trade.price),
                nbbo=f"{dollars(trade.national_bid)} x {dollars(trade.national_ask)}",
                cross_id=trade.cross_id,
                market=f"away {trade.away_market.decode()}" if trade.is_routed else "here",
                capacity=party.capacity.decode(),
                occ=party.occ,
                cmta=party.cmta or None,
                account=party.customer_account.decode("latin-1").rstrip(),
                status=_STATUSES[trade.status],
                replaces=party.replaced_match_id or None,
            )

    def _position(self, session: str, stream: str) -> Position:
        query = "SELECT messages, size FROM cursors WHERE session = ? AND stream = ?"
        return Position(**self._store.one(query, session, stream) or {})

    def _save(self, session: str, stream: str, position: Position) -> None:
        self._store.put("cursors", session=session, stream=stream, **position._asdict())
