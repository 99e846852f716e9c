"""The mistake that any list in a configuration can have: a value that is given twice."""

from collections import Counter
from collections.abc import Iterable, Iterator


def repeats(place: str, what: str, values: Iterable[object]) -> Iterator[str]:
    for value, count in Counter(values).items():
        if count > 1:
            yield f"{place}: {what} {value} appears {count} times"
