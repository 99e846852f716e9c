"""Finding a configuration: the user's file, or the demo's."""

from importlib.util import find_spec
from pathlib import Path

from exchange.config.loading import load_config
from exchange.config.schema import Config

DATA_ROOT = Path("strikebook-data")


def read_config(path: Path | None) -> Config:
    return load_config(path or shipped("demo.toml"))


def default_data_dir(path: Path | None) -> Path:
    return DATA_ROOT / (path.stem if path else "demo")


def is_compiled() -> bool:
    spec = find_spec("exchange.engine.matching")
    return spec is not None and not str(spec.origin).endswith(".py")


def shipped(name: str) -> Path:
    """The `config` folder is inside this package once installed, and beside it in a checkout."""
    package = Path(__file__).parent
    installed = package / "config" / name
    return installed if installed.exists() else package.parent / "config" / name
