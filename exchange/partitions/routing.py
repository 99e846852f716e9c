"""Which partition an OTTO or a FIX request goes to.

A request whose id has been used goes where that id went before, whatever else it says. So the
partition that knows the id treats it as one core would, and an id is used once across them all.
"""

import re
from typing import Final

from librt.strings import read_u32_be
from mypy_extensions import i64

from exchange.partitions.atlas import EVERY, FATAL, Atlas
from exchange.partitions.merging import Merger
from exchange.ports.fix import terms
from exchange.ports.fix.port import TYPES
from exchange.ports.fix.reports import read_message
from exchange.ports.otto.port import FORMS
from exchange.ports.port import HangUp
from protocols.fix.message import Message
from protocols.layout import layout_of
from protocols.otto import fast, requests

_ID_SIZE: Final = 16
_BLANK_ID: Final = b" " * _ID_SIZE
_SHORT_INSTRUMENT_AT: Final[i64] = layout_of(requests.NewOrderShort).offsets["instrument_id"]
_LONG_INSTRUMENT_AT: Final[i64] = layout_of(requests.NewOrderLong).offsets["instrument_id"]
_ORIGINAL_AT: Final[i64] = layout_of(requests.ReplaceOrder).offsets["orig_cl_ord_id"]
_FIX_AMENDMENTS: Final = ("F", "G", "AC")
_FIX_MULTILEG: Final = ("AB", "AC", "As")
_FIX_LEG_SYMBOL: Final = re.compile(rb"\x01600=([^\x01]*)")


class Routes:
    """One port's. A drop copy's has nothing to route: the first partition says so."""

    def __init__(self, atlas: Atlas) -> None:
        self.holders: dict[bytes, int] = {}
        """The partition of each id that the port has used."""
        self._atlas = atlas

    def route(self, data: bytes, at: i64, end: i64) -> i64:
        """Return the message's partition, `EVERY` or `FATAL`."""
        return 0


class OttoRoutes(Routes):
    def __init__(self, atlas: Atlas, merger: Merger) -> None:
        super().__init__(atlas)
        self._merger = merger

    def route(self, data: bytes, at: i64, end: i64) -> i64:
        kind: i64 = i64(data[at]) if at < end else i64(0)
        form = FORMS[kind]
        if form is None:
            return 0
        is_whole = form.fits(data, at, end)
        if is_whole and not form.is_printable(data, at):
            return FATAL
        id_at = at + form.id_offset
        id_ = data[id_at : id_at + _ID_SIZE] if id_at + _ID_SIZE <= end else _BLANK_ID
        holder = self.holders.get(id_)
        if holder is not None:
            return holder
        if kind == fast.CANCEL_ORDER or id_ == _BLANK_ID:
            return 0
        partition: i64 = self._find(kind, data, at, end) if is_whole else i64(0)
        self.holders[id_] = max(partition, i64(0))
        if partition == EVERY:
            self._merger.expect_answers(id_.decode().rstrip())
        return partition

    def _find(self, kind: i64, data: bytes, at: i64, end: i64) -> i64:
        atlas = self._atlas
        if kind == fast.NEW_ORDER_SHORT:
            return atlas.of_instrument(i64(read_u32_be(data, at + _SHORT_INSTRUMENT_AT)))
        if kind == fast.NEW_ORDER_LONG:
            return atlas.of_instrument(i64(read_u32_be(data, at + _LONG_INSTRUMENT_AT)))
        if kind == fast.REPLACE_ORDER:
            return self.holders.get(data[at + _ORIGINAL_AT : at + _ORIGINAL_AT + _ID_SIZE], 0)
        return self._find_rare(requests.REQUESTS.decode(data[at:end]))

    def _find_rare(self, request: requests.Request) -> int:
        atlas = self._atlas
        if isinstance(request, requests.NewCrossOrder):
            partition = int(atlas.of_instrument(request.instrument_id))
            contra_id = request.contra_cl_ord_id.ljust(_ID_SIZE).encode()
            if contra_id == _BLANK_ID:
                return partition
            return self.holders.setdefault(contra_id, partition)
        if isinstance(request, requests.ModifyTrade):
            return atlas.of_trade(request.match_id)
        if isinstance(request, requests.AddComplexInstrument):
            return atlas.of_product(request.product_id, request.product_name)
        if isinstance(request, requests.MassCancel) and request.scope == "P":
            return atlas.of_product(request.product_id, request.underlying_symbol)
        if isinstance(request, requests.MassCancel) and request.scope == "I":
            return atlas.of_instrument(request.instrument_id)
        return EVERY  # A firm's mass cancel, the kill switch or a subscription.


class FixRoutes(Routes):
    def route(self, data: bytes, at: i64, end: i64) -> i64:
        message = data[at:end]
        try:
            request = read_message(message, True)
        except HangUp:
            return FATAL
        if request.type == "UDA":
            return EVERY
        if request.type not in TYPES or not request.is_taken or terms.find_missing(request):
            return 0  # It is turned away before its id is used.
        ids = _ids_used_by(request)
        named = [*ids, request.raw(41)] if request.type in _FIX_AMENDMENTS else ids
        known = [self.holders[id_] for id_ in named if id_ in self.holders]
        if known:
            partition = known[0]
        else:
            leg = _FIX_LEG_SYMBOL.search(message) if request.type in _FIX_MULTILEG else None
            symbol = leg[1] if leg else request.raw(55)
            partition = self._atlas.of_underlying(symbol.decode("latin-1"))
        for id_ in ids:
            self.holders.setdefault(id_, partition)
        return partition


def _ids_used_by(request: Message) -> list[bytes]:
    if request.type == "J":
        return [b"\x02" + request.raw(70)[:20]]
    if request.type in ("s", "As"):
        sides = request.entries(552)
        ids = [side.raw(11) for side in sides] if len(sides) == 2 else []
    else:
        ids = [request.raw(11)]
    return [id_ for id_ in ids if len(id_) <= 20]
