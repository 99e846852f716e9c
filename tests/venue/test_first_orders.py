"""A new user's first Directed Order and first QUO order, from the command line and the examples."""

import subprocess
import sys
from pathlib import Path

import pytest

from strikebook import AuctionType, Venue, VenueError
from strikebook.cli.banner import print_banner
from strikebook.endpoints import Endpoints, planned_addresses
from strikebook.settings import read_config, shipped
from strikebook.testing import LocalVenue

EXAMPLES = Path(__file__).parents[2] / "examples"
CALL = "XYZ270115C00050000"


def run(venue, *words):
    command = [sys.executable, "-P", *map(str, words)]
    done = subprocess.run(
        command, env=venue.environment, capture_output=True, text=True, timeout=60
    )
    return (done.stdout + done.stderr).splitlines()


def order(venue, *words):
    return run(venue, "-m", "strikebook", "order", "buy", 5, CALL, *words)


def endpoints(rules, config=None):
    planned = Endpoints.at(planned_addresses("127.0.0.1", 18_000), rules)
    planned.config = config and str(config)
    return planned


def test_directed_order_names_a_badge_and_is_not_said_to_rest_while_held(tmp_path):
    with LocalVenue(tmp_path, rules="topaz") as venue:
        venue.maker.quote(CALL, "1.00", 50, "1.10", 50)
        for words in (("--direct", "pmm"), ("--protocol", "fix", "--set", "directed_to=PMM")):
            assert order(venue, "1.10", *words, "--wait", 0)[1:] == ["5 still open"]

            held = next(venue.maker.auctions)
            assert (held.is_held, held.quantity, str(held.guarantee)) == (True, 5, "1.10")


def test_directed_order_example(tmp_path):
    command = [sys.executable, EXAMPLES / "directed_order.py", "XYZ"]
    with (
        LocalVenue(tmp_path, rules="topaz", patience=60) as venue,
        venue.sqf("CMM") as other,
        subprocess.Popen(command, env=venue.environment, stdout=subprocess.PIPE, text=True) as user,
    ):
        try:
            assert next(other.auctions).type is AuctionType.PIM
            venue.advance(1)

            assert user.communicate(timeout=60)[0].splitlines() == [
                "BUYR directs 10, guaranteed 1.10",
                "the customer bought 10 at 1.08",
            ]
        finally:
            user.kill()


def test_quo_example_and_a_directed_order_under_nom(tmp_path):
    with LocalVenue(tmp_path, rules="nom") as venue:
        assert run(venue, EXAMPLES / "quo_order.py", "XYZ") == [
            "the offer is rounded to 3.15",  # Up, to the nickel that applies from $3.
            "the market maker sold 10 at 3.15",
        ]
        assert order(venue, "--direct", "PMM") == [
            "strikebook: NOM has no Directed Orders: they need --rules topaz"
        ]


def test_quo_port_is_neither_buyer_nor_seller_and_there_is_no_spread_feed(tmp_path):
    quo = '[[ports]]\nprotocol = "otto"\nuser = "Q"\npassword = "x"\nfirms = ["CMM"]\nquo = true\n'
    config = shipped("testing.toml").read_text().replace("[[ports]]", f"{quo}[[ports]]", 1)
    with LocalVenue(tmp_path, config, rules="nom") as venue:
        assert (venue.buyer.firm, venue.seller.firm) == ("BUYR", "SELR")

        for words in (("capture", "spread-top"), ("export", "trades", "--strategies")):
            assert run(venue, "-m", "strikebook", *words) == [
                "strikebook: the session has no Spread Feed: NOM has no complex orders"
            ]


def test_market_maker_is_named_by_id_badge_or_member(tmp_path):
    text = shipped("testing.toml").read_text()
    (tmp_path / "venue.toml").write_text(text.replace("occ = 102", "occ = 1020"))
    venue = Venue(endpoints("mrx", tmp_path / "venue.toml"))

    assert [venue.preferred_id(name) for name in ("101", "pmm", "primary")] == ["101"] * 3
    with pytest.raises(VenueError, match="no market maker 'BUYR'; the venue's badges are PMM, CMM"):
        venue.preferred_id("BUYR")
    with pytest.raises(VenueError, match="give competitor a preferred_id"):
        venue.preferred_id("CMM")


@pytest.mark.parametrize(
    ("rules", "suggested"),
    [("mrx", []), ("topaz", ["--direct MINE"]), ("nom", ["0.05 --user QUO --wait 10"])],
)
def test_banner_suggests_the_rulebooks_own_order(capsys, tmp_path, rules, suggested):
    print_banner(read_config(None, rules), tmp_path, endpoints(rules))

    lines = [line for line in capsys.readouterr().out.splitlines() if "buy 5 ACME" in line]
    assert [line.split("ACME")[1].split("#")[0].strip() for line in lines] == ["", *suggested]


def test_python_looks_where_the_commands_do(monkeypatch, tmp_path):
    monkeypatch.setenv("STRIKEBOOK_DATA_DIR", str(tmp_path / "named"))

    with pytest.raises(VenueError, match=r"no venue is running in .*named"):
        Venue.find()
