import sqlite3
import stat
from contextlib import closing
from dataclasses import dataclass, replace

import numpy as np
import pytest

from gaitd.errors import GaitdError
from gaitd.signals import Block, Recording
from gaitd.store import Collection, NewRecording, Store
from tests.support.walkers import INFO, recording, walk

KNEE = Collection("knee")


def add(store, person, seed=1, collection=KNEE, label="", **options):
    return store.add(collection, [(NewRecording(person, "a.csv", recording(walk(seed)), label), 7.0)], **options)


def sql(store, statement):
    with closing(sqlite3.connect(store.folder / "gaitd.sqlite")) as database, database:
        return database.execute(statement).fetchall()


def test_samples_gaps_and_timestamps_come_back_exactly():
    store, samples, times_s = Store(), walk(1).astype(np.float32), np.random.default_rng(0).random(800).cumsum()
    blocks = [Block(a, samples[a:b], times_s[a:b]) for a, b in [(0, 10), (10, 300), (350, 800)]]
    store.add(KNEE, [(NewRecording("a", "a.csv", Recording(INFO, blocks)), 7.0)])
    stored = store.recording(store.entries()[0])
    assert stored.info == INFO
    assert [(block.index, block.end_index) for block in stored.blocks] == [(0, 300), (350, 800)]
    for block in stored.blocks:
        np.testing.assert_array_equal(block.samples, samples[block.index : block.end_index])
        np.testing.assert_array_equal(block.times_s, times_s[block.index : block.end_index])


def test_a_failure_part_way_stores_nothing():
    @dataclass
    class Vanishing:
        def __iter__(self):
            yield from recording(walk(2)).blocks
            raise GaitdError("gone")

    store = Store()
    before = store.revision()
    both = [NewRecording("a", "a", recording(walk(1))), NewRecording("b", "b", Recording(INFO, Vanishing()))]
    with pytest.raises(GaitdError, match="gone"):
        store.add(KNEE, [(new, 1.0) for new in both])
    assert (store.entries(), store.revision(), sql(store, "SELECT * FROM blocks")) == ([], before, [])


def test_the_same_recording_is_kept_once():
    store = Store()
    assert [add(store, "a"), add(store, "a"), add(store, "a", seed=2)] == [[1], [None], [3]]
    assert len(store.entries()) == 2


def test_training_replaces_only_that_tasks_examples():
    store, task = Store(), Collection("knee", "task")
    add(store, "a")
    add(store, "b", collection=task, label="x")
    add(store, "c", collection=task, label="y", replace=True)
    assert [entry.person for entry in store.entries()] == ["a", "c"]


def test_forget_leaves_no_byte_of_the_person():
    store, name, task = Store(), "Zed'); DROP TABLE blocks;--", Collection("knee", "task")
    add(store, "other", seed=2)
    add(store, name)
    add(store, name, collection=task, label="tall")
    marks = {"": np.full(50, 1234.5), "task": np.full(50, 6789.5)}
    for entry in store.entries()[1:]:
        store.cache_template([entry], "m", "f", {"mark": marks[entry.task]})
    [(blob,)] = sql(store, "SELECT samples FROM blocks WHERE recording = 2")
    traces = [name.encode(), blob[2000:2040], *(mark[:4].tobytes() for mark in marks.values())]

    def on_disk():
        return [any(trace in path.read_bytes() for path in store.folder.iterdir()) for trace in traces]

    assert all(on_disk())
    assert store.forget(name) == 2
    assert not any(on_disk())
    assert [entry.person for entry in store.entries()] == ["other"]


def test_a_template_finished_after_forget_is_not_kept():
    store = Store()
    add(store, "a")
    entries = store.entries()
    store.forget("a")
    add(store, "b")
    store.cache_template(entries, "m", "f", {"mark": np.ones(3)})
    assert store.templates(KNEE, "m") == {}


def test_only_the_owner_can_read_it():
    store = Store()
    add(store, "a")
    assert [stat.S_IMODE(path.stat().st_mode) for path in (store.folder, *store.folder.iterdir())] == [0o700, 0o600]


@pytest.mark.parametrize(
    ("statement", "cure"), [("PRAGMA user_version = 99", "upgrade gaitd"), ("PRAGMA application_id = 5", "--store")]
)
def test_a_newer_or_foreign_database_is_refused_untouched(statement, cure):
    store = Store()
    add(store, "a")
    sql(store, statement)
    before = (store.folder / "gaitd.sqlite").read_bytes()
    with pytest.raises(GaitdError, match=cure):
        add(store, "b")
    assert (store.folder / "gaitd.sqlite").read_bytes() == before


def test_junk_or_a_file_in_the_way_gets_a_cure(tmp_path):
    (tmp_path / "gaitd.sqlite").write_text("not a database, though long enough to look at" * 5)
    with pytest.raises(GaitdError, match="restore it from a backup"):
        Store(tmp_path).entries()
    with pytest.raises(GaitdError, match="choose a folder"):
        Store(tmp_path / "gaitd.sqlite").entries()


def test_renaming_keeps_recordings_and_templates_and_leaves_no_byte_of_the_old_name():
    store, old, task = Store(), "Zed'); DROP TABLE blocks;--", Collection("knee", "task")
    add(store, old)
    add(store, old, collection=task, label=old[:3])
    add(store, old[:3], seed=2)  # a person called as a label is
    for entry in store.entries():
        store.cache_template([entry], "m", "f", {"mark": np.full(3, entry.id)})
    before, revision = store.entries(), store.revision()
    assert (store.rename(old, "new"), store.rename(old[:3], "other"), store.rename("nobody", "new")) == (2, 1, 0)
    assert store.entries() == [replace(e, person=name) for e, name in zip(before, ["new", "new", "other"], strict=True)]
    assert store.revision() != revision
    assert {key: arrays["mark"][0] for key, arrays in store.templates(KNEE, "m").items()} == {
        ("new", "f"): 1,
        ("other", "f"): 3,
    }
    assert list(store.templates(task, "m")) == [(old[:3], "f")]
    store.cache_template(before[:1], "slow", "f", {"mark": np.ones(3)})  # a fit that began before the change
    assert old.encode() not in store.path.read_bytes()


def test_renaming_never_mixes_two_people():
    store = Store()
    add(store, "a")
    add(store, "b", collection=Collection("knee", "task"), label="x")
    before = store.entries(), store.revision()
    with pytest.raises(GaitdError, match="called 'b' already"):
        store.rename("a", "b")
    assert (store.entries(), store.revision()) == before
    assert store.rename("a", "a") == 1
