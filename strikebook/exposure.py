"""Keeps the demo's logins, which are public, off any address that other machines can reach."""

import socket
from ipaddress import ip_address

from exchange.config.checks import ConfigError
from exchange.config.credentials import PasswordHash, is_fix, plain_password
from exchange.config.schema import Config, Port
from strikebook.settings import read_config

_MAX_NAMED = 4


def refuse_exposed_demo_logins(config: Config) -> None:
    host = config.network.host
    if _is_private(host):
        return
    demo = read_config(None)
    names = [f"{port.protocol} {port.user}" for port in config.ports if _is_public(port, demo)]
    if names:
        more = f" and {len(names) - _MAX_NAMED} more" if len(names) > _MAX_NAMED else ""
        raise ConfigError(
            f"anyone who can reach {host or '0.0.0.0'} could use the demo's passwords to log in as"
            f" {', '.join(names[:_MAX_NAMED])}{more}. Give those ports passwords of their own, or"
            " add --allow-demo-passwords (STRIKEBOOK_ALLOW_DEMO_PASSWORDS=1)"
        )


def _is_private(host: str) -> bool:
    try:
        return ip_address(socket.gethostbyname(host)).is_loopback
    except (OSError, UnicodeError):
        return True  # Nothing can listen there, and the attempt will say so.


def _is_public(port: Port, demo: Config) -> bool:
    """Whether it has a password of the demo's, or is one of the demo's logins that need none."""
    if port.password or port.password_env or port.password_hash:
        known = {each.password for each in demo.ports if each.password}
        if port.password_hash:
            hashed = PasswordHash.parse(port.password_hash)
            return any(hashed.matches(password.encode()) for password in known)
        fold = str if is_fix(port) else str.upper  # SoupBinTCP ignores case.
        return fold(plain_password(port)) in map(fold, known)
    return any(
        each.user.upper() == port.user.upper() and not each.password
        for each in demo.ports_for(port.protocol)
    )
