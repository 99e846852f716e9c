"""A rulebook chosen from outside the file: for the demo, the fixture and the load test."""

from pathlib import Path

import pytest

from exchange.config.checks import ConfigError, find_mistakes
from exchange.config.loading import load_config
from exchange.config.rulebooks import RULEBOOKS
from strikebook import Venue, VenueError
from strikebook.cli.load import _broker
from strikebook.cli.run import Rules
from strikebook.endpoints import Endpoints, listeners_for, planned_addresses
from strikebook.settings import default_data_dir, read_config, shipped
from strikebook.testing import LocalVenue
from support.market import CONFIG, configured

TESTING = shipped("testing.toml")


def written(tmp_path, config):
    (tmp_path / "venue.toml").write_text(config)
    return tmp_path / "venue.toml"


def test_every_rulebook_can_be_chosen_for_both_shipped_venues():
    assert list(Rules) == list(RULEBOOKS)
    for rules in RULEBOOKS:
        for path in (None, TESTING):
            config = read_config(path, rules)
            assert (config.venue.rules, list(find_mistakes(config))) == (rules, [])


def test_shipped_venues_elect_the_rulebooks_features_and_a_users_file_does_not(tmp_path):
    topaz = read_config(None, "topaz")
    assert [each.underlying for each in topaz.classes if each.penny_orders] == ["CRUMB"]
    assert [m.backup_pmm for m in topaz.members if m.takes_directed_orders] == [("MINE",)]
    assert [(p.user, p.firms) for p in read_config(TESTING, "nom").ports if p.quo] == [
        ("QUO", ("CMM",))
    ]
    assert read_config(TESTING, "mrx") == load_config(TESTING)

    copy = written(tmp_path, TESTING.read_text())
    assert read_config(copy, "topaz") == load_config(copy, "topaz")


def test_chosen_rules_set_the_defaults_and_judge_the_file(tmp_path):
    assert load_config(TESTING, "topaz").timers.auction_ms == 1000
    path = written(tmp_path, configured(venue='rules = "topaz"', mm1='backup_pmm = ["MM1"]'))
    with pytest.raises(ConfigError, match="NOM has no Back-Up"):
        load_config(path, "nom")
    with pytest.raises(VenueError, match="one of mrx, gemx, topaz, nom, not 'ise'"):
        LocalVenue(tmp_path, rules="ise")


def test_each_choice_has_a_data_directory():
    choices = ((None, None), (None, "mrx"), (None, "nom"), (Path("my.toml"), "mrx"))
    assert [default_data_dir(*each).name for each in choices] == [
        "demo", "demo", "demo-nom", "my-mrx",
    ]  # fmt: skip


@pytest.mark.parametrize("partitions", [1, 3])
def test_spread_feed_has_no_ports_and_the_others_keep_their_numbers(partitions):
    whole, less = listeners_for(partitions), listeners_for(partitions, RULEBOOKS["gemx"].streams)

    assert less == {name: each for name, each in whole.items() if not name.startswith("spread-")}
    assert len(whole) - len(less) == 4 * 4 * partitions


def port(user, firm, more=""):
    login = f'user = "{user}"\npassword = "secret"\nfirms = ["{firm}"]'
    return f'[[ports]]\nprotocol = "otto"\n{login}\n{more}\n'


@pytest.mark.parametrize(
    ("rules", "quo", "chosen"), [("mrx", "", "MM1"), ("topaz", "", "A"), ("nom", "quo = true", "A")]
)
def test_load_test_takes_a_login_whose_orders_may_rest(tmp_path, rules, quo, chosen):
    endpoints = Endpoints.at(planned_addresses("127.0.0.1", 18_000), rules)
    head = CONFIG.partition("[[ports]]")[0] + port("FIRST", "MM1", quo)
    endpoints.config = str(written(tmp_path, head + port("SECOND", "A")))
    assert _broker(Venue(endpoints), "otto", "XYZ").firm == chosen

    written(tmp_path, head)
    if chosen != "MM1":
        with pytest.raises(ValueError, match="no otto login may rest orders in XYZ"):
            _broker(Venue(endpoints), "otto", "XYZ")
