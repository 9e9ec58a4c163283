"""Gaussian walkers, whose features are a person's mean, plus a day's change, plus noise that walking averages away."""

from functools import cache

import numpy as np

from gaitd.scoring.embedding import Embedding, FeatureBlock, odd_mask
from gaitd.scoring.home import Home, enrol
from gaitd.scoring.settings import SYNTHETIC, Settings
from gaitd.scoring.training import Subject, train

BLOCKS = [FeatureBlock(96), FeatureBlock(32, is_odd=True)]
MIRROR = np.where(odd_mask(BLOCKS), -1, 1)
SIZE = len(MIRROR)
SETTINGS = {"real": Settings(), "synthetic": SYNTHETIC}
STRANGER_RATE = 0.02


def pieces(person, count=6, *, day=0, amount=3.0):
    own, today = np.random.default_rng([0, person]), np.random.default_rng([1, person, day])
    mean = own.normal(0, 0.7, SIZE) + today.normal(0, 0.35, SIZE)
    return [Embedding(mean + today.normal(0, amount**-0.5, SIZE), amount, 0.0) for _ in range(count)]


def subject(dataset, person):
    probes = [pieces(person, 1, day=day, amount=amount) for day, amount in enumerate((2.0, 3.0, 3.0, 6.0) * 2, 1)]
    return Subject(dataset, "", str(person), pieces(person), probes, [])


@cache
def trained(kind):
    return train(BLOCKS, [subject("ab"[person % 2], person) for person in range(1000, 1060)], SETTINGS[kind])


def home_of(kind, people):
    whitening, calibration = trained(kind)
    enrolments = [enrol(own, whitening, SETTINGS[kind]) for own in people]
    return Home(enrolments, whitening, calibration, SETTINGS[kind])


def odds(home, walk):
    return home.odds(home.evidence(walk))


def named(home, walk):
    verdict = odds(home, walk)
    return verdict.log_ratios.argmax() if verdict.names_someone(STRANGER_RATE) else None
