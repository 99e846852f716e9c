"""Reading the configuration file, and the file of series that it names.

Plain TOML in the schema's own spelling is read directly. What reads any other is imported only when
it is needed, since every command loads a configuration.
"""

import re
import tomllib
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from decimal import Decimal
from pathlib import Path
from typing import Any

import msgspec
from msgspec.structs import asdict, replace

from exchange.config.checks import ConfigError, find_mistakes
from exchange.config.rulebooks import RULEBOOKS, Name
from exchange.config.schema import Config, OptionClass
from exchange.config.text import read_text


class _Draft(Config, frozen=True, kw_only=True):
    """What the TOML file says by itself. It may leave every class to the file of series."""

    classes: tuple[OptionClass, ...] = ()


def load_config(path: Path, rules: Name | None = None) -> Config:
    """Return a configuration that needs no file of series. Each mistake names its own file.

    `rules` stands in place of the file's.
    """
    with _naming(path):
        draft = _read_draft(read_text(path), rules)
    config = _complete(draft, path.parent)
    with _naming(path):
        return _checked(config)


def parse_config(text: str) -> Config:
    """A file that `text` names is looked for from the working directory."""
    return _checked(_complete(_read_draft(text), Path()))


@contextmanager
def _naming(path: Path) -> Iterator[None]:
    try:
        yield
    except ConfigError as error:
        lines = str(error).splitlines()
        raise ConfigError("\n".join(f"{path}: {line}" for line in lines)) from None


def _checked(config: Config) -> Config:
    if mistakes := list(find_mistakes(config)):
        raise ConfigError("\n".join(mistakes))
    return config


def _read_draft(text: str, rules: Name | None = None) -> _Draft:
    if not re.search(r"\d,\d", text):  # In a list, TOML would take 22,5 for two numbers.
        with suppress(ValueError, msgspec.ValidationError):
            return _convert(tomllib.loads(text, parse_float=Decimal), rules)
    return _read_as_typed(text, rules)


def _read_as_typed(text: str, rules: Name | None) -> _Draft:
    from exchange.config.complaints import explain, explain_syntax
    from exchange.config.repairs import repair
    from exchange.config.respelling import respell

    try:
        document = respell(tomllib.loads(repair(text), parse_float=Decimal))
    except ValueError as error:  # Not always a TOMLDecodeError.
        raise ConfigError(explain_syntax(str(error))) from None
    try:
        return _convert(document, rules)
    except msgspec.ValidationError as error:
        raise ConfigError(explain(str(error), document)) from None


def _convert(document: dict[str, Any], rules: Name | None) -> _Draft:
    """How long an auction lasts, if the file does not say, depends on the rulebook."""
    draft = msgspec.convert(document, _Draft)
    if rules is not None:
        draft = replace(draft, venue=replace(draft.venue, rules=rules))
    if "auction_ms" in document.get("timers", {}):
        return draft
    auction_ms = RULEBOOKS[draft.venue.rules].least_auction_ms
    return replace(draft, timers=replace(draft.timers, auction_ms=auction_ms))


def _complete(draft: _Draft, folder: Path) -> Config:
    """An underlying that only the file of series has becomes a class with every default.

    Those come last and in alphabetical order, so the order of the file's rows changes no id.
    """
    name = draft.venue.series_file
    named = {} if name is None else _read_series(folder / name.replace("\\", "/"))
    classes = [
        replace(each, series=(*each.series, *named.pop(each.underlying, ())))
        for each in draft.classes
    ]
    classes += [OptionClass(underlying=root, series=tuple(named[root])) for root in named]
    files = {setting: getattr(draft.network, setting) for setting in ("tls_certificate", "tls_key")}
    found = {setting: str((folder / file).absolute()) for setting, file in files.items() if file}
    network = replace(draft.network, **found)
    return Config(**asdict(replace(draft, classes=tuple(classes), network=network)))


def _read_series(path: Path) -> dict[str, list[str]]:
    """Return the OSI symbols of each underlying, all in order."""
    from exchange.config.series_file import parse_series

    with _naming(path):
        contracts = parse_series(read_text(path))
    symbols = defaultdict(list)
    for contract in sorted(contracts):
        symbols[contract.root].append(str(contract))
    return symbols
