"""The demo's walkers, called out of turn."""

import numpy as np
import pytest

from gaitd.recognition.decisions import decide
from gaitd.recognition.enrolment import enrol
from gaitd.recognition.gallery import load_gallery
from gaitd.recognition.live_enrolment import GuidedWalk
from gaitd.recognition.walks import passages_in
from gaitd.sensors import SENSORS
from gaitd.signals import Block
from gaitd.simulate import scene
from gaitd.simulate.stage import Stage
from gaitd.store import Store


@pytest.mark.parametrize("kind", ["knee", "sonar", "phone", "mat"])
def test_the_round_is_unchanged_until_the_stranger_is_called_and_goes_on_with_them(kind):
    sensor, round_ = SENSORS[kind], scene.one_round(kind, np.random.default_rng(0))
    stage = Stage({kind: round_})
    turns = stage.play(kind)
    usual = [next(turns) for _ in scene.ROUND]
    np.testing.assert_array_equal(np.concatenate(usual), round_.blocks[0].samples)

    walk, index = GuidedWalk(sensor, "simulated", sensor.enrol_s / 2), 0
    walk.push(round_.info)
    with stage.calling(scene.STRANGER, kind) as begun:
        assert not begun.is_set()
        while not walk.is_over:
            walk.push(block := Block(index, next(turns).astype(np.float32)))
            index = block.end_index
        assert begun.is_set()
    enrol(Store(), sensor, walk.recordings("NAME"))
    gallery = load_gallery(Store(), sensor)
    following = [scene.as_recording(round_.info, next(turns)) for _ in scene.ROUND]
    assert [decide(gallery, passages_in(sensor, turn)).person for turn in following] == ["NAME", None, None]
