"""Making a port's `password_hash`."""

import sys
from enum import StrEnum
from getpass import getpass
from typing import Annotated

from typer import Argument


class PortProtocol(StrEnum):
    OTTO = "otto"
    SQF = "sqf"
    FIX = "fix"
    FIX_DROP = "fix-drop"
    CTI = "cti"


def hash_password(
    protocol: Annotated[
        PortProtocol, Argument(help="The port's protocol. Only FIX's passwords mind case.")
    ] = PortProtocol.OTTO,
) -> None:
    """Print a port's password_hash. The password is asked for, or read from standard input."""
    from exchange.config.credentials import PasswordHash

    if sys.stdin.isatty():
        password = getpass()
        if getpass("Again: ") != password:
            raise ValueError("the two passwords differ")
    else:
        password = sys.stdin.readline().rstrip("\r\n")
    print(PasswordHash.of(password, is_for_fix=protocol.startswith("fix")))
