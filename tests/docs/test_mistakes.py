"""The guides that find out why a walk was unknown, correct it, undo a mistake and upgrade."""

import json
import re
import shutil

from gaitd.store import Store
from tests.docs.habits import NAMED, enrol_member, looping_source, own_store
from tests.docs.ledger import follows
from tests.docs.walks import MEMBER, STRANGER
from tests.support.shared import ROOT
from tests.support.system import eventually
from tests.support.walkers import enrol_walkers


def stored(store):
    return [(entry.person, entry.how) for entry in store.entries()]


def start_with_an_unknown_walk(reader, tables):
    """Only someone else is enrolled, while the member walks again and again."""
    enrol_walkers(own_store(reader), OTHER=STRANGER)
    reader.configure("\n".join(tables) + looping_source(reader, "leg"))
    reader.start_own("gaitd run", until="publishing on")
    eventually(lambda: "unknown" in reader.run_own("gaitd walks"))


@follows("docs/guides/not-named.md")
def test_the_three_questions_show_that_the_walker_is_not_enrolled(reader):
    start_with_an_unknown_walk(reader, reader.blocks("toml"))
    assert re.search(r"leg .* unknown", reader.run("gaitd walks"))
    people = reader.run("gaitd people")
    assert "OTHER" in people
    assert "knee" in people
    assert re.search(r"leg +knee +streaming", reader.run("gaitd status"))


@follows("docs/guides/corrections.md")
def test_a_corrected_walk_names_the_next_and_can_be_corrected_again(reader):
    _learning, history = reader.blocks("toml")
    start_with_an_unknown_walk(reader, [history])
    reader.swaps["WALK"] = re.search(r"^([0-9a-f]{4})[0-9a-f]{4} ", reader.run("gaitd walks"), re.MULTILINE)[1]
    assert "NAME is now enrolled" in reader.run("gaitd correct WALK NAME")
    assert stored(own_store(reader))[-1] == ("NAME", "corrected")
    reader.start_own("gaitd watch", until=NAMED).interrupt()

    reader.run("gaitd correct WALK --nobody")
    recordings = map(json.loads, reader.run_own("gaitd recordings --json").splitlines())
    assert [each["person"] for each in recordings if each["how"] == "corrected"] == [None]


@follows("docs/guides/undo.md", "A walk is stored under the wrong name")
def test_one_recording_is_forgotten(reader):
    enrol_member(reader)
    wrong, *right = (entry.id for entry in own_store(reader).entries())
    assert re.search(rf"^ *{wrong} +NAME", reader.run("gaitd recordings"), re.MULTILINE)
    reader.swaps["--recording 7"] = f"--recording {wrong}"
    reader.run("gaitd forget")
    assert [entry.id for entry in own_store(reader).entries()] == right


@follows(
    "docs/guides/undo.md", "A name is wrong", "Learning has made things worse", "I forgot or merged the wrong person"
)
def test_names_are_mended_and_a_backup_brings_a_person_back(reader):
    store, whole = own_store(reader), [("NAME", "enrolled")] * 6
    enrol_walkers(store, NMAE=MEMBER, name=STRANGER)
    for start in ("gaitd rename", "gaitd merge", "gaitd forget --learnt", "gaitd export"):
        reader.run(start)
    assert stored(store) == whole
    reader.run("gaitd forget NAME")
    assert stored(store) == []
    reader.run("gaitd import")
    assert stored(store) == whole


@follows("docs/guides/upgrading.md")
def test_a_store_of_the_first_format_is_backed_up_read_and_restored(reader):
    store, first = own_store(reader), ROOT / "tests/store/format-1.sqlite"
    store.folder.mkdir(parents=True)
    shutil.copyfile(first, store.path)
    reader.run("gaitd export")
    assert "synthetic-1" in reader.run("gaitd people")
    assert store.path.read_bytes() == first.read_bytes()
    reader.run("gaitd import")
    assert stored(Store(reader.home / "older-store")) == [("synthetic-1", "enrolled")]
