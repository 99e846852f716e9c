"""Rule 714(b): what the risk protections count. `risk` acts when a count is exceeded."""

from __future__ import annotations

from collections import deque
from typing import TYPE_CHECKING, Final

from mypy_extensions import i64

from exchange.engine.terms import MILLISECOND

if TYPE_CHECKING:
    from exchange.config.schema import Rates, Risk
    from exchange.engine.members import Firm

THRESHOLDS: Final = ("interval_ms", "percentage", "volume", "delta", "vega")

_WHOLE: Final[i64] = 100_000_000
"""100%, in the units of a Series Percentage."""


class RollingCount:
    """The sum of what was added within the last period."""

    def __init__(self, period_ms: i64) -> None:
        self.period_ms = period_ms
        self._earlier: deque[tuple[int, int]] = deque()
        self._total: i64 = 0
        # A batch of commands has one time, so its additions share an entry.
        self._latest_ns: i64 = 0
        self._latest: i64 = 0
        self.unshared: i64 = 0
        """What has been added since a partition last told the others."""

    def add(self, now_ns: i64, amount: i64) -> i64:
        if now_ns != self._latest_ns:
            earlier = self._earlier
            earlier.append((self._latest_ns, self._latest))
            self._latest_ns, self._latest = now_ns, 0
            while earlier and earlier[0][0] + self.period_ms * MILLISECOND <= now_ns:
                self._total -= earlier.popleft()[1]
        self._latest += amount
        self._total += amount
        self.unshared += amount
        return self._total

    def set_period(self, period_ms: i64) -> None:
        """The next `add` applies it, even at the same time as the last."""
        self.period_ms = period_ms
        if self._latest:
            self._earlier.append((self._latest_ns, self._latest))
        self._latest_ns = self._latest = 0

    def entries(self) -> list[tuple[int, int]]:
        """Return one for each time, so that a restored count reads the same as its original."""
        by_time: dict[int, int] = {}
        for time_ns, amount in [*self._earlier, (self._latest_ns, self._latest)]:
            if amount:
                by_time[time_ns] = by_time.get(time_ns, 0) + amount
        return list(by_time.items())

    def resume(self, entries: list[tuple[int, int]]) -> None:
        self._earlier.extend(entries)
        self._total = sum([amount for _, amount in entries])

    def reset(self) -> None:
        self._earlier.clear()
        self._total = self._latest = self.unshared = 0


class RateGroup:
    """714(b)(1)(D): one counting program, for some of a member's firms."""

    def __init__(self, settings: Rates) -> None:
        self.firms: list[Firm] = []
        self.orders = RollingCount(settings.orders_ms)
        self.contracts = RollingCount(settings.contracts_ms)
        self.settings = settings
        self.max_orders: i64 = settings.max_orders
        self.max_contracts: i64 = settings.max_contracts
        self.blocks_sister = False
        """A limit that spans the sister exchange has been exceeded, and staff have yet to act."""

    def configure(self, settings: Rates) -> None:
        self.settings = settings
        self.max_orders, self.max_contracts = settings.max_orders, settings.max_contracts
        self.orders.set_period(settings.orders_ms)
        self.contracts.set_period(settings.contracts_ms)


class _SideOfSeries:
    def __init__(self, is_call: bool, sign: i64) -> None:
        self.is_call = is_call
        self.sign = sign
        self.executed: i64 = 0
        self.left: i64 = 0
        """What the quote had left after its latest execution."""
        self.percentage: i64 = 0


class Thresholds:
    """714(b)(3)(B): a market maker's executions in one class, over its Specified Time Period."""

    def __init__(self, settings: Risk) -> None:
        self.interval_ms: i64 = settings.interval_ms
        self.percentage: i64 = settings.percentage
        self.volume: i64 = settings.volume
        self.delta: i64 = settings.delta
        self.vega: i64 = settings.vega
        self.executions: deque[tuple[int, int, bool, bool, int, int]] = deque()
        """The arguments of each `record` that is still within the period."""
        self._sides: dict[int, _SideOfSeries] = {}
        self._volume: i64 = 0
        self._net_calls: i64 = 0
        self._net_puts: i64 = 0
        self._call_percentage: i64 = 0
        self._put_percentage: i64 = 0
        self._rounded_sides: i64 = 0
        """How many Series Percentages are not 0. Each may be out by less than one unit."""

    def record(
        self,
        now_ns: i64,
        instrument_id: i64,
        is_call: bool,
        is_buy: bool,
        contracts: i64,
        left: i64,
    ) -> bool:
        """Return whether any threshold is now exceeded."""
        executions = self.executions
        while executions and executions[0][0] + self.interval_ms * MILLISECOND <= now_ns:
            _, old_id, was_call, was_buy, old_contracts, _ = executions.popleft()
            self._count(self._side(old_id, was_call, was_buy), -old_contracts)
        executions.append((now_ns, instrument_id, is_call, is_buy, contracts, left))
        side = self._side(instrument_id, is_call, is_buy)
        side.left = left
        self._count(side, contracts)
        issue_percentage = abs(self._call_percentage) + abs(self._put_percentage)
        return (
            (issue_percentage - self._rounded_sides) * 100 > self.percentage * _WHOLE
            or self._volume > self.volume
            or abs(self._net_calls - self._net_puts) > self.delta
            or abs(self._net_calls + self._net_puts) > self.vega
        )

    def resume(self, executions: list[tuple[int, int, bool, bool, int, int]]) -> None:
        self.executions.extend(executions)
        for _, instrument_id, is_call, is_buy, contracts, left in executions:
            side = self._side(instrument_id, is_call, is_buy)
            side.left = left
            self._count(side, contracts)

    def reset(self) -> None:
        self.executions.clear()
        self._sides.clear()
        self._volume = self._net_calls = self._net_puts = 0
        self._call_percentage = self._put_percentage = self._rounded_sides = 0

    def _side(self, instrument_id: i64, is_call: bool, is_buy: bool) -> _SideOfSeries:
        sign: i64 = 1 if is_buy else -1
        side = self._sides.get(instrument_id * sign)
        if side is None:
            side = self._sides[instrument_id * sign] = _SideOfSeries(is_call, sign)
        return side

    def _count(self, side: _SideOfSeries, contracts: i64) -> None:
        """(i)(a): the size available at the time, plus what executed before, is these two."""
        side.executed += contracts
        percentage: i64 = 0
        if side.executed:
            percentage = side.executed * _WHOLE // (side.left + side.executed)
        if not side.percentage:
            self._rounded_sides += 1
        if not percentage:
            self._rounded_sides -= 1
        change, side.percentage = (percentage - side.percentage) * side.sign, percentage
        self._volume += contracts
        if side.is_call:
            self._net_calls += contracts * side.sign
            self._call_percentage += change
        else:
            self._net_puts += contracts * side.sign
            self._put_percentage += change


class ActiveQp:
    """SQF's other protection: a count of contracts that only its owner takes down."""

    def __init__(self) -> None:
        self.limit: i64 = 100
        self.counter: i64 = 0
