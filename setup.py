"""Compiles the hot path with mypyc. Without a C compiler, and when editable, it stays plain."""

import os
import shlex
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path

from setuptools import find_packages, setup

PACKAGES = ("protocols", "exchange", "gateways", "loadtest", "strikebook")
HOT_PATH = (
    "protocols/frames.py",
    "protocols/*/fast.py",
    "protocols/feeds/images.py",
    *(f"protocols/fix/{name}.py" for name in ("framing", "values", "message", "session")),
    *(f"protocols/fix/{name}.py" for name in ("outbound", "reports")),
    "exchange/engine/*.py",
    "exchange/engine/auctions/auction.py",
    *(f"exchange/engine/complex/{name}.py" for name in ("strategy", "review", "legging_orders")),
    "exchange/engine/complex/trading.py",
    "exchange/feeds/*.py",
    "exchange/feeds/spread/publishers.py",
    "exchange/ports/*.py",
    *(f"exchange/ports/*/{name}.py" for name in ("port", "reports", "terms", "drop")),
    *(f"exchange/ports/fix/{name}.py" for name in ("objections", "descriptions")),
    *(f"exchange/partitions/{name}.py" for name in ("router", "routing", "merging", "lanes")),
    *(f"exchange/partitions/{name}.py" for name in ("atlas", "quoting", "replies")),
    "exchange/core/machine.py",
    "exchange/core/venue.py",
    *(f"loadtest/{name}.py" for name in ("workload", "drivers", "fix")),
)


def can_compile(*flags):
    """Whether there is a C compiler, with Python's headers, that takes these flags."""
    compiler = shlex.split(os.environ.get("CC") or sysconfig.get_config_var("CC") or "cc")
    with tempfile.TemporaryDirectory() as folder:
        source = Path(folder, "probe.c")
        source.write_text("#include <Python.h>\nint main(void) { return 0; }\n")
        include = f"-I{sysconfig.get_paths()['include']}"
        command = [*compiler, *flags, include, source, "-o", Path(folder, "probe")]
        try:
            return subprocess.run(command, capture_output=True).returncode == 0
        except OSError:
            return False


def extensions():
    if "bdist_wheel" not in sys.argv or os.environ.get("STRIKEBOOK_PLAIN") or not can_compile():
        return []
    from mypyc.build import mypycify

    modules = [path for pattern in HOT_PATH for path in sorted(Path().glob(pattern))]
    built = mypycify(
        ["--config-file=", *(str(path) for path in modules if path.name != "__init__.py")],
        opt_level="2",
        debug_level="0",
        multi_file=True,
        group_name="strikebook_hot_path",
    )
    # Together these let small functions be inlined across modules, mypyc's own helpers too.
    inlining = ["-flto=auto", "-fvisibility=hidden", "-fno-semantic-interposition", "-fno-plt"]
    inlining += ["--param=max-inline-insns-auto=80", "--param=inline-unit-growth=40"]
    if can_compile(*inlining):
        library = built[0]
        library.extra_compile_args = [*library.extra_compile_args, *inlining]
        library.extra_link_args = [*inlining, "-O2"]
    return built


setup(
    packages=[*find_packages(include=[f"{name}*" for name in PACKAGES]), "strikebook.config"],
    package_dir={"strikebook.config": "config"},
    package_data={
        "": ["py.typed"],
        "gateways.console": ["static/*"],
        "strikebook.config": ["*.toml", "*.yml", "*.json"],
    },
    ext_modules=extensions(),
)
