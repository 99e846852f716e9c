"""A FIX session's store."""

import pytest

from exchange.logs import Position, StorageError
from gateways.fix.store import StoredLedger
from support.fix import NOW, fields_of


def open_store(folder):
    return StoredLedger(folder / "fix" / "FA.store", "ISE", "FA", syncs=False)


def fill(store, batches):
    for batch in range(batches):
        for _ in range(batch % 4):
            store.add("8", NOW.encode(), f"11={store.next_out}\x0158={'x' * 200}\x01")
        store.next_in, store.reported = batch + 1, Position(batch, 9 * batch)
        store.commit(store.next_in)


def test_numbers_and_every_message_outlast_the_process(tmp_path):
    first = open_store(tmp_path)
    fill(first, 1000)

    second = open_store(tmp_path)

    assert (second.next_out, second.next_in, second.reported) == (1501, 1000, (999, 8991))
    for store in (first, second):
        assert [fields_of(store.read(n)[0])[11] for n in range(1, 1501)] == list(
            map(str, range(1, 1501))
        )
        store.close()


def test_torn_record_is_cut_and_damage_is_named(tmp_path):
    store, path = open_store(tmp_path), tmp_path / "fix" / "FA.store"
    fill(store, 4)
    store.close()
    whole = path.read_bytes()

    path.write_bytes(whole[:-1])
    store = open_store(tmp_path)
    store.close()
    assert (store.next_out, store.next_in) == (4, 3)

    path.write_bytes(whole[:200] + b"?" + whole[201:])
    with pytest.raises(StorageError, match=r"FA\.store is damaged at byte \d+"):
        open_store(tmp_path)


def test_reset_starts_again_from_what_was_never_delivered(tmp_path):
    store = open_store(tmp_path)
    fill(store, 8)
    store.undelivered_from = Position(5, 45)

    store.reset()
    store.add("A", NOW.encode(), "")
    store.commit(2)
    store.close()

    store = open_store(tmp_path)
    assert (store.next_out, store.next_in, store.reported, len(store.read(1))) == (2, 2, (5, 45), 1)
    store.close()
