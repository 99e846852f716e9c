"""Orders and their audit trail, as one port's reports tell of them."""

from datetime import datetime
from typing import NamedTuple

from gateways.console.store import Row, Store


class Source(NamedTuple):
    port: str
    firms: tuple[str, ...]
    latest: datetime
    """No message is later than this."""


class Recorder:
    """A protocol's subclass reads its messages. Order ids are unique across ports and sessions."""

    def __init__(self, store: Store, session: str, source: Source, members: dict[str, str]) -> None:
        self.store = store
        self.session = session
        self.port, self.firms, self.latest = source
        self.members = members
        """By firm."""
        self.time = ""
        """Of the message in hand."""

    @property
    def default_firm(self) -> str:
        """For a message that names none. On a port of several members it is shown to nobody."""
        return self.firms[0] if len({self.members[firm] for firm in self.firms}) == 1 else ""

    def find(self, order_id: int) -> Row | None:
        return self.store.one("SELECT * FROM orders WHERE order_id = ?", order_id)

    def add(self, firm: str, **terms: object) -> None:
        where = {"session": self.session, "time": self.time, "port": self.port}
        self.store.put("orders", member=self.members.get(firm), firm=firm, **where, **terms)

    def change(self, order_id: int, **terms: object) -> None:
        changes = ", ".join(f"{name} = ?" for name in terms)
        statement = f"UPDATE orders SET {changes} WHERE order_id = ?"
        self.store.run(statement, *terms.values(), order_id)

    def note(self, firm: str, order_id: int | None, client_id: str, event: str, text: str) -> None:
        self.store.put(
            "audit",
            session=self.session,
            time=self.time,
            member=self.members.get(firm),
            source=self.port,
            order_id=order_id,
            client_id=client_id,
            event=event,
            detail=text,
        )


def terms_in_words(side: str, quantity: int, price: str | None) -> str:
    return f"{side} {quantity} at {price or 'the market'}"
