"""The demo's cast, and the round in which they take turns."""

from collections.abc import Iterator

import numpy as np

from gaitd.signals import Array, Block, Quantity, Recording, StreamInfo
from gaitd.simulate.knee import KneeGait, knee_still, knee_walk
from gaitd.simulate.mat import MatGait, as_piezo, mat_crossing
from gaitd.simulate.node import Measures
from gaitd.simulate.phone import PhoneGait, phone_still, phone_walk
from gaitd.simulate.sonar import SonarGait, sonar_still, sonar_walk

ENROLLED = {"synthetic-1": 1, "synthetic-2": 2}  # name: seed
STRANGER = 4
ROUND = (1, STRANGER, 2)
TURN_S = 8
ROUND_S = TURN_S * len(ROUND) + 1
KNEE = StreamInfo(Quantity.ACCELERATION, 1000.0, 3)
PHONE = StreamInfo(Quantity.ACCELERATION, 100.0, 3)
SONAR = StreamInfo(Quantity.SOUND, 16000.0, 1)
MAT_GRID = (22, 8)  # two mats of 88 sensors, end to end
MAT = StreamInfo(Quantity.PRESSURE_CHANGE, 1024.0, 176, MAT_GRID)
MAT_COUNTS = Measures(MAT.quantity, MAT.channels, 0.005, MAT_GRID)  # for a simulated node


def as_recording(info: StreamInfo, samples: Array) -> Recording:
    return Recording(info, [Block(0, samples.astype(np.float32).reshape(len(samples), info.channels))])


def enrolment(sensor: str, seed: int) -> Iterator[Recording]:
    rng = np.random.default_rng(seed)
    if sensor == "knee":
        for _ in range(3):
            yield as_recording(KNEE, knee_walk(KneeGait.from_seed(seed), 12, KNEE.rate_hz, rng))
    elif sensor == "phone":
        for _ in range(3):
            yield as_recording(PHONE, phone_walk(PhoneGait.from_seed(seed), 12, PHONE.rate_hz, rng))
    elif sensor == "mat":
        for _ in range(6):
            yield as_recording(MAT, mat_turn(seed, 2, rng))
    else:
        for direction in ("toward", "away") * 3:
            yield as_recording(SONAR, sonar_walk(SonarGait.from_seed(seed), 4, SONAR.rate_hz, rng, direction=direction))


def one_round(sensor: str, rng: np.random.Generator) -> Recording:
    info, pieces = {
        "knee": (KNEE, _knee_round),
        "phone": (PHONE, _phone_round),
        "sonar": (SONAR, _sonar_round),
        "mat": (MAT, _mat_round),
    }[sensor]
    return as_recording(info, np.concatenate(list(pieces(rng))))


def _knee_round(rng: np.random.Generator) -> Iterator[Array]:
    for seed in ROUND:
        yield knee_walk(KneeGait.from_seed(seed), 6, KNEE.rate_hz, rng)
        yield knee_still(TURN_S - 6, KNEE.rate_hz, rng)
    yield knee_still(1, KNEE.rate_hz, rng)


def _phone_round(rng: np.random.Generator) -> Iterator[Array]:
    for seed in ROUND:
        gait = PhoneGait.from_seed(seed)
        yield phone_still(gait, 1, PHONE.rate_hz, rng)
        yield phone_walk(gait, 5.5, PHONE.rate_hz, rng)
        yield phone_still(gait, TURN_S - 6.5 + (seed == ROUND[-1]), PHONE.rate_hz, rng)


def _sonar_round(rng: np.random.Generator) -> Iterator[Array]:
    yield sonar_still(1, SONAR.rate_hz, rng)
    for turn, seed in enumerate(ROUND):
        yield sonar_walk(SonarGait.from_seed(seed), 4, SONAR.rate_hz, rng, direction=("toward", "away")[turn % 2])
        yield sonar_still(TURN_S - 4, SONAR.rate_hz, rng)


def _mat_round(rng: np.random.Generator) -> Iterator[Array]:
    for seed in ROUND:
        yield mat_turn(seed, TURN_S + (seed == ROUND[-1]), rng)


def mat_turn(seed: int, duration_s: int, rng: np.random.Generator) -> Array:
    """One crossing, in the middle of the time."""
    pressure = mat_crossing(MatGait.from_seed(seed), MAT_GRID, MAT.rate_hz, rng).astype(np.float32)
    spare = round(duration_s * MAT.rate_hz) - len(pressure)
    return as_piezo(np.pad(pressure, ((spare // 2, spare - spare // 2), (0, 0), (0, 0))), rng)
