"""After an unclean stop, every partition is recovered once before any of them goes on.

Otherwise one could refuse a newer version, and ask for the older, when another had already written
what only the newer can read.
"""

import os
from contextlib import ExitStack
from pathlib import Path

from exchange.partitions.layout import partition_dir, router_dir
from exchange.partitions.session import Session
from exchange.sequencer.sequencer import Sequencer
from exchange.storage.folders import hold_lock, latest_session
from exchange.storage.snapshot import covers_journal


def rehearse_recovery(data_dir: Path, partitions: int) -> None:
    """Raise what a core or the router would. No record and no snapshot is added."""
    homes = [partition_dir(data_dir, partition) for partition in range(partitions)]
    with ExitStack() as locks:
        for home in homes:
            if (folder := latest_session(home)) and not covers_journal(folder):
                locks.callback(os.close, hold_lock(home, "core"))
                Sequencer(folder).close()
        if folder := latest_session(router_dir(data_dir)):
            locks.callback(os.close, hold_lock(data_dir, "router"))
            Session(data_dir, folder, "os").close()
