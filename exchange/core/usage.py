"""Rule 714(b)(1)(D) and (b)(3)(B)(vi) across partitions: the counts that are member-wide.

After each batch a partition reports what it has counted, and the router passes that to the others.
So each holds the member's whole count, a little late, and acts on it as on its own.
"""

import msgspec

from exchange import events
from exchange.commands import Gateway
from exchange.core.venue import Venue
from exchange.engine import risk
from exchange.engine.counters import RollingCount
from exchange.engine.members import Member
from exchange.verbs import Counted, Usage


def report_usage(venue: Venue) -> None:
    news: list[Counted] = []
    for member in venue.market.members.values():
        if member.purges.unshared:
            news.append(Counted(member.name, "purges", 0, 0, False))
        for number, group in enumerate(member.rate_groups):
            if group.orders.unshared:
                news.append(Counted(member.name, "orders", number, 0, False))
            if group.contracts.unshared:
                news.append(Counted(member.name, "contracts", number, 0, False))
    for each in news:
        count, limit = _find(venue.market.members[each.member], each)
        each.amount, count.unshared = count.unshared, 0
        each.is_exceeded = count.add(venue.clock.epoch_ns, 0) > limit
    _tell(venue, news)


def share_excess(venue: Venue, counted: Counted) -> None:
    """The others learned of its counts at other times, so their sums may be within the limit."""
    if venue.market.share is not None:
        _tell(venue, [counted])


def _tell(venue: Venue, news: list[Counted]) -> None:
    if news:
        venue.outbox.post(Gateway.HTTP, events.Kind.USAGE, 0, msgspec.json.encode(Usage(news)))


def take_up(venue: Venue, usage: Usage) -> None:
    """A limit that one partition finds exceeded is exceeded in all, whatever their own counts."""
    market = venue.market
    for each in usage.counts:
        member = market.members[each.member]
        count, limit = _find(member, each)
        is_exceeded = count.add(market.clock.epoch_ns, each.amount) > limit
        count.unshared -= each.amount
        if is_exceeded and not each.is_exceeded:
            _tell(venue, [Counted(each.member, each.count, each.group, 0, True)])
        if not (is_exceeded or each.is_exceeded):
            continue
        if each.count == "purges":
            risk.purges_exceeded(market, member)
        else:
            risk.rates_exceeded(market, member.rate_groups[each.group])


def _find(member: Member, counted: Counted) -> tuple[RollingCount, int]:
    """Return the count and its limit."""
    if counted.count == "purges":
        return member.purges, member.settings.risk.max_purges
    group = member.rate_groups[counted.group]
    if counted.count == "orders":
        return group.orders, group.max_orders
    return group.contracts, group.max_contracts
