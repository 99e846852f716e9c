"""A SoupBinTCP connection."""

from abc import abstractmethod
from time import monotonic_ns

from gateways.admission import Lobby
from gateways.connection import Connection
from protocols.soup.packets import LoginAccepted, LoginRefusal, LoginRequest
from protocols.soup.session import Ended, Requests, SessionEvent, SoupSession


class SoupConnection(Connection):
    def __init__(self, service: str, lobby: Lobby | None = None) -> None:
        super().__init__(service, lobby)
        self._session = SoupSession(monotonic_ns())

    @abstractmethod
    def login(self, request: LoginRequest) -> None:
        """Call `accept` or `reject`, now or later."""

    def requests(self, packets: bytes) -> None:
        self.hang_up("this service takes no requests")

    def accept(self, login: LoginAccepted, timeout_ms: int) -> None:
        self.timeout_ms = timeout_ms
        self._session.accept(login, timeout_ms, monotonic_ns())
        self.flush()
        self.logged_in()

    def reject(self, refusal: LoginRefusal, reason: str, tell: bool = False) -> None:
        self._session.reject(refusal, reason if tell else "")
        self.log.info("login rejected", reason=reason)
        self.close(reason)

    def send(self, packets: bytes) -> None:
        if self.is_open:
            self._session.send(packets, monotonic_ns())
            self.flush()

    def received(self, data: bytes) -> None:
        self.heard_ns = monotonic_ns()
        happened = self._session.receive(data, self.heard_ns)
        self.charge(self._session.packets_read)
        self._dispatch(happened)

    def hang_up(self, reason: str) -> None:
        if self.is_open:
            self.close(self._session.end(reason).reason)

    def flush(self) -> None:
        self.write(self._session.take_output())

    def deadline_ns(self) -> int | None:
        return self._session.deadline_ns

    def advance(self, now_ns: int) -> None:
        self._dispatch(self._session.advance(now_ns))

    def excuse_silence(self, now_ns: int) -> None:
        self._session.excuse_silence(now_ns)

    def _dispatch(self, happened: list[SessionEvent]) -> None:
        for event in happened:
            if not self.is_open:
                return
            if isinstance(event, Requests):
                self.requests(event.packets)
            elif isinstance(event, Ended):
                self.close(event.reason)
            else:
                self.login(event)
