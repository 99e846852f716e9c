import pytest

from strikebook.testing.nats import LocalCluster

pytest.importorskip("nats")


@pytest.fixture(scope="package")
def cluster(tmp_path_factory):
    """Its payload limit is less than a session's first record, which must travel in pieces."""
    with LocalCluster(tmp_path_factory.mktemp("nats"), max_payload=2048, token="hunter2") as nats:
        yield nats
