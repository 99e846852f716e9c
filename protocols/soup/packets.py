"""SoupBinTCP packets."""

from enum import StrEnum
from typing import Final, NamedTuple

from protocols.frames import frame
from protocols.layout import MalformedMessage

LOGIN_REQUEST: Final = 0x4C  # L
UNSEQUENCED: Final = 0x55  # U
CLIENT_HEARTBEAT: Final = 0x52  # R
LOGOUT_REQUEST: Final = 0x4F  # O
LOGIN_ACCEPTED: Final = 0x41  # A
LOGIN_REJECTED: Final = 0x4A  # J
SEQUENCED: Final = 0x53  # S
SERVER_HEARTBEAT: Final = 0x48  # H
END_OF_SESSION: Final = 0x5A  # Z
DEBUG: Final = 0x2B  # +

HEADER_SIZE: Final = 3
HEARTBEAT_INTERVAL_MS: Final = 1000

# Rule 711(d)(v) and (vi), the same for SQF and OTTO.
DEFAULT_TIMEOUT_MS: Final = 15_000
MIN_TIMEOUT_MS: Final = 100
MAX_TIMEOUT_MS: Final = 99_999


class LoginRefusal(StrEnum):
    NOT_AUTHORIZED = "A"
    SESSION_UNAVAILABLE = "S"


def packet(kind: int, payload: bytes = b"") -> bytes:
    return frame(bytes((kind,)) + payload)


class LoginRequest(NamedTuple):
    user: str
    password: str
    session: str = ""
    """Blank asks for the current session."""
    sequence: int = 0
    """The first message wanted; 0 asks for new messages only."""
    timeout_ms: int = 0
    """Silence after which the server hangs up; 0 leaves it to the port."""

    def __repr__(self) -> str:
        """Without the password, so that no traceback or log can show it."""
        shown = (
            f"{name}={value!r}" for name, value in self._asdict().items() if name != "password"
        )
        return f"LoginRequest({', '.join(shown)})"

    def encode(self) -> bytes:
        if (
            len(self.user) > 6
            or len(self.password) > 10
            or not (self.user + self.password).isascii()
        ):
            raise ValueError("a user has at most 6 ASCII characters, and a password at most 10")
        if self.timeout_ms and not MIN_TIMEOUT_MS <= self.timeout_ms <= MAX_TIMEOUT_MS:
            raise ValueError(f"timeout_ms must be {MIN_TIMEOUT_MS} to {MAX_TIMEOUT_MS}")
        timeout = f"{self.timeout_ms:>5}" if self.timeout_ms else ""
        text = f"{self.user:6}{self.password:10}{self.session:>10}{self.sequence:>20}{timeout}"
        return packet(LOGIN_REQUEST, text.encode("ascii"))

    @classmethod
    def decode(cls, payload: bytes) -> "LoginRequest":
        """Read the plain form or SQF's, which adds the timeout. Padding may be on either side."""
        if len(payload) not in (46, 51):
            raise MalformedMessage(f"a login request has 46 or 51 bytes, not {len(payload)}")
        text = payload.decode("latin-1")
        return cls(
            user=text[:6].strip(),
            password=text[6:16].strip(),
            session=text[16:26].strip(),
            sequence=_number(text[26:46], "sequence number"),
            timeout_ms=_number(text[46:], "timeout"),
        )


class LoginAccepted(NamedTuple):
    session: str
    sequence: int
    """The number of the next sequenced message."""

    def encode(self) -> bytes:
        return packet(LOGIN_ACCEPTED, f"{self.session:>10}{self.sequence:>20}".encode())

    @classmethod
    def decode(cls, payload: bytes) -> "LoginAccepted":
        text = payload.decode("latin-1")
        return cls(text[:10].strip(), _number(text[10:], "sequence number"))


def _number(field: str, name: str) -> int:
    digits = field.strip() or "0"
    if not (digits.isascii() and digits.isdigit()):
        raise MalformedMessage(f"the login's {name} is not a number")
    return int(digits)
