"""Giving part of a file back to the file system, while the rest stays where it is."""

import ctypes
import errno
import os
from pathlib import Path
from typing import Final

_KEEP_SIZE_AND_PUNCH_HOLE: Final = 0x01 | 0x02
_STEP: Final = 1 << 20
"""Whoever writes to the file waits while a hole is punched, so each is small."""


def punch_hole(path: Path, start: int, end: int) -> None:
    """Free those bytes, which then read as zeros. Raise `OSError` where that cannot be done."""
    libc = ctypes.CDLL(None, use_errno=True)
    fallocate = getattr(libc, "fallocate64", None) or getattr(libc, "fallocate", None)
    if fallocate is None:
        raise OSError(errno.EOPNOTSUPP, "this system cannot punch holes in files")
    fallocate.argtypes = (ctypes.c_int, ctypes.c_int, ctypes.c_int64, ctypes.c_int64)
    file = os.open(path, os.O_WRONLY)
    try:
        while start < end and (start := os.lseek(file, start, os.SEEK_DATA)) < end:
            stop = min(end, start - start % _STEP + _STEP)  # Only whole blocks are given back.
            if fallocate(file, _KEEP_SIZE_AND_PUNCH_HOLE, start, stop - start):
                code = ctypes.get_errno()
                raise OSError(code, f"cannot punch a hole in the file: {os.strerror(code)}")
            start = stop
    finally:
        os.close(file)
