"""Ports' passwords and the venue's certificate: how they are given, and what can be wrong."""

import hashlib
import hmac
import os
import re
import secrets
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, Self

from exchange.config.schema import Config, Network, Port

if TYPE_CHECKING:
    from ssl import SSLContext

SOUP_PASSWORD_LENGTH = 10
FIX_PASSWORD_LENGTH = 64

_COST = 14
"""Of scrypt, as a power of two: 16 MB of memory."""
_HASH = re.compile(r"scrypt:(soup|fix):(1[0-7]):([0-9a-f]{32}):([0-9a-f]{64})")
_CERTIFICATE = re.compile(r"-----BEGIN CERTIFICATE-----[^-]+-----END CERTIFICATE-----")
_VARIABLE = re.compile(r"[A-Za-z_][A-Za-z0-9_]*")


class PasswordHash(NamedTuple):
    """Written `scrypt:soup|fix:COST:SALT:KEY`. SoupBinTCP ignores case, so its hashes do too."""

    is_for_fix: bool
    cost: int
    salt: bytes
    key: bytes

    @classmethod
    def of(cls, password: str, is_for_fix: bool, cost: int = _COST) -> Self:
        if fault := find_password_fault(password, is_for_fix):
            raise ValueError(f"the password {fault}")
        blank = cls(is_for_fix, cost, secrets.token_bytes(16), b"")
        return blank._replace(key=blank._derive(password.encode()))

    @classmethod
    def parse(cls, text: str) -> Self:
        """The error does not repeat the text, which may be a password in the wrong setting."""
        if not (parts := _HASH.fullmatch(text)):
            raise ValueError("this is not what `strikebook hash-password` prints")
        return cls(parts[1] == "fix", int(parts[2]), *map(bytes.fromhex, parts.group(3, 4)))

    def __str__(self) -> str:
        family = "fix" if self.is_for_fix else "soup"
        return f"scrypt:{family}:{self.cost}:{self.salt.hex()}:{self.key.hex()}"

    def matches(self, given: bytes) -> bool:
        """Slow by design. Other threads run meanwhile."""
        return hmac.compare_digest(self._derive(given), self.key)

    def _derive(self, password: bytes) -> bytes:
        password = password if self.is_for_fix else password.upper()
        return hashlib.scrypt(
            password, salt=self.salt, n=1 << self.cost, r=8, p=1, maxmem=1 << 28, dklen=32
        )


def is_fix(port: Port) -> bool:
    return port.protocol.startswith("fix")


def plain_password(port: Port) -> str:
    """Return the password from the file or the environment; "" if it is in neither."""
    return os.environ.get(port.password_env, "") if port.password_env else port.password


def find_password_fault(password: str, is_for_fix: bool) -> str:
    """Say, without repeating it, why no login could carry this password."""
    if not password:
        return "is empty"
    if not re.fullmatch(r"[!-~]+", password):
        return "must be ASCII characters, without spaces"
    login, room = (
        ("FIX", FIX_PASSWORD_LENGTH) if is_for_fix else ("SoupBinTCP", SOUP_PASSWORD_LENGTH)
    )
    if len(password) > room:
        return f"is too long: a {login} login has room for {room} characters"
    return ""


def server_context(network: Network) -> "SSLContext":
    """Raise OSError if the certificate and its key cannot be used."""
    import ssl  # The core reads this module, and has no use for TLS.

    assert network.tls_certificate is not None
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.minimum_version = ssl.TLSVersion.TLSv1_2
    context.options |= ssl.OP_NO_RENEGOTIATION
    # With a passphrase of our own, OpenSSL fails on an encrypted key instead of prompting.
    context.load_cert_chain(network.tls_certificate, network.tls_key, password="")
    return context


def client_context(network: Network, protocol: str) -> "SSLContext | None":
    """Trust the venue's own certificate alone, under any name; None for a port without TLS."""
    if protocol not in network.tls:
        return None
    import ssl

    assert network.tls_certificate is not None
    first = _CERTIFICATE.search(Path(network.tls_certificate).read_text("latin-1"))
    if first is None:
        raise ValueError(f"{network.tls_certificate} holds no PEM certificate")
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.check_hostname = False
    context.verify_flags |= ssl.VERIFY_X509_PARTIAL_CHAIN
    context.load_verify_locations(cadata=first[0])
    return context


def find_mistakes(config: Config) -> Iterator[str]:
    """Those in the file itself. Clients read it too, without the venue's variables and key."""
    for index, port in enumerate(config.ports):
        yield from _check_port(f"ports[{index}]", port)
        if port.password_hash and port not in config.ports_for_people(port.protocol):
            yield f"ports[{index}].password_hash: a simulated trader needs password or password_env"
    network = config.network
    if network.tls and not network.tls_certificate:
        yield "network.tls: give tls_certificate too"
    if not network.tls and (network.tls_certificate or network.tls_key):
        yield 'network.tls: name the ports that use the certificate, such as ["otto", "fix"]'


def _check_port(place: str, port: Port) -> Iterator[str]:
    given = [name for name in ("password", "password_hash", "password_env") if getattr(port, name)]
    if len(given) > 1:
        yield f"{place}: give only one of {' and '.join(given)}"
    if not given and not is_fix(port):
        yield f"{place}: password is missing; give password, password_hash or password_env"
    if port.password_env and not _VARIABLE.fullmatch(port.password_env):
        yield f"{place}.password_env: give a variable's name, of letters, digits and underscores"
    if port.password_hash:
        try:
            if PasswordHash.parse(port.password_hash).is_for_fix != is_fix(port):
                command = f"strikebook hash-password {port.protocol}"
                yield f"{place}.password_hash: it is another protocol's; use `{command}`"
        except ValueError as error:
            yield f"{place}.password_hash: {error}"


def find_missing(config: Config, protocol: str | None = None) -> Iterator[str]:
    """What this machine lacks to serve the ports of one protocol, or of all."""
    for index, port in enumerate(config.ports):
        if port.password_env and protocol in (None, port.protocol):
            fault = find_password_fault(plain_password(port), is_fix(port))
            fault = fault if port.password_env in os.environ else "is not set"
            if fault:
                yield f"ports[{index}].password_env: the variable {port.password_env} {fault}"
    if config.network.tls and protocol in (None, *config.network.tls):
        yield from _check_certificate(config.network)


def _check_certificate(network: Network) -> Iterator[str]:
    for setting in ("tls_certificate", "tls_key"):
        if path := getattr(network, setting):
            try:
                os.close(os.open(path, os.O_RDONLY))
            except OSError as error:
                yield f"network.{setting}: {path} cannot be read: {error.strerror}"
                return
    try:
        server_context(network)
    except OSError:
        yield "network: give a PEM tls_certificate, and as tls_key its own key, not encrypted"
