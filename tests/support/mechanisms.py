"""A sound request for each auction and cross, and to allocate a trade, for random tests to vary."""

from decimal import Decimal
from typing import NamedTuple

from protocols.otto import requests as otto
from support.fix import NOW, XYZ_TERMS, order_text, split


class Mechanism(NamedTuple):
    name: str
    least: int
    """Contracts."""
    otto: str
    """The cross type and the auction type."""
    fix: str
    """CrossType."""


BLOCK = Mechanism("block", 50, " B", "")
FACILITATION = Mechanism("facilitation", 50, "AH", "F")
SOLICITATION = Mechanism("solicitation", 500, "AS", "S")
PIM = Mechanism("PIM", 1, "AP", "P")
CUSTOMER_CROSS = Mechanism("customer cross", 1, "CN", "C")
QCC = Mechanism("QCC", 1000, "QN", "Q")
CROSSES = (FACILITATION, SOLICITATION, PIM, CUSTOMER_CROSS, QCC)
MECHANISMS = (BLOCK, *CROSSES)

STOCK = {"t100": "CHBC", "t810": "50.01", "t879": 100_000}
"""Makes a QCC over FIX one with stock."""


def otto_start(mechanism, firm, ids, series, side, size, price, **changes):
    """The agency order is a Priority Customer's. A block order uses only the first of `ids`."""
    common = {"firm_id": firm, "instrument_id": series, "side": side}
    common["auction_type"] = mechanism.otto[1]
    if mechanism is BLOCK:
        terms = {"cl_ord_id": ids[0], "quantity": size, "price": Decimal(price), "capacity": "C"}
        return otto.NewOrderLong(**common | terms | {"disclosure_mask": 56} | changes)
    terms = {
        "cross_type": mechanism.otto[0],
        "auction_alloc_pct": 40 if mechanism in (FACILITATION, PIM) else 0,
        "primary_capacity": "C",
        "contra_capacity": "C" if mechanism is CUSTOMER_CROSS else "F",
    }
    for which, id_ in zip(("primary", "contra"), ids, strict=True):
        terms |= {f"{which}_cl_ord_id": id_, f"{which}_quantity": size}
        terms[f"{which}_price"] = Decimal(price)
    return otto.NewCrossOrder(**common | terms | changes)


def fix_start(mechanism, ids, side, size, price, **changes):
    """The same, from MsgType on. Changes are as in `order_text`."""
    if mechanism is BLOCK:
        return order_text(
            ids[0], side, size, price, **{"t59": 3, "t204": 0, "t9202": "B"} | changes
        )
    tags = {548: ids[0], 549: mechanism.fix, **dict(split(XYZ_TERMS)), 38: size, 40: 2, 44: price}
    tags |= {59: 4 if mechanism is SOLICITATION else 3, 60: NOW}
    tags |= {int(name[1:]): value for name, value in changes.items()}
    head = "|".join(f"{tag}={value}" for tag, value in tags.items() if value is not None)
    agency = f"54={side}|11={ids[0]}|204=0|77=O"
    contra = f"54={3 - side}|11={ids[1]}|204={int(mechanism is not CUSTOMER_CROSS)}|77=O"
    return f"s|{head}|552=2|{agency}|{contra}"


def halves(contracts):
    return [part for part in (contracts // 2, contracts - contracts // 2) if part]


def otto_allocation(id_, trade, side, sizes, **changes):
    """`trade` is the ledger's record. The changes are to each part."""
    party = trade.party(side)
    part = {"cmta": 0, "clearing_account": "", "occ_account": party.house, "cust_acct": "PART"}
    part |= {"stock_leg_mpid": "", "capacity": " ", "open_close": " ", "stock_capacity": " "}
    return otto.ModifyTrade(
        firm_id=party.firm_name,
        instrument_id=trade.instrument_id,
        cl_request_id=id_,
        cl_ord_id=party.name[:16],
        cross_id=trade.cross_id,
        match_id=party.match_id,
        side=side,
        quantity=trade.contracts,
        splits=tuple(otto.TradeSplit(alloc_qty=size, **part | changes) for size in sizes),
    )


def fix_allocation(id_, trade, side, sizes, more=""):
    """For the XYZ call or its stock. `more` goes at the end of each part."""
    party, terms = trade.party(side), XYZ_TERMS if trade.instrument_id else "55=XYZ"
    head = f"J|50={party.firm_name}|70={id_}|71=0|53={trade.contracts}|54={'BS'.index(side) + 1}"
    parts = "".join(f"|80={size}|76={party.house}{more}" for size in sizes)
    return f"{head}|{terms}|73=1|11={party.name}|124=1|17={party.match_id}|78={len(sizes)}{parts}"
