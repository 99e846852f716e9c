"""`strikebook up`: starts every process, restarts any that dies, and stops them in order.

The supervisor opens every port itself and lends it to a child. So a restarted process has the
same ports, and a client that connects in the meantime waits instead of being refused.
"""

import asyncio
import os
import signal
import socket
import sys
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path

import msgspec

from exchange.config.listing import today
from exchange.config.schema import Config
from exchange.storage.folders import hold_lock
from strikebook.endpoints import FILE_NAME, LISTENERS, LOOPBACK, Endpoints, bind, registered
from strikebook.processes.assignment import UNUSABLE, Assignment, processes_for
from strikebook.settings import is_compiled

STOP_SECONDS = 60
_STEADY_SECONDS = 5
_MAX_PAUSE_SECONDS = 5


def _warn(event: str, job: Assignment, **details: object) -> None:
    """The log is set up only now, since the children should not wait while it loads."""
    from strikebook.processes.logs import configure_logs

    configure_logs("up", job.log_json).warning(event, name=job.process, **details)


class Child:
    def __init__(self, job: Assignment) -> None:
        self.name = job.process
        self.is_serving = False
        self.job = job
        self._is_dismissed = False
        self._process: asyncio.subprocess.Process | None = None

    @property
    def pid(self) -> int:
        return self._process.pid if self._process else 0

    async def run(self, on_serving: Callable[[], None]) -> int:
        """Run the process once, and return its exit status."""
        # -P keeps the user's own `exchange` or `protocols` folder from shadowing ours.
        process = self._process = await asyncio.create_subprocess_exec(
            *(sys.executable, "-P", "-m", "strikebook.processes.child"),
            stdin=asyncio.subprocess.PIPE,
            stdout=asyncio.subprocess.PIPE,
            pass_fds=list(self.job.sockets.values()),
            start_new_session=True,  # Ctrl-C is for the supervisor, which knows the order.
        )
        assert process.stdin is not None
        assert process.stdout is not None
        process.stdin.write(msgspec.json.encode(self.job) + b"\n")
        if self._is_dismissed:  # While it was being started.
            process.stdin.close()
        if await process.stdout.readline():
            self.is_serving = True
            on_serving()
        status = await process.wait()
        self.is_serving = False
        return status

    async def stop(self) -> None:
        self._is_dismissed = True
        process = self._process
        if process is None or process.returncode is not None:
            return
        with suppress(ProcessLookupError):
            process.terminate()
            process.send_signal(signal.SIGCONT)
            try:
                await asyncio.wait_for(process.wait(), STOP_SECONDS)
            except TimeoutError:
                _warn("killing a process that will not stop", self.job)
                process.kill()
                await process.wait()


class Supervisor:
    def __init__(
        self,
        children: list[Child],
        endpoints: Endpoints,
        data_dir: Path,
        announce: Callable[[], None],
    ) -> None:
        self._children = children
        self._endpoints = endpoints
        self._data_dir = data_dir
        self._announce = announce
        self._has_started = False
        self._exit_status: asyncio.Future[int] = asyncio.get_running_loop().create_future()

    async def run(self) -> int:
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # nohup
                asyncio.get_running_loop().add_signal_handler(number, self._finish, 0)
        keepers = [asyncio.create_task(self._keep(child)) for child in self._children]
        for keeper in keepers:
            keeper.add_done_callback(lambda _: self._finish(1))
        status = await self._exit_status
        (self._data_dir / FILE_NAME).unlink(missing_ok=True)
        core, *others = self._children
        await asyncio.gather(*(child.stop() for child in others if child.name == "simulator"))
        await asyncio.gather(*(child.stop() for child in others))
        await core.stop()
        await asyncio.gather(*keepers)
        return status

    def _finish(self, status: int) -> None:
        if not self._exit_status.done():
            self._exit_status.set_result(status)

    async def _keep(self, child: Child) -> None:
        pause = 0.0
        while not self._exit_status.done():
            started = time.monotonic()
            status = await child.run(self._publish)
            if self._exit_status.done():
                return
            if status == UNUSABLE or (status > 0 and not self._has_started):
                self._finish(status)  # It has said why.
                return
            if time.monotonic() - started > _STEADY_SECONDS:
                pause = 0.0
            _warn("restarting a process that died", child.job, status=status)
            await asyncio.wait([self._exit_status], timeout=pause)
            pause = min(_MAX_PAUSE_SECONDS, 2 * pause + 0.05)

    def _publish(self) -> None:
        if self._exit_status.done() or not all(child.is_serving for child in self._children):
            return
        self._endpoints.pids = {child.name: child.pid for child in self._children}
        self._endpoints.write(self._data_dir)
        if not self._has_started:
            self._has_started = True
            with suppress(OSError, SystemExit):  # Nobody is reading.
                self._announce()


async def supervise(
    config: Config,
    config_path: Path | None,
    data_dir: Path,
    log_json: bool,
    announce: Callable[[Endpoints], None],
) -> int:
    """Run the venue until a signal stops it, and return the exit status."""
    with ExitStack() as stack:
        stack.callback(os.close, hold_lock(data_dir, "up"))
        (data_dir / FILE_NAME).unlink(missing_ok=True)
        host, port_base = config.network.host, config.network.port_base
        processes = processes_for(config)
        sockets = {
            name: stack.enter_context(bind(name, LOOPBACK if name == "link" else host, port_base))
            for name, listener in LISTENERS.items()
            if listener.process in processes
        }
        addresses = {name: _reachable_address(opened) for name, opened in sockets.items()}
        started_on = today()  # A core that is restarted after midnight stays in its session.
        children = []
        for name in processes:
            own = {n: s.fileno() for n, s in sockets.items() if LISTENERS[n].process == name}
            job = Assignment(name, config, str(data_dir), started_on, own, addresses, log_json)
            children.append(Child(job))
        endpoints = Endpoints.at(addresses)
        endpoints.compiled, endpoints.supervisor = is_compiled(), os.getpid()
        endpoints.config = str(config_path) if config_path else None
        stack.enter_context(registered(data_dir))
        return await Supervisor(children, endpoints, data_dir, lambda: announce(endpoints)).run()


def _reachable_address(opened: socket.socket) -> tuple[str, int]:
    host, port = opened.getsockname()
    return LOOPBACK if host == "0.0.0.0" else host, port
