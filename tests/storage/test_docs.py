"""The manual against the product."""

import re
from pathlib import Path

import msgspec
import pytest

from exchange.config import schema
from exchange.config.loading import parse_config
from protocols.feeds import STREAMS

ROOT = Path(__file__).parents[2]
CONFIGURATION = (ROOT / "docs" / "configuration.md").read_text()


def test_example_configuration_loads():
    example = re.search(r"```toml\n(.*?)```", CONFIGURATION, re.DOTALL)[1]

    assert [port.user for port in parse_config(example).ports] == ["QUOTES", "ORDERS"]


def test_every_setting_is_documented():
    classes = (each for each in vars(schema).values() if isinstance(each, type))
    sections = [each for each in classes if issubclass(each, schema.Section)]
    settings = {
        field.encode_name for section in sections for field in msgspec.structs.fields(section)
    }

    assert settings - set(STREAMS) - set(re.findall(r"\w+", CONFIGURATION)) == set()


def test_every_test_that_the_rules_name_exists():
    named = set(re.findall(r"\btest_\w+", (ROOT / "docs" / "rules.md").read_text()))
    sources = "".join(path.read_text() for path in ROOT.glob("tests/*/test_*.py"))

    assert named
    assert named - set(re.findall(r"def (test_\w+)", sources)) == set()


@pytest.mark.parametrize(
    "page", [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))], ids=lambda page: page.name
)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\(([^)#]+)", page.read_text())

    assert [target for target in targets if not (page.parent / target).exists()] == []
