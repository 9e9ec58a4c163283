"""Full disks, damage, kills and races: nothing that was stored is lost."""

import signal
import sqlite3
import subprocess
import sys
from contextlib import closing
from functools import partial

import numpy as np
import pytest

from gaitd.daemon import control
from gaitd.errors import GaitdError
from gaitd.recognition.decisions import decide
from gaitd.recognition.gallery import load_gallery
from gaitd.recognition.walks import passages_in
from gaitd.sensors import SENSORS
from gaitd.store import Collection, NewRecording, Store
from gaitd.store.blobs import pack_arrays
from tests.support.commands import GAITD
from tests.support.faults import full_disk, in_parallel, local_daemon
from tests.support.walkers import enrol_walkers, recording, save, still, walk

KNEE = SENSORS["knee"]
posix = pytest.mark.skipif(sys.platform == "win32", reason="needs resource limits and signals")


def contents(store):
    return [(e.person, [block.samples.tobytes() for block in store.recording(e).blocks]) for e in store.entries()]


def execute(store, *statement):
    with closing(sqlite3.connect(store.path)) as database, database:
        database.execute(*statement)


@pytest.fixture
def store():
    enrol_walkers(Store(), one=1)
    return Store()


@posix
def test_a_full_disk_fails_an_enrolment_whole(store):
    before = contents(store)
    with pytest.raises(GaitdError, match=r"space.*nothing was changed"), full_disk(store.path.stat().st_size + 8192):
        enrol_walkers(store, two=2)
    assert contents(store) == before
    assert enrol_walkers(store, two=2)["two"].recordings == 3


@posix
def test_the_daemon_starts_and_names_people_on_a_full_disk(store, node):
    with full_disk(0), local_daemon(node.source()) as daemon:
        node.plug_in()
        node.send(walk(1), still(3))
        person = daemon.final("leg")["person"]
    assert person == "one"
    assert not list((store.folder / "daemons").iterdir())


def test_a_daemon_with_no_place_for_its_control_socket_goes_on(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(control, "_short_folder", lambda: str(tmp_path / "absent"))
    with control.serve(tmp_path, print):
        assert "commands cannot reach this daemon" in caplog.text


@pytest.mark.parametrize(
    "damage",
    [
        ("UPDATE templates SET arrays = ? WHERE subject = 'one'", [pack_arrays({"other": np.ones(3)})]),
        ("UPDATE templates SET arrays = (SELECT arrays FROM templates WHERE subject = 'two')",),
        ("UPDATE templates SET arrays = 'text', fingerprint = x'ff'",),
        ("DROP TABLE templates",),
    ],
    ids=["wrong arrays", "another person's", "wrong types", "no table"],
)
def test_a_damaged_cache_changes_no_answer(store, damage):
    enrol_walkers(store, two=2)
    probe = list(passages_in(KNEE, recording(walk(1))))
    before = decide(load_gallery(store, KNEE), probe)
    execute(store, *damage)
    assert decide(load_gallery(store, KNEE), probe) == before


def test_a_store_damaged_under_the_daemon_is_told_and_the_people_are_kept(store, node):
    with local_daemon(node.source(timeout_s=60)) as daemon:
        intact = store.path.read_bytes()
        with store.path.open("r+b") as file:
            file.write(b"junk" * 2000)
        while not daemon.service.galleries.trouble:
            assert daemon.wait_for("heartbeat")["seq"] < 1000
        node.plug_in()
        node.send(walk(1), still(3))
        assert daemon.final("leg")["person"] == "one"
        assert "restore it from a backup" in daemon.wait_for("status.leg", state="streaming")["detail"]
        with store.path.open("r+b") as file:
            file.write(intact)
        daemon.wait_for("status.leg", state="streaming", detail=None)


KILLED_WHILE_ADDING = """
import os, signal
import numpy as np
from gaitd.signals import Block, Quantity, Recording, StreamInfo
from gaitd.store import Collection, NewRecording, Store

def blocks():
    for number in range(6):  # more than SQLite keeps in memory, so that the file itself is changed
        yield Block(100_000 * number, np.random.default_rng(number).random((100_000, 3), np.float32))
    os.kill(os.getpid(), signal.SIGKILL)

walk = Recording(StreamInfo(Quantity.ACCELERATION, 100.0, 3), blocks())
Store().add(Collection("knee"), [(NewRecording("two", "killed", walk), 1.0)])
"""


@posix
def test_a_kill_within_an_enrolments_transaction_leaves_the_store_as_it_was(store):
    before, size = contents(store), store.path.stat().st_size
    assert subprocess.run([sys.executable, "-c", KILLED_WHILE_ADDING]).returncode == -signal.SIGKILL
    assert store.path.stat().st_size > size
    assert contents(store) == before
    assert store.path.stat().st_size == size
    assert enrol_walkers(store, two=2)["two"].recordings == 3


def test_writers_at_one_moment_all_succeed_even_on_a_new_store(tmp_path):
    """Each has a connection of its own, so the threads lock one another out as processes do."""
    walks = [NewRecording(f"p{seed % 4}", "take", recording(walk(seed % 4, 2))) for seed in range(6)]
    for attempt in range(4):
        folder = tmp_path / str(attempt) / "store"
        assert not in_parallel(*(partial(Store(folder).add, Collection("knee"), [(new, 2.0)]) for new in walks))
        assert sorted(entry.person for entry in Store(folder).entries()) == ["p0", "p1", "p2", "p3"]


@posix
def test_two_commands_enrol_at_once(tmp_path):
    commands = [[*GAITD, "enroll", f"p{n}", save(tmp_path / f"{n}.csv", walk(n)), "--sensor", "knee"] for n in (1, 2)]
    assert [process.wait() for process in [subprocess.Popen(command) for command in commands]] == [0, 0]
    assert load_gallery(Store(), KNEE).subjects == ("p1", "p2")
