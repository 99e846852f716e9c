"""How the two ends of a link prove to each other that they hold the data directory's secret.

Each end opens with a random challenge, and answers the other's with an HMAC-SHA256 of its own
role and both challenges. The challenges keep a recorded answer from serving twice, and the role
keeps an end's answer from being played back to it. Commands and events follow only after that.
"""

import hmac
import secrets
import struct
from enum import Enum
from typing import Final

from exchange.commands import LINK_VERSION

_MAGIC: Final = b"SBLINK"
_NONCE_SIZE: Final = 32
_CHALLENGE: Final = struct.Struct(f">{len(_MAGIC)}sH{_NONCE_SIZE}s")
"""Magic, link version, nonce."""

SIZE: Final = _CHALLENGE.size + 32
"""The challenge and the answer: all that is ever kept from an end that has proved nothing."""


class HandshakeError(Exception):
    """The other end is not a process of this venue. The message says how that showed."""


class Role(Enum):
    CORE = b"core"
    GATEWAY = b"gateway"


class Handshake:
    """One end of one connection. Owns no socket and no clock."""

    def __init__(self, role: Role, secret: str) -> None:
        self.is_done = False
        """Whether the other end has proved itself."""
        self._role = role
        self._key = secret.encode()
        self._nonce = secrets.token_bytes(_NONCE_SIZE)
        self._other_nonce = b""
        self._received = b""
        self._output = _CHALLENGE.pack(_MAGIC, LINK_VERSION, self._nonce)

    def take_output(self) -> bytes:
        output, self._output = self._output, b""
        return output

    def receive(self, data: bytes) -> bytes:
        """Return what follows the handshake, which is nothing until it is done."""
        missing = SIZE - len(self._received)
        self._received += data[:missing]
        if not _MAGIC.startswith(self._received[: len(_MAGIC)]):
            raise HandshakeError("it does not speak the link protocol")
        if not self._other_nonce and len(self._received) >= _CHALLENGE.size:
            self._answer_challenge()
        if len(self._received) < SIZE:
            return b""
        other = Role.GATEWAY if self._role is Role.CORE else Role.CORE
        if not hmac.compare_digest(self._received[_CHALLENGE.size :], self._proof(other)):
            raise HandshakeError(
                "it holds another link secret: start every process on the same data directory"
            )
        self.is_done = True
        return data[missing:]

    def _answer_challenge(self) -> None:
        _, version, nonce = _CHALLENGE.unpack_from(self._received)
        if version != LINK_VERSION:
            raise HandshakeError(
                f"its link version is {version}, not {LINK_VERSION}: run one release throughout"
            )
        self._other_nonce = nonce
        self._output += self._proof(self._role)

    def _proof(self, role: Role) -> bytes:
        """The prover's own nonce comes first."""
        own, other = self._nonce, self._other_nonce
        nonces = own + other if role is self._role else other + own
        return hmac.digest(self._key, role.value + nonces, "sha256")
