"""What is over can be freed. Only the compiled build hides anything from the collector."""

import gc
from contextlib import contextmanager
from datetime import date

import pytest

from exchange.config.loading import parse_config
from exchange.core.memory import let_go
from exchange.engine.auctions.auction import Auction
from exchange.engine.market import Market
from exchange.obligations.reports import make_reports
from exchange.sequencer.sessions import resume_session, start_session
from fuzz.targets import TARGETS
from support.fix import order_text
from support.market import FIX_CONFIG
from support.recorded import Recorded


@contextmanager
def newcomers():
    """Yield a function that lists the objects of a class that were made since, and still live."""
    thresholds = gc.get_threshold()
    gc.set_threshold(700, 10, 10)  # A command that an earlier test ran may have left the core's.
    gc.collect()
    gc.freeze()

    def find(kind):
        gc.collect()
        return [each for each in gc.get_objects() if type(each) is kind]

    try:
        yield find
    finally:
        gc.unfreeze()
        gc.set_threshold(*thresholds)


@pytest.mark.parametrize("name", ["core", "rulebooks", "topaz"])
def test_nothing_outlives_a_market_that_is_let_go(name):
    with newcomers() as alive:
        for seed in range(3):
            TARGETS[name].run(TARGETS[name].input_for(seed))
        markets = alive(Market)
        while markets:
            let_go(markets.pop())

        assert (len(alive(Market)), len(alive(Auction))) == (0, 0)


def traded(folder):
    session = Recorded(folder, FIX_CONFIG)
    session.quote("PMM", (10, "0.95"), (10, "1.10"))
    session.fix("FA", order_text("GTC", t59=1))
    session.buy("B", 1, "1.10")
    return session.save()


def test_venue_keeps_one_market_from_day_to_day(tmp_path):
    traded(tmp_path / "sessions" / "0001-2027-01-04")
    with newcomers() as alive:
        sequencer = start_session(tmp_path, parse_config(FIX_CONFIG), date(2027, 1, 4))
        for day in (5, 6, 7):
            config = parse_config(FIX_CONFIG.replace("01-04", f"01-0{day}"))
            sequencer = resume_session(tmp_path, config, sequencer, date(2027, 1, day))
        sequencer.close()

        assert alive(Market) == [sequencer.core.venue.market]
    assert list(sequencer.core.venue.ports["fix-FA"].open_orders) == [b"GTC"]


def test_report_keeps_no_market(tmp_path):
    folders = traded(tmp_path)
    with newcomers() as alive:
        make_reports(folders * 2)

        assert alive(Market) == []
