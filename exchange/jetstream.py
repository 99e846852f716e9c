"""Connecting to the NATS cluster that `venue.journal` names. No message here quotes a credential.

Import this only for a replicated journal: nats-py is an optional extra.
"""

import asyncio
import re
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager, suppress
from typing import Final, TypeVar

import structlog

from exchange.config.checks import ConfigError

try:
    from nats.aio.client import Client
    from nats.errors import Error
except ImportError:
    raise ConfigError(
        "venue.journal names a NATS cluster, which needs: pip install 'strikebook[cluster]'"
    ) from None

REPLICAS: Final = 3
REQUEST_SECONDS: Final = 1.0
TROUBLE: Final = (Error, OSError)
"""What a call raises while a node or the quorum is missing. A timeout is an `OSError`."""

_RETRY_SECONDS: Final = 0.1
_CREDENTIALS: Final = re.compile(r"(?<=://)[^/\s]*@")
_Result = TypeVar("_Result")

log = structlog.get_logger()


def in_words(error: BaseException) -> str:
    return _CREDENTIALS.sub("", str(error) or type(error).__name__)


@asynccontextmanager
async def connected(journal: str) -> AsyncIterator[Client]:
    """Wait for any of the servers, and move to another whenever that one is lost.

    Nothing is held for later while there is none: a publish raises one of `TROUBLE`.
    """
    client, complaints = Client(), set[str]()

    async def complain(error: Exception) -> None:
        if (why := in_words(error)) not in complaints:
            complaints.add(why)
            log.warning("trouble with NATS", why=why)

    async def recovered() -> None:
        complaints.clear()
        log.info("connected to NATS again")

    await client.connect(
        [url.strip() for url in journal.split(",")],
        error_cb=complain,
        reconnected_cb=recovered,
        connect_timeout=2,
        max_reconnect_attempts=-1,
        reconnect_time_wait=_RETRY_SECONDS,  # type: ignore[arg-type]
        ping_interval=1,
        max_outstanding_pings=3,
        pending_size=0,
    )
    try:
        yield client
    finally:
        with suppress(*TROUBLE):
            await asyncio.wait_for(client.close(), REQUEST_SECONDS)


async def patiently(what: str, attempt: Callable[[], Awaitable[_Result]]) -> _Result:
    """Try until it works, and log each new reason why it does not."""
    last = ""
    while True:
        try:
            return await attempt()
        except TROUBLE as error:
            if (why := in_words(error)) != last:
                log.warning(f"waiting for NATS to {what}", why=why)
            last = why
        await asyncio.sleep(_RETRY_SECONDS)
