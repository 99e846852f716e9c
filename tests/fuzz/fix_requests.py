"""FIX messages of every order type, with a tag added, dropped or at its edge now and then."""

from fuzz import auctions, spreads
from protocols.fix.dialect import FIELDS
from support.fix import cancel_text, order_text, replace_text

_TAGS = (*FIELDS, 0, 12_345, 2**31, 2**64)
EDGE_VALUES = (
    *("", "0", "-1", "-0", "1", "2", "3", "4", "6", "9", "01", "1.5", "1.", ".", "1e5", "0.00001"),
    *(str(2**bits + step) for bits in (16, 31, 32, 63, 64) for step in (-1, 0, 1)),
    *("922337203685477.5808", "1844674407370956", "9" * 14, "9" * 18, "9" * 40, "0" * 40 + "1"),
    *("20270115", "202701", "15", "20270230", "00000000", "99991231", "99991231-23:59:60.999"),
    *("00000101-00:00:00", "A", "Y", "XYZ", "MM1PR", "PR", "G", "f h", "6 1", " ", "\xe9", "\xb2"),
    *("\0", "x" * 20, "x" * 3000, "9" * 5000),
)
_ORDER_TYPES = (
    *({},) * 4,
    *({"t59": each} for each in "1234"),
    *({"t59": 6, "t432": day} for day in (20270104, 20270105, 20270103, 99991231)),
    *({"t18": each} for each in ("6", "6 1", "f", "h", "H", "Q")),
    {"t18": "G", "t59": 3},
    {"t40": 1, "t44": None},
    {"t40": 1, "t44": None, "t59": 1},
    {"t40": 3, "t44": None, "t99": "?"},
    {"t40": 3, "t44": None, "t99": "?", "t59": 1},
    {"t40": 4, "t99": "?"},
    {"t40": 4, "t99": "?", "t111": 2, "t59": 1},
    {"t111": 1, "t1083": 1},
    {"t111": 4, "t8020": 3, "t59": 1},
    {"t111": 999_998, "t8020": 999_997},
    {"t59": 3, "t8601": 1, "t9303": 1},
    {"t8601": 1},
    {"t7901": "MM1PR"},
    {"t1": "ACCOUNT", "t76": 99_999, "t439": 1, "t440": "x" * 20, "t58": "TEXT", "t9203": "E"},
    {"t77": "C", "t201": 0},
)


def fix_request(terms, port, firm):
    """Return it from MsgType on, with `|` for the delimiter."""
    choose, old_id = terms.choose, terms.old_id(port)
    how, new_id = choose.below(42), terms.new_id(port)
    order = (choose.pick((1, 2)), terms.size(), terms.price())
    tags = {"t204": choose.pick("00011248")} | choose.pick(_ORDER_TYPES)
    if "t99" in tags:
        tags["t99"] = terms.price()
    if how >= 38 and (allocation := auctions.fix_allocation(terms, new_id, firm)):
        text = allocation
    elif terms.wants_spread():
        text = spreads.fix_request(terms, old_id, new_id, port)
    elif how >= 32:
        text = auctions.fix_start(terms, port)
    elif how < 21:
        text = order_text(new_id, *order, **tags)
    elif how < 29:
        text = replace_text(old_id, new_id, *order, **tags)
    elif not choose.one_in(24):
        text = cancel_text(old_id, new_id, order[0])
    else:
        text = f"UDA|1770={new_id}|1772=1|1324=D|1671=1|1691={firm}|1693={choose.pick((59, 55))}"
    return bend(choose, text) if choose.one_in(6) else text


def bend(choose, text):
    fields = text.split("|")
    at = 1 + choose.below(len(fields))
    how, value = choose.below(4), choose.pick(EDGE_VALUES)
    if how == 0 or at == len(fields):
        fields.insert(at, f"{choose.pick(_TAGS)}={value}")
    elif how == 1:
        del fields[at]
    else:
        fields[at] = f"{fields[at].partition('=')[0]}={value}"
    return "|".join(fields)
