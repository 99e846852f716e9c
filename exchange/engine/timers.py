"""The engine's time, and what is due when."""

from enum import Enum, auto
from heapq import heappop, heappush
from typing import Final

from mypy_extensions import i64

END_OF_TIME: Final[i64] = 4_102_462_800_000_000_000
"""The year 2100 begins, US Eastern, and OSI's dates end. No clock or timer then reaches `NEVER`."""
NEVER: Final[i64] = 1 << 62
_DAY: Final[i64] = 86_400_000_000_000


class Alarm(Enum):
    SYSTEM_EVENT = auto()
    """The subject is the event's letter."""
    CLASS_MAY_OPEN = auto()
    """The subject is a product id."""
    IMBALANCE_ENDS = auto()
    """The subject is an instrument id, and the token says which imbalance."""
    EXPOSURE_ENDS = auto()
    """The subject is an instrument id, and the token the auction id."""
    ROTATION_BEGINS = auto()
    """The subject is an instrument id."""


class Clock:
    """Timers are never cancelled: one that has lost its purpose is ignored when it fires."""

    def __init__(self) -> None:
        self.epoch_ns: i64 = 0
        self.time_of_day_ns: i64 = 0
        """Since midnight, US Eastern."""
        self.utc_offset_ns: i64 = 0
        self.next_due_ns = NEVER
        self.timers: list[tuple[int, int, str, int, int]] = []
        """A heap of when, serial number, alarm, subject and token."""
        self.timers_set = 0

    def move_to(self, epoch_ns: i64) -> None:
        self.epoch_ns = max(self.epoch_ns, epoch_ns)
        self.time_of_day_ns = (self.epoch_ns + self.utc_offset_ns) % _DAY

    def set_timer(self, due_ns: i64, alarm: Alarm, subject: int, token: int = 0) -> None:
        self.timers_set += 1
        heappush(self.timers, (due_ns, self.timers_set, alarm.name, subject, token))
        self.next_due_ns = self.timers[0][0]

    def take_next(self) -> tuple[Alarm, int, int]:
        """Move to the next timer, and return it."""
        due_ns, _, alarm, subject, token = heappop(self.timers)
        self.next_due_ns = self.timers[0][0] if self.timers else NEVER
        self.move_to(due_ns)
        return Alarm[alarm], subject, token
