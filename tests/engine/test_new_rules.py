"""GTC orders that meet another rulebook in the morning."""

import msgspec
import pytest

from exchange.core.overnight import carry
from support.fix import order_text, shown
from support.fix_multileg import VERTICAL, leg, multileg_text, stock_leg
from support.market import FIX_CONFIG, XYZ, Fill, Market, configured
from support.mechanisms import PIM, otto_start

_MAKERS_FIX = '[[ports]]\nprotocol = "fix"\nuser = "FM"\nfirms = ["PMM"]\n'


NOT_OFFERED = "the rules or settings of this session take no such order"


def under(rules, carried=b"", pennies=True):
    is_topaz = rules == "topaz"
    ticks = '"standard"' + "\npenny_orders = true" * (is_topaz and pennies)
    config = FIX_CONFIG.replace('"penny"', ticks) + _MAKERS_FIX
    members = {"pmm": "takes_directed_orders = true" * is_topaz, "alpha": 'brokers = ["CHBC"]'}
    return Market(configured(config, f'rules = "{rules}"', **members), carried)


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
    ("before", "kept_by", "cancelled_by", "order"),
    [
        ("gemx", "topaz", "nom", {"t111": 2}),
        ("mrx", "nom", "topaz", {"user": "FM", "t204": 5}),
        ("nom", "topaz", "mrx", {"t40": 4, "t99": "1.00", "t44": "1.02"}),
        ("topaz", "topaz", "gemx", {"t18": "G"}),
    ],
    ids=["reserve", "market maker's", "stop with a limit between ticks", "all-or-none"],
)
def test_order_of_a_kind_that_the_new_rules_lack_is_cancelled(before, kept_by, cancelled_by, order):
    assert len(open_orders(overnight(before, kept_by, **order))) == 1

    market = overnight(before, cancelled_by, **order)

    assert open_orders(market) == []
    cancel = f"8|11=G|150=4|151=0|58={NOT_OFFERED}"
    for port in (f"fix-{order.get('user', 'FA')}", "fix-drop-DA"):
        assert shown(market.start_of_day[port], 11, 150, 151, 58) == [cancel]


def test_penny_order_is_cancelled_when_its_class_takes_them_no_more():
    market = under("topaz")
    market.fix("FA", order_text("G", price="1.02", t59=1))
    market.operate("end-session")

    tomorrow = under("topaz", carry(market.core.venue), pennies=False)

    assert shown(tomorrow.start_of_day["fix-FA"], 11, 150) == ["8|11=G|150=4"]
    assert tomorrow.book() == ([], [])


@pytest.mark.parametrize("legs", [VERTICAL, (stock_leg("LOW", 1), leg("HIGH", 2))])
def test_complex_order_is_cancelled_leg_by_leg_under_rules_that_have_none(legs):
    market = under("mrx")
    market.fix("FA", multileg_text("G", legs, t59=1))
    market.operate("end-session")

    tomorrow = under("gemx", carry(market.core.venue))

    for port in ("fix-FA", "fix-drop-DA"):
        cancels = shown(tomorrow.start_of_day[port], 654, 150)
        assert cancels == ["8|654=LOW|150=4", "8|654=HIGH|150=4"]
    assert tomorrow.core.venue.market.strategies == []


@pytest.mark.parametrize(("rules_named", "reports"), [("mrx", ["8|11=G|58=expired"]), ("", [])])
def test_gtd_order_whose_date_passes_while_the_venue_is_stopped(rules_named, reports):
    """A session that does not name its rules was stored before there was such a report."""
    market = under("mrx")
    market.fix("FA", order_text("G", t59=6, t432=20270105))
    market.operate("end-session")
    carried = msgspec.msgpack.decode(carry(market.core.venue)) | {"rules": rules_named}

    later = Market(FIX_CONFIG.replace("01-04", "01-06"), msgspec.msgpack.encode(carried))

    assert (shown(later.start_of_day["fix-FA"], 11, 58), open_orders(later)) == (reports, [])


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
