"""The asyncio clients for plain code: they run in a thread, where their heartbeats go on."""

import asyncio
import inspect
import threading
from collections.abc import AsyncIterator, Awaitable, Callable, Iterator
from functools import partial
from typing import Any

from protocols.clients.crosses import Cross
from protocols.clients.orders import Order

Limit = Callable[[Awaitable[Any]], Awaitable[Any]]
"""Awaits something, but not for ever."""


class LoopThread:
    def __init__(self, limit: Limit) -> None:
        self._limit = limit
        self._runner = asyncio.Runner(loop_factory=asyncio.new_event_loop)
        self._loop = self._runner.get_loop()
        self._thread = threading.Thread(target=self._run, name="strikebook", daemon=True)
        self._thread.start()

    def _run(self) -> None:
        with self._runner:
            self._loop.run_forever()

    def call(self, function: Callable[[], object]) -> Any:
        """Call it in the thread, and await what it returns if that can be awaited."""
        __tracebackhide__ = True

        async def run() -> Any:
            result = function()
            return await self._limit(result) if inspect.isawaitable(result) else result

        if self._loop.is_closed():
            raise RuntimeError("this client's venue has been stopped")
        return asyncio.run_coroutine_threadsafe(run(), self._loop).result()

    def close(self) -> None:
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()


class Blocking:
    """A client, order or cross whose calls need no `await`, and whose `async for` is `for`."""

    def __init__(self, target: Any, thread: LoopThread) -> None:
        self._target = target
        self._thread = thread

    def __getattr__(self, name: str) -> Any:
        value = getattr(self._target, name)
        return partial(self._call, value) if inspect.ismethod(value) else self._wrap(value)

    def __iter__(self) -> Iterator[Any]:
        return map(self._wrap, self._target) if isinstance(self._target, Cross) else self

    def __next__(self) -> Any:
        __tracebackhide__ = True
        try:
            return self._call(anext, self._target)
        except StopAsyncIteration:
            raise StopIteration from None

    def __eq__(self, other: object) -> bool:
        return bool(self._target == _unwrap(other))

    def __hash__(self) -> int:
        return hash(self._target)

    def __repr__(self) -> str:
        return repr(self._target)

    def _call(self, function: Callable[..., Any], /, *values: object, **named: object) -> Any:
        __tracebackhide__ = True
        named = {name: _unwrap(value) for name, value in named.items()}
        return self._wrap(self._thread.call(partial(function, *map(_unwrap, values), **named)))

    def _wrap(self, value: Any) -> Any:
        if isinstance(value, Order | Cross | AsyncIterator):
            return Blocking(value, self._thread)
        if type(value) is tuple:
            return tuple(map(self._wrap, value))
        return value


def _unwrap(value: object) -> object:
    return value._target if isinstance(value, Blocking) else value
