"""Feed logs that a test writes by hand, and the recovery process's parts over them."""

import pytest

from exchange.logs import LogWriter, Position
from gateways.recovery.holes import punch_hole
from protocols.frames import framed


def need_holes(folder):
    probe = folder / "probe"
    probe.write_bytes(b"x" * 16_384)
    try:
        punch_hole(probe, 0, 8192)
    except OSError:
        pytest.skip("this file system cannot punch holes")


def write_log(folder, stream, messages, start=None):
    """Write them as the core would, a few at a time, and return the position after them."""
    writer = LogWriter(folder, stream, start or Position())
    for at in range(0, len(messages), 10):
        writer.append(framed(messages[at : at + 10]))
    writer.trim()
    writer.close()
    return writer.position


def on_disk(folder, stream):
    return (folder / "streams" / f"{stream}.log").stat().st_blocks * 512
