"""The OpenAPI description, made from the router's own routes and the types of their contracts."""

import inspect
import re
from collections.abc import Callable, Iterator
from importlib import metadata
from typing import Any, NamedTuple

import msgspec
from aiohttp import web

from gateways.http import contracts
from gateways.http.contracts import Contract

Json = dict[str, Any]
_TAGS = {
    "operations": "What exchange operations can ask for.",
    "faults": "Faults on demand, if the venue has them enabled.",
    "monitoring": "For scrapers and probes.",
    "console": "The web console's own routes. They have its logins, and may change with it.",
}


class _Route(NamedTuple):
    method: str
    path: str
    contract: Contract


def describe(router: web.UrlDispatcher, needs_token: Callable[[str], bool]) -> Json:
    """It holds nothing of the venue's configuration or state."""
    routes = list(_routes(router))
    bodies = (body for route in routes for body in _bodies(route.contract))
    types = [body for body in dict.fromkeys(bodies) if body not in (None, str)]
    references, components = msgspec.json.schema_components(
        types, ref_template="#/components/schemas/{name}"
    )
    schemas = dict(zip(types, references, strict=True))
    paths: dict[str, Json] = {}
    for route in routes:
        operation = _operation(route, schemas, needs_token(route.path))
        paths.setdefault(route.path, {})[route.method.lower()] = operation
    return {
        "openapi": "3.1.0",
        "info": {"title": "Strikebook", "version": _version()},
        "tags": [{"name": name, "description": words} for name, words in _TAGS.items()],
        "paths": paths,
        "components": {
            "schemas": {name: _portable(schema) for name, schema in components.items()},
            "securitySchemes": {"token": {"type": "http", "scheme": "bearer"}},
        },
    }


def _routes(router: web.UrlDispatcher) -> Iterator[_Route]:
    for route in router.routes():
        assert route.resource is not None
        method, path = route.method, route.resource.canonical
        if isinstance(route.resource, web.StaticResource):
            path += "/{filename}"
        if path in contracts.FAMILIES:
            for name, contract in contracts.FAMILIES[path].items():
                yield _Route(method, path.rpartition("{")[0] + name, contract)
        elif method != "HEAD":  # Every GET has one.
            contract = contracts.contract_of(method, path)
            docstring = (inspect.getdoc(route.handler) or path).splitlines()[0].rstrip(".")
            yield _Route(method, path, contract._replace(summary=contract.summary or docstring))


def _bodies(contract: Contract) -> list[Any]:
    return [contract.body, contracts.NO_TOKEN.body, *(a.body for a in contract.answers.values())]


def _operation(route: _Route, schemas: dict[Any, Json], needs_token: bool) -> Json:
    def content(body: Any) -> Json:
        if body is str:
            return {"content": {"text/plain": {"schema": {"type": "string"}}}}
        return {} if body is None else {"content": {"application/json": {"schema": schemas[body]}}}

    contract = route.contract
    answers = {**contract.answers, **({401: contracts.NO_TOKEN} if needs_token else {})}
    operation: Json = {
        "operationId": "_".join(re.findall(r"\w+", f"{route.method.lower()} {route.path}")),
        "summary": contract.summary,
        "tags": [contract.tag],
        "security": [{"token": []}] if needs_token else [],
        "responses": {
            str(status): {"description": answer.meaning, **content(answer.body)}
            for status, answer in sorted(answers.items())
        },
    }
    if names := re.findall(r"\{(\w+)\}", route.path):
        operation["parameters"] = [
            {"name": name, "in": "path", "required": True, "schema": {"type": "string"}}
            for name in names
        ]
    if contract.body is not None:
        operation["requestBody"] = content(contract.body)
    return operation


def _portable(schema: Json) -> Json:
    """The path gives the tag, and JSON Schema's patterns are JavaScript's, which lack `\\Z`."""
    for tag in ("verb", "fault"):
        if schema.get("properties", {}).pop(tag, None):
            schema["required"].remove(tag)
    text = msgspec.json.encode(schema).replace(rb"\\Z", b"$").replace(rb"\\A", b"^")
    return msgspec.json.decode(text, type=Json)


def _version() -> str:
    try:
        return metadata.version("strikebook")
    except metadata.PackageNotFoundError:  # Run from a checkout.
        return "0"
