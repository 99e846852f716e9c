"""One of the supervisor's processes.

A child is a fork of the supervisor, which has no threads and no event loop, so that what every
process needs is imported once. The two hold the ends of a lifeline: the child sends a byte when it
is serving, and stops when the other end closes, so that it is never an orphan.
"""

import gc
import os
import signal
import socket
import sys
import traceback
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import NoReturn

import strikebook
from strikebook.processes.assignment import Assignment

_SHARED = (
    "strikebook.processes.service",
    "exchange.events",
    "exchange.handshake",
    "exchange.ledger",
    "exchange.verbs",
    "protocols.feeds.codecs",
)
"""None may declare a metric, or every process would report it."""

_SUPERVISORS_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGCHLD)


def prepare_to_fork() -> None:
    _forget_working_directory()
    # structlog loads rich if it can, which is slow and of no use in a log.
    is_hidden = sys.modules.setdefault("rich", None) is None  # type: ignore[arg-type]
    gc.disable()
    try:
        for name in _SHARED:
            import_module(name)
    finally:
        if is_hidden:
            del sys.modules["rich"]
        gc.freeze()  # A collection in a child would copy every page that it visits.
        gc.enable()


def _forget_working_directory() -> None:
    """Do as `python -P` does, so that a user's own `gateways` folder cannot shadow ours."""
    ours = Path(strikebook.__file__).resolve().parents[1]
    if not sys.flags.safe_path and Path(sys.path[0]).resolve() != ours:
        del sys.path[0]


class Child:
    def __init__(self, job: Assignment) -> None:
        self.name = job.process
        self.job = job
        self.pid = 0
        """0 while it is not running."""
        self.is_serving = False
        self.is_starting = False
        self._lifeline: socket.socket

    def fileno(self) -> int:
        """It turns readable when a child that is starting serves, or dies."""
        return self._lifeline.fileno()

    def start(self) -> None:
        self._lifeline, theirs = socket.socketpair()
        # Until the child has dropped our handlers, a signal to it would pass for one to us.
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, _SUPERVISORS_SIGNALS)
        try:
            self.pid = os.fork()
            if not self.pid:
                _live(self.job, theirs)
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)
            theirs.close()
        self.is_starting = True

    def hear(self) -> None:
        self.is_starting = False
        with suppress(OSError):
            self.is_serving = bool(self._lifeline.recv(1))

    def send_signal(self, number: int) -> None:
        if self.pid:
            os.kill(self.pid, number)

    def reap(self) -> int | None:
        """Return the exit status if it has just ended; for a signal, minus its number."""
        if not self.pid:
            return None
        ended, status = os.waitpid(self.pid, os.WNOHANG)
        if not ended:
            return None
        self._lifeline.close()
        self.pid, self.is_serving, self.is_starting = 0, False, False
        return os.waitstatus_to_exitcode(status)


def _live(job: Assignment, lifeline: socket.socket) -> NoReturn:
    """Never unwind into the supervisor's frames. Freeing the books would only delay us, too."""
    status = 1
    try:
        from strikebook.processes.service import run_process

        os.setsid()  # Ctrl-C is for the supervisor, which knows the order.
        _drop_signal_handlers()
        _close_all_but({lifeline.fileno(), *job.sockets.values()})
        status = run_process(job, lifeline)
    except BaseException:
        traceback.print_exc()
    finally:
        os._exit(status)


def _drop_signal_handlers() -> None:
    signal.set_wakeup_fd(-1)
    for number in _SUPERVISORS_SIGNALS:
        if signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, signal.SIG_DFL)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, _SUPERVISORS_SIGNALS)


def _close_all_but(kept: set[int]) -> None:
    """Let go of the supervisor's lock and terminal, and of the others' ports and lifelines."""
    nothing = os.open(os.devnull, os.O_RDWR)
    for standard in {0, 1} - kept:
        os.dup2(nothing, standard)
    for descriptor in {int(name.name) for name in Path("/dev/fd").iterdir()} - kept - {0, 1, 2}:
        with suppress(OSError):  # The listing's own has gone already.
            os.close(descriptor)
