"""What an OTTO port does with each request."""

from typing import Final

from librt.strings import read_u32_be
from librt.vecs import append, vec
from mypy_extensions import i64

from exchange.engine import directed, orders
from exchange.engine.auctions.auction import Auction
from exchange.engine.auctions.participation import keep_participation
from exchange.engine.auctions.responses import auction_named, why_not_running
from exchange.engine.booking import cancel_order, check_cancel
from exchange.engine.complex.strategy import Strategy
from exchange.engine.directed_checks import direct_by_default
from exchange.engine.interest import Order
from exchange.engine.members import Firm
from exchange.engine.terms import CancelReason, Place, Refusal, TimeInForce
from exchange.ports.otto import allocations, crosses, kills, strategies
from exchange.ports.otto.reports import ALL_SUBSCRIPTIONS, PRICE_SCALE, OttoReports, auction_type
from exchange.ports.otto.terms import (
    DIRECTED,
    NOT_PREFERENCED,
    REJECT_CODES,
    apply_complex_terms,
    apply_terms,
    check_new_order,
    check_terms,
    time_in_force,
)
from exchange.ports.port import HangUp
from protocols.layout import layout_of
from protocols.otto import fast, reports, requests
from protocols.otto.codes import RejectCode

_SPACES: Final[i64] = 0x2020_2020
_ID_SIZE: Final = 16
_BLANK_ID: Final = b" " * 16


class Form:
    """What can be checked of a request by its layout alone."""

    def __init__(self, message: type[requests.Request]) -> None:
        self.layout = layout_of(message)
        offsets = self.layout.offsets
        names = ("cl_request_id", "cl_ord_id", "primary_cl_ord_id")
        self.id_offset: i64 = next(offsets[name] for name in names if name in offsets)
        self._size: i64 = self.layout.size
        self._has_group = self.layout.entry is not None
        self._text_words = vec[i64]()
        """For each four bytes with text: their offset, shifted left 32 bits, and their mask."""
        left = list(self.layout.text_offsets)
        while left:
            start = min(left[0], self._size - 4)
            mask = sum([0xFF << 8 * (start + 3 - each) for each in left if each < start + 4])
            self._text_words = append(self._text_words, start << 32 | mask)
            left = [each for each in left if each >= start + 4]

    def fits(self, data: bytes, at: i64, end: i64) -> bool:
        return self.layout.fits(data[at:end]) if self._has_group else end - at == self._size

    def is_printable(self, data: bytes, at: i64) -> bool:
        """Four bytes at a time: one outside 0x20 to 0x7E sets its top bit in one of the terms."""
        found: i64 = 0
        for entry in self._text_words:
            word = (i64(read_u32_be(data, at + (entry >> 32))) ^ _SPACES) & entry ^ _SPACES
            found |= word | (word - _SPACES) | (word + 0x0101_0101)
        return found & 0x8080_8080 == 0


_KNOWN: Final = {kind[0]: Form(message) for kind, message in requests.REQUESTS.messages.items()}
FORMS: Final = [_KNOWN.get(kind) for kind in range(256)]


def _is_text(field: bytes) -> bool:
    return all(0x20 <= byte <= 0x7E for byte in field)


class OttoPort(OttoReports):
    def handle(self, data: bytes, at: i64, end: i64) -> None:
        kind: i64 = i64(data[at]) if at < end else i64(0)
        form = FORMS[kind]
        if form is None:
            shown: i64 = kind if 0x20 <= kind <= 0x7E else ord(" ")
            self.reject(shown, _BLANK_ID, RejectCode.INVALID_MSG_TYPE)
            return
        id_at = at + form.id_offset
        request_id = data[id_at : id_at + _ID_SIZE] if id_at + _ID_SIZE <= end else _BLANK_ID
        is_whole = form.fits(data, at, end)
        if not is_whole and not _is_text(request_id):
            request_id = _BLANK_ID
        if is_whole and not form.is_printable(data, at):
            raise HangUp(f"non-printable byte in a text field of a {form.layout.record.__name__}")
        # A cancel has no id of its own. Any other request runs once, however often it is sent.
        has_own_id = kind != fast.CANCEL_ORDER and request_id != _BLANK_ID
        if has_own_id and not self.used_ids.add(request_id):
            if is_whole and kind == fast.REPLACE_ORDER:
                self._check_repeated_replace(data, at, request_id)
            return
        if not is_whole:
            self.reject(kind, request_id, RejectCode.INVALID_FORMAT)
        elif (code := self._act(kind, request_id, data, at, end)) is not None:
            self.reject(kind, request_id, code)

    def _act(
        self, kind: i64, request_id: bytes, data: bytes, at: i64, end: i64
    ) -> RejectCode | None:
        if request_id == _BLANK_ID:
            return RejectCode.INVALID_CL_ORD_ID
        firm = self.firm_numbered(fast.read_firm(data, at))
        if firm is None:
            return RejectCode.INVALID_FIRM
        if kind == fast.NEW_ORDER_SHORT or kind == fast.NEW_ORDER_LONG:
            self.new_order.read(data, at)
            return self._enter(firm, request_id)
        if kind == fast.CANCEL_ORDER:
            return self._cancel(firm, request_id)
        if kind == fast.REPLACE_ORDER:
            self.replace.read(data, at)
            return self._replace(firm, request_id)
        request = requests.REQUESTS.decode(data[at:end])
        if isinstance(request, requests.MassCancel):
            return self._mass_cancel(firm, request)
        if isinstance(request, requests.MemberKillSwitchRequest):
            return kills.act(self, firm, request)
        if isinstance(request, requests.SubscriptionRequest):
            return self._subscribe(request)
        if isinstance(request, requests.NewCrossOrder):
            if self.enters_quotes:
                return self._code_for(Refusal.NOT_A_QUOTE)
            self.cross = request
            return self._code_for(crosses.enter_cross(self, firm, request))
        if isinstance(request, requests.ModifyTrade):
            return allocations.modify_trade(self, firm, request)
        assert isinstance(request, requests.AddComplexInstrument)
        return self._code_for(strategies.add_strategy(self, firm, request))

    def _enter(self, firm: Firm, client_id: bytes) -> RejectCode | None:
        request = self.new_order
        series = self.market.find_instrument(request.instrument_id)
        if series is None:
            return RejectCode.INVALID_INSTRUMENT
        fault = check_new_order(request, self.market)
        if fault is not None:
            return self._code_for(fault)
        order = Order(
            self,
            client_id,
            firm,
            series,
            request.side,
            request.price // PRICE_SCALE,
            request.quantity,
            request.capacity,
            time_in_force(request.tif),
        )
        order.connection = self.speaker
        order.reprices = self.reprices
        apply_terms(order, request)
        is_plain = not request.is_long and request.auction_type == ord("N")
        if not is_plain or isinstance(series, Strategy):
            if self.enters_quotes and request.auction_type != ord("N"):
                return self._code_for(Refusal.NOT_A_QUOTE)
            code = apply_complex_terms(order, request)
            if code is not None:
                return code
        if request.auction_id:
            auction = auction_named(self.market, order, request.auction_id)
            if auction and auction_type(auction.mechanism, auction.agency) != request.auction_type:
                return RejectCode.INVALID_AUCTION_TYPE
            if not request.quantity and self.market.rulebook.has_directed_orders:
                return self._code_for(self._release(order, auction))
        elif request.auction_type == ord("B"):
            shown: i64 = request.disclosure_mask if request.is_long else 0xFF
            return self._code_for(crosses.enter_block(self.market, order, shown))
        if request.is_long and request.preferred_party != NOT_PREFERENCED:
            order.preferred = self.market.preferred_parties.get(request.preferred_party)
            if order.preferred is None:
                return RejectCode.INVALID_PREFERRED_PARTY
            order.is_directed = request.auction_type == DIRECTED
        elif self.directed_to is not None:
            direct_by_default(order, self.directed_to)
        return self._code_for(orders.enter_order(self.market, order))

    def _release(self, response: Order, auction: Auction | None) -> Refusal | None:
        """811(c)(3). Our choice: a response for no contracts, which is accepted and cancelled."""
        if auction is None:
            return why_not_running(self.market, response.auction_id)
        if not auction.is_held:
            return Refusal.BAD_SIZE
        response.order_id = self.market.next_reference()
        self.order_accepted(response)
        self.order_canceled(response, CancelReason.AUCTION_ENDED)
        directed.move_on(self.market, auction)
        return None

    def _code_for(self, outcome: Refusal | RejectCode | None) -> RejectCode | None:
        if outcome is None or not isinstance(outcome, Refusal):
            return outcome
        self.cause = outcome.value
        return REJECT_CODES.get(outcome, RejectCode.ACTION_NOT_ALLOWED)

    def _cancel(self, firm: Firm, client_id: bytes) -> RejectCode | None:
        order = self.open_orders.get(client_id)
        if order is None or order.firm is not firm:
            return RejectCode.ORDER_NOT_FOUND
        refusal = check_cancel(order)
        if refusal is None:
            cancel_order(self.market, order, CancelReason.USER)
        return self._code_for(refusal)

    def _replace(self, firm: Firm, client_id: bytes) -> RejectCode | None:
        request = self.replace
        if firm.is_blocked and not self.enters_quotes:
            return RejectCode.KILL_SWITCH_IN_EFFECT
        order = self.open_orders.get(request.orig_cl_ord_id)
        if order is None or order.firm is not firm:
            return RejectCode.ORDER_NOT_FOUND
        code = check_terms(request.order_type, request.price, request.tif, request.price_protection)
        if code is None:
            replacement = order.amended(
                client_id,
                request.price // PRICE_SCALE,
                request.quantity,
                time_in_force(request.tif),
            )
            replacement.connection = self.speaker
            replacement.is_market = request.order_type == ord("M")
            replacement.is_all_or_none = request.tif == ord("F") or (
                order.is_all_or_none and order.place is Place.CONTINGENT
            )
            if order.time_in_force is TimeInForce.OPENING and request.tif == ord("I"):
                replacement.time_in_force = TimeInForce.OPENING
            replacement.clearing = order.clearing.for_customer(request.cust_acct)
            if replacement.multileg is not None:  # An exposure starts again.
                replacement.multileg.is_strict = request.price_protection == ord("N")
                replacement.multileg.wants_exposure = order.auction is not None
            if order.participation_price:
                keep_participation(order, replacement)
            refusal = orders.replace_order(self.market, order, replacement)
            code = self._code_for(refusal)
            if refusal is None or not orders.costs_original(order, refusal):
                return code
        if code is None or order.auction is not None:
            return code
        self.reject(fast.REPLACE_ORDER, client_id, code)
        cancel_order(self.market, order, CancelReason.REPLACE_REJECTED)  # 715.02
        return None

    def _check_repeated_replace(self, data: bytes, at: i64, client_id: bytes) -> None:
        """A resend is dropped like any other, but taking an open order's id is an error."""
        self.replace.read(data, at)
        holder = self.open_orders.get(client_id)
        if holder is not None and holder.replaced_client_id != self.replace.orig_cl_ord_id:
            self.reject(fast.REPLACE_ORDER, client_id, RejectCode.INVALID_CL_ORD_ID)

    def _mass_cancel(self, firm: Firm, request: requests.MassCancel) -> RejectCode | None:
        scope = request.scope
        if request.instrument_type not in "AOCS":
            return RejectCode.INVALID_INSTRUMENT_TYPE
        if scope not in "FPI":
            return RejectCode.INVALID_SCOPE
        series = self.market.find_instrument(request.instrument_id)
        if series is None if scope == "I" else request.instrument_id:
            return RejectCode.INVALID_INSTRUMENT
        option_class = self.market.find_class(request.product_id, request.underlying_symbol)
        if option_class is None if scope == "P" else request.product_id:
            return RejectCode.INVALID_PRODUCT
        doomed = [
            order
            for order in self.open_orders.values()
            if order.firm is firm
            and request.instrument_type in ("A", strategies.instrument_type(order))
            and (scope != "I" or order.series is series)
            and (scope != "P" or order.series.option_class is option_class)
        ]
        count = self.cancel_all(doomed, CancelReason.USER)
        now = self.clock.time_of_day_ns
        self.send(reports.MassCancelResponse(now, firm.name, request.cl_request_id, count, 0))
        return None

    def _subscribe(self, request: requests.SubscriptionRequest) -> RejectCode | None:
        letters = request.subscription.replace(" ", "").encode()
        if not set(letters) <= set(ALL_SUBSCRIPTIONS):
            return RejectCode.INVALID_FORMAT
        self.subscriptions = letters
        now = self.clock.time_of_day_ns
        self.send(reports.SubscriptionResponse(now, request.firm_id, request.cl_request_id))
        return None
