"""Rule 700(e): the days on which the exchange is open."""

from calendar import MONDAY, SATURDAY, SUNDAY, THURSDAY
from collections.abc import Container
from datetime import date, timedelta

_SHIFTS: dict[int, int] = {SATURDAY: -1, SUNDAY: 1}


def business_day_from(day: date, closed_on: Container[date] = ()) -> date:
    """Return `day` if it is a business day, and otherwise the next that is."""
    while day.weekday() >= SATURDAY or day in closed_on or _is_holiday(day):
        day += timedelta(1)
    return day


def _is_holiday(day: date) -> bool:
    year = day.year
    fixed = (date(year, 1, 1), date(year, 7, 4), date(year, 12, 25), date(year + 1, 1, 1))
    return day in (
        *map(_observed, fixed),
        _on_or_after(date(year, 1, 15), MONDAY),  # Martin Luther King, Jr. Day
        _on_or_after(date(year, 2, 15), MONDAY),  # Presidents' Day
        _easter(year) - timedelta(2),
        _on_or_after(date(year, 5, 25), MONDAY),  # Memorial Day
        _on_or_after(date(year, 9, 1), MONDAY),  # Labor Day
        _on_or_after(date(year, 11, 22), THURSDAY),  # Thanksgiving
    )


def _observed(holiday: date) -> date:
    return holiday + timedelta(_SHIFTS.get(holiday.weekday(), 0))


def _on_or_after(day: date, weekday: int) -> date:
    return day + timedelta((weekday - day.weekday()) % 7)


def _easter(year: int) -> date:
    """The Sunday after the paschal full moon, by Gauss's rule for the years 1900 to 2099."""
    days = (19 * (year % 19) + 24) % 30
    if days == 29 or (days == 28 and year % 19 > 10):
        days -= 1
    return _on_or_after(date(year, 3, 22) + timedelta(days), SUNDAY)
