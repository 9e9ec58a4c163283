"""The walk detector's figures in docs/accuracy.md: python -m tests.bench.walks DATA [--held-out]"""

import argparse
import csv
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from gaitd.dsp.timeline import Timeline
from gaitd.formats import read_recording
from gaitd.recognition.walks import Progress, WalkTracker, passages_in
from gaitd.sensors import SENSORS
from gaitd.sensors.base import Sensor
from gaitd.sensors.knee.detection import Detector
from gaitd.signals import STANDARD_GRAVITY_MPS2, Block, Quantity, Recording, StreamInfo
from gaitd.simulate.fidget import RATE_HZ, fidget
from tests.bench.fit_detector import examples, fit

FITTED = ["knee-days", "knee-pace", "knee-sport", "phone-pocket", "phone-room"]
UNSEEN = ["knee-sessions", "phone-clothes", "phone-waist", "phone-hand"]
WALKS, STILL = ("enroll", "probe"), ("still",)
RELATIVES = {"knee-pace": "terrain-thigh", "knee-sport": "terrain-slope"}  # with the same people
BY_PEOPLE = {"phone-room": [("phone", WALKS)], "knee-sport": [("knee", WALKS), ("knee", STILL), ("phone", STILL)]}
FOLDS = 5


def recordings(folder: Path, manifests: tuple[str, ...], person: str | None = None) -> Iterator[Recording]:
    for manifest in manifests:
        with (folder / f"{manifest}.csv").open() as file:
            for row in csv.DictReader(file):
                if person in (None, row["person"]):
                    recording = read_recording(folder / row["file"], Quantity.ACCELERATION)
                    yield Recording(recording.info, list(recording.blocks))


def cheaply(recording: Recording, rate_hz: float, rng: np.random.Generator) -> Recording:
    """As from a device with no filter and a range of 2 g, whose samples come up to 30% of a period early or late."""
    timeline = Timeline(recording.info.rate_hz, bridge_s=1.0)
    samples = np.concatenate([run.samples for block in recording.blocks for run in timeline.push(block)])
    times_s = np.arange(len(samples)) / recording.info.rate_hz
    ticks = np.arange(1, int(times_s[-1] * rate_hz))
    at_s = (ticks + rng.uniform(-0.3, 0.3, len(ticks))) / rate_hz
    taken = np.column_stack([np.interp(at_s, times_s, axis) for axis in samples.T])
    taken = taken.clip(-2 * STANDARD_GRAVITY_MPS2, 2 * STANDARD_GRAVITY_MPS2)
    return Recording(StreamInfo(Quantity.ACCELERATION, rate_hz, 3), [Block(0, taken, at_s)])


def measure(sensor: Sensor, recording: Recording, rng: np.random.Generator) -> list[float]:
    """Whether a walk is found as it is, at 25 Hz and at 18; its seconds; and how many the first look had."""
    tracker = WalkTracker(sensor, recording.info, early_looks=True)
    events = [*(event for block in recording.blocks for event in tracker.push(block)), *tracker.finish()]
    seen = [event for event in events if isinstance(event, Progress)]
    walking_s = sum(event.passage.duration_s for event in seen if event.settled)
    slow = [any(passages_in(sensor, cheaply(recording, rate_hz, rng))) for rate_hz in (25, 18)]
    return [walking_s > 0, *slow, walking_s, seen[0].passage.duration_s if seen else np.inf]


def show(name: str, cases: Iterator[tuple[Sensor, Recording]]) -> None:
    rng = np.random.default_rng(0)
    rows = np.array([measure(sensor, recording, rng) for sensor, recording in cases])
    found, (walking_s, look_s) = " | ".join(f"{count:.0f}" for count in rows[:, :3].sum(axis=0)), rows[:, 3:].T
    looks = " | ".join(f"{np.sum(look_s <= limit_s)}" for limit_s in (2.0, 2.4, 1e9))
    print(f"| {name} | {len(rows)} | {found} | {np.median(walking_s):.1f} | {looks} |", flush=True)


def shipped(data: Path) -> None:
    for name in FITTED + UNSEEN:
        show(name, ((SENSORS[name.split("-")[0]], each) for each in recordings(data / name, WALKS)))
    rng, info = np.random.default_rng(1), StreamInfo(Quantity.ACCELERATION, RATE_HZ, 3)
    fidgets = [Recording(info, [Block(0, fidget(rng.uniform(2, 10), rng))]) for _ in range(500)]
    for kind in ("knee", "phone"):
        for name in ("knee-pace", "knee-sport"):
            show(f"{name} still, {kind}", ((SENSORS[kind], each) for each in recordings(data / name, STILL)))
        show(f"fidgeting, {kind}", ((SENSORS[kind], each) for each in fidgets))


def held_out(data: Path) -> None:
    """Refits without the people who are tested: a whole set at once, or a fifth of its people at a time."""
    taught = list(examples(data))

    def without(name: str, people: list[str] | None = None) -> Detector:
        sets = (name, RELATIVES.get(name, name))
        return fit([e for e in taught if not (e.source.startswith(sets) and (people is None or e.person in people))])

    for name in FITTED:
        if name != "knee-sport":  # which has the only real exercise
            sensor = replace(SENSORS[name.split("-")[0]], is_gait=without(name).is_gait)
            show(f"{name}, by set", ((sensor, each) for each in recordings(data / name, WALKS)))
    for name, rows in BY_PEOPLE.items():
        people = sorted({each.person for each in taught if each.source.startswith(name)})
        folds = [(people[fold::FOLDS], without(name, people[fold::FOLDS])) for fold in range(FOLDS)]
        for kind, manifests in rows:
            cases = (
                (replace(SENSORS[kind], is_gait=detector.is_gait), each)
                for tested, detector in folds
                for person in tested
                for each in recordings(data / name, manifests, person)
            )
            show(f"{name} still, {kind}, by people" if manifests == STILL else f"{name}, by people", cases)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--held-out", action="store_true")
    arguments = parser.parse_args()
    print("| Set | Files | Walk found | At 25 Hz | At 18 Hz | Median seconds | Look by 2.0 s | By 2.4 s | Ever |")
    (held_out if arguments.held_out else shipped)(arguments.data)
