import os
import shutil
import time

import pytest

from gaitd.errors import GaitdError
from gaitd.store import Store


def aged(store):
    os.utime(store.path, (time.time() - 60,) * 2)
    return store.revision()


def test_a_store_that_has_long_been_still_shows_any_change_at_once(tmp_path):
    store, other = Store(tmp_path / "a"), Store(tmp_path / "b")
    store.entries()
    seen = [aged(store)]
    assert store.revision() == seen[0]
    for _ in range(2):  # the second comes within the same time stamp
        Store(store.folder).forget("nobody")
        seen.append(store.revision())
    aged(store)
    other.forget("nobody")
    aged(other)
    shutil.copy2(other.path, store.path)  # as from a backup, with its old time
    assert store.revision() == other.revision()
    assert len({*seen, store.revision()}) == 4


def test_damage_to_a_still_store_is_noticed(tmp_path):
    store = Store(tmp_path)
    store.entries()
    aged(store)
    store.path.write_bytes(b"rubbish" * 1000)
    with pytest.raises(GaitdError, match="cannot use the store"):
        store.revision()
