"""Makes one numbered stream of a port's streams in the partitions.

Nearly every message is one partition's alone, and passes as it comes. Of what each partition says
alike, one copy is kept: the first if it announces what follows, and the last if it sums up.
"""

from collections import defaultdict
from collections.abc import Callable, Hashable
from typing import Final

from msgspec.structs import replace

from exchange.commands import Gateway
from protocols.cti import reports as cti
from protocols.frames import bodies, framed
from protocols.otto import reports as otto
from protocols.soup.packets import SEQUENCED
from protocols.sqf import reports as sqf

_SEQUENCED: Final = bytes([SEQUENCED])
_START_OF_MESSAGES: Final = "O"
_ANSWERS: Final = (otto.MassCancelResponse, otto.SubscriptionResponse, otto.Reject)
_REQUESTS_FOR_ALL: Final = "UKF"
_SHARED: Final[dict[int, tuple[bytes, ...]]] = {
    gateway: tuple(_SEQUENCED + kind.TYPE for kind in kinds)
    for gateway, kinds in (
        (Gateway.OTTO, (otto.SystemEvent, otto.MemberKillSwitchNotification, *_ANSWERS)),
        (Gateway.SQF, (sqf.SystemEvent,)),
        (Gateway.CTI, (cti.SystemEvent,)),
    )
}
"""How the packets that need a look begin. FIX has none."""
_DECODERS: Final[dict[int, Callable[[bytes], object]]] = {
    Gateway.OTTO: otto.REPORTS.decode,
    Gateway.SQF: sqf.REPORTS.decode,
    Gateway.CTI: cti.REPORTS.decode,
}


class Merger:
    def __init__(self, gateway: int, partitions: int) -> None:
        self._gateway = gateway
        self._partitions = partitions
        self._shared = _SHARED.get(gateway, ())
        self._copies: dict[Hashable, list[int]] = defaultdict(lambda: [0] * partitions)
        """How often each partition has said a thing."""
        self._answers: dict[str, list[object]] = {}
        """So far, by the id of a request that went to every partition."""

    def expect_answers(self, request_id: str) -> None:
        self._answers[request_id] = []

    def merge(self, partition: int, packets: bytes) -> bytes:
        """Return what the member gets of a partition's next packets."""
        if not (shared := self._shared):
            return packets
        found = bodies(packets)[0]
        if not any(body.startswith(shared) for body in found):
            return packets
        kept = (self._sift(partition, body) if body.startswith(shared) else body for body in found)
        return framed([body for body in kept if body])

    def _sift(self, partition: int, body: bytes) -> bytes | None:
        message = _DECODERS[self._gateway](body[1:])
        if isinstance(message, otto.SystemEvent | sqf.SystemEvent | cti.SystemEvent):
            is_first, is_last = self._count(message.event_code, partition)
            is_kept = is_first if message.event_code == _START_OF_MESSAGES else is_last
            return body if is_kept else None
        if isinstance(message, otto.MemberKillSwitchNotification):
            said = (message.cl_request_id, message.target_firm_id, message.kill_action)
            return body if self._count(said, partition)[0] else None
        if isinstance(message, otto.Reject):
            is_answer = message.reject_msg_type in _REQUESTS_FOR_ALL
            return self._gather(message.cl_ord_id, message, body) if is_answer else body
        assert isinstance(message, otto.Response)
        return self._gather(message.cl_request_id, message, body)

    def _count(self, said: Hashable, partition: int) -> tuple[bool, bool]:
        """Return whether this partition is the first to say it, and whether it is the last."""
        copies = self._copies[said]
        is_first = copies[partition] == max(copies)
        copies[partition] += 1
        if is_last := min(copies) > 0:
            copies[:] = [count - 1 for count in copies]
            if not any(copies):
                del self._copies[said]
        return is_first, is_last

    def _gather(self, request_id: str, answer: object, body: bytes) -> bytes | None:
        answers = self._answers.get(request_id)
        if answers is None:
            return body
        answers.append(answer)
        if len(answers) < self._partitions:
            return None
        del self._answers[request_id]
        if not isinstance(answer, otto.MassCancelResponse):
            return body
        counts = (a.num_canceled for a in answers if isinstance(a, otto.MassCancelResponse))
        return _SEQUENCED + replace(answer, num_canceled=sum(counts)).encode()
