"""Passwords that are hashed or come from the environment, and TLS."""

import asyncio
import hashlib
import io
import os
import shutil
import signal
import ssl
import subprocess

import msgspec
import pytest

from exchange.config import credentials
from exchange.config.checks import ConfigError
from exchange.config.credentials import PasswordHash
from exchange.config.loading import parse_config
from exchange.config.schema import Network, Port, Simulation
from protocols.clients.errors import Disconnected, LoginRejected
from protocols.clients.fix import FixClient
from protocols.clients.otto import OttoClient
from protocols.clients.sqf import SqfClient
from protocols.soup.packets import LoginRequest
from strikebook.cli.load import _check_usable
from strikebook.cli.passwords import PortProtocol, hash_password
from strikebook.processes import supervisor
from support.gateway import serving, until
from support.market import FIX_CONFIG
from support.running import XYZ_CALL


def scrypt(family, password):
    key = hashlib.scrypt(password, salt=b"0123456789abcdef", n=1024, r=8, p=1, dklen=32)
    return f"scrypt:{family}:10:{b'0123456789abcdef'.hex()}:{key.hex()}"


SOUP_HASH, FIX_HASH = scrypt("soup", b"TULIP-77"), scrypt("fix", b"Orchid-Orchid-88")
CONFIG = (
    FIX_CONFIG.replace('"A"\npassword = "secret"', f'"A"\npassword_hash = "{SOUP_HASH}"')
    .replace('"B"\npassword = "secret"', '"B"\npassword_env = "B_PASSWORD"')
    .replace('password = "a-long-secret"', f'password_hash = "{FIX_HASH}"')
)


@pytest.fixture(autouse=True)
def environment(monkeypatch):
    monkeypatch.setenv("B_PASSWORD", "Daisy-99")


@pytest.fixture(scope="module")
def certificate(tmp_path_factory):
    if not shutil.which("openssl"):
        pytest.skip("there is no openssl command")
    folder = tmp_path_factory.mktemp("tls")
    command = (
        "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 2"
        " -subj /CN=venue -addext subjectAltName=IP:127.0.0.1 -keyout key.pem -out venue.pem"
    )
    subprocess.run(command.split(), cwd=folder, check=True, capture_output=True)
    return folder / "venue.pem"


def with_tls(certificate):
    files = f'tls_certificate = "{certificate}"\ntls_key = "{certificate.with_name("key.pem")}"'
    return f'{CONFIG}\n[network]\ntls = ["otto", "fix"]\n{files}\n'


def changed(**sections):
    return msgspec.structs.replace(parse_config(FIX_CONFIG), **sections)


def one_port(protocol="otto", **settings):
    return changed(ports=(Port(protocol=protocol, user="U", firms=("A",), **settings),))


@pytest.mark.parametrize(
    ("settings", "mistake"),
    [
        ({}, ": password is missing; give password, password_hash or password_env"),
        ({"password": "x", "password_env": "X"}, ": give only one of password and password_env"),
        ({"password_hash": "hunter2"}, ".password_hash: this is not what `strikebook hash-"),
        ({"password_hash": FIX_HASH}, ".password_hash: it is another protocol's; use `strikebook"),
        ({"password_env": "$hunter2"}, ".password_env: give a variable's name"),
    ],
)
def test_mistake_in_a_password_is_named_but_not_repeated(settings, mistake):
    (found,) = credentials.find_mistakes(one_port(**settings))

    assert found.startswith(f"ports[0]{mistake}")
    assert "hunter2" not in found


@pytest.mark.parametrize(
    ("value", "fault"),
    [
        (None, "is not set"),
        ("", "is empty"),
        ("two words", "must be ASCII characters, without spaces"),
        ("elevenchars", "is too long: a SoupBinTCP login has room for 10 characters"),
    ],
)
async def test_gateway_does_not_start_without_a_usable_variable(
    tmp_path, monkeypatch, value, fault
):
    monkeypatch.delenv("B_PASSWORD")
    if value is not None:
        monkeypatch.setenv("B_PASSWORD", value)

    with pytest.raises(ConfigError, match=f"password_env: the variable B_PASSWORD {fault}$"):
        async with serving(tmp_path, config=CONFIG):
            pass


def test_venue_that_lacks_a_variable_opens_no_session(tmp_path, monkeypatch):
    monkeypatch.delenv("B_PASSWORD")
    monkeypatch.setattr(supervisor, "bind", lambda *_: pytest.fail("it is starting"))

    with pytest.raises(ConfigError, match="B_PASSWORD is not set"):
        supervisor.supervise(parse_config(CONFIG), None, tmp_path, False, print)

    assert list(tmp_path.iterdir()) == []


def test_simulated_trader_cannot_log_in_with_a_hash():
    traders = Simulation(stocks={}, customers=("U",))
    config = msgspec.structs.replace(one_port(password_hash=SOUP_HASH), simulation=traders)

    assert list(credentials.find_mistakes(config)) == [
        "ports[0].password_hash: a simulated trader needs password or password_env"
    ]


def test_mistakes_in_tls_are_named(certificate):
    def complaints(**settings):
        config = changed(network=Network(**settings))
        return list(credentials.find_mistakes(config)) or list(credentials.find_missing(config))

    assert complaints(tls=("otto",)) == ["network.tls: give tls_certificate too"]
    assert "name the ports" in complaints(tls_certificate=str(certificate))[0]
    assert complaints(tls=("otto",), tls_certificate="absent.pem") == [
        "network.tls_certificate: absent.pem cannot be read: No such file or directory"
    ]
    assert "its own key" in complaints(tls=("otto",), tls_certificate=str(certificate))[0]


@pytest.mark.parametrize(("protocol", "ignores_case"), [("sqf", True), ("fix-drop", False)])
def test_command_prints_a_hash_for_the_protocol(monkeypatch, capsys, protocol, ignores_case):
    monkeypatch.setattr("sys.stdin", io.StringIO("Tulip\r\n"))

    hash_password(PortProtocol(protocol))

    printed = capsys.readouterr().out.strip()
    assert list(credentials.find_mistakes(one_port(protocol, password_hash=printed))) == []
    verdicts = [PasswordHash.parse(printed).matches(each) for each in (b"Tulip", b"tULIP")]
    assert verdicts == [True, ignores_case]


@pytest.mark.parametrize(
    ("settings", "tls", "why"),
    [
        ({"password": "secret"}, ("otto",), "does not speak TLS"),
        ({"password_hash": SOUP_HASH}, (), "the file has its hash"),
        ({"password_env": "UNSET_PASSWORD"}, ("fix",), "set UNSET_PASSWORD"),
    ],
)
def test_load_test_says_why_it_cannot_log_in(settings, tls, why):
    with pytest.raises(ValueError, match=why):
        _check_usable(one_port(**settings).ports[0], tls)


def test_login_request_does_not_show_its_password():
    assert "hunter2" not in repr(LoginRequest("A", "hunter2"))


async def test_soup_passwords_ignore_case_however_they_are_given(tmp_path):
    async with serving(tmp_path, config=CONFIG) as bench:
        logins = [("A", ""), ("A", "tulip-77\0"), ("A", "tulip-77"), ("A", "Tulip-77"), ("A", "x")]
        logins += [("B", "dAISY-99"), ("B", "")]
        answers = [await bench.try_login(*login) for login in logins]

    assert answers == [b"JA", b"JA", b"A", b"A", b"JA", b"A", b"JA"]


async def test_fix_password_minds_case(tmp_path):
    async with serving(tmp_path, "fix", CONFIG) as bench:
        passwords = ("", "ORCHID-ORCHID-88", "Orchid-Orchid-88", "orchid-orchid-88")
        answers = [await (await bench.connect()).log_on("FB", each) for each in passwords]

    assert answers == [b"5", b"5", b"A", b"5"]


async def test_guesses_sent_together_are_barred_before_they_are_hashed(tmp_path):
    async with serving(tmp_path, config=CONFIG, failed_logins=3) as bench:
        answers = await asyncio.gather(*(bench.try_login("A", f"guess{n}") for n in range(10)))

    assert sorted(answer[:9] for answer in answers) == [b"+too many"] * 7 + [b"JA"] * 3


async def test_requests_sent_behind_a_login_wait_for_its_hash(tmp_path):
    async with serving(tmp_path, config=CONFIG) as bench:
        requests = [b"%47d" % number for number in range(1000)]
        login = LoginRequest("A", "tulip-77").encode()

        (await bench.connect()).writer.write(login + b"".join(b"\0\x30U" + r for r in requests))

        await until(lambda: bench.core.requests(1) == requests)


async def test_password_in_a_fix_message_does_not_reach_the_journal(tmp_path):
    async with serving(tmp_path, "fix") as bench:
        client = await bench.connect()
        await client.log_on("FA")

        client.send_fix("B|148=news|554=hunter2|925=hunter3", 2, "FA")

        await until(lambda: bench.core.requests(1))
        assert b"\x01148=news\x01554=*\x01925=*\x01" in bench.core.requests(1)[0]


async def test_unfinished_handshakes_cannot_crowd_out_a_member(tmp_path, certificate):
    async with serving(tmp_path, config=with_tls(certificate), connections=1) as bench:
        idlers = [await bench.connect() for _ in range(66)]  # Two more than may wait.

        async with asyncio.timeout(5):  # Sooner than a handshake times out.
            assert [await idler.read() for idler in idlers[:2]] == [b"", b""]
        member = await bench.connect(
            ssl=credentials.client_context(bench.gateway.config.network, "otto")
        )
        assert await member.log_in("C") == b"A"


async def test_venue_trades_over_tls_through_a_stall_and_stores_no_password(
    stopped_venue, certificate
):
    stopped_venue.config = with_tls(certificate)
    stopped_venue.environment["B_PASSWORD"] = "Daisy-99"
    venue = stopped_venue.start()
    otto, fix, sqf = (tuple(venue.endpoints[name]) for name in ("otto", "fix", "sqf"))
    trust = ssl.create_default_context(cafile=certificate)

    for client, error, cause in [
        (OttoClient(otto, "A", "tulip-77"), Disconnected, "does that port use TLS"),
        (SqfClient(sqf, "MM1", "secret", ssl=trust), Disconnected, "does that port use it"),
        (OttoClient(otto, "A", "x", ssl=ssl.SSLContext(trust.protocol)), LoginRejected, "trusted"),
        (OttoClient(otto, "tulip-", "77", ssl=trust), LoginRejected, "wrong user or password"),
        (FixClient(fix, "FB", password="Orchid-0", ssl=trust), LoginRejected, "Password"),
    ]:
        with pytest.raises(error, match=cause):
            await client.__aenter__()

    async with (
        OttoClient(otto, "A", "tulip-77", "A", timeout_ms=1000, ssl=trust) as buyer,
        OttoClient(otto, "B", "Daisy-99", "B", ssl=trust) as flooder,
        FixClient(fix, "FB", password="Orchid-Orchid-88", firm="B", ssl=trust) as seller,
    ):
        await seller.sell(XYZ_CALL, 2, "1.00")
        await asyncio.gather(*(flooder.buy(XYZ_CALL, 1, "0.50") for _ in range(1000)))
        gateway = venue.endpoints["pids"]["otto"]
        os.kill(gateway, signal.SIGSTOP)
        try:
            await asyncio.sleep(1.2)  # Longer than the buyer's timeout.
        finally:
            os.kill(gateway, signal.SIGCONT)

        order = await (await buyer.buy(XYZ_CALL, 2, "1.00")).done()

        assert (order.open_quantity, len(order.fills), buyer.logins) == (0, 1, 1)

    assert venue.stop() == 0
    stored = [path.read_bytes() for path in venue.data_dir.rglob("*") if path.is_file()]
    everything = b"".join([*stored, venue.log.encode()]).lower()
    assert [word for word in (b"tulip", b"daisy", b"orchid", b"scrypt") if word in everything] == []
