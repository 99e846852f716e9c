"""A partitioned venue that meets a newer version after an unclean stop."""

from datetime import date

import pytest

from exchange.config.loading import parse_config
from exchange.config.partitions import for_partition
from exchange.logs import StorageError
from exchange.partitions.layout import claim_layout, partition_dir
from exchange.sequencer.sessions import start_session
from exchange.storage.journal import Batch
from strikebook.processes import supervisor
from support.market import configured


def test_no_partition_goes_on_if_another_cannot_be_recovered(tmp_path, monkeypatch):
    config = parse_config(
        configured(venue="partitions = 2") + '[network]\nhost = "127.0.0.1"\nport_base = 0\n'
    )
    claim_layout(tmp_path, config)
    for partition in range(2):
        home, own = partition_dir(tmp_path, partition), for_partition(config, partition)
        sequencer = start_session(home, own, date(2027, 1, 4))
        sent = sequencer.checksum + partition  # As under other rules, in the second.
        sequencer.journal.append(Batch(0, 0, sent, b""))
        sequencer.close()
    before = {path: path.read_bytes() for path in tmp_path.glob("*/sessions/*/journal")}
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "state"))
    monkeypatch.setattr(supervisor, "prepare_to_fork", lambda: None)
    monkeypatch.setattr("strikebook.processes.logs.configure_logs", lambda *_: None)
    monkeypatch.setattr(supervisor.Supervisor, "run", lambda _: pytest.fail("it has started"))

    with pytest.raises(StorageError, match=r"partition-1.*Start the version that wrote it"):
        supervisor.supervise(config, None, tmp_path, False, print)

    assert {path: path.read_bytes() for path in before} == before
    assert not list(tmp_path.rglob("snapshot"))
