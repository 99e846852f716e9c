"""What the demo and the fixture's venue elect of a rulebook, so that its features can be tried."""

from msgspec.structs import replace

from exchange.config.schema import Config, Member, Port

QUO_USER = "QUO"


def with_elections(config: Config) -> Config:
    """Switch on what the rulebook leaves to a class or a member. Simulated traders elect none."""
    rules = config.rulebook
    quoting = config.ports_for_people("sqf")
    badges = {badge for port in quoting for badge in port.firms}
    classes = tuple(
        replace(each, penny_orders=rules.has_penny_orders and each.ticks == "standard")
        for each in config.classes
    )
    members = tuple(_elect(config, member, badges) for member in config.members)
    ports = (*config.ports, _quo_beside(quoting[-1])) if rules.quo else config.ports
    return replace(config, classes=classes, members=members, ports=ports)


def _elect(config: Config, member: Member, peoples_badges: set[str]) -> Member:
    rules = config.rulebook
    badges = tuple(badge for badge in member.badges if badge in peoples_badges)
    if rules.has_directed_orders and badges:
        member = replace(member, takes_directed_orders=True)
    if rules.has_backup_primaries:
        member = replace(member, backup_pmm=badges)
    if rules.sister_exchange:
        member = replace(member, risk=replace(member.risk, sister_rates=True, sister_purges=True))
    return member


def _quo_beside(sqf: Port) -> Port:
    return replace(sqf, protocol="otto", user=QUO_USER, quo=True, cancel_on_disconnect=True)
