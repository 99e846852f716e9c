"""The core in memory under NOM's rules. The PMM and MM1 have QUO ports, and XYZ is pro-rata."""

from protocols.otto import reports as otto
from protocols.otto.requests import MemberKillSwitchRequest
from support.market import FIX_CONFIG, Market, configured

_PORT = """
[[ports]]
protocol = "otto"
user = "Q{0}"
password = "secret"
firms = ["{0}"]
quo = true
"""
CONFIG = (
    FIX_CONFIG.replace('"penny"\n', '"penny"\nallocation = "pro-rata"\n')
    + _PORT.format("PMM")
    + _PORT.format("MM1")
)


def nom(venue="", config=CONFIG, **members):
    return Market(configured(config, f'rules = "nom"\n{venue}', **members))


def quo(market, badge, side, quantity, price, **terms):
    request = market.new_order(badge, side, quantity, price, capacity="M", **terms)
    return market.send(f"otto-Q{badge}", request)


def switch(market, port, firm, target, action):
    request = MemberKillSwitchRequest(
        firm_id=firm, cl_request_id=market.new_id(), target_firm_id=target, kill_action=action
    )
    return market.send(port, request)


def said(messages):
    """Put an OTTO port's notices, cancels and rejects in words, and leave out all else."""
    words = []
    for message in messages:
        if isinstance(message, otto.MemberKillSwitchNotification):
            subject = "as asked" if message.firm_id else message.cl_request_id
            words.append(f"{message.kill_action} {message.target_firm_id} {subject}".strip())
        elif isinstance(message, otto.OrderCanceled):
            words.append(f"cancel {message.cancel_reason}")
        elif isinstance(message, otto.Reject):
            words.append(f"reject {message.reject_code}")
    return words
