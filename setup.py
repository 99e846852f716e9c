"""Compiles the hot path with mypyc. Without a C compiler, and when editable, it stays plain."""

import os
import shlex
import shutil
import sys
import sysconfig
from pathlib import Path

from setuptools import find_packages, setup

PACKAGES = ("protocols", "exchange", "gateways", "loadtest", "strikebook")
HOT_PATH = (
    "protocols/frames.py",
    "protocols/*/fast.py",
    "protocols/feeds/images.py",
    "exchange/engine/*.py",
    "exchange/feeds/*.py",
    "exchange/ports/*.py",
    "exchange/core/machine.py",
)


def can_compile():
    compiler = shlex.split(os.environ.get("CC") or sysconfig.get_config_var("CC") or "cc")[0]
    headers = Path(sysconfig.get_paths()["include"], "Python.h")
    return shutil.which(compiler) is not None and headers.exists()


def extensions():
    if "bdist_wheel" not in sys.argv or os.environ.get("STRIKEBOOK_PLAIN") or not can_compile():
        return []
    from mypyc.build import mypycify

    modules = [path for pattern in HOT_PATH for path in sorted(Path().glob(pattern))]
    return mypycify(
        ["--config-file=", *(str(path) for path in modules if path.name != "__init__.py")],
        opt_level="2",
        debug_level="0",
        multi_file=True,
        group_name="strikebook_hot_path",
    )


setup(
    packages=[*find_packages(include=[f"{name}*" for name in PACKAGES]), "strikebook.config"],
    package_dir={"strikebook.config": "config"},
    package_data={"": ["py.typed"], "strikebook.config": ["*.toml"]},
    ext_modules=extensions(),
)
