"""What the ledger's record of a trade has in addition if that is a leg of a complex one."""

from exchange import ledger
from exchange.engine.complex.strategy import Leg
from exchange.engine.fills import Fill
from exchange.engine.interest import Interest


def describe_leg(fill: Fill, buyer: Interest | None, seller: Interest | None) -> bytes:
    leg, whole = fill.leg, fill.transaction
    assert leg is not None
    assert whole is not None
    record = ledger.Leg(
        strategy_id=whole.strategy.instrument_id,
        number=leg.number,
        ratio=leg.sign * leg.ratio,
        first_price=fill.price,
        transaction=whole.first_match_id,
        net_price=whole.net_price,
        units=whole.units,
        is_legged=whole.is_legged,
        has_stock=whole.strategy.stock is not None,
        broker=fill.broker.encode().ljust(4),
    )
    return ledger.encode_leg(record, _terms(buyer, leg), _terms(seller, leg))


def _terms(interest: Interest | None, leg: Leg) -> ledger.LegTerms | None:
    if interest is None or interest.multileg is None:
        return None
    terms = interest.multileg
    name = terms.leg_ids[leg.number] if terms.leg_ids else b""
    own = ledger.LegTerms(bytes([interest.side]), name.ljust(10))
    if not leg.series.is_stock:
        return own
    return own._replace(
        short_sale=bytes([terms.short_sale]),
        stock_capacity=bytes([terms.stock_capacity]),
        stock_give_up=terms.stock_give_up.ljust(4),
    )
