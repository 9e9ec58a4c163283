"""Correcting, undoing and the question before a doubtful enrolment, through the HTTP interface."""

import pytest

from gaitd.console import enroller, history
from gaitd.console import people as enrolled
from gaitd.store import Collection, NewRecording, Store
from tests.support.commands import gaitd
from tests.support.console import add_people, play, played_once, serving, unplugged_source, walker_source
from tests.support.daemons import publish_walk
from tests.support.system import eventually
from tests.support.walkers import enrol_walkers, recording, still


def test_a_zones_walk_is_corrected_again_and_again_and_its_rows_follow(tmp_path):
    enrol_walkers(Store(), first=1, second=2)
    with serving(Store(), played_once(tmp_path, zone="hall")) as served:

        def shown():
            return [(row["person"], row["corrected"]) for row in served.walks()]

        play(tmp_path, 4)
        eventually(lambda: len(served.read("history").json["walks"]) == 2)
        part, zone = served.walks()
        assert (shown(), zone["ranking"]) == ([(None, False)] * 2, [name for name, _ in zone["scores"]])

        done = served.post("correct", walks=[zone["walk"]] * 2, name=" FIRST ").json
        assert (done["person"], done["is_new"], len(done["recordings"])) == ("FIRST", True, 1)
        assert "another person than 'first'" in " ".join(done["warnings"])
        assert shown() == [("FIRST", True)] * 2
        [stored] = served.read("recordings", name="FIRST").json["recordings"]
        assert (stored["id"], stored["how"], stored["sensor"]) == (*done["recordings"], "corrected", "knee")
        [seen] = served.news()["last_seen"]
        assert (seen["person"], seen["source"], seen["zone"]) == ("FIRST", "leg", "hall")

        served.post("correct", walks=[zone["walk"]], name=None)
        assert (shown(), served.names(), served.news()["nobody"]) == ([(None, True)] * 2, ["first", "second"], 1)
        [kept] = served.read("recordings", name="").json["recordings"]
        assert served.post("forget-recordings", ids=[kept["id"]]).status == 200
        assert served.news()["nobody"] == 0

        edition = served.news()["edition"]
        gaitd("correct", part["walk"], "second")
        eventually(lambda: shown()[0] == ("second", True))
        assert served.news(f"edition={edition}")["whole"]


def test_unknown_walks_are_grouped_once_for_all_viewers(tmp_path, monkeypatch):
    with serving(Store(), played_once(tmp_path)) as served:
        play(tmp_path, 1, 4, 1, 4, 1)
        eventually(lambda: len(served.read("history").json["walks"]) == 5)
        ids = [row["walk"] for row in served.walks()]

        def groups():
            """As sets, since a file that is played fast does not keep its walks' times in order."""
            return [{ids.index(w["walk"]) for w in group["walks"]} for group in served.read("groups").json["groups"]]

        assert groups() == [{0, 2, 4}, {1, 3}]
        monkeypatch.setattr(served.daemon.walks, "groups", pytest.fail)
        monkeypatch.setattr(history, "MOST_GROUPS", 1)
        monkeypatch.setattr(history, "MOST_AT_ONCE", 2)
        assert [len(group) for group in groups()] == [2]


def test_recordings_are_listed_forgotten_and_merged(tmp_path, monkeypatch):
    store = Store()
    add_people(store, ["NAME", "OTHER"])
    learnt = [(NewRecording("NAME", "leg", recording(still(s)), how="learnt"), 5.0) for s in (0.2, 0.3)]
    store.add(Collection("phone"), [*learnt, (NewRecording("NAME", "test", recording(still(0.4))), 9.0)])
    with serving(store, unplugged_source(tmp_path)) as served:

        def listed(name):
            return [(each["id"], each["how"]) for each in served.read("recordings", name=name).json["recordings"]]

        assert listed("NAME") == [(5, "enrolled"), (4, "learnt"), (3, "learnt"), (1, "enrolled")]
        with monkeypatch.context() as patch:
            patch.setattr(enrolled, "MOST_LISTED", 1)
            capped = served.read("recordings", name="NAME").json
        assert (len(capped["recordings"]), capped["total"], capped["learnt"]) == (1, 4, 2)
        assert [served.post("forget-learnt", name="NAME").status for _ in range(2)] == [200, 200]
        assert listed("NAME") == [(5, "enrolled"), (1, "enrolled")]

        publish_walk(served.daemon, "NAME", "unplugged")
        eventually(lambda: served.news()["last_seen"])
        served.post("merge", name="NAME", into="OTHER")
        assert (listed("NAME"), listed("OTHER")) == ([], [(5, "enrolled"), (2, "enrolled")])
        assert served.walks()[0]["person"] == served.news()["last_seen"][0]["person"] == "OTHER"
        served.post("forget-recordings", ids=[2, 5, 5])
        assert served.news()["people"] == []
        assert [(row["person"], row["erased"]) for row in served.walks()] == [(None, True)]


def test_a_name_that_only_looks_the_same_is_warned_of(tmp_path):
    add_people(Store(), ["Zo\u00e9 B", "OTHER"])
    with serving(Store(), unplugged_source(tmp_path)) as served:
        for typed in ("zo\u00e9 b", "Zo\u00e9\u00a0B", "\uff3ao\u00e9 B"):
            about = served.read("name", name=typed).json
            assert (about["is_taken"], about["lookalikes"]) == (False, ["Zo\u00e9 B"])
        assert served.read("name", name=" Zoe\u0301 B").json["is_taken"]
        assert served.post("rename", name="OTHER", new_name="other").json == {"enrolment": None}
        [warning] = served.post("rename", name="other", new_name="ZO\u00c9 B").json["warnings"]
        assert "another person than 'Zo\u00e9 B'" in warning


def test_a_doubtful_enrolment_asks_only_if_it_may_and_stores_nothing_until_it_is_answered(tmp_path, monkeypatch):
    enrol_walkers(Store(), member=4, other=2)
    with serving(Store(), walker_source(tmp_path, speed=30)) as served:

        def enrol(name, **options):
            served.post("enrol", name=name, source="leg", seconds=12, **options)
            return after("collecting", "saving")

        def after(*states):
            return eventually(lambda: (job := served.news()["enrolment"])["state"] not in states and job)

        job = enrol("NAME", ask=True)
        assert (job["state"], [other["name"] for other in job["question"]["others"]]) == ("asking", ["member"])
        assert "is being enrolled" in served.post("merge", name="NAME", into="other").text
        assert "not waiting" in served.post("answer", number=job["number"] + 1, name="NAME").text
        assert "not taken for 'other'" in served.post("answer", number=job["number"], name="other").text
        assert served.post("cancel").json["enrolment"]["state"] == "cancelled"
        assert "not waiting" in served.post("answer", number=job["number"], name="NAME").text

        with monkeypatch.context() as patch:
            patch.setattr(enroller, "ANSWER_WAIT_S", 0.0)
            enrol("NAME", ask=True)
            assert "nobody answered" in after("asking")["trouble"]
        assert len(Store().entries()) == 6

        served.post("answer", number=enrol("NAME", ask=True)["number"], name="member")
        job = after("saving")
        assert job["recordings"] == [entry.id for entry in Store().entries()[6:] if entry.person == "member"] != []

        job = enrol("OTHER")  # as a program does, which cannot answer
        assert (job["state"], served.names()) == ("done", ["OTHER", "member", "other"])
        assert "member" in job["advice"][0]
        assert any(f"`gaitd forget --recording {each}`" in job["advice"][0] for each in job["recordings"])
        assert "another person than 'other'" in " ".join(job["advice"])

        served.post("forget", name="OTHER")
        assert enrol("NAME", ask=True)["state"] == "asking"
    assert served.names() == ["member", "other"]
