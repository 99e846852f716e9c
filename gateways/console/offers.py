"""What the page offers a login under the venue's rulebook. Whatever it hides is refused too."""

from collections.abc import Callable
from typing import Any, Final, get_args

from msgspec import Struct, inspect

from exchange import verbs
from exchange.commands import port_name
from exchange.config.rulebooks import Rulebook
from exchange.config.schema import Config
from gateways.console.logins import OPERATIONS, Login, members_by_firm

_WITHOUT_FORM: Final = (verbs.Bust, verbs.Adjust, verbs.Review, verbs.MarketEvent)
"""They name trades, which are chosen from the list of executions."""
_NEEDS: Final[dict[type[verbs.Operation], Callable[[Rulebook], object]]] = {
    verbs.SisterActivity: lambda rules: rules.sister_exchange,
    verbs.SetBroker: lambda rules: rules.has_stock_orders,
    verbs.Rotate: lambda rules: rules.has_rotations,
    verbs.Delay: lambda rules: rules.has_rotations,
    verbs.Conduct: lambda rules: rules.has_rotations,
    verbs.ElectDirected: lambda rules: rules.has_directed_orders,
}
_KINDS: Final[dict[type[inspect.Type], str]] = {
    inspect.StrType: "text",
    inspect.DecimalType: "text",
    inspect.LiteralType: "text",
    inspect.IntType: "number",
    inspect.FloatType: "number",
    inspect.BoolType: "flag",
}


class Field(Struct):
    name: str
    kind: str
    choices: tuple[object, ...]
    required: bool
    default: object


def profile(config: Config, login: Login) -> dict[str, Any]:
    """Return all that the page needs to know of a login."""
    members = members_by_firm(config)
    firms = [firm for firm, member in members.items() if member == login.member]
    ports = [
        port_name(port.protocol, port.user)
        for port in config.ports
        if port.protocol in ("otto", "fix", "sqf") and set(port.firms) & set(firms)
    ]
    rules, is_staff = config.rulebook, login.user == OPERATIONS
    return vars(login) | {
        "all_firms": firms,
        "complex_orders": rules.complex_orders,
        "ticket": ticket_terms(config),
        "kill_targets": kill_targets(config, login.member),
        "grounds": review_grounds(rules),
        "harmonised_errors": has_harmonised_errors(rules),
        "verbs": verb_forms(rules) if is_staff else {},
        "ports": [verbs.DESK_PORT, *ports],
        "members": [each.name for each in config.members] if is_staff else [],
    }


def ticket_terms(config: Config) -> dict[str, Any]:
    rules = config.rulebook
    makers = [each.preferred_party for each in config.members if each.badges]
    return {
        "reserve": rules.reserve_orders,
        "contingent": rules.rests_contingent_orders,
        "participation": rules.has_participation_orders,
        "direct_to": list(filter(None, makers)) if rules.has_directed_orders else [],
        "between_ticks": _between_ticks(config),
    }


def _between_ticks(config: Config) -> str:
    if config.rulebook.price_improving_orders:
        return "A price in cents between ticks is price improving, and shows on the tick."
    classes = ", ".join(each.underlying for each in config.classes if each.penny_orders)
    return classes and f"A penny price between ticks shows on the tick. Taken in {classes}."


def kill_targets(config: Config, member: str) -> list[str]:
    """Return the firms and groups that its kill switch can take one at a time."""
    return [
        name
        for each in config.members
        if each.name == member and config.rulebook.kills_by_identifier
        for name in (*each.badges, *each.mnemonics, *(group.name for group in each.kill_groups))
    ]


def has_harmonised_errors(rules: Rulebook) -> bool:
    """Only that procedure has market events, and filings by other exchanges."""
    return rules.error_procedure == "harmonised"


def review_grounds(rules: Rulebook) -> list[str]:
    return ["error", "catastrophic", "own-motion", *["underlying"] * has_harmonised_errors(rules)]


def verb_forms(rules: Rulebook) -> dict[str, list[Field]]:
    """Return the fields of each verb that the rulebook has, unless it takes a list or a table."""
    forms = {}
    for verb in get_args(verbs.AnyOperation):
        if verb in _WITHOUT_FORM or (verb in _NEEDS and not _NEEDS[verb](rules)):
            continue
        layout = inspect.type_info(verb)
        assert isinstance(layout, inspect.StructType)
        is_whole = verb in (verbs.Kill, verbs.Reenable) and not rules.kills_by_identifier
        fields = [_field(each) for each in layout.fields if each.required or not is_whole]
        if all(fields):
            forms[str(layout.tag)] = list(filter(None, fields))
    return forms


def _field(field: inspect.Field) -> Field | None:
    kind = field.type.types[0] if isinstance(field.type, inspect.UnionType) else field.type
    if type(kind) not in _KINDS:
        return None
    choices = kind.values if isinstance(kind, inspect.LiteralType) else ()
    default = None if field.required else field.default
    return Field(field.name, _KINDS[type(kind)], choices, field.required, default)
