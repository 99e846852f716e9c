"""Tells an order's story: for each step that touched it, what it met and what came of it."""

from contextlib import closing
from pathlib import Path

from exchange.engine.complex.strategy import Strategy
from exchange.engine.interest import Order
from exchange.engine.repricing import on_tick
from exchange.engine.series import Series
from exchange.engine.terms import BUY, SELL, CancelReason
from exchange.explain import amendments, citations, finding, places, verdicts
from exchange.explain.carried import morning_views
from exchange.explain.fills import Fills
from exchange.explain.finding import Subject, Trail
from exchange.explain.history import History
from exchange.explain.replay import Replay, Step
from exchange.explain.requests import Request, read_requests
from exchange.explain.story import Event, Story, dollars, symbol_of, time_of, verb_of
from exchange.explain.views import Audience, Claim, View
from exchange.explain.witness import Change, Notice, Witness
from exchange.ledger import NEW, Trade
from exchange.ports.outbox import Reject
from exchange.sequencer.replay import read_opening
from exchange.storage.journal import Journal


class UnknownOrder(ValueError):
    """A member cannot tell another's order from one that does not exist."""


def explain(
    sessions: list[Path], order: str, firm: str | None = None, member: str | None = None
) -> Story:
    """`order` is an order id or, with `firm`, a client id. The last session that has it is used."""
    if firm is None and not (order.isascii() and order.isdecimal() and len(order) <= 20):
        raise ValueError(f"{order!r} is not an order id; for a client id, give the firm as well")
    for folder in reversed(sessions) if order.isascii() and order else ():
        with closing(History(folder)) as journal:
            journal.check()
            if story := _explain_in(journal, order, firm, member):
                return story
    what = f"order {order}" if firm is None else f"order of {firm} with the client id {order}"
    raise UnknownOrder(f"{f'{member} has' if member else 'there is'} no {what}")


def _explain_in(journal: Journal, order: str, firm: str | None, member: str | None) -> Story | None:
    members = read_opening(journal).listing.members
    firms = [f for m in members if member in (None, m.name) for f in m.badges + m.mnemonics]
    subject = finding.identify(journal, int(order)) if firm is None else Subject(firm, order)
    if subject is None or subject.firm not in firms:
        return None
    trail = finding.follow(journal, subject)
    events = _Teller(journal, subject, trail, member).tell() if trail.places else []
    title = f"{subject.firm}'s order {subject.name}, in session {journal.path.parent.name}"
    return Story(title, events) if events else None


class _Teller:
    def __init__(
        self, journal: Journal, subject: Subject, trail: Trail, member: str | None
    ) -> None:
        self._replay = Replay(journal)
        self._market = self._replay.market
        self._subject, self._trail = subject, trail
        self._ports = finding.ports_of(self._replay, subject.firm)
        self._audience = Audience(member)
        self._events: list[Event] = []

    def tell(self) -> list[Event]:
        watched = self._trail.places
        batches, last = {number for number, _ in watched}, max(watched)
        for step in self._replay.steps(lambda number, _: number in batches):
            if step.place in watched:
                self._watch(step)
            else:
                self._replay.run(step)
            if step.place >= last:
                break
        if self._events and (left := sum(order.size for order in self._open_orders())):
            self._events[-1].lines.append(f"{left} are still open where the journal ends.")
        for event in self._events:
            event.rule = citations.cite(self._market.rulebook, event.rule)
        return self._events

    def _open_orders(self) -> list[Order]:
        orders = finding.open_orders(self._ports, self._subject.firm, self._trail.names)
        return [order for order in orders if order.order_id in self._audience.own_ids]

    def _add(self, heading: str, rule: str = "", lines: list[str] | None = None) -> Event:
        event = Event(time_of(self._market.clock.epoch_ns), heading, rule, lines or [])
        self._events.append(event)
        return event

    def _watch(self, step: Step) -> None:
        market, firm, names = self._market, self._subject.firm, self._trail.names
        sent = read_requests(market, step.port, step.message) if step.port else []
        own = [r for r in sent if step.port in self._ports and r.firm == firm and r.name in names]
        orders = self._open_orders()
        before = {order.order_id: Claim.of(order) for order in orders}
        stood = {order.order_id: finding.standing_of(order) for order in orders}
        stops = [(order, places.election(order)) for order in orders if order.stop_price]
        instruments = [r.series for r in own if r.series] + [order.series for order in orders]
        views = {each.instrument_id: View(each) for it in instruments for each in _with_legs(it)}
        view = views[instruments[0].instrument_id] if instruments else None
        if not step.place[0]:
            views = morning_views(self._replay.venue)
        first_trade = len(self._replay.venue.ledger.trades())
        witness = Witness(market, [firm])
        rejects = self._replay.run(step).rejects
        notices = witness.leave()

        ledger = self._replay.venue.ledger.trades()
        trades = [ledger[number] for number in range(first_trade, len(ledger))]
        if not step.place[0]:
            self._tell_carried(notices, trades)
        for request in own:
            self._tell_request(step, request, view, notices, rejects)
        for order, election in stops:
            if not order.stop_price:
                self._add(*election)
        fills = Fills(market, views, sent, self._audience)
        self._events += fills.tell([trade for trade in trades if trade.status == NEW])
        for heading, line in amendments.describe(trades, self._audience.own_ids):
            self._add(heading, lines=[line])
        sides = [request.side for request in own] + [order.side for order in orders]
        for notice in notices:
            if notice.change is Change.CANCELED and notice.order_id in self._audience.own_ids:
                self._tell_cancel(notice, sides[0] if sides else 0, view)
        for order in self._open_orders():
            if finding.standing_of(order) != stood.get(order.order_id):  # Not merely smaller.
                self._add(*places.describe(market.rulebook, order, before, self._audience))

    def _tell_carried(self, notices: list[Notice], trades: list[Trade]) -> None:
        """One whose series is no longer listed leaves no trace, and has no story today."""
        firm, names = self._subject.firm, self._trail.names
        orders = {each.order_id: each for each in finding.open_orders(self._ports, firm, names)}
        seen = {*orders, *(notice.order_id for notice in notices)}
        seen |= {party.order_id for trade in trades for party in (trade.buyer, trade.seller)}
        for row, symbol in finding.carried_as(self._replay, firm, names):
            if row.order_id in seen:
                self._audience.own_ids.add(row.order_id)
                order = orders.get(row.order_id)
                terms = (
                    f"{verb_of(row.side)} {row.size} {symbol_of(order.series) if order else symbol}"
                )
                heading = f"Order {row.order_id} was carried over from the session before"
                self._add(heading, "Rule 715", [f"To {terms}."])

    def _tell_request(
        self,
        step: Step,
        request: Request,
        view: View | None,
        notices: list[Notice],
        rejects: list[Reject],
    ) -> None:
        assert step.port is not None
        named = [n for n in notices if n.name == request.name and n.change is not Change.CANCELED]
        notice = named[0] if named else None
        causes = [cause for port, _, cause in rejects if port == step.port.name]
        if self._is_namesake(request, notice) or not (notice or causes):
            return
        lines = [] if request.is_cancel else [f"{_terms(request)} Through {step.port.name}."]
        if request.is_quo and not request.is_cancel:
            lines += _as_quote(request)
        if view is not None and not request.is_cancel:
            lines.append(view.market_in_words())
        if notice is None:
            rule, figures = verdicts.judge_reject(self._market, causes[0], request, view)
            what = "Cancel" if request.is_cancel else "Replacement" if request.original else "Order"
            self._add(f"{what} {request.name} rejected: {causes[0]}", rule, lines + figures)
            return
        self._audience.own_ids.add(notice.order_id)
        if notice.change is Change.REPLACED:
            heading = f"{request.original} replaced by {request.name}, order {notice.order_id}"
            event = self._add(heading, "Rule 715.02", lines)
        else:
            rule = citations.QUO if request.is_quo else ""
            event = self._add(f"{request.name} accepted as order {notice.order_id}", rule, lines)
        event.table = view.book(self._audience) if view else None

    def _is_namesake(self, request: Request, notice: Notice | None) -> bool:
        """Another port, or another SQF request, may use the name of an order given by its id."""
        subject = self._subject
        if not subject.order_id or request.name != subject.name or request.is_cancel:
            return False
        return notice is None or notice.order_id != subject.order_id

    def _tell_cancel(self, notice: Notice, side: int, view: View | None) -> None:
        firm, reason = self._market.firms[notice.firm], notice.reason
        rule, lines = verdicts.judge_cancel(reason, firm, side, notice.order_id, view)
        is_asked = reason is CancelReason.USER
        self._add("Cancelled on request" if is_asked else f"Cancelled: {reason.value}", rule, lines)


def _with_legs(series: Series) -> list[Series]:
    legs = series.options if isinstance(series, Strategy) else []
    return [series, *(leg.series for leg in legs)]


def _terms(request: Request) -> str:
    verb = verb_of(request.side) if request.side in (BUY, SELL) else "trade"
    symbol = f" {symbol_of(request.series)}" if request.series else ""
    price = "the market" if request.price is None else dollars(request.price)
    more = f": {', '.join(request.terms)}" if request.terms else ""
    return f"To {verb} {request.quantity}{symbol} at {price}{more}."


def _as_quote(request: Request) -> list[str]:
    lines, price = ["It came over QUO, so it counts as a quote."], request.price
    if request.series is not None and price is not None and request.side in (BUY, SELL):
        rounded = on_tick(request.series.option_class.ticks, request.side, price)
        if rounded != price:
            lines.append(f"{citations.ROUNDED} rounds its price to {dollars(rounded)}.")
    return lines
