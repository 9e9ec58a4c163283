"""gaitd from Python. The commands that take files call this too. See docs/reference/python.md."""

import os
from collections.abc import Callable, Iterable, Sequence
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from gaitd.errors import GaitdError
from gaitd.names import clean_name, did_you_mean
from gaitd.reading import Reading, Samples, as_recording, origin_of
from gaitd.recognition.decisions import Decision, decide
from gaitd.recognition.diarisation import of_one_walker, walks_in
from gaitd.recognition.gallery import Gallery, load_gallery, methods_for
from gaitd.recognition.reasons import Search
from gaitd.recognition.terrain import for_task
from gaitd.sensors import SENSORS, STRANGER_RATES, STRANGER_RATES_IN_WORDS
from gaitd.sensors.scored import ScoredMethod
from gaitd.signals import Array, Recording
from gaitd.store import MemoryStore, NewRecording, Store

if TYPE_CHECKING:
    from gaitd.recognition.enrolment import Outcome

Progress = Callable[[str], Callable[[Sequence[Any]], Iterable[Any]]]  # from a description, what wraps a list of work

_ON_STAIRS = "all its walking is on or near stairs, which is no evidence of who it is; use a level walk"


@dataclass(frozen=True)
class Walk(Decision):
    """One walk of a recording, in seconds from its first row."""

    start_s: float = 0.0
    end_s: float = 0.0


@dataclass(frozen=True)
class Label:
    label: str | None  # None if there is no walk to label
    confidence: float = 0.0
    scores: dict[str, float] = field(default_factory=dict)
    reason: str | None = None


@dataclass(frozen=True)
class Enrolled:
    """What became of some recordings."""

    outcomes: "dict[str, Outcome]"  # by person, or by label
    warnings: list[str]
    advice: list[str]

    @property
    def walking_s(self) -> float:
        return sum(outcome.walking_s for outcome in self.outcomes.values())


class Recogniser:
    """Tells who is walking, from one kind of sensor.

    With no `store` folder, people are kept in memory only. A walk is a path, an array or a DataFrame; the keywords
    after it say how to read it. Whatever is wrong with it raises GaitdError.
    """

    def __init__(
        self,
        sensor: str,
        store: str | os.PathLike[str] | None = None,
        *,
        method: str | None = None,
        stranger_rate: float | None = None,
        progress: Progress | None = None,
    ) -> None:
        SENSORS[sensor]
        if stranger_rate is not None and not STRANGER_RATES[0] <= stranger_rate <= STRANGER_RATES[1]:
            raise GaitdError(f"stranger_rate must be a share {STRANGER_RATES_IN_WORDS}, not {stranger_rate!r}")
        self.sensor, self.method, self.stranger_rate = sensor, method, stranger_rate
        self.store: Store = MemoryStore() if store is None else Store(Path(store))
        self._progress = progress
        self._galleries: dict[tuple[object, ...], Gallery] = {}
        self._revision: int | None = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_galleries": {}}

    @property
    def people(self) -> tuple[str, ...]:
        return self._gallery(self.method).subjects

    def enroll(self, name: str, walk: Samples, **reading: Unpack[Reading]) -> Enrolled:
        """Adds to what that person has."""
        return self.enroll_all([(name, walk)], **reading)

    def enroll_all(self, walks: Iterable[tuple[str, Samples]], **reading: Unpack[Reading]) -> Enrolled:
        """Names with their walks. Either all are stored or none."""
        SENSORS[self.sensor].check_identifies()
        return self.learn([self._new(name, walk, "", reading) for name, walk in walks])

    def train(self, task: str, walks: Iterable[tuple[str, Samples, str]], **reading: Unpack[Reading]) -> Enrolled:
        """Names with their walks and labels. They replace the examples that the task had."""
        task = clean_name(task, "task")
        methods_for(SENSORS[self.sensor], task).resolve(self.method)
        recordings = [self._new(name, walk, clean_name(label, "label"), reading, task) for name, walk, label in walks]
        if len({new.label for new in recordings}) < 2:
            raise GaitdError("these walks have only one label; a task needs examples of at least two")
        return self.learn(recordings, task)

    def learn(self, recordings: Sequence[NewRecording], task: str = "") -> Enrolled:
        """Stores recordings that are open already, and tells any daemon that has this store."""
        from gaitd.daemon.control import reload_daemons
        from gaitd.recognition.doubts import doubts_about
        from gaitd.recognition.enrolment import build_and_advise, enrol

        sensor, building = SENSORS[self.sensor], self._showing("Building models")
        doubts = [] if task else doubts_about(self.store, sensor, recordings, building)
        outcomes = enrol(self.store, sensor, recordings, task, self._showing("Finding walks"))
        warnings = [
            f"{origin}: no usable walking, so it was left out: {reason}"
            for outcome in outcomes.values()
            for origin, reason in outcome.without_walking
        ]
        for doubt in doubts:
            if stored_id := outcomes[doubt.person].ids.get(doubt.index):
                undo = f"If that was a mistake, undo it with `gaitd forget --recording {stored_id}`"
                warnings.append(f"{recordings[doubt.index].origin}: {doubt.words}. {undo}")
        advice = build_and_advise(self.store, sensor, outcomes, task, self.method if task else None, building)
        if not isinstance(self.store, MemoryStore):
            reload_daemons(self.store.folder)
        return Enrolled(outcomes, warnings, advice)

    def forget(self, name: str) -> None:
        """Erases all that the store has of this person, from other sensors too."""
        if not self.store.forget(name := clean_name(name)):
            raise GaitdError(f"nobody is called {name!r}{did_you_mean(name, self.people)}")

    def identify(self, walk: Samples, **reading: Unpack[Reading]) -> Decision:
        """One answer for the whole recording."""
        return self._decide(self._open(walk, reading))

    def verify(self, name: str, walk: Samples, **reading: Unpack[Reading]) -> Decision:
        """Its `person` is `name` only if the walker is that person, and nobody else walks in the recording."""
        name, recording = self.check_enrolled(name), self._open(walk, reading)
        if (answer := self._decide(recording)).person != name:
            return answer
        # Only the default method gives the odds that show a change of walker.
        return of_one_walker(answer, SENSORS[self.sensor], recording, self._gallery(None))

    def walks(self, recording: Samples, **reading: Unpack[Reading]) -> list[Walk]:
        """Who walks when."""
        found = walks_in(SENSORS[self.sensor], self._open(recording, reading), self._gallery(self.method))
        return [Walk(**asdict(w.pooled.decide()), start_s=round(w.start_s, 2), end_s=round(w.end_s, 2)) for w in found]

    def classify(self, task: str, walk: Samples, **reading: Unpack[Reading]) -> Label:
        task = self.check_trained(task)
        answer = self._decide(self._open(walk, reading, task), task)
        return Label(answer.closest, answer.confidence, answer.scores, answer.reason)

    def features(self, walk: Samples, **reading: Unpack[Reading]) -> Array:
        """The default method's vector for a walk, whitened by its background. It needs nobody to be enrolled."""
        sensor = SENSORS[self.sensor]
        method, search = sensor.methods[sensor.methods.resolve(None)], Search(sensor, self._open(walk, reading))
        if not isinstance(method, ScoredMethod):
            raise GaitdError(f"the {self.sensor} sensor's method has no feature vector")
        if (vector := method.features(list(search.passages()))) is None:
            raise GaitdError(f"{origin_of(walk)}: no usable walking, as {search.reason()}")
        return vector.astype(np.float64)

    def check_enrolled(self, name: str) -> str:
        """The name as it is stored."""
        if (name := clean_name(name)) not in self.people:
            guess = did_you_mean(name, self.people)
            raise GaitdError(
                f"{name!r} is not enrolled for the {self.sensor} sensor{guess}; `gaitd people` lists who is"
            )
        return name

    def check_trained(self, task: str) -> str:
        task = clean_name(task, "task")
        if len(self._gallery(self.method, task).subjects) < 2:
            raise GaitdError(f"the task {task!r} has no examples of two labels; run `gaitd train` for it first")
        return task

    def _decide(self, recording: Recording, task: str = "") -> Decision:
        search = Search(for_task(SENSORS[self.sensor], task), recording)
        answer = decide(self._gallery(self.method, task), search.passages())
        if answer.decision != "no_gait":
            return answer
        return replace(answer, reason=_ON_STAIRS if answer.stairs_s else search.reason())

    def _open(self, walk: Samples, reading: Reading, task: str = "") -> Recording:
        return as_recording(for_task(SENSORS[self.sensor], task), walk, reading)

    def _new(self, name: str, walk: Samples, label: str, reading: Reading, task: str = "") -> NewRecording:
        return NewRecording(clean_name(name), origin_of(walk), self._open(walk, reading, task), label)

    def _gallery(self, method: str | None, task: str = "") -> Gallery:
        """Built again whenever the store has changed, also by another program."""
        if (revision := self.store.revision()) != self._revision:
            self._galleries, self._revision = {}, revision
        if (key := (self.sensor, method, task, self.stranger_rate)) not in self._galleries:
            sensor, building = SENSORS[self.sensor], self._showing("Building models")
            self._galleries[key] = load_gallery(self.store, sensor, method, task, building, self.stranger_rate)
        return self._galleries[key]

    def _showing(self, description: str) -> Callable[[Sequence[Any]], Iterable[Any]]:
        return self._progress(description) if self._progress else iter
