"""The data directory: one folder for each session, and a lock."""

import fcntl
import os
import time
from datetime import date
from pathlib import Path

from exchange.logs import StorageError


def hold_lock(data_dir: Path, name: str) -> int:
    """Take a lock that lasts until its file descriptor is closed or the process dies."""
    try:
        data_dir.mkdir(parents=True, exist_ok=True)
        file = os.open(data_dir / f"{name}.lock", os.O_RDWR | os.O_CREAT, 0o644)
    except OSError as error:
        raise StorageError(f"{data_dir}: cannot be the data directory: {error.strerror}") from None
    for _ in range(40):  # The last holder may be on its way out.
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            time.sleep(0.05)
        else:
            return file
    os.close(file)
    raise StorageError(
        f"{data_dir} is in use by another venue: stop that one, or give another --data-dir"
    )


def sessions_in(data_dir: Path) -> list[Path]:
    """Oldest first. A folder that somebody has put there under another name is none of them."""
    return sorted((path.parent for path in data_dir.glob("sessions/[0-9]*/journal")), key=ordinal)


def latest_session(data_dir: Path) -> Path | None:
    return next(reversed(sessions_in(data_dir)), None)


def next_session(data_dir: Path, trade_date: date) -> Path:
    latest = latest_session(data_dir)
    folder = data_dir / "sessions" / f"{ordinal(latest) + 1 if latest else 1:04}-{trade_date}"
    folder.mkdir(parents=True, exist_ok=True)
    return folder


def ordinal(folder: Path) -> int:
    digits = folder.name.partition("-")[0]
    return int(digits) if digits.isdecimal() else 0


def write_atomically(path: Path, content: bytes) -> None:
    """After a crash or a power cut, `path` holds either all of `content` or what it held before."""
    draft = path.with_name(f"{path.name}.{os.getpid()}.draft")
    with draft.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())
    draft.replace(path)
    folder = os.open(path.parent, os.O_RDONLY)
    try:
        os.fsync(folder)
    finally:
        os.close(folder)
