"""Fits a background model, and measures it on people whom it has not seen."""

import io
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from gaitd.errors import GaitdError
from gaitd.evaluation.motion import MOTION_OF, rendered_sets
from gaitd.evaluation.progress import Progress, prefixed, silent
from gaitd.evaluation.seen import with_digests
from gaitd.evaluation.splits import Split, deal
from gaitd.evaluation.trials import MOST_HOMES, Trials, run_trials
from gaitd.evaluation.walks import Walk, people_in, read_walks
from gaitd.sensors.background import Background, BackgroundMethod, Walker
from gaitd.sensors.base import WALKING, Passage, Sensor

_SIDES = ("enroll.csv", "probe.csv")


@dataclass(frozen=True)
class Fold:
    people: Mapping[str, Sequence[str]]  # by set
    method: BackgroundMethod  # whose background was fitted without them


def background_method(sensor: Sensor, name: str | None = None) -> type[BackgroundMethod]:
    name = sensor.methods.resolve(name)
    if not isinstance(method := sensor.methods[name], BackgroundMethod):
        raise GaitdError(f"the {sensor.kind} method {name!r} has no background model, so there is nothing to refit")
    return type(method)


def read_sets(sensor: Sensor, data: Path, names: Sequence[str], progress: Progress = silent) -> dict[str, Split]:
    if missing := [f"{name}/{side}" for name in names for side in _SIDES if not (data / name / side).is_file()]:
        raise GaitdError(f"{data} lacks {', '.join(missing)}; give the folder that holds {' and '.join(names)}")
    sets = {}
    for name in names:
        enrolled, probes = (
            read_walks(sensor, data / name / side, progress=prefixed(name, progress)) for side in _SIDES
        )
        sets[name] = Split(enrolled, probes, rendered_sets(sensor, data) if name in MOTION_OF else {})
    return sets


def sets_to_fit(method: type[BackgroundMethod], data: Path) -> list[str]:
    return [name for name in method.datasets if name not in method.optional_datasets or (data / name).is_dir()]


def simulated_sets(sensor: Sensor) -> dict[str, Split]:
    """Synthetic walkers, whose signals are already as the sensor's front end would give them."""
    sides: dict[str, tuple[list[Walk], list[Walk]]] = {}
    for name, person, *signals in background_method(sensor).population():
        for walks, own in zip(sides.setdefault(name, ([], [])), signals, strict=True):
            walks += [Walk(person, "simulated", [Passage(signal, sensor.rate_hz, WALKING)]) for signal in own]
    return {name: Split(*both) for name, both in sides.items()}


def walkers_of(sets: Mapping[str, Split]) -> list[Walker]:
    """Recordings with no walking are left out, and so is anyone with none to enrol on."""
    walkers = []
    for name, recorded in sets.items():
        for condition, split in {"": recorded, **recorded.renders}.items():
            for person in people_in(split.enrolled):
                enrolled, probes = (
                    [walk.passages for walk in side if walk.person == person and walk.passages]
                    for side in (split.enrolled, split.probes)
                )
                if enrolled:
                    walkers.append(Walker(name, person, enrolled, probes, condition))
    return walkers


def fit_on_everyone(method: type[BackgroundMethod], sets: Mapping[str, Split]) -> Background:
    """With the digests by which `evaluate` knows these people again."""
    walkers = walkers_of(sets)
    walks = (walk for walker in walkers for walk in sets[walker.dataset].walks if walk.person == walker.person)
    return with_digests(method.fit(walkers), walks)


def held_out_folds(
    method: type[BackgroundMethod], sets: Mapping[str, Split], fold_count: int, progress: Progress = silent
) -> Iterator[Fold]:
    dealt = {name: deal(people_in(split.walks), fold_count) for name, split in sets.items()}
    walkers = walkers_of(sets)
    for index in progress("Fitting a background for each fold", range(fold_count)):
        people = {name: folds[index] for name, folds in dealt.items()}
        yield Fold(people, method(method.fit([w for w in walkers if w.person not in people[w.dataset]])))


def held_out_trials(
    folds: Sequence[Fold],
    sets: Mapping[str, Split],
    stranger_rate: float,
    *,
    most_homes: int = MOST_HOMES,
    progress: Progress = silent,
) -> dict[str, Trials]:
    """In each fold everyone in a set is enrolled, and only the fold's people are probed."""
    trials = {name: Trials([]) for name in sets}
    for number, fold in enumerate(folds, 1):
        for name, split in sets.items():
            unseen = Split(split.enrolled, [walk for walk in split.probes if walk.person in fold.people[name]])
            shown = prefixed(f"{name}, fold {number} of {len(folds)}", progress)
            trials[name].extend(run_trials(fold.method, unseen, stranger_rate, most_homes=most_homes, progress=shown))
    return trials


def background_bytes(background: Background) -> bytes:
    """An .npz that holds no date, and does not depend on the order of the arrays."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name in sorted(background):
            entry = zipfile.ZipInfo(f"{name}.npy")
            entry.compress_type, entry.create_system = zipfile.ZIP_DEFLATED, 0
            with archive.open(entry, "w") as file:
                np.save(file, background[name], allow_pickle=False)
    return buffer.getvalue()
