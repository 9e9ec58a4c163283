"""Enrolments, recent events and metrics, through the HTTP interface."""

from collections import Counter

import pytest
from prometheus_client.parser import text_string_to_metric_families

from gaitd.cli.people import rename
from gaitd.errors import GaitdError
from gaitd.events import Identity, Presence
from gaitd.store import Store
from tests.support.commands import gaitd
from tests.support.console import play, played_once, serving, unplugged_source, walker_source
from tests.support.shared import ROOT
from tests.support.system import eventually
from tests.support.walkers import enrol_walkers, save, still

ODD = 'a "b" \\n {c}=d'


def ended(served):
    return eventually(lambda: (job := served.news()["enrolment"])["state"] not in ("collecting", "saving") and job)


def test_a_cancelled_enrolment_stores_nothing_and_frees_the_source(tmp_path):
    with serving(Store(), walker_source(tmp_path), unplugged_source(tmp_path)) as served:
        assert served.post("enrol", name=" NAME ", source="leg", seconds=600).json["enrolment"]["person"] == "NAME"
        eventually(lambda: served.news()["enrolment"]["walked_s"] > 3)
        assert "is being enrolled" in served.post("enrol", name="OTHER", source="unplugged").text
        assert "is being enrolled" in served.post("forget", name="NAME").text
        served.post("cancel")
        assert (ended(served)["state"], ended(served)["person"]) == ("cancelled", None)
        served.post("enrol", name="OTHER", source="unplugged")
        assert "no-such-port" in eventually(lambda: served.news()["enrolment"]["trouble"])
        assert served.news()["enrolment"]["doing"] == "waiting for the device"
    assert served.names() == []


def test_an_enrolment_that_cannot_work_says_why(tmp_path, monkeypatch):
    monkeypatch.setattr("gaitd.recognition.live_enrolment.PATIENCE_S", 0.2)
    resting = walker_source(tmp_path) | {"path": str(save(tmp_path / "still.csv", still(5)))}
    with serving(Store(), resting, unplugged_source(tmp_path, "lab", "joints")) as served:
        for body, words in [
            ({"name": " ", "source": "leg"}, "the name is empty"),
            ({"name": "x" * 101, "source": "leg"}, "the limit is 100"),
            ({"name": "NAME", "source": "arm"}, "choose from: leg, lab"),
            ({"name": "NAME", "source": "lab"}, "identifies nobody"),
            ({"name": "NAME", "source": "leg", "seconds": 601}, "limited to 600"),
        ]:
            answer = served.post("enrol", **body)
            assert (answer.status, words in answer.text) == (422, True), answer.text
        served.post("enrol", name="NAME", source="leg")
        assert ended(served)["state"] == "failed"
        assert "no walking was found" in ended(served)["trouble"]
    assert served.names() == []


def test_the_past_follows_a_rename_and_a_forget_by_another_program(tmp_path):
    enrol_walkers(Store(), before=1, other=2)
    with serving(Store(), played_once(tmp_path)) as served:

        def walks():
            return [event for event in served.news()["recent"] if event["type"] == "identity"]

        play(tmp_path, 1, 4)
        eventually(lambda: len(walks()) == 2)
        first = served.news()
        assert served.news(f"edition={first['edition']}&seq={first['seq']}")["people"] == []
        with pytest.raises(GaitdError, match="nobody called 'missing'"):
            rename("missing", "after")
        rename("before", "after")
        later = eventually(lambda: (news := served.news(f"edition={first['edition']}"))["whole"] and news)
        assert [person["name"] for person in later["people"]] == ["after", "other"]
        assert [seen["person"] for seen in later["last_seen"]] == ["after"]
        assert walks()[0]["person"] == walks()[0]["scores"][0][0] == "after"

        gaitd("forget", "after")
        eventually(lambda: len(served.news()["people"]) == 1)
        assert "after" not in served.ask("/api/news").text
        enrol_walkers(Store(), after=3)  # someone else, who must not inherit that walk
        eventually(lambda: len(served.news()["people"]) == 2)
        assert ([each["decision"] for each in walks()], served.news()["last_seen"]) == (["unknown"] * 2, [])


def test_metrics_agree_with_the_events_and_the_manual_and_name_nobody(tmp_path):
    enrol_walkers(Store(), **{"synthetic-1": 1, "synthetic-2": 2})
    looping = walker_source(tmp_path, "looping", speed=1)
    events = []
    with (
        serving(Store(), played_once(tmp_path, ODD, zone=ODD), looping, unplugged_source(tmp_path)) as served,
        served.daemon.publisher.listening(events.append),
    ):
        play(tmp_path, 1, 4, name=ODD)
        eventually(lambda: served.daemon.sources[ODD].status.state == "ended")
        text = served.ask("/metrics").text
    samples = [sample for family in text_string_to_metric_families(text) for sample in family.samples]

    def values(name, by, **labels):
        return {s.labels[by]: s.value for s in samples if s.name == name and labels.items() <= s.labels.items()}

    expected = {"known": 1, "unknown": 1, "no_gait": 0}
    finals = [e for e in events if isinstance(e, Presence) or (isinstance(e, Identity) and e.source == ODD)]
    assert Counter(event.decision for event in finals if event.phase == "final") == {"known": 2, "unknown": 2}
    assert values("gaitd_walks_total", "decision", source=ODD) == expected
    assert values("gaitd_zone_walks_total", "decision", zone=ODD) == expected
    assert values("gaitd_source_up", "source") == {ODD: 0, "looping": 1, "unplugged": 0}
    assert values("gaitd_source_trouble", "source") == {ODD: 0, "looping": 0, "unplugged": 1}
    assert values("gaitd_source_samples_total", "source")[ODD] == 2200
    assert values("gaitd_source_lost_samples_total", "source")[ODD] == 0
    assert values("gaitd_people_enrolled", "sensor") == {"knee": 2}
    assert "synthetic" not in text
    manual = (ROOT / "docs/reference/http.md").read_text(encoding="utf-8")
    names = [line.split()[2] for line in text.splitlines() if line.startswith("# TYPE gaitd_")]
    assert [name for name in names if f"`{name}`" not in manual] == []
