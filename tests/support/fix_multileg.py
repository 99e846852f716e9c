"""FIX's multileg messages, as text."""

from support.fix import NOW


def leg(id_, side, strike=50, ratio=1, kind="OC", effect="O", more=""):
    series = f"600=XYZ|608={kind}|611=20270115|612={strike}"
    return f"654={id_}|{series}|623={ratio}|624={side}|564={effect}{more}"


def stock_leg(id_, side, shares=100, more=""):
    return f"654={id_}|600=XYZ|608=ES|623={shares}|624={side}{more}"


VERTICAL = (leg("LOW", 1), leg("HIGH", 2, 55, effect="C"))
REVERSED = (leg("H", 1, 55), leg("L", 2))


def _text(msg_type, tags, changes, legs):
    tags = tags | {int(name[1:]): value for name, value in changes.items()}
    fields = (f"{tag}={value}" for tag, value in tags.items() if value is not None)
    return "|".join([msg_type, *fields, f"555={len(legs)}", *legs])


def multileg_text(id_, legs=VERTICAL, quantity=10, price="1.00", msg_type="AB", **changes):
    """A change such as `t59=3` adds or replaces a tag, and `t44=None` removes it."""
    tags = {50: None, 97: None, 11: id_, 21: 1, 167: "MLEG", 38: quantity, 40: 2, 44: price}
    return _text(msg_type, tags | {60: NOW, 204: 1}, changes, legs)


def multileg_replace_text(original, id_, *terms, **changes):
    return multileg_text(id_, *terms, msg_type="AC", t41=original, **changes)


def multileg_cancel_text(original, id_, legs=VERTICAL, **changes):
    return _text("F", {11: id_, 41: original, 38: 1, 60: NOW}, changes, legs)


def multileg_cross_text(kind, legs, quantity, price, capacities=(0, 1), **changes):
    """The sides are AG and CO. The contra side closes each option leg."""
    legs = [each if "608=ES" in each else f"{each}|9564=C" for each in legs]
    tags = {548: "X1", 549: kind, 38: quantity, 40: 2, 44: price, 60: NOW}
    sides = "|552=2|11=AG|204={}|11=CO|204={}".format(*capacities)
    return _text("As", tags, changes, legs) + sides
