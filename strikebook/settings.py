"""Finding a configuration: the user's file, or the demo's."""

from importlib.util import find_spec
from pathlib import Path

from exchange.config.loading import load_config
from exchange.config.rulebooks import Name
from exchange.config.schema import Config
from strikebook.elections import with_elections

DATA_ROOT = Path("strikebook-data")


def read_config(path: Path | None, rules: Name | None = None) -> Config:
    config = load_config(path or shipped("demo.toml"), rules)
    is_ours = path is None or path.resolve() == shipped("testing.toml").resolve()
    return with_elections(config) if is_ours else config


def default_data_dir(path: Path | None, rules: str | None = None) -> Path:
    """An open session keeps its rules, so each choice of them has a folder."""
    name = path.stem if path else "demo"
    is_usual = rules is None or (path is None and rules == "mrx")
    return DATA_ROOT / (name if is_usual else f"{name}-{rules}")


def is_compiled() -> bool:
    spec = find_spec("exchange.engine.matching")
    return spec is not None and not str(spec.origin).endswith(".py")


def shipped(name: str) -> Path:
    """The `config` folder is inside this package once installed, and beside it in a checkout."""
    package = Path(__file__).parent
    installed = package / "config" / name
    return installed if installed.exists() else package.parent / "config" / name
