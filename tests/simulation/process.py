"""A process is an event loop in virtual time, which can be stalled and killed."""

import asyncio
import errno
from collections.abc import Callable, Coroutine
from contextlib import suppress
from contextvars import Context
from typing import Any

from simulation.network import Listener, Network, Socket
from simulation.world import SECOND, US, World

TURN_NS = 10 * US


class Killed(BaseException):
    """Unwinds the call in which a process died."""


class Call:
    """Stands for asyncio's `Handle` and `TimerHandle`."""

    __slots__ = ("arguments", "callback", "context")

    def __init__(self, callback: Any, arguments: tuple[Any, ...], context: Context | None) -> None:
        self.callback, self.arguments, self.context = callback, arguments, context

    def cancel(self) -> None:
        self.callback = None


class Process(asyncio.AbstractEventLoop):
    """As in uvloop, a turn runs timers before it reads sockets: the hard order after a stall."""

    def __init__(self, world: World, network: Network, name: str) -> None:
        self.world, self.name = world, name
        self.is_alive = True
        self.stalled_until = 0
        self.on_death: list[Callable[[], object]] = []
        self.sockets: dict[Socket, None] = {}
        self._network = network
        self._ready: list[Call] = []
        self._readable: dict[Socket | Listener, None] = {}
        self._tasks: list[asyncio.Task[Any]] = []
        self._has_turn = False

    def kill(self) -> None:
        """From this instant it can neither send nor write."""
        if self.is_alive:
            self.is_alive = False
            for socket in list(self.sockets):
                socket.orphan()
            self.world.at(self.world.now, self.bury)

    def bury(self) -> None:
        """Unwind its coroutines now, or the garbage collector would at a time of its choosing."""
        self._ready.clear()
        self._enter()
        try:
            for task in self._tasks:
                with suppress(Killed, Exception):
                    task.get_coro().close()
                task._log_destroy_pending = False
        finally:
            self._leave()
        self._tasks.clear()
        while self.on_death:
            self.on_death.pop(0)()

    def poll(self, source: Socket | Listener) -> None:
        self._readable[source] = None
        self._wake()

    def _wake(self) -> None:
        if not self._has_turn:
            self._has_turn = True
            self.world.at(self.world.now + TURN_NS, self._turn)

    def _turn(self) -> None:
        if not self.is_alive:
            return
        if self.world.now < self.stalled_until:
            self.world.at(self.stalled_until, self._turn)
            return
        self._has_turn = False
        self._enter()
        try:
            ready, self._ready = self._ready, []
            for call in ready:
                if call.callback is not None and self.is_alive:
                    self._run(call)
            if self._readable:
                readable, self._readable = self._readable, {}
                for source in readable:
                    if self.is_alive:
                        source.read()
        except Killed:
            pass
        finally:
            self._leave()

    def _run(self, call: Call) -> None:
        try:
            if call.context is None:
                call.callback(*call.arguments)
            else:
                call.context.run(call.callback, *call.arguments)
        except OSError as error:
            if error.errno != errno.ENOSPC:
                raise
            self.world.note(self.name, "a callback met the full disk")  # A real loop goes on too.

    def _enter(self) -> None:
        self.world.running = self
        asyncio._set_running_loop(self)

    def _leave(self) -> None:
        self.world.running = None
        asyncio._set_running_loop(None)

    def _make_ready(self, call: Call) -> None:
        if call.callback is not None:
            self._ready.append(call)
            self._wake()

    # ---- asyncio

    def time(self) -> float:
        return self.world.now / SECOND

    def call_soon(self, callback, *arguments, context=None):
        self._make_ready(call := Call(callback, arguments, context))
        return call

    def call_later(self, delay, callback, *arguments, context=None):
        call = Call(callback, arguments, context)
        self.world.at(self.world.now + max(0, int(delay * SECOND)), self._make_ready, call)
        return call

    def call_at(self, when, callback, *arguments, context=None):
        return self.call_later(when - self.time(), callback, *arguments, context=context)

    def create_future(self) -> asyncio.Future[Any]:
        return asyncio.Future(loop=self)

    def create_task(self, coro: Coroutine[Any, Any, Any], **options: Any) -> asyncio.Task[Any]:
        task = asyncio.Task(coro, loop=self, **options)
        task.add_done_callback(self._task_ended)
        self._tasks.append(task)
        return task

    def _task_ended(self, task: asyncio.Task[Any]) -> None:
        if not task.cancelled() and (error := task.exception()):
            self.world.fail(error)

    async def create_server(self, protocol_factory, *, sock: Listener, **options):
        sock.serve(self, protocol_factory)
        return sock

    async def create_connection(self, protocol_factory, host, port):
        socket, protocol = self._network.connect(host), protocol_factory()
        socket.attach(self, protocol)
        return socket, protocol

    def add_reader(self, source, callback) -> None:
        """Only the feeds' join sockets are read this way, and nobody joins."""

    def remove_reader(self, source) -> None:
        pass

    def get_debug(self) -> bool:
        return False

    def is_closed(self) -> bool:
        return False

    def call_exception_handler(self, context) -> None:
        """Only the garbage collector calls this, about a dead process's futures."""
