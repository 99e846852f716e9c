"""Commands that run a venue."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Exit, Option

if TYPE_CHECKING:
    from exchange.config.schema import Config
    from strikebook.endpoints import Endpoints


class Process(StrEnum):
    CORE = "core"
    OTTO = "otto"
    SQF = "sqf"
    FIX = "fix"
    DROP = "drop"
    RECOVERY = "recovery"
    HTTP = "http"
    SIMULATOR = "simulator"
    REPLICA = "replica"


class Clock(StrEnum):
    REAL = "real"
    MANUAL = "manual"


class Rules(StrEnum):
    MRX = "mrx"
    GEMX = "gemx"
    TOPAZ = "topaz"
    NOM = "nom"


ConfigFile = Annotated[
    Path | None,
    Option("--config", envvar="STRIKEBOOK_CONFIG", help="The venue's file. By default, the demo."),
]
RulesOption = Annotated[
    Rules | None,
    Option(
        envvar="STRIKEBOOK_RULES",
        case_sensitive=False,
        metavar="<name>",
        help=f"The rulebook, in place of the file's: {', '.join(Rules)}.",
    ),
]
OwnDataDir = Annotated[
    Path | None,
    Option(
        envvar="STRIKEBOOK_DATA_DIR",
        help="Where the journal and logs are kept. By default, under ./strikebook-data.",
    ),
]
Host = Annotated[
    str | None,
    Option(envvar="STRIKEBOOK_HOST", help="The address to listen on; 127.0.0.1 if none."),
]
PortBase = Annotated[
    int | None,
    Option(
        envvar="STRIKEBOOK_PORT_BASE",
        min=0,
        max=65_400,
        help="The first port, 18000 if none; 0 takes free ports.",
    ),
]
LogJson = Annotated[bool, Option(envvar="STRIKEBOOK_LOG_JSON", help="Log as JSON lines.")]
AllowDemoPasswords = Annotated[
    bool,
    Option(
        "--allow-demo-passwords",
        envvar="STRIKEBOOK_ALLOW_DEMO_PASSWORDS",
        help="Serve the demo's public passwords on an address other than loopback.",
    ),
]


def _read(
    path: Path | None,
    rules: Rules | None,
    host: str | None,
    port_base: int | None,
    allow_demo_passwords: bool,
) -> "Config":
    from msgspec.structs import replace

    from strikebook.exposure import refuse_exposed_demo_logins
    from strikebook.settings import read_config

    config = read_config(path, rules.value if rules else None)
    base = config.network.port_base if port_base is None else port_base
    network = replace(config.network, host=host or config.network.host, port_base=base)
    config = replace(config, network=network)
    if not allow_demo_passwords:
        refuse_exposed_demo_logins(config)
    return config


def up(
    config_file: ConfigFile = None,
    rules: RulesOption = None,
    data_dir: OwnDataDir = None,
    port_base: PortBase = None,
    host: Host = None,
    log_json: LogJson = False,
    allow_demo_passwords: AllowDemoPasswords = False,
    clock: Annotated[Clock | None, Option(help="In place of the file's.")] = None,
    attached: Annotated[
        bool,
        Option("--attached", help="Stop when standard input closes, as when a parent is killed."),
    ] = False,
) -> None:
    """Start a whole venue: with no file, the demo market."""
    from msgspec.structs import replace

    from strikebook.processes.supervisor import supervise
    from strikebook.settings import default_data_dir

    config = _read(config_file, rules, host, port_base, allow_demo_passwords)
    if clock is not None:
        config = replace(config, venue=replace(config.venue, clock=clock.value))
    data_dir = data_dir or default_data_dir(config_file, rules)

    def announce(endpoints: "Endpoints") -> None:
        from strikebook.cli.banner import print_banner

        print_banner(config, data_dir, endpoints)

    source = config_file and config_file.resolve()
    raise Exit(supervise(config, source, data_dir, log_json, announce, attached))


def serve(
    process: Process,
    config_file: ConfigFile = None,
    rules: RulesOption = None,
    data_dir: OwnDataDir = None,
    port_base: PortBase = None,
    host: Host = None,
    peer: Annotated[
        list[str] | None,
        Option(
            envvar="STRIKEBOOK_PEERS",
            metavar="PROCESS=HOST",
            help="Where another process runs, if not on this machine. May be repeated.",
        ),
    ] = None,
    log_json: LogJson = False,
    allow_demo_passwords: AllowDemoPasswords = False,
) -> None:
    """Run one process alone. All of a venue's share one data directory and one port base."""
    from exchange.config.listing import today
    from exchange.partitions.layout import claim_layout
    from strikebook.endpoints import LOOPBACK, Endpoints, bind, listeners_for
    from strikebook.processes.assignment import Assignment
    from strikebook.processes.service import run_process
    from strikebook.settings import default_data_dir, is_compiled

    config = _read(config_file, rules, host, port_base, allow_demo_passwords)
    host, port_base = config.network.host, config.network.port_base
    if config.venue.partitions > 1:
        raise ValueError("a venue with more than one partition is run by `strikebook up`")
    if not port_base:
        raise ValueError("processes that run alone find each other by --port-base, so not 0")
    hosts = dict.fromkeys(map(str, Process), LOOPBACK if host == "0.0.0.0" else host)
    for pair in peer or ():
        name, _, peer_host = pair.partition("=")
        if name not in hosts or not peer_host:
            raise ValueError(f"--peer {pair}: give PROCESS=HOST, with one of {', '.join(hosts)}")
        hosts[name] = peer_host
    data_dir = data_dir or default_data_dir(config_file, rules)
    claim_layout(data_dir, config)
    listeners = listeners_for(1, config.streams)
    own = [name for name, listener in listeners.items() if listener.process == process]
    job = Assignment(
        process=process.value,
        config=config,
        data_dir=str(data_dir),
        today=today(),
        sockets={name: bind(name, host, port_base).detach() for name in own},
        addresses={
            name: (hosts[listener.process], port_base + listener.offset)
            for name, listener in listeners.items()
        },
        log_json=log_json,
    )
    if process is Process.HTTP:  # There is no supervisor to say where the venue is.
        endpoints = Endpoints.at(job.addresses, config.venue.rules)
        endpoints.compiled, endpoints.config = (
            is_compiled(),
            str(config_file.resolve()) if config_file else None,
        )
        Path(job.data_dir).mkdir(parents=True, exist_ok=True)
        endpoints.write(Path(job.data_dir))
    raise Exit(run_process(job))


def health(
    process: Process,
    config_file: ConfigFile = None,
    rules: RulesOption = None,
    data_dir: OwnDataDir = None,
) -> None:
    """Exit with 0 if a process is serving and linked to the core, and with 1 if not."""
    from strikebook.processes.metrics import is_healthy
    from strikebook.settings import default_data_dir

    healthy = is_healthy(data_dir or default_data_dir(config_file, rules), process)
    print(f"{process} is {'healthy' if healthy else 'not serving'}")
    raise Exit(0 if healthy else 1)
