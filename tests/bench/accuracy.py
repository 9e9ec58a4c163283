"""The table of docs/accuracy.md, in Markdown. That page says how each row is measured.

accuracy.py DATA [SET ...]
"""

import math
import sys
from pathlib import Path

import numpy as np

from gaitd.errors import GaitdError
from gaitd.evaluation import refit
from gaitd.evaluation.figures import identity_result, task_result
from gaitd.evaluation.splits import by_person
from gaitd.evaluation.trials import FOUR, SOLO, EnrolledSet, Trials, run_trials
from gaitd.evaluation.walks import people_in, read_walks
from gaitd.formats import ReadOptions
from gaitd.recognition.files import open_recording
from gaitd.recognition.live import LiveRecogniser
from gaitd.recognition.terrain import for_task
from gaitd.sensors import SENSORS
from gaitd.sensors.sonar.stride import SAME_PEOPLE
from gaitd.sensors.terrain import TERRAIN
from gaitd.signals import Quantity

IDENTITY_SETS = (
    *("knee-days", "knee-pace", "knee-sessions", "knee-sport"),
    *("phone-pocket", "phone-clothes", "phone-waist", "phone-room", "phone-hand"),
    *("mat-88", "mat-fine", "sonar-days", "sonar-pacing", "sonar-hall"),
)
TERRAIN_SENSORS = {"terrain-thigh": "knee", "terrain-slope": "knee", "terrain-joints": "joints"}
HEADINGS = (
    *("Set", "Fitted", "Rank-1", "EER", "Walks found", "Other motion ignored"),
    *("One enrolled: named / strangers", "Home of four: named / strangers", "Seconds to a name"),
)
FOLDS, HOMES, HOME_SIZE = 3, 5, 4
DASH = "–"


class Bench:
    """One sensor's default method. Each set is read once, and the folds' fits serve all the sets."""

    def __init__(self, sensor, data):
        self.sensor, self.data = sensor, data
        self.method = refit.background_method(sensor)
        self._sets, self._folds = {}, []

    def rows(self, name):
        if name not in self.method.datasets:
            yield self._whole_set_row(name, "as shipped", self.method())
            return
        yield self._held_out_row(name)
        if others := [other for other in self.method.datasets if people_of(other) != people_of(name)]:
            background = self.method.fit(refit.walkers_of(self._read(others)))
            yield self._whole_set_row(name, "without the set", self.method(background))

    def _held_out_row(self, name):
        if not self._folds:
            self._folds = list(refit.held_out_folds(self.method, self._read(self.method.datasets), FOLDS))
        sets, rate, still = self._read([name]), self.sensor.stranger_rate, self._still(name)
        trials, waits_s = refit.held_out_trials(self._folds, sets, rate)[name], []
        for number, fold in enumerate(self._folds):
            sides = (sets[name].enrolled, sets[name].probes)
            enrolled, probes = ([walk for walk in side if walk.person in fold.people[name]] for side in sides)
            everyone = EnrolledSet(fold.method, enrolled, rate)
            trials.still += everyone.ask(still[number::FOLDS])
            waits_s += self._waits_s(everyone, probes)
        figures = identity_result(name, trials).figures
        if any(len(fold.people[name]) <= HOME_SIZE for fold in self._folds):  # that fold has no stranger to offer
            figures.pop("four_stranger_named", None)
        return identity_row(name, "without the people", figures, waits_s)

    def _whole_set_row(self, name, fitted, method):
        split = self._read([name])[name]
        everyone = EnrolledSet(method, split.enrolled, self.sensor.stranger_rate)
        trials = Trials(everyone.subjects, everyone.ask(split.probes), still=everyone.ask(self._still(name)))
        for kind, size in ((SOLO, 1), (FOUR, HOME_SIZE)):
            homes = homes_in_name_order(people_in(split.probes), size)
            trials.homes[kind] = [answer for home in homes for answer in everyone.ask(split.probes, home)]
        return identity_row(name, fitted, identity_result(name, trials).figures, self._waits_s(everyone, split.probes))

    def _waits_s(self, everyone, probes):
        """Everyone lives in one home of four; the last is filled up with the first people."""
        people, waits_s = everyone.subjects, []
        if self.sensor.quantity != Quantity.ACCELERATION or len(people) < HOME_SIZE:
            return []
        for start in range(0, len(people), HOME_SIZE):
            gallery = everyone.gallery((people * 2)[start : start + HOME_SIZE])
            own = [walk for walk in probes if walk.person in people[start : start + HOME_SIZE]]
            waits_s += [walking_until_named_s(self.sensor, gallery, walk) for walk in own]
        return waits_s

    def _read(self, names):
        self._sets |= refit.read_sets(self.sensor, self.data, [name for name in names if name not in self._sets])
        return {name: self._sets[name] for name in names}

    def _still(self, name):
        manifest = self.data / name / "still.csv"
        return read_walks(self.sensor, manifest) if manifest.exists() else []


def people_of(name):
    return SAME_PEOPLE.get(name, name)


def homes_in_name_order(people, size):
    """Up to five, evenly spread, and none unless somebody is left to be a stranger."""
    starts = sorted({len(people) * home // HOMES for home in range(HOMES)}) if len(people) > size else []
    return [(people * 2)[start : start + size] for start in starts]


def walking_until_named_s(sensor, gallery, walk):
    """Infinite if the right name never comes. A file's earlier walks count too."""
    recording = open_recording(sensor, Path(walk.origin), ReadOptions())
    live, walked_s = LiveRecogniser(sensor, recording.info, lambda: gallery), {}

    def reports():
        for block in recording.blocks:
            yield from live.push(block)
        yield from live.finish()

    for report in reports():
        walked_s[report.walk] = report.end_s - report.start_s
        if report.decision.person == walk.person:
            return sum(walked_s.values())
    return math.inf


def identity_row(name, fitted, figures, waits_s):
    def percent(key):
        return f"{100 * figures[key].value:.1f}" if key in figures else DASH

    homes = [f"{percent(f'{kind}_named')} / {percent(f'{kind}_stranger_named')}" for kind in (SOLO, FOUR)]
    wait = f"{np.median(waits_s):.1f}".replace("inf", "never") if waits_s else DASH
    return [name, fitted, *map(percent, ("rank1", "eer", "walk_found", "still_ignored")), *homes, wait]


def terrain_row(data, name):
    """Its rank-1 is the share of files given the right label."""
    sensor = for_task(SENSORS[TERRAIN_SENSORS[name]], TERRAIN)
    methods, trials = sensor.tasks[TERRAIN], Trials([])
    for fold in by_person(read_walks(sensor, data / name / "labels.csv", labelled=True), FOLDS):
        trials.extend(run_trials(methods[methods.resolve(None)], fold, sensor.stranger_rate, most_homes=0))
    right = task_result(name, trials).figures["accuracy"].value
    found = np.mean([bool(answer.decision.scores) for answer in trials.answers])
    return [name, "without the people", f"{100 * right:.1f}", DASH, f"{100 * found:.1f}", *[DASH] * 4]


def table(data, names):
    yield HEADINGS
    yield ["---"] * len(HEADINGS)
    bench = None
    for name in names:
        if name in TERRAIN_SENSORS:
            yield terrain_row(data, name)
            continue
        sensor = SENSORS[name.split("-")[0]]
        if bench is None or bench.sensor is not sensor:
            bench = Bench(sensor, data)
        yield from bench.rows(name)


def main(words):
    known = [*IDENTITY_SETS, *TERRAIN_SENSORS]
    if not words or set(words[1:]) - set(known):
        sys.exit(f"{__doc__}\nThe sets are {', '.join(known)}.")
    try:
        # In the table's order, which keeps each sensor's sets together.
        for row in table(Path(words[0]), [name for name in known if name in (words[1:] or known)]):
            print(f"| {' | '.join(row)} |", flush=True)
    except GaitdError as error:
        sys.exit(str(error))


if __name__ == "__main__":
    main(sys.argv[1:])
