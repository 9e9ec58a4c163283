"""Enrols people and asks about walks, by the path that `identify` takes."""

import logging
import math
from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import combinations

import numpy as np

from gaitd.errors import GaitdError
from gaitd.evaluation.progress import Progress, silent
from gaitd.evaluation.splits import Split
from gaitd.evaluation.walks import Walk, people_in
from gaitd.learn.odds import Odds
from gaitd.parallel import in_parallel
from gaitd.recognition.decisions import Decision, PooledEvidence
from gaitd.recognition.gallery import Gallery
from gaitd.sensors.base import Method, Template, Verdict

log = logging.getLogger(__name__)

SOLO, FOUR, LARGE = "solo", "four", "large"
MOST_HOMES = 12  # of each kind
_MOST_WALKS = 100  # of members, and again of strangers, in one home


@dataclass(frozen=True)
class Answer:
    walk: Walk
    subjects: tuple[str, ...]  # who was enrolled, in the order of the verdict's scores
    verdict: Odds | Verdict | None  # None if the walk gave no evidence
    decision: Decision


@dataclass
class Trials:
    """All that one method answered."""

    subjects: list[str]  # everyone who was to be enrolled, even if that failed
    answers: list[Answer] = field(default_factory=list)  # with all of them enrolled
    homes: dict[str, list[Answer]] = field(default_factory=dict)  # by the kind of home
    still: list[Answer] = field(default_factory=list)

    def extend(self, other: "Trials") -> None:
        self.subjects = sorted({*self.subjects, *other.subjects})
        self.answers += other.answers
        self.still += other.still
        for kind, answers in other.homes.items():
            self.homes.setdefault(kind, []).extend(answers)


class EnrolledSet:
    """Everyone's template, from which a gallery of any of them is built."""

    def __init__(
        self, method: Method, walks: Sequence[Walk], stranger_rate: float, progress: Progress = silent
    ) -> None:
        self._method, self._stranger_rate = method, stranger_rate
        self.templates: dict[str, Template] = {}
        recordings: dict[str, dict[str, Walk]] = defaultdict(dict)
        for walk in walks:
            recordings[walk.subject][walk.fingerprint] = walk  # the store, too, keeps a recording once
        self.subjects = sorted(recordings)
        for subject in progress("enrolling", self.subjects):
            try:
                if not (usable := [walk.passages for walk in recordings[subject].values() if walk.passages]):
                    raise GaitdError("their recordings hold no usable walking")
                self.templates[subject] = method.summarise(usable)
            except GaitdError as error:
                log.warning("%r cannot be enrolled, so their probes are misses: %s", subject, error)
        if not self.templates:
            raise GaitdError("nobody could be enrolled; check that the recordings hold walking for this sensor")

    def gallery(self, home: Collection[str] | None = None) -> Gallery:
        """With only `home` enrolled, or else everyone. The model is built afresh, as scores may depend on who is in."""
        subjects = tuple(subject for subject in self.templates if home is None or subject in home)
        model = self._method.build([self.templates[subject] for subject in subjects]) if subjects else None
        return Gallery(subjects, model, self._stranger_rate)

    def ask(
        self, walks: Sequence[Walk], home: Collection[str] | None = None, progress: Progress = silent
    ) -> list[Answer]:
        empty = PooledEvidence(self.gallery(home))

        def judge(walk: Walk) -> tuple[Odds | Verdict | None, Decision]:
            pooled = empty.plus(*walk.passages)
            return pooled.verdict, pooled.decide()

        judged = in_parallel(judge, walks, partial(progress, "probing"))
        return [Answer(walk, empty.gallery.subjects, *each) for walk, each in zip(walks, judged, strict=True)]


def run_trials(
    method: Method,
    split: Split,
    stranger_rate: float,
    *,
    still: Sequence[Walk] = (),
    most_homes: int = MOST_HOMES,
    progress: Progress = silent,
) -> Trials:
    """Homes take their members and strangers from the people who are probed."""
    everyone = EnrolledSet(method, split.enrolled, stranger_rate, progress)
    answers = everyone.ask([*split.probes, *still], progress=progress)
    trials = Trials(everyone.subjects, answers[: len(split.probes)], still=answers[len(split.probes) :])
    homes = choose_homes(list(everyone.templates), people_in(split.probes), most_homes)
    rng = np.random.default_rng(0)
    for kind, home in progress("trying homes", homes):
        members = [walk for walk in split.probes if walk.person in home]
        strangers = [walk for walk in split.probes if walk.person not in home]
        walks = [side[index] for side in (members, strangers) for index in rng.permutation(len(side))[:_MOST_WALKS]]
        trials.homes.setdefault(kind, []).extend(everyone.ask(walks, home))
    return trials


def choose_homes(enrolled: Sequence[str], probed: Sequence[str], most: int) -> list[tuple[str, set[str]]]:
    """Homes of one and of four, and large ones that lack only the stranger."""
    candidates = sorted(set(enrolled) & set(probed))
    homes = [(kind, home) for kind, size in ((SOLO, 1), (FOUR, 4)) for home in _groups(candidates, size, most)]
    if len(enrolled) > 5:
        homes += [(LARGE, set(enrolled) - stranger) for stranger in _groups(candidates, 1, most)]
    return homes


def _groups(people: Sequence[str], size: int, most: int) -> list[set[str]]:
    """All groups of this size, or else `most` different ones, dealt so that people take part about equally."""
    if math.comb(len(people), size) <= most:
        return [set(group) for group in combinations(people, size)]
    rng = np.random.default_rng(0)
    groups: list[set[str]] = []
    while len(groups) < most:
        dealt = rng.permutation(len(people))[: len(people) // size * size].reshape(-1, size)
        groups += [group for row in dealt if (group := {people[index] for index in row}) not in groups]
    return groups[:most]
