"""Rule 715.03(d): a member's actions. All but holding an order go through the sequencer."""

import asyncio
from collections import defaultdict
from collections.abc import Awaitable, Callable
from decimal import Decimal
from typing import Any, Final, Literal

import msgspec
from msgspec import Struct

from exchange import verbs
from exchange.config.schema import Config
from exchange.events import Outcome
from gateways.console.follower import Follower
from gateways.console.guard import Refused
from gateways.console.logins import Login
from gateways.console.store import Row, Store

MAX_STAGED: Final = 1000
"""For each member."""
Arguments = dict[str, Any]
Perform = Callable[[verbs.Operation], Awaitable[Outcome]]

_CHILDREN: Final = """
    FROM children c JOIN orders o
    ON o.port = 'console' AND o.session = c.session AND o.client_id = c.client_id
    WHERE c.parent = ? AND o.status != 'replaced'"""


class Stage(Struct, forbid_unknown_fields=True):
    kind: Literal["held", "parent"]
    ticket: verbs.Ticket


class Staged(Struct, forbid_unknown_fields=True):
    id: verbs.OrderId


class Child(Staged, forbid_unknown_fields=True):
    quantity: verbs.Quantity
    price: Decimal | None = None
    """Left out, it is the parent's."""


class Trading:
    def __init__(self, config: Config, store: Store, follower: Follower, perform: Perform) -> None:
        self._members = {member.name for member in config.members}
        self._store = store
        self._follower = follower
        self._perform = perform
        self._locks: dict[str, asyncio.Lock] = defaultdict(asyncio.Lock)
        self.actions = {
            "enter": self._enter,
            "modify": self._modify,
            "cancel": self._cancel,
            "allocate": self._allocate,
            "risk": self._set_risk,
            "kill": self._kill,
            "stage": self._stage,
            "release": self._release,
            "child": self._send_child,
            "discard": self._discard,
        }

    async def act(self, login: Login, action: str, arguments: Arguments) -> Outcome:
        """One at a time for a member, so that two tabs cannot both release the same contracts."""
        if not login.firms:
            raise Refused(403, "this login only looks: use an OTTO, FIX or SQF port's")
        async with self._locks[login.member]:
            await self._follower.recall_reports()
            return await self.actions[action](login, arguments)

    def staged(self, member: str) -> list[Row]:
        rows = self._store.run("SELECT * FROM staged WHERE member = ? ORDER BY id DESC", member)
        return [
            {"id": row["id"], "kind": row["kind"], **msgspec.json.decode(row["ticket"])}
            | self._progress(row["id"])
            for row in rows.fetchall()
        ]

    def _progress(self, parent: int) -> Row:
        progress = self._store.one(
            "SELECT coalesce(sum(filled), 0) AS filled,"
            f" coalesce(sum((quantity - filled) * (status = 'open')), 0) AS working {_CHILDREN}",
            parent,
        )
        assert progress is not None
        return progress

    def _find(self, login: Login, id_: int, *kinds: str) -> verbs.Ticket:
        row = self._store.one("SELECT * FROM staged WHERE id = ? AND member = ?", id_, login.member)
        if row is None or row["kind"] not in kinds:
            raise Refused(404, f"{login.member} has no {' or '.join(kinds)} order {id_}")
        return msgspec.json.decode(row["ticket"], type=verbs.Ticket)

    def _check_room(self, parent: int, ticket: verbs.Ticket, more: int) -> None:
        left = ticket.quantity - sum(self._progress(parent).values())
        if more > left:
            raise Refused(422, f"parent {parent} has only {left} left to send")

    def _adopt(self, parent: int, outcome: Outcome) -> Outcome:
        if outcome.done:
            session, client_id = self._follower.session, outcome.details["client_id"]
            with self._store.db:
                self._store.put("children", session=session, client_id=client_id, parent=parent)
        return outcome

    async def _send(self, login: Login, ticket: verbs.Ticket) -> Outcome:
        _check_firm(login, ticket.firm)
        return await self._perform(verbs.Enter(login.member, ticket))

    async def _enter(self, login: Login, arguments: Arguments) -> Outcome:
        return await self._send(login, msgspec.convert(arguments, verbs.Ticket))

    async def _modify(self, login: Login, arguments: Arguments) -> Outcome:
        request = msgspec.convert(arguments | {"member": login.member}, verbs.Modify)
        order = self._store.one(
            "SELECT firm, quantity, s.id AS parent FROM orders LEFT JOIN children"
            " USING (session, client_id) LEFT JOIN staged s ON s.id = parent"
            " WHERE order_id = ? AND orders.member = ? AND port = 'console'",
            *(request.order_id, login.member),
        )
        if order is not None:
            _check_firm(login, order["firm"])
        if order is None or order["parent"] is None:
            return await self._perform(request)
        parent = self._find(login, order["parent"], "parent")
        self._check_room(order["parent"], parent, request.quantity - order["quantity"])
        return self._adopt(order["parent"], await self._perform(request))

    async def _cancel(self, login: Login, arguments: Arguments) -> Outcome:
        request = msgspec.convert(arguments | {"member": login.member}, verbs.Cancel)
        return await self._perform(request)

    async def _allocate(self, login: Login, arguments: Arguments) -> Outcome:
        request = msgspec.convert(arguments | {"member": login.member}, verbs.Allocate)
        return await self._perform(request)

    async def _set_risk(self, login: Login, arguments: Arguments) -> Outcome:
        """By naming a firm in a risk group, it sets that group's rates."""
        firm = arguments.pop("firm", "")
        if firm:
            _check_firm(login, firm)
        if firm in self._members - {login.member}:  # The core would take it for that member.
            raise Refused(403, f"{firm} is also another member's name: name another of its group")
        request = msgspec.convert(arguments | {"member": firm or login.member}, verbs.SetRisk)
        return await self._perform(request)

    async def _kill(self, login: Login, arguments: Arguments) -> Outcome:
        if not login.may_kill:
            raise Refused(403, "this port may not use the kill switch")
        request = msgspec.convert(arguments | {"member": login.member}, verbs.Kill)
        return await self._perform(request)

    async def _stage(self, login: Login, arguments: Arguments) -> Outcome:
        request, member = msgspec.convert(arguments, Stage), login.member
        _check_firm(login, request.ticket.firm)
        query = "SELECT 1 FROM staged WHERE member = ? LIMIT 1 OFFSET ?"
        if self._store.one(query, member, MAX_STAGED - 1):
            raise Refused(422, f"a member may keep {MAX_STAGED} held and parent orders")
        ticket = msgspec.json.encode(request.ticket).decode()
        with self._store.db:
            id_ = self._store.put("staged", member=member, kind=request.kind, ticket=ticket)
        return Outcome(True, f"it is kept as {request.kind} order {id_}", {"id": id_})

    async def _release(self, login: Login, arguments: Arguments) -> Outcome:
        """It is struck off first: if the answer is lost, it must not be released twice."""
        id_ = msgspec.convert(arguments, Staged).id
        ticket = self._find(login, id_, "held")
        _check_firm(login, ticket.firm)
        self._strike_off(id_)
        outcome = await self._send(login, ticket)
        if not outcome.done:
            text = msgspec.json.encode(ticket).decode()
            with self._store.db:
                self._store.put("staged", id=id_, member=login.member, kind="held", ticket=text)
        return outcome

    async def _send_child(self, login: Login, arguments: Arguments) -> Outcome:
        request = msgspec.convert(arguments, Child)
        parent = self._find(login, request.id, "parent")
        self._check_room(request.id, parent, request.quantity)
        child = msgspec.structs.replace(
            parent,
            quantity=request.quantity,
            price=parent.price if request.price is None else request.price,
            display=parent.display if parent.display < request.quantity else 0,
            minimum=min(parent.minimum, request.quantity),
        )
        return self._adopt(request.id, await self._send(login, child))

    async def _discard(self, login: Login, arguments: Arguments) -> Outcome:
        """A parent takes its open children with it."""
        id_ = msgspec.convert(arguments, Staged).id
        self._find(login, id_, "held", "parent")
        working = f"SELECT order_id {_CHILDREN} AND status = 'open' LIMIT 1000"
        while children := [row["order_id"] for row in self._store.run(working, id_)]:
            outcome = await self._perform(verbs.Cancel(login.member, children))
            if not outcome.done:
                return outcome
            if len(children) < 1000:
                break
        self._strike_off(id_)
        return Outcome(True, f"order {id_} is discarded")

    def _strike_off(self, id_: int) -> None:
        with self._store.db:
            self._store.run("DELETE FROM staged WHERE id = ?", id_)


def _check_firm(login: Login, firm: object) -> None:
    if firm not in login.firms:
        raise Refused(403, f"{login.user} trades only for {', '.join(login.firms)}")
