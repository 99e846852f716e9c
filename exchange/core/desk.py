"""Rules 715.03(d) and 718(b)(2): what a member does through the console.

Each member that uses it gets an OTTO port that nobody can log on to, so the console's orders meet
the same checks as any others, and take no id, number or connection from the member's own ports.
Its reports are numbered and handed to the HTTP process, which may ask for the latest again.
"""

from collections import deque
from contextlib import suppress
from itertools import islice
from typing import Final

import msgspec

from exchange import events, verbs
from exchange.commands import Gateway
from exchange.config.listing import ListedPort
from exchange.core.sister import settings_on_offer
from exchange.core.tickets import checked_price, conditions_of
from exchange.core.venue import Venue
from exchange.engine.complex.definitions import LegTerms, define, ensure_listed
from exchange.engine.complex.strategy import Strategy
from exchange.engine.follow_up import follow_up
from exchange.engine.interest import Order
from exchange.engine.members import Member
from exchange.engine.series import Series
from exchange.engine.terms import BUY, SELL, CancelReason, Refusal, TimeInForce
from exchange.events import Outcome
from exchange.ports.otto.port import OttoPort
from exchange.ports.outbox import Channel, Outbox
from exchange.ports.port import EntryPort
from protocols.frames import bodies
from protocols.osi import Contract
from protocols.otto import requests
from protocols.soup import packets

KEPT_REPORTS: Final = 10_000
PORT_NAME: Final = "otto-console"
"""No configured port's, since their users are in capitals."""
PORT_ID: Final = 0xFFFE
"""What the ledger has for the port of a console's order."""


class Desk:
    def __init__(self, venue: Venue) -> None:
        self.ports: dict[str, OttoPort] = {}
        """By member."""
        self.requests = 0
        self.reported = 0
        self.reports: deque[tuple[str, bytes]] = deque(maxlen=KEPT_REPORTS)
        """The last of those reported, each after its member."""
        self._venue = venue
        self._market = venue.market
        self._outbox = Outbox()

    def port_of(self, member: Member) -> OttoPort:
        """Merely asking for it changes nothing: it hears of nothing until it is attached."""
        if member.name not in self.ports:
            listed = ListedPort("otto", member.name, tuple(f.name for f in member.firms), False)
            channel = Channel(self._outbox, Gateway.HTTP.value, len(self.ports))
            port = OttoPort(PORT_NAME, listed, self._market, self._venue.clock, channel)
            port.port_id, port.subscriptions = PORT_ID, b""
            member.order_ports = [each for each in member.order_ports if each is not port]
            self.ports[member.name] = port
        return self.ports[member.name]

    def attach(self, member: Member) -> OttoPort:
        port = self.port_of(member)
        if port not in member.order_ports:
            member.order_ports.append(port)
        return port

    def preview(self, request: verbs.Operation) -> tuple[OttoPort | None, bytes]:
        """Return the port and the order or replacement that it would get, if there is one."""
        if isinstance(request, verbs.Enter | verbs.Modify):
            with suppress(KeyError, ValueError):
                member = self._market.members[request.member]
                if isinstance(request, verbs.Modify):
                    return self.port_of(member), self._replacement(member, request).encode()
                return self.port_of(member), self._new_order(member, request.ticket)[1].encode()
        return None, b""

    def flush(self) -> None:
        """Hand over what the ports have said since the last call."""
        if said := self._outbox.take():
            members = list(self.ports)
            new = [(members[e.target], body[1:]) for e in said for body in bodies(e.payload)[0]]
            self._post(self.reported, new)
            self.reports.extend(new)
            self.reported += len(new)

    def serve(self, request: verbs.DeskRequest) -> Outcome:
        try:
            outcome = self._serve(request)
        except ValueError as refusal:
            outcome = Outcome(False, str(refusal))
        follow_up(self._market)
        self.flush()
        return outcome

    def _serve(self, request: verbs.DeskRequest) -> Outcome:
        if isinstance(request, verbs.Recall):
            oldest = self.reported - len(self.reports)
            first = min(max(request.first, oldest), self.reported)
            self._post(first, list(islice(self.reports, first - oldest, None)), is_recall=True)
            return Outcome(True, f"{self.reported - first} reports are sent again")
        assert isinstance(request, verbs.MemberRequest)
        member = self._market.members.get(request.member)
        if member is None:
            raise ValueError(f"there is no member {request.member!r}")
        if isinstance(request, verbs.ReadRisk):
            settings = settings_on_offer(self._market, member)
            return Outcome(True, f"{member.name}'s risk settings", settings)
        if self._venue.has_ended:
            raise ValueError("the session has ended")
        match request:
            case verbs.Enter():
                return self._enter(member, request.ticket)
            case verbs.Modify():
                return self._modify(member, request)
            case verbs.Allocate():
                return self._allocate(member, request)
            case _:
                assert isinstance(request, verbs.Cancel)
                return self._cancel(member, request)

    def _post(self, first: int, reports: list[tuple[str, bytes]], is_recall: bool = False) -> None:
        session = self._venue.opening.session
        payload = msgspec.msgpack.encode(verbs.DeskReports(session, first, reports, is_recall))
        self._venue.outbox.post(Gateway.HTTP.value, events.Kind.NOTICE, 0, payload)

    def _next_id(self) -> str:
        return f"WEB{self.requests + 1}"

    def _send(self, member: Member, request: requests.Request, done: str) -> Outcome:
        packet, id_ = packets.packet(packets.UNSEQUENCED, request.encode()), self._next_id()
        self.requests += 1
        self.attach(member).receive(packet, 0, len(packet), 0)
        rejects = self._outbox.take_rejects()
        self._venue.outbox.rejects += rejects
        return Outcome(not rejects, rejects[0][2] if rejects else done, {"client_id": id_})

    def _enter(self, member: Member, ticket: verbs.Ticket) -> Outcome:
        series, order = self._new_order(member, ticket)
        if isinstance(series, Strategy):
            ensure_listed(self._market, series)
        return self._send(member, order, f"order {self._next_id()} is accepted")

    def _new_order(self, member: Member, ticket: verbs.Ticket) -> tuple[Series, requests.Request]:
        if ticket.firm not in [firm.name for firm in member.firms]:
            raise ValueError(f"{ticket.firm} is not one of {member.name}'s firms")
        price = checked_price(ticket.price)
        series, is_reversed = self._instrument(ticket)
        return series, requests.NewOrderLong(
            firm_id=ticket.firm,
            instrument_id=series.instrument_id,
            cl_ord_id=self._next_id(),
            cust_acct=ticket.account,
            side="BS"[(ticket.side == "sell") != is_reversed],
            order_type="M" if ticket.price is None else "L",
            price=-price if is_reversed else price,
            quantity=ticket.quantity,
            tif={"day": "D", "ioc": "I", "fok": "F"}[ticket.time_in_force],
            capacity=ticket.capacity,
            display_qty=ticket.display,
            display_when="E" if ticket.display else "N",
            display_method="I" if ticket.display else "N",
            position_effect_mask=(1 << len(ticket.legs)) - 1 if ticket.opens else 0,
            **conditions_of(self._market.rulebook, ticket),
        )

    def _instrument(self, ticket: verbs.Ticket) -> tuple[Series, bool]:
        """Also return whether the strategy is listed with every side the other way round."""
        if len(ticket.legs) == 1:
            series = self._find(ticket.legs[0].symbol)
            if series.is_stock or ticket.legs[0].ratio != 1:
                raise ValueError("a single order is for one option series, with a ratio of 1")
            return series, False
        legs: list[LegTerms] = [
            (self._find(leg.symbol), BUY if leg.ratio > 0 else SELL, abs(leg.ratio))
            for leg in ticket.legs
        ]
        is_blocked = self._market.firms[ticket.firm].is_blocked
        defined = Refusal.KILL_SWITCH if is_blocked else define(self._market, legs)
        if isinstance(defined, Refusal):
            raise ValueError(defined.value)
        return defined.strategy, defined.side == SELL

    def _find(self, symbol: str) -> Series:
        if symbol.upper() in self._market.classes:
            return self._market.classes[symbol.upper()].stock
        series = self._market.find_contract(Contract.parse(symbol))
        if series is None:
            raise ValueError(f"{symbol} is not listed")
        return series

    def _open_orders(self, member: Member) -> list[tuple[EntryPort, Order]]:
        ports = [port for port in member.order_ports if isinstance(port, EntryPort)]
        found = ((port, order) for port in ports for order in port.open_orders.values())
        return [(port, order) for port, order in found if order.firm.member is member]

    def _find_order(self, member: Member, order_id: int) -> tuple[EntryPort, Order]:
        for port, order in self._open_orders(member):
            if order.order_id == order_id:
                return port, order
        raise ValueError(f"{member.name} has no open order {order_id}")

    def _modify(self, member: Member, request: verbs.Modify) -> Outcome:
        done = f"order {request.order_id} is replaced by {self._next_id()}"
        return self._send(member, self._replacement(member, request), done)

    def _replacement(self, member: Member, request: verbs.Modify) -> requests.Request:
        port, order = self._find_order(member, request.order_id)
        if port is not self.ports.get(member.name):
            raise ValueError(f"only {port.name} can replace it, since that takes one of its ids")
        return requests.ReplaceOrder(
            firm_id=order.firm.name,
            orig_cl_ord_id=order.client_id.decode().rstrip(),
            cl_ord_id=self._next_id(),
            quantity=request.quantity,
            order_type="M" if request.price is None else "L",
            price=checked_price(request.price),
            tif="I" if order.time_in_force is TimeInForce.IOC else "D",
            cust_acct=order.clearing.customer_account.decode().rstrip(),
        )

    def _cancel(self, member: Member, request: verbs.Cancel) -> Outcome:
        if not (request.order_ids or request.port or request.firm):
            raise ValueError("name the orders, the port or the firm")
        wanted = set(request.order_ids)
        name = PORT_NAME if request.port == verbs.DESK_PORT else request.port
        by_port: dict[EntryPort, list[Order]] = {}
        for port, order in self._open_orders(member):
            is_named = name in ("", port.name) and request.firm in ("", order.firm.name)
            if is_named and (not wanted or order.order_id in wanted):
                by_port.setdefault(port, []).append(order)
        if len(wanted) == 1 and not by_port:
            raise ValueError(f"{member.name} has no open order {request.order_ids[0]}")
        count = sum(port.cancel_all(own, CancelReason.USER) for port, own in by_port.items())
        if by_port and not count:
            raise ValueError(Refusal.IN_PIM.value)
        return Outcome(True, f"{count} {'order is' if count == 1 else 'orders are'} cancelled")

    def _allocate(self, member: Member, request: verbs.Allocate) -> Outcome:
        """The port that entered the order hears of it too, as it does of any amendment."""
        trade = self._market.ledger.trades().with_match_id(request.match_id)
        firms = [firm.name for firm in member.firms]
        own = [
            (side, party)
            for side, party, _ in (trade.sides() if trade else ())
            if party.match_id == request.match_id and party.firm_name in firms
        ]
        if trade is None or not own:
            raise ValueError(f"{member.name} has no trade with the match id {request.match_id}")
        side, party = own[0]
        if party.is_from_sqf:
            raise ValueError("a quote's trade cannot be allocated")
        if sum(part.quantity for part in request.parts) != trade.contracts:
            raise ValueError(f"the parts must add up to the trade's {trade.contracts}")
        give_up = party.terms.stock_give_up.decode().strip() if party.terms else ""
        splits = tuple(
            requests.TradeSplit(
                part.quantity, part.cmta, party.account.decode(), part.occ or party.occ,
                part.account, give_up or party.firm_name, " ", " ", " ",
            )
            for part in request.parts
        )  # fmt: skip
        change = requests.ModifyTrade(
            firm_id=party.firm_name,
            instrument_id=trade.instrument_id,
            cl_request_id=self._next_id(),
            cl_ord_id=party.name[:16],
            cross_id=trade.cross_id,
            match_id=request.match_id,
            side=side,
            quantity=trade.contracts,
            splits=splits,
        )
        return self._send(member, change, f"match {request.match_id} is allocated")
