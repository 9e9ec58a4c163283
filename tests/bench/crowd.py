"""Synthetic people for the speed benchmarks."""

from dataclasses import replace

import numpy as np

from gaitd.recognition.enrolment import enrol
from gaitd.recognition.gallery import load_gallery
from gaitd.sensors import SENSORS
from gaitd.simulate import scene
from gaitd.simulate.knee import KneeGait, knee_still, knee_walk
from gaitd.simulate.sonar import SonarGait, sonar_still, sonar_walk
from gaitd.store import NewRecording, Store

INFO = {"knee": scene.KNEE, "sonar": scene.SONAR}
PEOPLE = 25
ROUND_S = 12


def one_round(kind, person, rng, rate_hz=None):
    """A knee walks for 10 s of the 12. A sonar is passed twice, for 4 s each."""
    info = replace(INFO[kind], rate_hz=rate_hz or INFO[kind].rate_hz)
    if kind == "knee":
        pieces = [knee_walk(KneeGait.from_seed(person), 10, info.rate_hz, rng), knee_still(2, info.rate_hz, rng)]
    else:
        pieces = []
        for direction in ("toward", "away"):
            pieces.append(sonar_still(1, info.rate_hz, rng))
            pieces.append(sonar_walk(SonarGait.from_seed(person), 4, info.rate_hz, rng, direction=direction))
            pieces.append(sonar_still(1, info.rate_hz, rng))
    return np.concatenate(pieces).astype(np.float32).reshape(-1, info.channels)


def fill_store(folder):
    store, rng = Store(folder), np.random.default_rng(1)
    for kind, info in INFO.items():
        if not load_gallery(store, SENSORS[kind]).subjects:
            rounds = [scene.as_recording(info, one_round(kind, person, rng)) for person in range(PEOPLE)]
            enrol(store, SENSORS[kind], [NewRecording(f"synthetic-{n}", "bench", one) for n, one in enumerate(rounds)])
        assert len(load_gallery(store, SENSORS[kind]).subjects) == PEOPLE
