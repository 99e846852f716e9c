"""How often each address may ask."""

from collections import OrderedDict
from typing import Final

MAX_ADDRESSES: Final = 4096
_SECOND_NS: Final = 1_000_000_000


class Throttle:
    """A steady rate for each address, of which a second's worth may come at once.

    The address heard from longest ago is forgotten first. So a crowd of addresses shuts nobody
    out, and one that keeps flooding is not forgotten.
    """

    def __init__(self, per_second: int) -> None:
        self._cost_ns = _SECOND_NS // per_second
        self._paid_until: OrderedDict[str, int] = OrderedDict()

    def __len__(self) -> int:
        return len(self._paid_until)

    def allows(self, address: str, now_ns: int) -> bool:
        paid_until = max(now_ns, self._paid_until.pop(address, now_ns))
        is_allowed = paid_until + self._cost_ns <= now_ns + _SECOND_NS
        self._paid_until[address] = paid_until + self._cost_ns if is_allowed else paid_until
        if len(self._paid_until) > MAX_ADDRESSES:
            self._paid_until.popitem(last=False)
        return is_allowed
