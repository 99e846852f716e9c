"""GTC orders that meet another rulebook in the morning."""

import pytest

from exchange.core.overnight import carry
from support.fix import order_text
from support.market import FIX_CONFIG, XYZ, Fill, Market, configured
from support.mechanisms import PIM, otto_start

_MAKERS_FIX = '[[ports]]\nprotocol = "fix"\nuser = "FM"\nfirms = ["PMM"]\n'


def under(rules, carried=b""):
    is_topaz = rules == "topaz"
    ticks = '"standard"' + "\npenny_orders = true" * is_topaz
    config = FIX_CONFIG.replace('"penny"', ticks) + _MAKERS_FIX
    elections = "takes_directed_orders = true" * is_topaz
    return Market(configured(config, f'rules = "{rules}"', pmm=elections), carried)


def open_orders(market):
    return list(market.core.venue.market.find_series(XYZ).orders())


def overnight(before, after, user="FA", **tags):
    """The order is to buy 10 at 1.00."""
    market = under(before)
    market.fix(user, order_text("G", t59=1, **tags))
    market.wait(1000)
    market.operate("end-session")
    assert len(open_orders(market)) == 1
    return under(after, carry(market.core.venue))


@pytest.mark.parametrize(
    ("before", "kept_by", "dropped_by", "order"),
    [
        ("gemx", "topaz", "nom", {"t111": 2}),
        ("mrx", "nom", "topaz", {"user": "FM", "t204": 5}),
        ("nom", "topaz", "mrx", {"t40": 4, "t99": "1.00", "t44": "1.02"}),
    ],
    ids=["reserve", "market maker's", "stop with a limit between ticks"],
)
def test_order_of_a_kind_that_the_new_rules_lack_is_dropped(before, kept_by, dropped_by, order):
    assert len(open_orders(overnight(before, kept_by, **order))) == 1
    assert open_orders(overnight(before, dropped_by, **order)) == []


@pytest.mark.parametrize(("rules", "price"), [("topaz", "1.04"), ("mrx", "1.02")])
def test_participation_price_lapses_with_the_rules_that_have_it(rules, price):
    market = overnight("topaz", rules, t204=0, t9043=2, t9044="1.04")
    assert market.book() == ([(10, "1.00")], [])
    market.send("otto-B", otto_start(PIM, "B", ("AG", "CO"), XYZ, "S", 5, "1.02"))

    market.wait(1000)

    assert Fill("B", 5, price) in market.fills


@pytest.mark.parametrize("last_away_offer", ["0.90", "0.85"])  # The second takes its hidden price.
def test_repriced_order_returns_to_its_limit_under_other_rules(last_away_offer):
    market = under("nom")
    market.away(ask=(5, "0.90"))
    market.fix("FA", order_text("G", t59=1, t18="h"))
    market.away(ask=(5, last_away_offer))
    market.operate("end-session")

    tomorrow = under("mrx", carry(market.core.venue))

    assert tomorrow.book() == ([(10, "1.00")], [])


def test_released_directed_order_is_an_ordinary_one_under_other_rules():
    (order,) = open_orders(overnight("topaz", "mrx", t204=0, t7901="PMMDO"))

    assert (order.is_directed, order.preferred) == (False, None)
