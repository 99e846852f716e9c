"""Which partition an OTTO or a FIX request goes to.

A request whose id has been used goes where that id went before, whatever else it says. So the
partition that knows the id treats it as one core would, and an id is used once across them all.
"""

import re
from collections.abc import Sequence
from typing import Final

from exchange.partitions.merging import Merger
from exchange.partitions.plan import Atlas
from exchange.ports.fix import terms
from exchange.ports.fix.port import TYPES
from exchange.ports.fix.reports import read_message
from protocols.layout import layout_of
from protocols.otto import requests

_ID_SIZE: Final = 16
_BLANK_ID: Final = b" " * _ID_SIZE
_ID_FIELDS: Final = ("cl_request_id", "cl_ord_id", "primary_cl_ord_id")
_FIX_IDS: Final = re.compile(rb"\x0111=([^\x01]{1,20})(?=\x01)")
_FIX_LEG_SYMBOL: Final = re.compile(rb"\x01600=([^\x01]*)")


class _Form:
    def __init__(self, kind: type[requests.Request]) -> None:
        self.kind = kind
        self.layout = layout_of(kind)
        offsets = self.layout.offsets
        self.id_at = next(offsets[name] for name in _ID_FIELDS if name in offsets)
        self.instrument_at = offsets.get("instrument_id", 0)
        self.other_id_at = offsets.get("orig_cl_ord_id") or offsets.get("contra_cl_ord_id", 0)


_FORMS: Final = {letter: _Form(kind) for letter, kind in requests.REQUESTS.messages.items()}
_FOR_ALL: Final = (requests.MemberKillSwitchRequest, requests.SubscriptionRequest)


class Routes:
    """One port's."""

    def __init__(self, atlas: Atlas) -> None:
        self.holders: dict[bytes, int] = {}
        """The partition of each id that the port has used."""
        self._atlas = atlas
        self._all = range(atlas.partitions)

    def route(self, message: bytes) -> Sequence[int]:
        raise NotImplementedError


class OttoRoutes(Routes):
    def __init__(self, atlas: Atlas, merger: Merger) -> None:
        super().__init__(atlas)
        self._merger = merger

    def route(self, message: bytes) -> Sequence[int]:
        form = _FORMS.get(message[:1])
        if form is None:
            return (0,)
        id_ = message[form.id_at : form.id_at + _ID_SIZE]
        if form.kind is requests.CancelOrder or id_ in self.holders:
            return (self.holders.get(id_, 0),)
        if id_ == _BLANK_ID:
            return (0,)
        partition = self._find(form, message) if form.layout.fits(message) else 0
        self.holders[id_] = partition or 0
        if partition is not None:
            return (partition,)
        self._merger.expect_answers(id_.decode("latin-1").rstrip())
        return self._all

    def _find(self, form: _Form, message: bytes) -> int | None:
        """Return None for all of them."""
        kind, atlas = form.kind, self._atlas
        if kind in _FOR_ALL:
            return None
        if kind is requests.MassCancel or kind is requests.AddComplexInstrument:
            return self._find_by_product(form.layout.unpack(message))
        other_id = message[form.other_id_at : form.other_id_at + _ID_SIZE]
        if kind is requests.ReplaceOrder:
            return self.holders.get(other_id, 0)
        at = form.instrument_at
        partition = atlas.of_instrument(int.from_bytes(message[at : at + 4]))
        if kind is requests.NewCrossOrder and other_id != _BLANK_ID:
            return self.holders.setdefault(other_id, partition)
        return partition

    def _find_by_product(self, request: requests.Request) -> int | None:
        if isinstance(request, requests.AddComplexInstrument):
            return self._atlas.of_product(request.product_id, request.product_name)
        assert isinstance(request, requests.MassCancel)
        if request.scope == "P":
            return self._atlas.of_product(request.product_id, request.underlying_symbol)
        return self._atlas.of_instrument(request.instrument_id) if request.scope == "I" else None


class FixRoutes(Routes):
    def route(self, message: bytes) -> Sequence[int]:
        request = read_message(message, True)
        if request.type == "UDA":
            return self._all
        if request.type not in TYPES or not request.is_taken or terms.find_missing(request):
            return (0,)  # It is turned away before its id is used.
        ids = [b"\x02" + request.raw(70)[:20]] if request.type == "J" else _FIX_IDS.findall(message)
        known = [self.holders[id_] for id_ in (*ids, request.raw(41)) if id_ in self.holders]
        if known:
            partition = known[0]
        else:
            leg = _FIX_LEG_SYMBOL.search(message)
            symbol = leg[1] if leg else request.raw(55)
            partition = self._atlas.of_underlying(symbol.decode("latin-1"))
        for id_ in ids:
            self.holders.setdefault(id_, partition)
        return (partition,)
