"""The core in memory under Topaz's rules, and the steps of a rotation."""

from support.market import FIX_CONFIG, XYZ, Market, configured

MINUTE = 60_000
LATE = 'hours = "exchange"\nclock = "manual"\nstart_time = 15:50:00\n'
EXPIRING = FIX_CONFIG.replace("expirations = [2027-01-15]", "expirations = [2027-01-04]", 1)


def topaz(venue="", config=FIX_CONFIG):
    return Market(configured(config, f'rules = "topaz"\n{venue}', mm2='backup_pmm = ["MM2"]'))


def call(market, badge="PMM", series=XYZ):
    return market.quote(badge, (10, "1.00"), (10, "1.10"), series)


def rotate(market, target="XYZ", **terms):
    outcome = market.operate("rotate", underlying=target, **terms)
    assert outcome.done, outcome.message
    return outcome.message


def refusal(market, verb, target="XYZ", **terms):
    outcome = market.operate(verb, underlying=target, **terms)
    assert not outcome.done
    return outcome.message


def heard(market, port, kind):
    return [message for message in market.heard[port] if isinstance(message, kind)]
