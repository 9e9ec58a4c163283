"""When a live walk is looked at, under a sensor and a model so simple that every time can be worked out."""

from dataclasses import replace

import numpy as np

from gaitd.recognition.gallery import Gallery
from gaitd.recognition.live import LiveRecogniser
from gaitd.sensors.base import Verdict
from gaitd.signals import Block
from tests.recognition.plain import INFO, SENSOR

# A second apart, and then a quarter of the walk so far.
EVERY_LOOK_S = [1, 2, 3, 4, 5, 6.3, 7.9, 9.9, 12.4, 15.5]
WALK_S = 17
LONG_PASSAGES = replace(SENSOR, passage_s=WALK_S)


class NamesAfter:
    """The score is the seconds walked."""

    def __init__(self, needed_s):
        self.needed_s, self.asked = needed_s, 0

    def evidence(self, passage):
        self.asked += 1
        return np.array([passage.duration_s])

    def verdict(self, evidence):
        return Verdict(evidence, bool(evidence[0] >= self.needed_s), 1.0)


def walk(gallery_at):
    """The updates, as (seconds, person), and the final report."""
    reports, row = [], 0
    recogniser = LiveRecogniser(LONG_PASSAGES, INFO, lambda: gallery_at(row / INFO.rate_hz))
    for row in range(10 * WALK_S):
        reports += recogniser.push(Block(row, np.ones((1, 1), np.float32)))
    *updates, final = reports + recogniser.finish()
    return [(round(update.end_s, 1), update.decision.person) for update in updates], final


def test_a_stranger_gets_every_look():
    gallery = Gallery(("a",), NamesAfter(np.inf))
    updates, _ = walk(lambda _: gallery)
    assert updates == [(at_s, None) for at_s in [*EVERY_LOOK_S, WALK_S]]


def test_a_walker_is_named_at_the_first_look_that_can_and_then_looked_at_as_the_walk_doubles():
    gallery = Gallery(("a",), NamesAfter(3))
    updates, final = walk(lambda _: gallery)
    assert updates == [(1, None), (2, None), (3, "a"), (6.3, "a"), (15.5, "a"), (WALK_S, "a")]
    assert gallery.model.asked == len(updates)  # a look that is left out costs nothing
    assert (final.phase, final.end_s) == ("final", WALK_S)
    assert (final.decision.person, final.decision.scores) == ("a", {"a": WALK_S})


def test_every_look_comes_again_once_the_named_walker_is_forgotten():
    before, after = Gallery(("a",), NamesAfter(3)), Gallery(("b",), NamesAfter(np.inf))
    updates, _ = walk(lambda at_s: before if at_s < 4.5 else after)
    assert updates[2:] == [(3, "a"), *((at_s, None) for at_s in [*EVERY_LOOK_S[4:], WALK_S])]
