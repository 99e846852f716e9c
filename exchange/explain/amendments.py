"""What became of an order's trades afterwards: busts, new prices and allocations."""

from collections.abc import Iterable, Iterator, Set

from exchange.explain.story import dollars
from exchange.ledger import NEW, VOID, Amendment, Trade


def describe(records: Iterable[Trade], own_ids: Set[int]) -> Iterator[tuple[str, str]]:
    """Yield a heading and a line for each trade of those orders that the ledger's records amend."""
    for old, new, _, _ in _amendments(records):
        if old.buyer.order_id not in own_ids and old.seller.order_id not in own_ids:
            continue
        what, line = "voided", f"{old.contracts} at {dollars(old.price)}"
        if new and new[0].price != old.price:
            what, line = "adjusted", f"{line}, now at {dollars(new[0].price)}"
        elif new:
            parts = " + ".join(str(part.contracts) for part in new)
            what, line = "allocated", f"{line}, now as {parts}" if len(new) > 1 else line
        yield f"A trade in cross {old.cross_id} was {what}", f"{line}."


def _amendments(records: Iterable[Trade]) -> Iterator[Amendment]:
    """The trades that take another's place come just before the record that voids it."""
    new: list[Trade] = []
    for record in records:
        if record.status == VOID:
            yield Amendment(record, new)
            new = []
        elif record.status != NEW:
            new.append(record)
