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
    story = teller.explain(
        find_sessions(data_dir, session, None if firm else order), order, firm, member
    )
    print(msgspec.json.encode(story).decode() if as_json else story.as_text())


def find_sessions(data_dir: Path | None, session: Path | None, order_id: str | None) -> list[Path]:
    from exchange.logs import StorageError
    from exchange.partitions.layout import homes_of, refuse_router
    from exchange.storage.folders import ordinal, sessions_in

    if session is not None and (session / "journal").is_file():
        refuse_router(session)
        return [session]
    if data_dir is None:
        from strikebook.endpoints import find_running

        if (running := find_running()) is None:
            raise ValueError("no venue is running: give --data-dir, or a folder with --session")
        data_dir = running[1]
    refuse_router(data_dir)
    stored = (each for home in homes_of(data_dir, order_id) for each in sessions_in(home))
    found = [each for each in sorted(stored, key=ordinal) if session in (None, Path(each.name))]
    if not found:
        raise StorageError(f"{data_dir} holds no {f'session {session}' if session else 'journal'}")
    return found
