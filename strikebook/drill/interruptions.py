"""Signals and a time limit, which can end the work but never the clearing up."""

import signal
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGALRM)


class Interruptions:
    def __init__(self) -> None:
        self._first = 0
        self._is_allowed = False

    @contextmanager
    def held(self, limit_seconds: int) -> Iterator[None]:
        """An interruption leaves this block as `KeyboardInterrupt`, or as `TimeoutError`."""
        with ExitStack() as stack:
            for number in _SIGNALS:
                stack.callback(signal.signal, number, signal.signal(number, self._hear))
            signal.alarm(limit_seconds)
            stack.callback(signal.alarm, 0)
            try:
                yield
            except KeyboardInterrupt:
                if self._first == signal.SIGALRM:
                    raise TimeoutError(f"it was not over in {limit_seconds} s") from None
                raise

    @contextmanager
    def allowed(self) -> Iterator[None]:
        self._is_allowed = True
        try:
            if self._first:
                raise KeyboardInterrupt
            yield
        finally:
            self._is_allowed = False

    def _hear(self, number: int, _: object) -> None:
        self._first = self._first or number
        if self._is_allowed:
            self._is_allowed = False
            raise KeyboardInterrupt  # Unlike an `Exception`, it gets out of an event loop.
