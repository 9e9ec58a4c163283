import sqlite3
from contextlib import closing

import numpy as np
import pytest

from gaitd.errors import GaitdError
from gaitd.recognition.decisions import decide
from gaitd.recognition.enrolment import enrol
from gaitd.recognition.gallery import Gallery, load_gallery
from gaitd.recognition.live import LiveRecogniser
from gaitd.recognition.live_enrolment import WalkCollector
from gaitd.recognition.walks import passages_in
from gaitd.sensors import SENSORS
from gaitd.signals import Block
from gaitd.store import NewRecording, Store
from tests.support.walkers import INFO, enrol_walkers, recording, still, walk

KNEE = SENSORS["knee"]


def load(store):
    """The gallery, and whose templates had to be made."""
    made = []
    return load_gallery(store, KNEE, progress=lambda names: made.extend(names) or names), made


def damage(store, statement):
    with closing(sqlite3.connect(store.folder / "gaitd.sqlite")) as database, database:
        database.execute(statement)


def test_only_changed_or_damaged_templates_are_made_again():
    store, probe = Store(), list(passages_in(KNEE, recording(walk(1))))
    enrol_walkers(store, one=1)
    assert load(store)[1] == ["one"]
    enrol_walkers(store, two=2)
    cold, made = load(store)
    assert made == ["two"]
    assert load(store)[1] == []
    damage(store, "UPDATE templates SET arrays = substr(arrays, 1, 300) WHERE subject = 'one'")
    mended, made = load(store)
    assert made == ["one"]
    assert decide(mended, probe) == decide(cold, probe) == decide(load(store)[0], probe)


def test_a_damaged_recording_costs_only_that_person(caplog):
    store = Store()
    enrol_walkers(store, one=1, two=2)
    damage(store, "UPDATE blocks SET samples = x'00' WHERE recording <= 3")
    assert load(store)[0].subjects == ("two",)
    assert "'one' is damaged" in caplog.text


def test_a_person_with_no_walking_fails_the_whole_enrolment():
    store, good, idle = Store(), recording(walk(1)), recording(still(8))
    with pytest.raises(GaitdError, match="no usable walking was found for 'b'"):
        enrol(store, KNEE, [NewRecording("a", "good", good), NewRecording("b", "idle", idle)])
    assert store.entries() == []
    outcome = enrol(store, KNEE, [NewRecording("a", "good", good), NewRecording("a", "idle", idle)])["a"]
    assert (outcome.recordings, [origin for origin, _ in outcome.without_walking]) == (1, ["idle"])
    assert 6 <= outcome.walking_s <= 8


def test_a_new_gallery_in_mid_walk_gets_all_of_the_walk():
    store, long_walk = Store(), recording(walk(1, 30))
    enrol_walkers(store, one=1)
    galleries, samples = [Gallery()], long_walk.blocks[0].samples
    recogniser = LiveRecogniser(KNEE, INFO, lambda: galleries[-1])
    assert {report.decision.decision for report in recogniser.push(Block(0, samples[:2500]))} == {"unknown"}
    galleries.append(load(store)[0])
    final = [*recogniser.push(Block(2500, samples[2500:])), *recogniser.finish()][-1]
    assert final.decision == decide(galleries[-1], passages_in(KNEE, long_walk))
    assert final.decision.person == "one"


def test_a_live_enrolment_keeps_the_walking_and_not_the_waiting():
    samples = np.concatenate([still(20), walk(1, 10), still(20), walk(1, 10, take=1), still(20)]).astype(np.float32)
    collector = WalkCollector(KNEE)
    collector.push(INFO)
    for index in range(0, len(samples), 20):
        collector.push(Block(index, samples[index : index + 20]))
    [kept] = collector.finish()
    assert 20 <= sum(len(block.samples) for block in kept.blocks) / INFO.rate_hz <= 30
    assert sum(passage.duration_s for passage in passages_in(KNEE, kept)) == pytest.approx(collector.walking_s, abs=0.5)
