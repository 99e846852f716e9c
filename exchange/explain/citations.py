"""Each rulebook's own number for a rule.

A story is put together with MRX's and GEMX's numbers, except for what only another rulebook has.
"""

from typing import Final

from exchange.config.rulebooks import NOM, TOPAZ, Rulebook

EXPOSURE: Final = "Rule 803.02"
"""Topaz's. GEMX's 714(a)(1) refers to a rule whose text we lack."""
COMPLEX_AUCTIONS: Final = "Options 3, Sections 11 to 14"
PRICE_TIME: Final = "Chapter VI, Section 10"
PRICE_IMPROVING: Final = "Chapter VI, Section 7(c)"
REPRICED: Final = "Chapter VI, Section 7(d)"
ROUNDED: Final = "Chapter VI, Section 5(c)"
NO_RESERVE: Final = "Chapter VI, Section 7(a)(1)"
QUO: Final = "Chapter VI, Section 21(a)(i)(D)"

_TOPAZ_ALIKE: Final = (
    *("700", "701", "710", "713", "713.02", "713.03", "714(a)", "715", "715(b)(4)", "715(f)"),
    *("715(g)", "715(n)", "721", "723", "723(c)", "723(c)(2)", "805", "805(b)"),
)
_OWN_NUMBERS: Final = {
    TOPAZ.title: {
        **{f"Rule {number}": f"Rule {number}" for number in _TOPAZ_ALIKE},
        "Rule 701(k)": "Rule 701",
        "Rule 716(a)": "Rule 716(c)",
        "Rule 716(b)": "Rule 716(d)",
        "Rule 716(d)": "Rule 716(e)",
    },
    NOM.title: {
        "Rule 710": "Chapter VI, Section 5",
        "Rule 711(c)": "Chapter VI, Section 22",
        "Rule 711(d)": "Chapter VI, Section 23",
        "Rule 714(a)": REPRICED,
    },
}
_NOT_IN_MRX: Final = ("Chapter VI", "Rule 811")


def cite(rulebook: Rulebook, rule: str) -> str:
    """A rule that the rulebook's text lacks is borrowed, and is cited as such."""
    if rule == EXPOSURE:
        return rule if rulebook.title == TOPAZ.title else f"{rule}, as under Topaz"
    numbers = _OWN_NUMBERS.get(rulebook.title)
    if numbers is None or not rule or rule.startswith(_NOT_IN_MRX):
        return rule
    return numbers.get(rule, f"{rule}, as under MRX")
