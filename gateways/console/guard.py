"""What keeps another site from acting through a user's browser."""

import os
from ipaddress import ip_address
from typing import Final
from urllib.parse import urlsplit

from aiohttp import web

HOSTS_VARIABLE: Final = "STRIKEBOOK_CONSOLE_HOSTS"
HEADERS: Final = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self';"
        " img-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none';"
        " require-trusted-types-for 'script'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cache-Control": "no-store",
}


class Refused(Exception):
    """The message is for the user."""

    def __init__(self, status: int, message: str) -> None:
        super().__init__(message)
        self.status = status


class Guard:
    def __init__(self, configured_host: str) -> None:
        more = os.environ.get(HOSTS_VARIABLE, "").replace(",", " ").split()
        self._names = {name.lower() for name in ("localhost", configured_host, *more)}

    def check(self, request: web.Request) -> None:
        host = request.headers.get("Host", "").lower()
        if not self._is_ours(host):
            raise Refused(403, f"open the console by its address, or name it in {HOSTS_VARIABLE}")
        origin = request.headers.get("Origin", "").lower()
        needs_origin = request.method == "POST" or origin
        is_foreign = needs_origin and origin not in (f"http://{host}", f"https://{host}")
        # A link may lead to the page itself, but to nothing else.
        is_linked = request.headers.get("Sec-Fetch-Site") in ("cross-site", "same-site")
        if is_foreign or (is_linked and request.path != "/"):
            raise Refused(403, "the console takes requests only from its own page")

    def _is_ours(self, host: str) -> bool:
        """Whoever owns a name can point it at us (DNS rebinding). Nobody can rebind an address."""
        try:
            name = urlsplit(f"//{host}").hostname or ""
            return name in self._names or bool(ip_address(name))
        except ValueError:
            return False
