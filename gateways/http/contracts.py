"""What each route takes and answers, in the types that its handler uses."""

from collections.abc import Mapping
from typing import Any, NamedTuple, get_args

from exchange import faults, verbs
from exchange.events import Outcome, Status
from gateways.http.monitoring import Health, Readiness


class Answer(NamedTuple):
    meaning: str
    body: Any = Outcome
    """`str` is plain text, None is left undescribed, and any other type is JSON."""


class Contract(NamedTuple):
    tag: str
    answers: Mapping[int, Answer]
    body: Any = None
    summary: str = ""
    """By default, the first line of the handler's docstring."""


NO_TOKEN = Answer("The token is missing or wrong")
_OUTCOMES = {
    200: Answer("It was done"),
    400: Answer("The arguments are bad"),
    403: Answer("The request came from a web page"),
    422: Answer("The venue refused"),
    503: Answer("The core did not answer; it may still take effect"),
}
_HEALTH = Contract(
    "monitoring",
    {200: Answer("It is", Health), 503: Answer("It is not", Health)},
    summary="Whether the core is linked",
)
_READINESS = Contract(
    "monitoring", {200: Answer("All are", Readiness), 503: Answer("One is not", Readiness)}
)

_NO_FAULTS = Answer("Faults are not enabled, or the request came from a web page")


def _family(union: Any, tag: str, answers: Mapping[int, Answer]) -> dict[str, Contract]:
    members = {each.__struct_config__.tag: each for each in get_args(union)}
    return {name: Contract(tag, answers, body, name) for name, body in members.items()}


FAMILIES = {
    "/ops/{verb}": _family(verbs.AnyOperation, "operations", _OUTCOMES),
    "/ops/fault/{fault}": _family(faults.AnyRequest, "faults", _OUTCOMES | {403: _NO_FAULTS}),
}
"""Routes whose last part names the type of their body. Each name is described as a path."""

_ROUTES = {
    ("GET", "/status"): Contract(
        "operations",
        {200: Answer("The status", Status), 503: Answer("The core is not up")},
        summary="The session, exchange time, halts, blocked members and connections",
    ),
    ("GET", "/faults"): Contract(
        "faults",
        {
            200: Answer("They are in `details`"),
            403: Answer("Faults are not enabled"),
            503: Answer("The core is not up"),
        },
        summary="The faults in force",
    ),
    ("GET", "/health"): _HEALTH,
    ("GET", "/healthz"): _HEALTH,
    ("GET", "/ready"): _READINESS,
    ("GET", "/readyz"): _READINESS,
    ("GET", "/metrics"): Contract("monitoring", {200: Answer("Prometheus's text format", str)}),
    ("GET", "/openapi.json"): Contract("monitoring", {200: Answer("OpenAPI 3.1", dict)}),
}


def contract_of(method: str, path: str) -> Contract:
    if path in ("/", "/console") or path.startswith("/console/"):
        return Contract("console", {200: Answer("For the console's own page", None)})
    return _ROUTES.get((method, path), Contract("other", {200: Answer("Not described", None)}))
