"""The venue under each rulebook."""

from functools import cache
from pathlib import Path

from exchange.config.loading import parse_config
from exchange.config.rulebooks import RULEBOOKS
from exchange.config.schema import Config
from support.market import configured

NAMES = tuple(RULEBOOKS)
_MRX = Path(__file__).with_name("venue.toml").read_text()
_SERIES_ONLY = "".join(line for line in _MRX.splitlines(True) if not line.startswith("spread-"))
_MAKERS_OTTO = '{ protocol = "otto", user = "MM", password = "secret", firms = ["MM"] },\n'


def _with(text: str, *additions: tuple[str, str]) -> str:
    for place, more in additions:
        assert text.count(place) == 1, place
        text = text.replace(place, place + more)
    return text


# With ticks of a nickel, most of the clients' prices are hidden ones.
_NICKELS = _with(_SERIES_ONLY, ("ports = [\n", _MAKERS_OTTO)).replace('"penny"', '"standard"')
_VENUES = {
    "mrx": _MRX,
    "gemx": _with(
        _SERIES_ONLY,
        ("occ = 101", ", risk = { sister_purges = true, max_purges = 5 }"),
        (
            "occ = 201",
            ", risk = { sister_rates = true, max_orders = 500, cancel_on_breach = true }",
        ),
    ),
    "topaz": _with(
        _NICKELS,
        ('"standard"', ", penny_orders = true"),
        ("occ = 101", ', preferred_id = "MMM", takes_directed_orders = true'),
    ),
    "nom": _NICKELS.replace('"otto", user = "MM"', '"otto", quo = true, user = "MM"'),
}


def rules_of(seed: int) -> str:
    return NAMES[seed % len(NAMES)]


@cache
def config_under(rules: str) -> Config:
    return parse_config(configured(_VENUES[rules], f'rules = "{rules}"'))
