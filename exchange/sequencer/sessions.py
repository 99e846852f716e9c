"""Which session a venue is in: the one that it was in, or the next."""

import secrets
import shutil
import string
from datetime import date, datetime, time, timedelta
from pathlib import Path
from time import time_ns

import msgspec
import structlog

from exchange.commands import Command, Kind, OpenSession
from exchange.config.calendar import business_day_from
from exchange.config.checks import ConfigError
from exchange.config.listing import EASTERN, make_listing
from exchange.config.schema import Config
from exchange.core.memory import let_go
from exchange.core.overnight import carry
from exchange.engine.day import MINUTE_NS, SCHEDULE
from exchange.sequencer.sequencer import Sequencer
from exchange.storage.folders import latest_session, next_session, sessions_in
from exchange.verbs import EndSession

log = structlog.get_logger()


def start_session(data_dir: Path, config: Config, today: date) -> Sequencer:
    """Continue the stored session, unless it has ended or the trade date has moved on."""
    folder = latest_session(data_dir)
    if folder is None:
        opening = plan_session(config, _first_open_day(config, config.venue.trade_date or today))
        if not any(each.expirations for each in opening.listing.classes):
            raise ConfigError(f"classes: every expiration is before {opening.trade_date}")
        return _begin(data_dir, config, opening)
    return resume_session(data_dir, config, Sequencer(folder, config.venue.sync), today)


def resume_session(data_dir: Path, config: Config, previous: Sequencer, today: date) -> Sequencer:
    """Return `previous`, or close it and return the session that follows it."""
    try:
        previous.submit(b"")  # The close may have come while the venue was down.
        trade_date = _next_trade_date(previous, config, today)
    except BaseException:
        previous.close()
        raise
    if trade_date is None:
        return previous
    return _succeed(data_dir, config, previous, plan_session(config, trade_date))


def is_next_session_due(sequencer: Sequencer) -> bool:
    venue = sequencer.core.venue
    if not (venue.has_ended and venue.opening.next_start_ns):
        return False
    return (venue.clock.epoch_ns if venue.is_manual else time_ns()) >= venue.opening.next_start_ns


def roll_over(data_dir: Path, config: Config, previous: Sequencer) -> Sequencer:
    """Begin the next day of a venue that has been left running."""
    venue = previous.core.venue
    opening = plan_session(config, _first_open_day(config, venue.opening.next_trade_date))
    if venue.is_manual:
        opening.start_ns, opening.advance_to_ns = venue.opening.next_start_ns, venue.clock.epoch_ns
    return _succeed(data_dir, config, previous, opening)


def plan_session(config: Config, trade_date: date) -> OpenSession:
    """The name's random end keeps a client from resuming in a session that only looks the same."""
    settings, following = config.venue, trade_date + timedelta(1)
    name = f"{trade_date:%y%m%d}" + "".join(
        secrets.choice(string.ascii_uppercase) for _ in range(4)
    )
    opening = OpenSession(name, make_listing(config, trade_date), following, _at(trade_date))
    opening.offers_complex = True
    opening.id_multiplier = 1 << 29 | secrets.randbits(29) | 1
    if settings.hours == "exchange":
        opening.next_trade_date = business_day_from(following, settings.closed_on)
        opening.next_start_ns = _at(opening.next_trade_date) + SCHEDULE["O"] * MINUTE_NS
    if settings.clock == "manual":
        usual_start = time(7) if settings.hours == "exchange" else time(10)
        opening.start_ns = _at(trade_date, settings.start_time or usual_start)
    return opening


def _at(day: date, moment: time = time.min) -> int:
    return round(datetime.combine(day, moment, EASTERN).timestamp() * 1000) * 1_000_000


def _first_open_day(config: Config, day: date) -> date:
    """Under Rule 700 it is a business day and, by a real clock, one that is not over."""
    settings = config.venue
    if settings.hours == "always":
        return day
    day = business_day_from(day, settings.closed_on)
    while settings.clock == "real" and _at(day) + SCHEDULE["C"] * MINUTE_NS <= time_ns():
        day = business_day_from(day + timedelta(1), settings.closed_on)
    return day


def _next_trade_date(previous: Sequencer, config: Config, today: date) -> date | None:
    """Return None to stay in the stored session."""
    venue, settings = previous.core.venue, config.venue
    stored = venue.opening.listing
    follows_today = settings.trade_date is None and (venue.has_ended or settings.follow_today)
    wanted = settings.trade_date or (today if follows_today else stored.trade_date)
    if stored.hours == "exchange":  # It moves on from its configured date by itself.
        wanted = max(
            wanted, venue.opening.next_trade_date if venue.has_ended else stored.trade_date
        )
    elif settings.trade_date is None:
        wanted = max(wanted, stored.trade_date)
    if venue.has_ended or wanted > stored.trade_date:
        return _first_open_day(config, wanted)
    if changed := make_listing(config, wanted).differences(stored):
        rules = f' (rules = "{stored.rules}")' if "rules" in changed else ""
        raise ConfigError(
            f"the configuration's {' and '.join(changed)} differ from those of the session in"
            f" {previous.folder}, which is still open. Start with the old configuration{rules} and"
            " run `strikebook ops end-session` first, or give another --data-dir"
        )
    return None


def _succeed(
    data_dir: Path, config: Config, previous: Sequencer, opening: OpenSession
) -> Sequencer:
    try:
        if not previous.core.venue.has_ended:
            ending = Command(Kind.OPERATION, payload=msgspec.json.encode(EndSession()))
            previous.submit(ending.encode())
        previous.write_snapshot()
    finally:
        previous.close()
    opening.carried = carry(previous.core.venue)
    begun = _begin(data_dir, config, opening)
    let_go(previous.core.venue.market)
    return begun


def _begin(data_dir: Path, config: Config, opening: OpenSession) -> Sequencer:
    log.info("new session", session=opening.session, trade_date=str(opening.trade_date))
    begun = Sequencer.create(next_session(data_dir, opening.trade_date), opening, config.venue.sync)
    delete_old_sessions(data_dir, config.venue.keep_sessions)
    return begun


def delete_old_sessions(data_dir: Path, keep: int | None) -> None:
    """What they left to later days is in the next session's first record."""
    for folder in sessions_in(data_dir)[:-keep] if keep else ():
        log.info("deleting an old session", folder=folder.name)
        try:
            shutil.rmtree(folder)
        except OSError as error:
            log.warning("cannot delete an old session", why=str(error))
