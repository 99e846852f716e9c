"""`strikebook capture`, `decode` and `export`."""

import io
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from enum import StrEnum
from pathlib import Path
from typing import IO, TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option

from strikebook.cli.common import AsJson, Seconds, find_venue

if TYPE_CHECKING:
    from strikebook.captures.pcap import PcapWriter
    from strikebook.captures.stored import Session

_STANDARD = Path("-")

Stored = Annotated[
    Path | None,
    Option(
        envvar="STRIKEBOOK_DATA_DIR",
        help="A data directory for its latest session, or a session's folder."
        " By default, that of the venue started last.",
    ),
]
Output = Annotated[Path, Option("--output", "-o", help="The file to write; - for standard output.")]


class Table(StrEnum):
    TRADES = "trades"
    QUOTES = "quotes"


def _session(data_dir: Path | None) -> "Session":
    from strikebook.captures.stored import Session
    from strikebook.endpoints import find_running

    if data_dir is None:
        if not (running := find_running()):
            raise ValueError("no venue is running: give --data-dir")
        data_dir = running[1]
    return Session(data_dir)


@contextmanager
def _until_the_reader_leaves() -> Iterator[None]:
    """As `head` does. What is still buffered must not fail again at exit."""
    try:
        yield
        sys.stdout.flush()
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        raise Exit from None


@contextmanager
def _writing(output: Path) -> Iterator[IO[bytes]]:
    if output == _STANDARD:
        with _until_the_reader_leaves():
            yield sys.stdout.buffer
    else:
        with output.open("wb") as file:
            yield file


@contextmanager
def _pcap(output: Path) -> Iterator["PcapWriter"]:
    from strikebook.captures.pcap import PcapWriter

    if output == _STANDARD and sys.stdout.isatty():
        raise ValueError("a pcap is not for a terminal: give --output FILE, or pipe it")
    with _writing(output) as file:
        out = PcapWriter(file)
        yield out
    print(f"wrote {out.packets:,} packets", file=sys.stderr)


def capture(
    source: Annotated[
        str, Argument(help="A feed stream such as top, or a port such as otto-USER or fix-USER.")
    ],
    output: Output = _STANDARD,
    live: Annotated[bool, Option("--live", help="Record a feed as it is sent.")] = False,
    seconds: Seconds = None,
    heartbeats: Annotated[
        bool, Option("--heartbeats", help="Fill silences with heartbeats, which are not stored.")
    ] = False,
    partition: Annotated[
        int | None, Option(min=0, help="With --live: whose feed, if there are several.")
    ] = None,
    data_dir: Stored = None,
) -> None:
    """Write a feed, or a login's connections, as a pcap that Wireshark opens."""
    from protocols.feeds import STREAMS
    from strikebook.captures import feeds

    if live:
        if source not in STREAMS:
            raise ValueError(f"--live takes a stream: {', '.join(STREAMS)}")
        address = find_venue(data_dir).addresses_of(source, partition)["join"]
        with _pcap(output) as out, suppress(KeyboardInterrupt):
            feeds.capture_live(address, out, seconds)
    elif seconds is not None:
        raise ValueError("--seconds goes with --live")
    elif partition is not None:
        raise ValueError("--partition goes with --live; else give the partition's data directory")
    elif source in STREAMS:
        session = _session(data_dir)
        session.require(source)
        with _pcap(output) as out:
            feeds.capture_stored(session, source, out, heartbeats)
        _note("the messages are as sent; packet boundaries and addresses are reconstructed")
    else:
        _capture_port(_session(data_dir), source, output, heartbeats)


def _capture_port(session: "Session", name: str, output: Path, heartbeats: bool) -> None:
    from protocols.feeds import STREAMS
    from strikebook.captures.connections import SoupCapture
    from strikebook.captures.fix_connections import FixCapture
    from strikebook.captures.history import PortHistory

    try:
        history = PortHistory(session, name)
    except ValueError as error:
        raise ValueError(f"{error}\nthe streams are {', '.join(STREAMS)}") from None
    with _pcap(output) as out:
        if history.service.startswith("fix"):
            capturing = FixCapture(session, history, out)
            capturing.run()
            if capturing.left_out:
                _note(f"left out {capturing.left_out:,} messages numbered while it was logged off")
        else:
            SoupCapture(session, history, out, heartbeats).run()
    if out.packets:
        _note("requests and replies are as sent; TCP, addresses and logins are reconstructed")
    else:
        _note(f"nobody has logged in to {history.name} in this session")


def _note(text: str) -> None:
    print(text, file=sys.stderr)


def decode(
    file: Annotated[
        Path, Argument(help="A pcap, pcapng, hex or FIX log; - for standard input.")
    ] = _STANDARD,
    protocol: Annotated[
        str | None,
        Option("--as", help="otto, sqf, cti, fix or a stream. By default it is worked out."),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Print the messages in a capture, in hex or in a FIX log. Status 1 means damage."""
    from strikebook.captures import printing
    from strikebook.captures.decoding import Decoder
    from strikebook.captures.items import Remark

    decoder = Decoder(protocol and protocol.lower())
    show = printing.as_json if as_json else printing.as_text
    messages = damaged = 0
    with (
        sys.stdin.buffer if file == _STANDARD else file.open("rb") as source,
        _until_the_reader_leaves(),
        suppress(KeyboardInterrupt),
    ):
        assert isinstance(source, io.BufferedIOBase)
        is_live = not source.seekable()
        for item in decoder.read(source):
            print(show(item), flush=is_live)
            if isinstance(item, Remark):
                damaged += item.is_damage
            else:
                messages += 1
    if not messages:
        raise ValueError("no message was found: give a pcap, a pcapng, hex or a FIX log")
    if damaged:
        raise ValueError(f"read {messages:,} message(s), and found damage in {damaged:,} place(s)")


def export(
    table: Table,
    output: Output = _STANDARD,
    only: Annotated[str | None, Option(help="An underlying, or one symbol.")] = None,
    strategies: Annotated[
        bool, Option("--strategies", help="Strategies at their net prices, in place of series.")
    ] = False,
    busted: Annotated[bool, Option("--busted", help="Keep busted trades, with size 0.")] = False,
    data_dir: Stored = None,
) -> None:
    """Write a session's trades, or its best bids and offers, as CSV."""
    import csv

    from strikebook.captures.tape import Tape

    tape = Tape(_session(data_dir), strategies, only)
    with _writing(output) as file:
        text = io.TextIOWrapper(file, "utf-8", newline="")
        rows = tape.trades(busted) if table is Table.TRADES else tape.quotes()
        try:
            csv.writer(text, lineterminator="\n").writerows(rows)
        finally:
            text.detach()
    if only and not tape.has_listed:
        kind = "strategy" if strategies else "series"
        raise ValueError(f"the session has no {kind} whose symbol or underlying is {only!r}")
