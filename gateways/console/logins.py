"""Who is at the console: a member, by one of its ports' passwords, or operations, by the token."""

import asyncio
import hmac
import secrets
import time
from collections import OrderedDict
from dataclasses import dataclass, field
from pathlib import Path
from typing import Final

from exchange.access import OPERATIONS_TOKEN, ensure_secret, given_token
from exchange.commands import port_name
from exchange.config.schema import Config, Port
from gateways.admission import FailedLogins, Password
from gateways.console.guard import Refused

MAX_LOGINS: Final = 64
"""For each user. One more ends the oldest."""
LIFETIME_SECONDS: Final = 12 * 3600
OPERATIONS: Final = "operations"
_TRADING: Final = ("otto", "fix", "sqf")


@dataclass(frozen=True)
class Login:
    user: str
    """A port's name, or `OPERATIONS`."""
    member: str = ""
    firms: tuple[str, ...] = ()
    """Those for which it may enter orders. A drop copy's login has none, and only looks."""
    may_kill: bool = False
    csrf: str = field(default_factory=secrets.token_urlsafe)
    since: float = field(default_factory=time.monotonic)


def members_by_firm(config: Config) -> dict[str, str]:
    return {firm: each.name for each in config.members for firm in each.badges + each.mnemonics}


class Logins:
    def __init__(self, config: Config, data_dir: Path) -> None:
        self._members = members_by_firm(config)
        ports = sorted(config.ports, key=lambda port: port.protocol not in _TRADING)
        self._passwords = [
            (port, Password(port))
            for port in ports
            if port.password or port.password_hash or port.password_env
        ]
        tokens = (given_token(), ensure_secret(data_dir / OPERATIONS_TOKEN))
        self._tokens = [token.encode() for token in tokens if token]
        self._failures = FailedLogins(config.limits.failed_logins)
        self._one_at_a_time = asyncio.Lock()
        self._by_cookie: OrderedDict[str, Login] = OrderedDict()
        self._ports = {port_name(port.protocol, port.user): port for port in config.ports}

    def find(self, cookie: str, source: str) -> Login | None:
        """A port's `allowed_sources` hold for every request, and not only for the first."""
        login = self._by_cookie.get(cookie)
        if login is None or time.monotonic() - login.since >= LIFETIME_SECONDS:
            return None
        return login if login.user == OPERATIONS or self._ports[login.user].allows(source) else None

    def end(self, cookie: str) -> None:
        self._by_cookie.pop(cookie, None)

    async def begin(self, source: str, user: str, password: str) -> tuple[str, Login]:
        """Return the cookie too. Without a user, the password is the token."""
        name, given = user.upper() or OPERATIONS, password.encode(errors="replace")
        async with self._one_at_a_time:  # Or guesses could pile up behind a slow hash.
            if self._failures.bars(source, name, time.monotonic_ns()):
                raise Refused(429, "too many failed logins from this address: wait a minute")
            login = await self._as_member(source, name, given) if user else self._as_staff(given)
            if login is None:
                self._failures.failed(source, name, time.monotonic_ns())
                raise Refused(401, f"the {'user or password' if user else 'token'} is wrong")
        self._failures.succeeded(source, name)
        own = [cookie for cookie, each in self._by_cookie.items() if each.user == login.user]
        if len(own) >= MAX_LOGINS:
            self.end(own[0])
        cookie = secrets.token_urlsafe()
        self._by_cookie[cookie] = login
        return cookie, login

    def _as_staff(self, given: bytes) -> Login | None:
        is_right = any(hmac.compare_digest(given, token) for token in self._tokens)
        return Login(OPERATIONS) if is_right else None

    async def _as_member(self, source: str, user: str, given: bytes) -> Login | None:
        for port, password in self._passwords:
            is_candidate = port.user.upper() == user and port.allows(source)
            if is_candidate and (
                password.matches(given) if password.is_known else await password.learn(given)
            ):
                return self._login_for(port)
        return None

    def _login_for(self, port: Port) -> Login:
        members = {self._members[firm] for firm in port.firms}
        if len(members) > 1:
            raise Refused(403, "this port serves several members: use one of a single member's")
        trades = port.protocol in _TRADING
        name = port_name(port.protocol, port.user)
        return Login(name, members.pop(), port.firms if trades else (), trades and port.kill_switch)
