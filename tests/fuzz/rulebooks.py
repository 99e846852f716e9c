"""The core under GEMX, Topaz and NOM, with what each adds crowded into one series."""

import msgspec

from exchange.core.overnight import carry
from fuzz.choices import Choices
from fuzz.core import planned_session
from fuzz.crowd import STEPS, CrowdedTerms
from fuzz.orderly import OrderlyDay
from support.market import FIX_CONFIG, configured

_NICKELS = FIX_CONFIG.replace('"penny"', '"standard"') + "\n[protections]\nquote_width = 99999\n"
_PENNIES = _NICKELS.replace('"standard"', '"standard"\npenny_orders = true')
_QUO = '[[ports]]\nprotocol = "otto"\nuser = "MM1"\npassword = "x"\nfirms = ["MM1"]\n'
_CUSTOMER, _DEFAULT = 'user = "CUST"\n', 'directed_to = "MM1"\n'
_DIRECTED = "takes_directed_orders = true"
_TOPAZ = {"pmm": _DIRECTED, "mm1": _DIRECTED + '\nbackup_pmm = ["MM1"]'}
_TOPAZ["mm2"] = 'backup_pmm = ["MM2"]'
_NOM = {"alpha": 'kill_groups = [{ name = "BOTH", firms = ["A", "A2"] }]'}
_NOM["pmm"] = 'kill_groups = [{ name = "QTS", firms = ["PMM"], only = "quotes" }]'
_NOM["mm1"] = "risk = { volume = 40 }"
_PRO_RATA = _NICKELS.replace("pmm =", 'allocation = "pro-rata"\npmm =').replace(
    '"otto"\nuser = "PMM"', '"otto"\nquo = true\nuser = "PMM"'
)
_GEMX = {
    "alpha": "risk = { max_orders = 40, sister_rates = true, cancel_on_breach = true,"
    " sister_cancels = true }",
    "mm1": "risk = { sister_purges = true }",
}
PENNY_CONFIG, NICKEL_CONFIG = _PENNIES + _QUO, _NICKELS + _QUO
QUO_CONFIG, PRO_RATA_CONFIG = NICKEL_CONFIG + "quo = true\n", _PRO_RATA + _QUO + "quo = true\n"
CONFIGS = tuple(
    configured(config, f'rules = "{rules}"\n{venue}', **members)
    for venue in ('clock = "manual"\nstart_time = 09:30:00', 'opening = "process"')
    for rules, config, members in (
        *[("topaz", PENNY_CONFIG, _TOPAZ)] * 3,
        ("topaz", _PENNIES.replace(_CUSTOMER, _CUSTOMER + _DEFAULT) + _QUO, _TOPAZ),
        ("nom", QUO_CONFIG, _NOM),
        ("nom", PRO_RATA_CONFIG, _NOM),
        ("nom", QUO_CONFIG, _NOM),
        ("gemx", NICKEL_CONFIG, _GEMX),
    )
)


def fuzz_rulebooks(data):
    """Two trading days, the second with what the first has left, at times under other rules."""
    choose = Choices(data)
    config, carried, sent = choose.pick(CONFIGS), b"", []
    next_config = choose.mostly([config], CONFIGS, 3)
    for days_on, plot in enumerate((choose.take(len(data) * 3 // 4), choose.take(len(data) // 4))):
        opening = msgspec.structs.replace(planned_session(config, days_on), carried=carried)
        day = OrderlyDay(opening, days_on)
        terms = CrowdedTerms(Choices(plot), day.core.venue.market)
        while terms.choose:
            terms.choose.pick(STEPS)(day, terms)
        day.close()
        carried = carry(day.core.venue)
        sent += day.sent
        config = next_config
    return b"".join(sent)
