"""Terrain models, trained once on simulated joint angles and on real thighs."""

from functools import cache

import numpy as np

from gaitd.evaluation.trials import EnrolledSet
from gaitd.evaluation.walks import Walk, read_walks
from gaitd.recognition.terrain import Terrain, for_task
from gaitd.recognition.walks import passages_in
from gaitd.sensors import SENSORS
from gaitd.simulate.joints import terrain_scene
from tests.support.shared import shared_path

JOINTS, KNEE = SENSORS["joints"], SENSORS["knee"]


def trained(sensor, walks, method="discriminant"):
    method = sensor.tasks["terrain"][method]
    templates = EnrolledSet(method, walks, 0.01).templates
    return Terrain(sensor, tuple(templates), method.build(list(templates.values())))


@cache
def scene():
    return terrain_scene(np.random.default_rng(0))


@cache
def simulated_walks():
    return [
        Walk(who, f"{who} {label}", list(passages_in(JOINTS, walk)), label=label) for who, label, walk in scene()[0]
    ]


@cache
def thigh_walks():
    """Those to train on, and those of five other people."""
    walks = read_walks(for_task(KNEE, "terrain"), shared_path("data/terrain-thigh/labels.csv"), labelled=True)
    unseen = sorted({walk.person for walk in walks})[::4]
    return [walk for walk in walks if walk.person not in unseen], [walk for walk in walks if walk.person in unseen]


@cache
def thigh_terrain():
    return trained(KNEE, thigh_walks()[0])
