import os

import pytest

from strikebook.settings import is_compiled
from support.market import FIX_CONFIG, Market
from support.running import RunningVenue


def pytest_addoption(parser):
    parser.addoption("--one-seed", action="store_true", help="run random tests with seed 0 only")


def pytest_collection_modifyitems(config, items):
    def seed(item):
        return item.callspec.params.get("seed", 0) if hasattr(item, "callspec") else 0

    if config.getoption("--one-seed"):
        items[:] = [item for item in items if not seed(item)]


def pytest_configure():
    """`make test` says which build it means to test, so that neither passes for the other."""
    expected = os.environ.get("STRIKEBOOK_EXPECT")
    found = "compiled" if is_compiled() else "plain"
    if expected not in (None, found):
        raise pytest.UsageError(f"expected the {expected} build, but the {found} one is imported")


@pytest.fixture
def market():
    return Market()


@pytest.fixture
def fix_market():
    return Market(FIX_CONFIG)


@pytest.fixture
def fix_venue(stopped_venue):
    stopped_venue.config = FIX_CONFIG
    return stopped_venue.start()


@pytest.fixture
def stopped_venue(tmp_path):
    """A venue to configure and then start."""
    venue = RunningVenue(tmp_path)
    yield venue
    venue.clean_up()


@pytest.fixture
def venue(stopped_venue):
    return stopped_venue.start()
