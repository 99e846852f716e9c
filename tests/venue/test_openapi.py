"""The OpenAPI description, held against the application that serves it."""

import json
import re
from typing import get_args

import pytest
from aiohttp.test_utils import TestClient as Client
from aiohttp.test_utils import TestServer as Server

from exchange import faults, verbs
from exchange.commands import Gateway
from exchange.config.loading import parse_config
from gateways.http.monitoring import Monitoring
from gateways.http.operations import Operations
from gateways.http.server import make_application
from gateways.link import CoreLink
from support.market import CONFIG


@pytest.fixture
async def client(tmp_path):
    link = CoreLink(Gateway.HTTP, ("127.0.0.1", 0), tmp_path)  # It is never dialled.
    parts = (link, Operations(link), Monitoring(link, bytes))
    async with Client(Server(make_application(parse_config(CONFIG), tmp_path, *parts))) as client:
        yield client


@pytest.fixture
async def description(client):
    return await (await client.get("/openapi.json")).json()


def operations_of(description):
    paths = description["paths"]
    return {(method.upper(), path): paths[path][method] for path in paths for method in paths[path]}


async def test_every_route_and_verb_is_described(client, description):
    routes = {(route.method, route.resource.canonical) for route in client.app.router.routes()}
    routes = {route for route in routes if route[0] != "HEAD"}
    routes -= {("POST", "/ops/{verb}"), ("POST", "/ops/fault/{fault}")}
    routes |= {("POST", f"/ops/fault/{name}") for name in faults.NAMES}
    for verb in get_args(verbs.AnyOperation):
        routes.add(("POST", f"/ops/{verb.__struct_config__.tag}"))

    operations = operations_of(description)

    assert {(method, path.removesuffix("/{filename}")) for method, path in operations} == routes
    tags = {tag["name"] for tag in description["tags"]}
    lacking_a_contract = [route for route, each in operations.items() if {*each["tags"]} - tags]
    assert lacking_a_contract == []


async def test_token_is_asked_for_where_the_description_says(client, description):
    for (method, path), operation in operations_of(description).items():
        if operation["tags"] != ["console"]:
            response = await client.request(method, re.sub(r"\{\w+\}", "1", path))

            assert (response.status == 401) == bool(operation["security"]), path
            answer = operation["responses"][str(response.status)]
            assert response.content_type in answer["content"], path


async def test_description_keeps_the_rules_of_openapi(description):
    text, operations = json.dumps(description), operations_of(description)

    assert description["openapi"] == "3.1.0"
    assert description["info"].keys() == {"title", "version"}
    schemas = {f"#/components/schemas/{name}" for name in description["components"]["schemas"]}
    assert set(re.findall(r'"\$ref": "(.*?)"', text)) == schemas
    assert not re.search(r"\\\\[AZ]", text)
    assert len({each["operationId"] for each in operations.values()}) == len(operations)
    for (method, path), operation in operations.items():
        assert method in ("GET", "POST", "PUT", "PATCH", "DELETE")
        parameters = [each["name"] for each in operation.get("parameters", ())]
        assert parameters == re.findall(r"\{(\w+)\}", path)
        assert all(answer["description"] for answer in operation["responses"].values())
    for schema in description["components"]["schemas"].values():
        assert {*schema.get("required", ())} <= schema.get("properties", {}).keys()


async def test_verb_is_described_by_its_own_type(description):
    body = description["paths"]["/ops/away"]["post"]["requestBody"]["content"]["application/json"]
    away = description["components"]["schemas"]["Away"]

    assert body["schema"] == {"$ref": "#/components/schemas/Away"}
    assert away["required"] == ["series", "bid", "bid_size", "ask", "ask_size"]
    assert away["properties"]["bid_size"] == {"type": "integer", "minimum": 0, "maximum": 999_999}
    assert away["properties"]["market"]["pattern"] == "^[A-IK-Z]$"
