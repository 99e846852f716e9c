"""The secrets that a venue keeps in its data directory. No message here ever quotes one."""

import fcntl
import os
import re
import secrets
import stat
from contextlib import suppress
from pathlib import Path
from typing import Final

from exchange.config.checks import ConfigError
from exchange.logs import StorageError

LINK_SECRET: Final = "link.secret"
"""The file by which the venue's processes know each other."""
OPERATIONS_TOKEN: Final = "ops.token"
"""The file with the HTTP API's bearer token."""
TOKEN_VARIABLE: Final = "STRIKEBOOK_TOKEN"

_OWNER_ONLY: Final = 0o600
_FORM: Final = re.compile(r"[!-~]{16,256}")
_FORM_IN_WORDS: Final = "16 to 256 ASCII characters without spaces"


def given_token() -> str | None:
    """Return the token in the environment, if there is one."""
    token = os.environ.get(TOKEN_VARIABLE, "").strip()
    return checked_token(token, TOKEN_VARIABLE) if token else None


def checked_token(token: str, name: str) -> str:
    if not _FORM.fullmatch(token.strip()):
        raise ConfigError(f"{name} must be {_FORM_IN_WORDS}")
    return token.strip()


def read_secret(path: Path) -> str:
    """Return nothing if the secret has not been made yet."""
    try:
        secret = path.read_bytes().decode("latin-1").strip()
    except FileNotFoundError:
        return ""
    except OSError as error:
        raise StorageError(f"{path}: cannot be read: {error.strerror}") from None
    if secret and not _FORM.fullmatch(secret):
        raise StorageError(
            f"{path}: must hold {_FORM_IN_WORDS}. Delete it and restart the venue for a new one"
        )
    return secret


def ensure_secret(path: Path) -> str:
    """Return the secret in a file that only its owner can read, making it if there is none."""
    try:
        if not read_secret(path):
            _make(path)
        if path.stat().st_mode & (stat.S_IRWXG | stat.S_IRWXO):
            _withdraw(path)
    except OSError as error:
        raise StorageError(f"{path}: cannot be written: {error.strerror}") from None
    return read_secret(path)


def _make(path: Path) -> None:
    """Processes start together, so the first to take the lock writes for all of them."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with os.fdopen(os.open(path, os.O_RDWR | os.O_CREAT, _OWNER_ONLY), "r+b") as file:
        fcntl.flock(file, fcntl.LOCK_EX)
        if not file.read().strip():
            file.write(f"{secrets.token_hex(32)}\n".encode())
            file.flush()
            os.fsync(file.fileno())


def _withdraw(path: Path) -> None:
    """A copy or a restore may have opened the file to others."""
    import structlog  # Slow to load, and commands that only read a token have no use for it.

    structlog.get_logger().warning(
        "others could read a secret; delete it and restart the venue for a new one", file=str(path)
    )
    with suppress(OSError):  # Some file systems have no permissions to set.
        path.chmod(_OWNER_ONLY)
