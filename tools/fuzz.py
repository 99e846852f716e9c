"""Runs a fuzz target of tests/fuzz for longer than CI does, on whichever build is installed.

python tools/fuzz.py guided core --seconds 600    steered by coverage: needs atheris, plain source
python tools/fuzz.py seeded core --seconds 600    one seed after another, on either build
python tools/fuzz.py compare core --with PYTHON   the same inputs must give the same bytes there
python tools/fuzz.py replay core FILE...          inputs that a run has kept
"""

import argparse
import gc
import hashlib
import importlib.util
import os
import subprocess
import sys
import time
from itertools import count
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT / "tests"))

_SHORT = 1000
"""A guided run starts from inputs no longer than this, since it runs those so much faster."""


def load(name):
    """Imported late, so that atheris can instrument what it imports."""
    import structlog

    from fuzz.targets import TARGETS

    structlog.configure(logger_factory=structlog.ReturnLoggerFactory())
    if name not in TARGETS:
        sys.exit(f"there is no target {name!r}; try {', '.join(TARGETS)}")
    return TARGETS[name]


def build():
    origin = importlib.util.find_spec("exchange.core.machine").origin
    return "plain" if origin.endswith(".py") else "compiled"


def folder(options, name):
    path = options.keep / options.target / name
    path.mkdir(parents=True, exist_ok=True)
    return path


def guided(options):
    if build() == "compiled":
        sys.exit("compiled code reports no coverage: set PYTHONPATH to the checkout")
    if importlib.util.find_spec("atheris") is None:
        sys.exit("a guided run needs atheris: pip install atheris")
    import atheris

    checkers = ["protocols.layout", "protocols.prices", "exchange.config"]  # Slow, and no guide.
    with atheris.instrument_imports(["protocols", "exchange", "gateways"], exclude=checkers):
        target = load(options.target)
    corpus = folder(options, "corpus")
    for seed in range(options.first_seed, options.first_seed + 16):
        (corpus / f"seed-{seed}").write_bytes(target.input_for(seed)[:_SHORT])
    flags = {
        "max_total_time": options.seconds,
        "max_len": target.input_size,
        "timeout": 60,
        "artifact_prefix": f"{folder(options, 'failures')}/",
        "print_final_stats": 1,
    }
    arguments = [sys.argv[0], str(corpus), *(f"-{flag}={value}" for flag, value in flags.items())]
    atheris.Setup(arguments, target.run)
    atheris.Fuzz()


def free_markets():
    """A compiled run would otherwise keep each input's, at about 3 MB."""
    from exchange.core.memory import let_go
    from exchange.engine.market import Market

    for market in [each for each in gc.get_objects() if type(each) is Market]:
        let_go(market)
    gc.collect()


def seeded(options):
    target, started = load(options.target), time.monotonic()
    for seed in count(options.first_seed):
        try:
            target.run(target.input_for(seed))
        except Exception as error:
            kept = folder(options, "failures") / f"seed-{seed}"
            kept.write_bytes(target.input_for(seed))
            error.add_note(f"seed {seed} fails; its input is in {kept}")
            raise
        if seed % 100 == 0:
            free_markets()
        if (elapsed := time.monotonic() - started) >= options.seconds:
            runs = seed - options.first_seed + 1
            print(f"{options.target}, {build()}: {runs} inputs in {elapsed:.1f} s, no failure")
            return


def digests_of(options):
    """Of the seeds' inputs, and of those that guided runs have kept."""
    target = load(options.target)
    seeds = range(options.first_seed, options.first_seed + options.seeds)
    inputs = {f"seed {seed}": target.input_for(seed) for seed in seeds}
    inputs |= {path: path.read_bytes() for path in sorted(folder(options, "corpus").iterdir())}
    for name, data in inputs.items():
        try:
            yield f"{name}: {hashlib.sha256(target.run(data)).hexdigest()}"
        except Exception as error:
            error.add_note(f"{name} fails on the {build()} build")
            raise


def digests(options):
    print(build(), *digests_of(options), sep="\n")


def compare(options):
    command = [options.other, __file__, "digests", options.target, f"--keep={options.keep}"]
    command += (f"--seeds={options.seeds}", f"--first-seed={options.first_seed}")
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    other = subprocess.run(command, env=environment, stdout=subprocess.PIPE, text=True)
    if other.returncode:
        sys.exit(f"the target fails under {options.other}")
    other_build, *theirs = other.stdout.splitlines()
    if other_build == build():
        sys.exit(f"both builds are {other_build}, so there is nothing to compare")
    for ours, their in zip(digests_of(options), theirs, strict=True):
        if ours != their:
            sys.exit(f"the builds differ on {ours.rpartition(':')[0]}")
    print(f"{options.target}: both builds give the same bytes for {len(theirs)} inputs")


def replay(options):
    target = load(options.target)
    for path in options.files:
        print(f"{path}: no failure, {len(target.run(path.read_bytes()))} bytes sent")


def main():
    modes = {mode.__name__: mode for mode in (guided, seeded, compare, replay, digests)}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("mode", choices=modes)
    parser.add_argument("target", help="a name in tests/fuzz/targets.py")
    parser.add_argument("files", nargs="*", type=Path, help="inputs to replay")
    parser.add_argument("--seconds", type=int, default=60)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--seeds", type=int, default=200, help="how many to compare")
    parser.add_argument("--with", dest="other", metavar="PYTHON", help="that of the other build")
    parser.add_argument(
        "--keep", type=Path, default=ROOT / "build/fuzz", help="corpus and failures"
    )
    options = parser.parse_args()
    if options.seconds < 1:
        parser.error("--seconds is at least 1")
    if options.mode == "compare" and not options.other:
        parser.error("compare needs --with")
    if options.mode == "replay" and not options.files:
        parser.error("replay needs at least one file")
    modes[options.mode](options)


if __name__ == "__main__":
    main()
