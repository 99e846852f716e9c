"""The manual against the product."""

import re
from pathlib import Path

import msgspec
import pytest

from exchange.config import schema
from exchange.config.loading import parse_config
from protocols.feeds import STREAMS

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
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


def test_every_test_that_the_manual_names_exists():
    manual = "".join(page.read_text() for page in PAGES)
    named = set(re.findall(r"\btest_\w+", manual))
    files = [*ROOT.glob("tests/*/test_*.py"), *ROOT.glob("examples/test_*.py")]
    sources = "".join(path.read_text() for path in files)
    known = {*re.findall(r"def (test_\w+)", sources + manual), *(path.stem for path in files)}

    assert named
    assert named - known == set()


def anchors(page):
    """As GitHub makes them from the headings."""
    prose = re.sub(r"```.*?```", "", page.read_text(), flags=re.DOTALL)
    headings = re.findall(r"^#+ (.*)", prose, re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    def exists(link):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        return target.exists() and (not anchor or anchor in anchors(target))

    links = re.findall(r"\]\(([^)]+)\)", page.read_text())

    assert [link for link in links if not exists(link)] == []
