"""What a FIX order's terms mean to the engine."""

from typing import Final

from msgspec.structs import replace

from exchange.engine.interest import Order
from exchange.engine.market import Market
from exchange.engine.members import Clearing
from exchange.engine.terms import BUY, SELL, Refusal, TimeInForce
from protocols.fix.requests import BAD_QUANTITY, OTHER, UNSUPPORTED
from protocols.fix.tickets import Terms

DISCRETION: Final = 0

CAPACITIES: Final = {"0": "C", "1": "F", "2": "B", "3": "B", "4": "M", "5": "O", "7": "F", "8": "P"}
"""By CustomerOrFirm. Values 6 and 9 are not in service."""

SIDES: Final = {"1": BUY, "2": SELL}
TIMES_IN_FORCE: Final = {"": TimeInForce.DAY, "0": TimeInForce.DAY, "3": TimeInForce.IOC}


class Objection:
    """An OrdRejReason, and its cause in words."""

    def __init__(self, code: int, text: str) -> None:
        self.code = code
        self.text = text


REFUSALS: Final = {
    Refusal.CLOSED: Objection(2, "the series is closed"),
    Refusal.HALTED: Objection(DISCRETION, "the series is halted"),
    Refusal.KILL_SWITCH: Objection(DISCRETION, "the kill switch is in effect"),
    Refusal.BAD_SIZE: Objection(BAD_QUANTITY, "the quantity must be a whole number, 1 to 999999"),
    Refusal.BAD_PRICE: Objection(OTHER, "the price is missing, out of range or off the tick"),
    Refusal.NOT_APPOINTED: Objection(OTHER, "the Preferred Market Maker is not appointed here"),
}


def check_terms(terms: Terms) -> Objection | None:
    if terms.customer_or_firm not in CAPACITIES:
        return Objection(UNSUPPORTED, f"CustomerOrFirm {terms.customer_or_firm} is not in service")
    if terms.time_in_force not in TIMES_IN_FORCE:
        return Objection(UNSUPPORTED, f"TimeInForce {terms.time_in_force} is not supported")
    if terms.ord_type not in "12" or terms.stop_price:
        return Objection(UNSUPPORTED, "stop orders are not supported")
    if terms.exec_inst and not set(terms.exec_inst) <= set("HQh "):
        return Objection(UNSUPPORTED, f"ExecInst {terms.exec_inst} is not supported")
    if terms.max_floor or terms.routing_inst or terms.special_ord_type or terms.exposure:
        return Objection(UNSUPPORTED, "reserve, sweep, block and attributable are not supported")
    if terms.participant and not terms.participant.endswith("PR"):
        return Objection(UNSUPPORTED, "ExecutingParticipantID is a market maker's id and then PR")
    return None


def apply_terms(market: Market, order: Order, terms: Terms) -> Objection | None:
    """Set what the order's constructor has not."""
    order.memo = terms
    order.is_market = terms.ord_type == "1"
    order.opens_position = terms.open_close == "O"
    own = order.clearing = order.firm.member.clearing
    if terms.give_up or terms.cmta or terms.clearing_account or terms.account:
        account, customer = terms.clearing_account[:4].ljust(4), terms.account.ljust(10)
        order.clearing = Clearing(
            terms.give_up or own.occ, terms.cmta, account.encode(), customer.encode()
        )
    if terms.participant:
        order.preferred = market.preferred_parties.get(terms.participant[:-2].ljust(3).encode())
        if order.preferred is None:
            return Objection(OTHER, f"there is no market maker {terms.participant[:-2]}")
    return None


def check_same_order(old: Terms, new: Terms) -> str:
    """Return what a cancel or a replacement names differently, of what may not differ."""
    if new.side and new.side != old.side:
        return "Side"
    if new.customer_or_firm and new.customer_or_firm != old.customer_or_firm:
        return "CustomerOrFirm"
    if (
        (new.root and new.root != old.root)
        or (new.expiration and new.expiration != old.expiration)
        or (new.put_or_call and new.put_or_call != old.put_or_call)
        or (new.strike and new.strike != old.strike)
    ):
        return "the series"
    return ""


def inherit(old: Terms, new: Terms) -> Terms:
    """Complete a replacement's terms. Any other tag that it omits goes back to its default."""
    return replace(
        new,
        firm=old.firm,
        account=new.account or old.account,
        text=new.text or old.text,
        branch=new.branch or old.branch,
        participant=old.participant,
        auction_inst=old.auction_inst,
        exposure=old.exposure,
    )
