"""What the gateways ask of the operating system, beyond what asyncio offers."""

import asyncio
import fcntl
import resource
import socket
import termios
from contextlib import suppress


def has_unread_bytes(transport: asyncio.BaseTransport) -> bool:
    if (opened := transport.get_extra_info("socket")) is not None:
        with suppress(OSError, ValueError):
            return any(fcntl.ioctl(opened.fileno(), termios.FIONREAD, bytes(4)))
    return False


def limit_unacknowledged(transport: asyncio.BaseTransport, seconds: float) -> None:
    """Have Linux end the connection when the other end takes nothing that we send for so long."""
    opened = transport.get_extra_info("socket")
    if opened is not None and hasattr(socket, "TCP_USER_TIMEOUT"):
        with suppress(OSError):
            opened.setsockopt(socket.IPPROTO_TCP, socket.TCP_USER_TIMEOUT, int(seconds * 1000))


def allow_open_files(wanted: int) -> int:
    """Raise this process's limit towards `wanted`, and return how many of those it may have."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if soft == resource.RLIM_INFINITY or soft >= wanted:
        return wanted
    with suppress(OSError, ValueError):
        most = wanted if hard == resource.RLIM_INFINITY else min(wanted, hard)
        resource.setrlimit(resource.RLIMIT_NOFILE, (most, hard))
    return resource.getrlimit(resource.RLIMIT_NOFILE)[0]
