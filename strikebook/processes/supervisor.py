"""`strikebook up`: starts every process, restarts any that dies, and stops them in order.

The supervisor opens every port itself and lends it to a child. So a restarted process has the
same ports, and a client that connects in the meantime waits instead of being refused.
"""

import gc
import os
import select
import signal
import socket
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path

from exchange.config.checks import ConfigError
from exchange.config.credentials import find_missing
from exchange.config.listing import today
from exchange.config.partitions import owners_of
from exchange.config.schema import Config
from exchange.partitions.layout import claim_layout
from exchange.storage.folders import hold_lock
from strikebook.endpoints import (
    FILE_NAME,
    LOOPBACK,
    Endpoints,
    Partition,
    bind,
    feeds_at,
    listeners_for,
    registered,
)
from strikebook.processes.assignment import UNUSABLE, Assignment, processes_for
from strikebook.processes.child import Child, prepare_to_fork
from strikebook.settings import is_compiled

STOP_SECONDS = 60
_STEADY_SECONDS = 5
_MAX_PAUSE_SECONDS = 5
_STANDARD_INPUT = 0


def _warn(event: str, job: Assignment, **details: object) -> None:
    from strikebook.processes.logs import configure_logs  # Not before `prepare_to_fork`.

    configure_logs("up", job.log_json).warning(event, name=job.process, **details)


class _Backoff:
    """When a process is next to start: the sooner it dies, the longer it waits."""

    def __init__(self) -> None:
        self.due = time.monotonic()
        self._pause = 0.0

    def note_death(self) -> None:
        now = time.monotonic()
        if now - self.due > _STEADY_SECONDS:
            self._pause = 0.0
        self.due = now + self._pause
        self._pause = min(_MAX_PAUSE_SECONDS, 2 * self._pause + 0.05)


class Supervisor:
    """It waits in `select` and not in an event loop, which a fork could not inherit."""

    def __init__(
        self,
        children: list[Child],
        endpoints: Endpoints,
        data_dir: Path,
        announce: Callable[[], None],
        is_attached: bool,
    ) -> None:
        self._children = {child: _Backoff() for child in children}
        self._endpoints = endpoints
        self._data_dir = data_dir
        self._announce = announce
        self._inputs = [_STANDARD_INPUT] if is_attached else []
        self._has_started = False
        self._exit_status: int | None = None

    def run(self) -> int:
        with _hearing_signals(lambda: self._finish(0)) as self._signals:
            try:
                while self._exit_status is None:
                    self._start_those_due()
                    self._wait()
                    self._reap()
                return self._exit_status
            finally:
                (self._data_dir / FILE_NAME).unlink(missing_ok=True)
                core, *others = self._children
                self._stop([child for child in others if child.name == "simulator"])
                replicas = [child for child in others if child.name.startswith("replica")]
                cores = [core, *(child for child in others if child.name.startswith("core"))]
                router = [child for child in others if child.name == "router"]
                self._stop([child for child in others if child not in replicas + cores + router])
                self._stop(router)
                self._stop(cores)
                self._stop(replicas)

    def _finish(self, status: int) -> None:
        if self._exit_status is None:
            self._exit_status = status

    def _start_those_due(self) -> None:
        for child, backoff in self._children.items():
            if not child.pid and backoff.due <= time.monotonic():
                child.start()

    def _wait(self) -> None:
        starting = [child for child in self._children if child.is_starting]
        dues = (backoff.due for child, backoff in self._children.items() if not child.pid)
        for source in self._select([*starting, *self._inputs], min(dues, default=None)):
            if isinstance(source, Child):
                source.hear()
                self._publish()
            elif not os.read(source, 4096):
                self._finish(0)

    def _select(self, sources: list[Child | int], deadline: float | None) -> list[Child | int]:
        """Return those that are readable. Any signal ends the wait, and so any child's death."""
        seconds = None if deadline is None else max(0.0, deadline - time.monotonic())
        ready = select.select([self._signals, *sources], [], [], seconds)[0]
        if self._signals in ready:
            os.read(self._signals, 4096)
            ready.remove(self._signals)
        return ready

    def _reap(self) -> None:
        for child, backoff in self._children.items():
            status = child.reap()
            if status is None or self._exit_status is not None:
                continue
            if status == UNUSABLE or (status > 0 and not self._has_started):
                self._finish(status)  # It has said why.
            else:
                _warn("restarting a process that died", child.job, status=status)
                backoff.note_death()

    def _publish(self) -> None:
        if self._exit_status is not None or not all(child.is_serving for child in self._children):
            return
        self._endpoints.pids = {child.name: child.pid for child in self._children}
        self._endpoints.write(self._data_dir)
        if not self._has_started:
            self._has_started = True
            with suppress(OSError, SystemExit):  # Nobody is reading.
                self._announce()

    def _stop(self, children: list[Child]) -> None:
        for child in children:
            child.send_signal(signal.SIGTERM)
            child.send_signal(signal.SIGCONT)
        deadline: float | None = time.monotonic() + STOP_SECONDS
        while children := [child for child in children if child.pid and child.reap() is None]:
            if deadline is not None and time.monotonic() >= deadline:
                deadline = None
                for child in children:
                    _warn("killing a process that will not stop", child.job)
                    child.send_signal(signal.SIGKILL)
            self._select([], deadline)


@contextmanager
def _hearing_signals(request_stop: Callable[[], None]) -> Iterator[int]:
    """Yield a file descriptor that a request to stop, or a child's death, makes readable."""
    stopping = [signal.SIGINT, signal.SIGTERM]
    if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # nohup
        stopping.append(signal.SIGHUP)
    reader, writer = socket.socketpair()
    with reader, writer, ExitStack() as stack:
        writer.setblocking(False)
        stack.callback(signal.set_wakeup_fd, signal.set_wakeup_fd(writer.fileno()))
        signal.signal(signal.SIGCHLD, lambda *_: None)
        for number in stopping:
            signal.signal(number, lambda *_: request_stop())
        yield reader.fileno()


def supervise(
    config: Config,
    config_path: Path | None,
    data_dir: Path,
    log_json: bool,
    announce: Callable[[Endpoints], None],
    is_attached: bool = False,
) -> int:
    """Run the venue until a signal stops it, and return the exit status.

    If it is attached, the end of standard input stops it too.
    """
    if missing := list(find_missing(config)):  # Before the core can open a session.
        raise ConfigError("\n".join(missing))
    with ExitStack() as stack:
        stack.callback(os.close, hold_lock(data_dir, "up"))
        (data_dir / FILE_NAME).unlink(missing_ok=True)
        host, port_base = config.network.host, config.network.port_base
        claim_layout(data_dir, config)
        processes, partitions = processes_for(config), config.venue.partitions
        listeners = listeners_for(partitions, config.streams)
        sockets = {
            name: stack.enter_context(
                bind(name, LOOPBACK if "link" in name else host, port_base, partitions)
            )
            for name, listener in listeners.items()
            if listener.process in processes
        }
        addresses = {name: _reachable_address(opened) for name, opened in sockets.items()}
        started_on = today()  # A core that is restarted after midnight stays in its session.
        children = []
        for name in processes:
            own = {n: s.fileno() for n, s in sockets.items() if listeners[n].process == name}
            job = Assignment(name, config, str(data_dir), started_on, own, addresses, log_json)
            children.append(Child(job))
        endpoints = Endpoints.at(addresses, config.venue.rules)
        endpoints.compiled, endpoints.supervisor = is_compiled(), os.getpid()
        endpoints.config = str(config_path) if config_path else None
        for partition in range(partitions) if partitions > 1 else ():
            underlyings = [name for name, owner in owners_of(config).items() if owner == partition]
            feeds = feeds_at(addresses, partition, config.streams)
            endpoints.partitions.append(Partition(underlyings, feeds))
        stack.enter_context(registered(data_dir))
        prepare_to_fork()
        if partitions > 1:
            _rehearse_recovery(data_dir, partitions, log_json)
        return Supervisor(
            children, endpoints, data_dir, partial(announce, endpoints), is_attached
        ).run()


def _rehearse_recovery(data_dir: Path, partitions: int, log_json: bool) -> None:
    from exchange.partitions.rehearsal import rehearse_recovery  # Not before `prepare_to_fork`.
    from strikebook.processes.logs import configure_logs

    configure_logs("up", log_json)
    rehearse_recovery(data_dir, partitions)
    gc.collect()  # The books, which every child would inherit.


def _reachable_address(opened: socket.socket) -> tuple[str, int]:
    host, port = opened.getsockname()
    return LOOPBACK if host == "0.0.0.0" else host, port
