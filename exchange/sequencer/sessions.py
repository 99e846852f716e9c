"""Which session a venue starts in: the one it was in, or the next."""

import secrets
import string
from datetime import date
from pathlib import Path

import msgspec
import structlog

from exchange.commands import Command, EndSession, Kind, OpenSession
from exchange.config.checks import ConfigError
from exchange.config.listing import make_listing
from exchange.config.schema import Config
from exchange.sequencer.sequencer import Sequencer
from exchange.storage.folders import latest_session, next_session

log = structlog.get_logger()


def start_session(data_dir: Path, config: Config, today: date) -> Sequencer:
    """Continue the stored session, unless it has ended or the trade date has moved on."""
    folder = latest_session(data_dir)
    if folder is None:
        return _begin(data_dir, config, _next_opening(config, config.venue.trade_date or today))
    previous = Sequencer(folder, config.venue.sync)
    try:
        opening = _successor(previous, config, today)
        if opening is None:
            return previous
        if not previous.core.venue.has_ended:
            previous.submit(
                Command(Kind.OPERATION, payload=msgspec.json.encode(EndSession())).encode()
            )
            previous.write_snapshot()
    except BaseException:
        previous.close()
        raise
    previous.close()
    return _begin(data_dir, config, opening)


def _successor(previous: Sequencer, config: Config, today: date) -> OpenSession | None:
    venue = previous.core.venue
    stored = venue.opening.listing
    moves_on = venue.has_ended or config.venue.follow_today
    trade_date = config.venue.trade_date or max(stored.trade_date, today if moves_on else date.min)
    if venue.has_ended or trade_date > stored.trade_date:
        # Only staff lift a kill switch or change a persistent timeout; the night does not.
        return msgspec.structs.replace(
            _next_opening(config, trade_date),
            blocked_members=tuple(m.name for m in venue.market.members.values() if m.is_blocked),
            timeouts_ms={p.name: p.timeout_ms for p in venue.ports.values() if p.timeout_ms},
        )
    if changed := make_listing(config, trade_date).differences(stored):
        raise ConfigError(
            f"the configuration's {' and '.join(changed)} differ from those of the session in"
            f" {previous.folder}, which is still open. Start with the old configuration and run"
            " `strikebook ops end-session` first, or give another --data-dir"
        )
    return None


def _next_opening(config: Config, trade_date: date) -> OpenSession:
    """The name's random end keeps a client from resuming in a session that only looks the same."""
    suffix = "".join(secrets.choice(string.ascii_uppercase) for _ in range(4))
    return OpenSession(f"{trade_date:%y%m%d}{suffix}", make_listing(config, trade_date))


def _begin(data_dir: Path, config: Config, opening: OpenSession) -> Sequencer:
    log.info("new session", session=opening.session, trade_date=str(opening.trade_date))
    return Sequencer.create(next_session(data_dir, opening.trade_date), opening, config.venue.sync)
