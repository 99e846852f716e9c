"""Mistakes in the settings for allocation by class, kill switch groups and QUO."""

from collections.abc import Iterator

from exchange.config.schema import Config


def find_mistakes(config: Config) -> Iterator[str]:
    rules = config.rulebook
    badges = {badge for member in config.members for badge in member.badges}
    for index, option_class in enumerate(config.classes):
        if option_class.allocation == "price-time" and not rules.price_time:
            yield f"classes[{index}].allocation: {rules.title}'s rules have no price-time"
    for index, member in enumerate(config.members):
        place, own = f"members[{index}].kill_groups", member.badges + member.mnemonics
        if member.kill_groups and not rules.kills_by_identifier:
            yield f"{place}: {rules.title}'s kill switch covers the whole member"
        for group in member.kill_groups:
            if (
                group.name in own
                or [each.name for each in member.kill_groups].count(group.name) > 1
            ):
                yield f"{place}: {group.name} already names a firm or a group of this member"
            for firm in group.firms:
                if firm not in own:
                    yield f"{place}: {firm} is not one of {', '.join(own)}"
    for index, port in enumerate(config.ports):
        if port.quo and not rules.quo:
            yield f"ports[{index}].quo: {rules.title}'s rules have no QUO"
        elif port.quo and (port.protocol != "otto" or not badges.issuperset(port.firms)):
            yield f"ports[{index}].quo: it is for an otto port whose firms are all badges"
