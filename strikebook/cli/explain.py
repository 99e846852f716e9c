"""`strikebook explain`: an order's story from the journal, whether or not the venue is running."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from strikebook.cli.common import AsJson, DataDir


def explain(
    order: Annotated[
        str, Argument(metavar="ORDER_ID", help="The exchange's id; with --firm, the client's.")
    ],
    data_dir: DataDir = None,
    firm: Annotated[
        str | None, Option(help="The mnemonic or badge. A rejected order is found this way.")
    ] = None,
    session: Annotated[
        Path | None,
        Option(help="A session's folder, or its name. By default, the last that has the order."),
    ] = None,
    member: Annotated[
        str | None, Option(help="Tell only this member's orders, and name nobody else.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Tell an order's story: the book that it met, and the arithmetic of each fill."""
    import msgspec

    from exchange.core.memory import avoid_full_collections
    from exchange.explain import teller

    avoid_full_collections()
    story = teller.explain(_sessions(data_dir, session), order, firm, member)
    print(msgspec.json.encode(story).decode() if as_json else story.as_text())


def _sessions(data_dir: Path | None, session: Path | None) -> list[Path]:
    from exchange.logs import StorageError
    from exchange.partitions.layout import refuse_whole
    from exchange.storage.folders import sessions_in

    if session is not None and (session / "journal").is_file():
        return [session]
    if data_dir is None:
        from strikebook.endpoints import find_running

        if (running := find_running()) is None:
            raise ValueError("no venue is running: give --data-dir, or a folder with --session")
        data_dir = running[1]
    refuse_whole(data_dir)
    found = [each for each in sessions_in(data_dir) if session is None or each.name == str(session)]
    if not found:
        raise StorageError(f"{data_dir} holds no {f'session {session}' if session else 'journal'}")
    return found
