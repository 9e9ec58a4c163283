"""The demo's cast, and the round in which they take turns."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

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


@dataclass(frozen=True)
class Script:
    """What one kind of sensor sees. A walker is given by their seed."""

    info: StreamInfo
    enrolment: Callable[[int, np.random.Generator], list[Array]]  # each is one recording
    round: Callable[[np.random.Generator], Iterator[Array]]  # pieces that join to ROUND_S
    busy_turn: Callable[[int, np.random.Generator], list[Array]]  # pieces that join to TURN_S

    def recordings_to_enrol(self, seed: int) -> list[Recording]:
        return [as_recording(self.info, walk) for walk in self.enrolment(seed, np.random.default_rng(seed))]

    def one_round(self, rng: np.random.Generator) -> Recording:
        return as_recording(self.info, np.concatenate(list(self.round(rng))))


def enrolment(sensor: str, seed: int) -> list[Recording]:
    return _SCRIPTS[sensor].recordings_to_enrol(seed)


def one_round(sensor: str, rng: np.random.Generator) -> Recording:
    return _SCRIPTS[sensor].one_round(rng)


def busy_turn(sensor: str, seed: int, rng: np.random.Generator) -> Array:
    """A turn with hardly a rest in it, as (rows, channels)."""
    script = _SCRIPTS[sensor]
    return np.concatenate(script.busy_turn(seed, rng)).reshape(-1, script.info.channels)


def mat_turn(seed: int, duration_s: int, rng: np.random.Generator) -> Array:
    """One crossing, in the middle of the time."""
    pressure = mat_crossing(MatGait.from_seed(seed), MAT_GRID, MAT.rate_hz, rng).astype(np.float32)
    spare = round(duration_s * MAT.rate_hz) - len(pressure)
    return as_piezo(np.pad(pressure, ((spare // 2, spare - spare // 2), (0, 0), (0, 0))), rng)


def _knee_walk(seed: int, duration_s: float, rng: np.random.Generator) -> Array:
    return knee_walk(KneeGait.from_seed(seed), duration_s, KNEE.rate_hz, rng)


def _phone_walk(seed: int, duration_s: float, rng: np.random.Generator) -> Array:
    return phone_walk(PhoneGait.from_seed(seed), duration_s, PHONE.rate_hz, rng)


def _phone_still(seed: int, duration_s: float, rng: np.random.Generator) -> Array:
    return phone_still(PhoneGait.from_seed(seed), duration_s, PHONE.rate_hz, rng)


def _sonar_pass(seed: int, number: int, rng: np.random.Generator) -> Array:
    """Half a turn long. Even numbers lead toward the sensor."""
    direction = "away" if number % 2 else "toward"
    return sonar_walk(SonarGait.from_seed(seed), TURN_S / 2, SONAR.rate_hz, rng, direction=direction)


def _knee_round(rng: np.random.Generator) -> Iterator[Array]:
    for seed in ROUND:
        yield _knee_walk(seed, 6, rng)
        yield knee_still(TURN_S - 6, KNEE.rate_hz, rng)
    yield knee_still(1, KNEE.rate_hz, rng)


def _phone_round(rng: np.random.Generator) -> Iterator[Array]:
    for seed in ROUND:
        yield _phone_still(seed, 1, rng)
        yield _phone_walk(seed, 5.5, rng)
        yield _phone_still(seed, TURN_S - 6.5 + (seed == ROUND[-1]), rng)


def _sonar_round(rng: np.random.Generator) -> Iterator[Array]:
    yield sonar_still(1, SONAR.rate_hz, rng)
    for turn, seed in enumerate(ROUND):
        yield _sonar_pass(seed, turn, rng)
        yield sonar_still(TURN_S / 2, SONAR.rate_hz, rng)


def _mat_round(rng: np.random.Generator) -> Iterator[Array]:
    for seed in ROUND:
        yield mat_turn(seed, TURN_S + (seed == ROUND[-1]), rng)


KNEE_WALKERS = Script(
    KNEE,
    enrolment=lambda seed, rng: [_knee_walk(seed, 12, rng) for _ in range(3)],
    round=_knee_round,
    busy_turn=lambda seed, rng: [_knee_walk(seed, TURN_S, rng)],
)
PHONE_WALKERS = Script(
    PHONE,
    enrolment=lambda seed, rng: [_phone_walk(seed, 12, rng) for _ in range(3)],
    round=_phone_round,
    busy_turn=lambda seed, rng: [_phone_still(seed, 1, rng), _phone_walk(seed, TURN_S - 1, rng)],
)
SONAR_WALKERS = Script(
    SONAR,
    enrolment=lambda seed, rng: [_sonar_pass(seed, number, rng) for number in range(6)],
    round=_sonar_round,
    busy_turn=lambda seed, rng: [_sonar_pass(seed, number, rng) for number in range(2)],
)
MAT_WALKERS = Script(
    MAT,
    enrolment=lambda seed, rng: [mat_turn(seed, 2, rng) for _ in range(6)],
    round=_mat_round,
    busy_turn=lambda seed, rng: [mat_turn(seed, 2, rng) for _ in range(TURN_S // 2)],
)
_SCRIPTS = {"knee": KNEE_WALKERS, "phone": PHONE_WALKERS, "sonar": SONAR_WALKERS, "mat": MAT_WALKERS}
