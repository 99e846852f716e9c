"""The cluster's compose file, as far as it can be checked without a Docker engine."""

import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import yaml

from exchange.config.loading import load_config
from strikebook.processes.assignment import processes_for

ROOT = Path(__file__).parents[2]
STACK = yaml.safe_load((ROOT / "docker-compose.cluster.yml").read_text())
SERVICES = STACK["services"]
NODES = ["nats1", "nats2", "nats3"]


def mounts(name):
    return {
        inside: outside for outside, inside, *_ in (v.split(":") for v in SERVICES[name]["volumes"])
    }


def test_services_are_the_venues_processes_and_the_nodes_of_its_journal():
    ours = SERVICES.keys() - NODES
    [file] = {mounts(name)[SERVICES[name]["environment"]["STRIKEBOOK_CONFIG"]] for name in ours}
    config = load_config(ROOT / file)

    assert ours == set(processes_for(config))
    assert config.venue.journal.split(",") == [f"nats://{node}:4222" for node in NODES]
    for name in ours - {"replica1", "replica2"}:
        assert SERVICES[name]["extends"] == {"file": "docker-compose.yml", "service": name}
    assert {each for s in SERVICES.values() for each in s.get("depends_on", ())} <= SERVICES.keys()


def test_each_node_and_core_has_its_own_volume_and_no_published_port():
    for name in (*NODES, "replica1", "replica2"):
        assert mounts(name)["/data"] == name
        assert name in STACK["volumes"]
        assert "ports" not in SERVICES[name]


def test_image_has_the_extra():
    extras = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"][
        "optional-dependencies"
    ]

    assert SERVICES["core"]["build"]["args"] == {"EXTRAS": "[cluster]"}
    assert "cluster" in extras
    assert re.search(
        r'ARG EXTRAS.*pip install .* "\.\$EXTRAS"', (ROOT / "Dockerfile").read_text(), re.S
    )
    assert {SERVICES[name]["image"] for name in SERVICES.keys() - NODES} == {"strikebook-cluster"}


def test_nats_accepts_each_nodes_settings():
    program = shutil.which("nats-server", path=Path(sys.executable).parent) or shutil.which(
        "nats-server"
    )
    for node in NODES:
        file = ROOT / mounts(node)[SERVICES[node]["command"][-1]]

        subprocess.run([program, "-t", "-c", file], env=SERVICES[node]["environment"], check=True)
        assert SERVICES[node]["environment"] == {"NODE": node}
        assert re.findall(r"nats://(\w+):6222", file.read_text()) == NODES
