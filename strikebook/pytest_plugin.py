"""The `strikebook_venue` fixture.

pytest loads this module in every project that has Strikebook installed, so it imports the rest of
the package only once a test asks for a venue.
"""

import inspect
import sys
from collections.abc import Generator, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pytest

if TYPE_CHECKING:
    from strikebook.testing import LocalVenue

_SETTINGS = ("config", "clock", "patience", "rules")


def pytest_configure(config: pytest.Config) -> None:
    config.addinivalue_line(
        "markers",
        "strikebook(config=None, clock=None, patience=10, rules=None): set up strikebook_venue with"
        " a configuration (a path, or TOML text), a 'real' or 'manual' clock, the seconds to wait,"
        " or the rulebook: 'mrx', 'gemx', 'topaz' or 'nom'",
    )


@pytest.fixture
def strikebook_config() -> Path | str | None:
    """The configuration of strikebook_venue. Override it to return a path, or TOML text."""
    return None


@pytest.fixture
def strikebook_rules() -> str | None:
    """The rulebook of strikebook_venue. Override it, or parametrize a test by it."""
    return None


@pytest.fixture
def strikebook_venue(
    request: pytest.FixtureRequest,
    strikebook_config: Path | str | None,
    strikebook_rules: str | None,
    tmp_path_factory: pytest.TempPathFactory,
) -> Iterator["LocalVenue"]:
    """An options exchange of this test's own, on free ports. Its clock moves by `advance`."""
    from strikebook.testing import LocalVenue
    from strikebook.venue import VenueError

    settings: dict[str, Any] = {"config": strikebook_config, "rules": strikebook_rules}
    settings |= _marked_settings(request.node)
    home = tmp_path_factory.mktemp("strikebook")
    try:
        venue = LocalVenue(home, root=request.config.rootpath, **settings)
        venue.start()
    except VenueError as error:
        raise pytest.fail.Exception(str(error), pytrace=False) from None
    yield venue
    venue.stop()


def _marked_settings(test: pytest.Item) -> dict[str, Any]:
    """A test's own marker outranks its class's and its module's, setting by setting."""
    settings: dict[str, Any] = {}
    for marker in test.iter_markers("strikebook"):
        if marker.args or marker.kwargs.keys() - _SETTINGS:
            names = ", ".join(f"{name}=" for name in _SETTINGS)
            pytest.fail(f"the strikebook marker takes only {names}", pytrace=False)
        settings = dict(marker.kwargs) | settings
    return settings


def _venues_of(test: pytest.Item) -> list["LocalVenue"]:
    """Include those from a project's own fixtures."""
    testing = sys.modules.get("strikebook.testing")
    if testing is None:
        return []
    values = (getattr(test, "funcargs", None) or {}).values()
    return list(dict.fromkeys(each for each in values if isinstance(each, testing.LocalVenue)))


@pytest.hookimpl
def pytest_pyfunc_call(pyfuncitem: pytest.Function) -> bool | None:
    """Run an async test that has a venue, if no plugin for async tests has taken it."""
    test = pyfuncitem.obj
    if not (inspect.iscoroutinefunction(test) and _venues_of(pyfuncitem)):
        return None
    import asyncio

    wanted = inspect.signature(test).parameters
    asyncio.run(test(**{n: value for n, value in pyfuncitem.funcargs.items() if n in wanted}))
    return True


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_makereport(item: pytest.Item) -> Generator[None, Any, None]:
    report = (yield).get_result()
    if report.failed:
        for venue in _venues_of(item):
            report.sections.append(("Strikebook's log", f"{venue.log}Data is in {venue.data_dir}"))
