"""Makes one numbered stream of a port's streams in the partitions.

Nearly every message is one partition's alone, and passes as it comes. Of what each partition says
alike, one copy is kept: the first if it announces what follows, and the last if it sums up.
"""

from collections.abc import Callable
from typing import Final

from librt.strings import read_u16_be
from msgspec.structs import replace
from mypy_extensions import i64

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
        self._letters = bytes([each[1] for each in self._shared])
        self.copies: dict[str, list[int]] = {}
        """How often each partition has said a thing."""
        self.answers: dict[str, list[int]] = {}
        """By the id of a request that went to every partition: what each answer has cancelled."""

    def expect_answers(self, request_id: str) -> None:
        self.answers[request_id] = []

    def merge(self, partition: int, packets: bytes) -> bytes:
        """Return what the member gets of a partition's next packets."""
        if not self._letters or not self._may_have_shared(packets):
            return packets
        kept = [
            self._sift(partition, body) if body.startswith(self._shared) else body
            for body in bodies(packets)[0]
        ]
        return framed([body for body in kept if body])

    def _may_have_shared(self, packets: bytes) -> bool:
        at: i64 = 0
        letters, end = self._letters, i64(len(packets))
        while at < end:
            if packets[at + 3] in letters:
                return True
            at += 2 + i64(read_u16_be(packets, at))
        return False

    def _sift(self, partition: int, body: bytes) -> bytes | None:
        message = _DECODERS[self._gateway](body[1:])
        if isinstance(message, (otto.SystemEvent, sqf.SystemEvent, cti.SystemEvent)):
            is_first, is_last = self._count(message.event_code, partition)
            is_kept = is_first if message.event_code == _START_OF_MESSAGES else is_last
            return body if is_kept else None
        if isinstance(message, otto.MemberKillSwitchNotification):
            said = f"{message.kill_action}{message.target_firm_id:4}{message.cl_request_id}"
            return body if self._count(said, partition)[0] else None
        if isinstance(message, otto.Reject):
            is_answer = message.reject_msg_type in _REQUESTS_FOR_ALL
            return self._gather(message.cl_ord_id, message, body) if is_answer else body
        assert isinstance(message, otto.Response)
        return self._gather(message.cl_request_id, message, body)

    def _count(self, said: str, partition: int) -> tuple[bool, bool]:
        """Return whether this partition is the first to say it, and whether it is the last."""
        copies = self.copies.setdefault(said, [0] * self._partitions)
        is_first = copies[partition] == max(copies)
        copies[partition] += 1
        if is_last := min(copies) > 0:
            copies[:] = [count - 1 for count in copies]
            if not any(copies):
                del self.copies[said]
        return is_first, is_last

    def _gather(self, request_id: str, answer: object, body: bytes) -> bytes | None:
        answers = self.answers.get(request_id)
        if answers is None:
            return body
        answers.append(answer.num_canceled if isinstance(answer, otto.MassCancelResponse) else 0)
        if len(answers) < self._partitions:
            return None
        del self.answers[request_id]
        if not isinstance(answer, otto.MassCancelResponse):
            return body
        return _SEQUENCED + replace(answer, num_canceled=sum(answers)).encode()
