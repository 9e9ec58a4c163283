"""Builds a model from the store, reusing cached templates."""

import hashlib
import logging
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from gaitd.errors import GaitdError
from gaitd.parallel import in_parallel
from gaitd.recognition.terrain import Terrain, for_task
from gaitd.recognition.visitors import WithVisitors
from gaitd.recognition.walks import passages_in
from gaitd.registry import Registry
from gaitd.sensors.base import Method, Model, Passage, Sensor, Template
from gaitd.sensors.scored import ScoredMethod, ScoredModel
from gaitd.sensors.terrain import TERRAIN
from gaitd.sensors.terrain.strides import StrideModel
from gaitd.store import NOBODY, Collection, Entry, Store

# Of one person, for their template. A door code adds one every day, and they must not crowd out the enrolment.
MOST_CORRECTED = 40

log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Gallery:
    """Those whom a walk is compared with: people, or a task's labels."""

    subjects: tuple[str, ...] = ()
    model: Model | None = None  # None while there are no subjects
    stranger_rate: float = 0.01  # tolerated; a published method keeps to its own rule
    terrain: Terrain | None = None  # labels the sensor's strides; those on stairs are no evidence of identity


def identifies(sensor: Sensor) -> bool:
    return any(sensor.methods)


def methods_for(sensor: Sensor, task: str = "") -> Registry[Method]:
    if not task:
        return sensor.methods
    if task not in sensor.tasks:
        choices = f"choose from: {', '.join(sensor.tasks)}" if sensor.tasks else "it can only identify people"
        raise GaitdError(f"the {sensor.kind} sensor has no task {task!r}; {choices}")
    return sensor.tasks[task]


def load_gallery(
    store: Store,
    sensor: Sensor,
    method_name: str | None = None,
    task: str = "",
    progress: Callable[[Sequence[str]], Iterable[str]] = iter,
    stranger_rate: float | None = None,
    found: Mapping[int, Sequence[Passage]] | None = None,
    *,
    learnt: bool = True,
) -> Gallery:
    """`progress` wraps the subjects whose templates must first be made. `found` saves finding passages again."""
    terrain = None if task else load_terrain(store, sensor, progress=progress)
    sensor, methods = for_task(sensor, task), methods_for(sensor, task)
    method_name = methods.resolve(method_name)
    method = methods[method_name]
    collection = Collection(sensor.kind, task)
    gives_odds = isinstance(method, ScoredMethod)  # a published method keeps to what people have enrolled
    entries: dict[str, list[Entry]] = defaultdict(list)
    for entry in store.entries(collection, nobody=gives_odds):
        if entry.how != "learnt" or gives_odds:
            entries[entry.subject].append(entry)

    cached = store.templates(collection, method_name)
    fingerprints = {subject: _fingerprint(method, entries[subject]) for subject in entries}
    templates = {subject: cached[subject, mark] for subject, mark in fingerprints.items() if (subject, mark) in cached}
    lacking = [subject for subject in entries if subject not in templates]
    made = in_parallel(
        lambda subject: _summarise(store, sensor, method, entries[subject], found or {}), lacking, progress
    )
    for subject, template in zip(lacking, made, strict=True):
        if template:
            templates[subject] = template
            store.cache_template(entries[subject], method_name, fingerprints[subject], template)

    if not learnt and isinstance(method, ScoredMethod):
        templates = {subject: given for subject, each in templates.items() if (given := method.without_learnt(each))}
    visits = [entries[subject][0] for subject in templates if entries[subject][0].person == NOBODY]
    subjects = tuple(sorted(templates.keys() - {visit.subject for visit in visits}))
    members = [templates[subject] for subject in subjects]
    gallery = Gallery(
        subjects, method.build(members) if members else None, stranger_rate or sensor.stranger_rate, terrain
    )
    if members and isinstance(method, ScoredMethod):
        joined = {subject: entries[subject][0].id for subject in subjects}
        if visitors := [templates[v.subject] for v in visits if not _has_joined(store, sensor, v, gallery, joined)]:
            return replace(gallery, model=WithVisitors(method.build(members + visitors), len(members)))
    return gallery


def _has_joined(store: Store, sensor: Sensor, visit: Entry, members: Gallery, first_ids: Mapping[str, int]) -> bool:
    """Whether that visitor has been enrolled since, so that their own visit must not count against them."""
    if max(first_ids.values()) < visit.id or not isinstance(model := members.model, ScoredModel):
        return False
    evidence = [each for passage in _passages(store, sensor, visit) if (each := model.evidence(passage)) is not None]
    if not evidence:
        return False
    log_ratios = model.verdict(np.sum(evidence, axis=0)).log_ratios
    return log_ratios.max() > 0 and first_ids[members.subjects[log_ratios.argmax()]] > visit.id


def load_terrain(
    store: Store,
    sensor: Sensor,
    method_name: str | None = None,
    progress: Callable[[Sequence[str]], Iterable[str]] = iter,
) -> Terrain | None:
    """None unless the sensor has that task, and it has been trained."""
    if TERRAIN not in sensor.tasks:
        return None
    trained = load_gallery(store, sensor, method_name, TERRAIN, progress)
    if len(trained.subjects) < 2 or not isinstance(trained.model, StrideModel):
        return None
    return Terrain(sensor, trained.subjects, trained.model)


def _fingerprint(method: Method, entries: Sequence[Entry]) -> str:
    marks = (entry.digest + "-learnt" * (entry.how == "learnt") for entry in entries)
    return hashlib.sha256(" ".join([method.version, *marks]).encode()).hexdigest()


def _summarise(
    store: Store, sensor: Sensor, method: Method, entries: Sequence[Entry], found: Mapping[int, Sequence[Passage]]
) -> Template | None:
    """One subject's trouble must not cost everyone else their model."""
    outdated = [entry for entry in entries if entry.how == "corrected"][:-MOST_CORRECTED]
    entries = [entry for entry in entries if entry not in outdated]
    walks = [(entry, found.get(entry.id) or _passages(store, sensor, entry)) for entry in entries]
    given = [passages for entry, passages in walks if passages and entry.how != "learnt"]
    learnt = [passages for entry, passages in walks if passages and entry.how == "learnt"]
    try:
        if not (given or learnt):
            raise GaitdError(f"the store has no usable {sensor.kind} walking; enrol them again")
        return method.summarise(given, learnt) if isinstance(method, ScoredMethod) else method.summarise(given)
    except GaitdError as error:
        log.warning("%r is left out: %s", entries[0].subject, error)
        return None


def _passages(store: Store, sensor: Sensor, entry: Entry) -> list[Passage]:
    try:
        recording = store.recording(entry)
        return list(passages_in(sensor, recording)) if recording else []
    except GaitdError as error:
        log.warning("%s", error)
        return []
