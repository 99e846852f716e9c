"""The compose file's services, run as processes, since a test cannot count on a Docker engine."""

import json
import os
import re
import shlex
import socket
import subprocess
import sys
from contextlib import closing
from http.client import HTTPConnection
from pathlib import Path

import pytest
import yaml

from strikebook.endpoints import LISTENERS
from strikebook.settings import is_compiled
from support.running import PATIENCE, STRIKEBOOK, wait_until

ROOT = Path(__file__).parents[2]
STACK = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]
SERVICES = {name: service for name, service in STACK.items() if "profiles" not in service}


def test_every_public_port_is_published_by_its_process_on_loopback_only():
    published = set()
    for name, service in SERVICES.items():
        for mapping in service.get("ports", ()):
            pattern = r"127\.0\.0\.1:((\d+)(?:-(\d+))?):\1(/udp)?"
            _, first, last, udp = re.fullmatch(pattern, mapping).groups()
            published |= {
                (name, port - 18_000, bool(udp))
                for port in range(int(first), int(last or first) + 1)
            }

    assert published == {tuple(listener) for name, listener in LISTENERS.items() if name != "link"}


def test_monitoring_profile_is_wired_together_and_published_on_loopback_only():
    def mounted(service, path):
        files = {inside: outside for outside, inside, *_ in mounts(service)}
        return yaml.safe_load((ROOT / files[path]).read_text())

    def mounts(service):
        return [volume.split(":") for volume in STACK[service]["volumes"]]

    profile = {name: (s["profiles"], s["ports"]) for name, s in STACK.items() if "profiles" in s}
    assert profile == {
        "prometheus": (["monitoring"], ["127.0.0.1:9090:9090"]),
        "grafana": (["monitoring"], ["127.0.0.1:3000:3000"]),
    }
    prometheus = mounted("prometheus", "/etc/prometheus/prometheus.yml")
    [job], [rules] = prometheus["scrape_configs"], prometheus["rule_files"]
    port = int(SERVICES["http"]["environment"]["STRIKEBOOK_PORT_BASE"]) + LISTENERS["http"].offset
    assert job == {"job_name": "strikebook", "static_configs": [{"targets": [f"http:{port}"]}]}
    assert mounted("prometheus", f"/etc/prometheus/{rules}")["groups"]

    provisioned = "/etc/grafana/provisioning/{}/strikebook.yml".format
    [source] = mounted("grafana", provisioned("datasources"))["datasources"]
    [provider] = mounted("grafana", provisioned("dashboards"))["providers"]
    dashboard = mounted("grafana", f"{provider['options']['path']}/strikebook.json")
    assert source["url"] == "http://prometheus:9090"
    assert {panel["datasource"]["uid"] for panel in dashboard["panels"]} == {source["uid"]}


def test_image_is_built_in_stages_and_runs_without_root():
    lines = (ROOT / "Dockerfile").read_text().splitlines()

    assert sum(line.startswith("FROM") for line in lines) == 2
    assert 'ENTRYPOINT ["strikebook"]' in lines[lines.index("USER 10001") :]


def free_port_base():
    """Below the ports that the system hands out by itself."""
    for base in range(21_000 + os.getpid() % 80 * 100, 32_000, 100):
        with socket.socket() as probe:
            if probe.connect_ex(("127.0.0.1", base)):
                return base
    raise AssertionError("no free ports")


def test_compose_services_trade_together(stopped_venue):
    host, base = stopped_venue, str(free_port_base())
    host.environment["STRIKEBOOK_PORT_BASE"] = base
    # Each container becomes a loopback address of its own, so a wrong peer cannot work by chance.
    addresses = {name: f"127.0.7.{number}" for number, name in enumerate(SERVICES, 1)}

    def environment(name):
        # A variable without a value is passed on from the host, where this one is not set.
        own = {key: value for key, value in SERVICES[name]["environment"].items() if value}
        assert SERVICES[name]["volumes"] == [f"data:{own['STRIKEBOOK_DATA_DIR']}"]
        assert (own["STRIKEBOOK_HOST"], own["STRIKEBOOK_ALLOW_DEMO_PASSWORDS"]) == ("0.0.0.0", "1")
        peers = re.sub(r"=(\w+)", lambda match: f"={addresses[match[1]]}", own["STRIKEBOOK_PEERS"])
        return host.environment | own | {
            "STRIKEBOOK_DATA_DIR": str(host.data_dir),
            "STRIKEBOOK_HOST": addresses[name],
            "STRIKEBOOK_PORT_BASE": base,
            "STRIKEBOOK_PEERS": peers,
        }  # fmt: skip

    def execute(name, *words):
        return subprocess.run(
            [*STRIKEBOOK, *words], env=environment(name), capture_output=True, text=True
        )

    def is_healthy(name):
        form, program, *words = SERVICES[name]["healthcheck"]["test"]
        assert (form, program) == ("CMD", "strikebook")
        return execute(name, *words).returncode == 0

    running = {}
    try:
        assert not is_healthy("core")
        for name, service in SERVICES.items():
            assert set(service.get("depends_on", ())) <= running.keys()
            running[name] = subprocess.Popen(
                [*STRIKEBOOK, *service["command"]], env=environment(name)
            )
            wait_until(lambda name=name: is_healthy(name), f"{name} to be healthy")

        assert "bought" in execute("http", "order", "buy", "5", "ACME").stdout
        assert "bought" in execute("http", "order", "buy", "1", "ACME", "--protocol=fix").stdout
        assert "last" in execute("http", "book", "ACME", "--once").stdout
        assert execute("core", "ops", "halt", "ACME").stdout == "ACME is halted\n"
        readiness = HTTPConnection(addresses["http"], int(base), timeout=PATIENCE)
        with closing(readiness):
            readiness.request("GET", "/ready")
            assert json.load(readiness.getresponse())["processes"] == dict.fromkeys(SERVICES, True)
        running["core"].terminate()
        wait_until(lambda: not is_healthy("otto"), "the gateway to miss the core")
    finally:
        for process in reversed(running.values()):
            process.terminate()
            process.wait(PATIENCE)
    assert [process.returncode for process in running.values()] == [0] * len(SERVICES)


@pytest.mark.skipif(not is_compiled(), reason="needs the compiled build to compare with")
def test_compiled_and_plain_builds_give_the_same_bytes():
    script = (
        "import hashlib; from strikebook.settings import is_compiled;"
        "from support.market import Market; from support.trading import RandomTrading;"
        "trading, digest = RandomTrading(Market(), 1), hashlib.sha256()\n"
        "for _ in range(3000):\n"
        "    trading.step(); output = trading.market.output\n"
        "    digest.update(b''.join([*output.feeds, *(e.payload for e in output.events)]))\n"
        "print(is_compiled(), digest.hexdigest())"
    )

    def run(*path):
        environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, path))}
        return shlex.split(
            subprocess.check_output(
                [sys.executable, "-P", "-c", script], env=environment, text=True
            )
        )

    compiled, plain = run(ROOT / "tests"), run(ROOT, ROOT / "tests")

    assert (compiled[0], plain[0]) == ("True", "False")
    assert compiled[1] == plain[1]
