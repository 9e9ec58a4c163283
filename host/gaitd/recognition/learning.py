"""Learns from walks that are sure, without drifting toward anyone else."""

import logging
from collections import OrderedDict, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

from gaitd.recognition.decisions import PooledEvidence, name_walker
from gaitd.recognition.gallery import Gallery, load_gallery
from gaitd.recognition.likeness import MOST_WALKS, Likeness
from gaitd.recognition.walks import passages_in
from gaitd.sensors import SENSORS
from gaitd.signals import Recording
from gaitd.store import Collection, NewRecording, Store
from gaitd.store.history import PastWalk

_SURE_SHARE = 0.25  # of the stranger rate
# A stranger who passes often enough has a sure walk at last, but most of their others then show it up.
_LEAST_ALIKE = 3
_AGREEING_SHARE = 0.75
# So that one afternoon does not push out the other days.
_MOST_IN_A_SPELL, _SPELL = 3, timedelta(hours=6)
_AWAITING_ZONE = 8  # walks whose samples are held

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class _Judged:
    walk: PastWalk
    samples: Recording
    walking_s: float
    named: str | None
    is_sure: bool


class Learner:
    """Judges by what people enrolled or corrected, never by what it has learnt, so no mistake can build on another."""

    def __init__(self, store: Store, stranger_rates: Mapping[str, float]) -> None:
        """The rates are by kind of sensor."""
        self._store, self._stranger_rates = store, stranger_rates
        self._galleries: dict[str, tuple[object, Gallery]] = {}
        self._likeness: dict[str, Likeness] = {}
        self._names: dict[str, OrderedDict[str, str | None]] = defaultdict(OrderedDict)  # by sensor, then walk
        self._latest: OrderedDict[str, _Judged] = OrderedDict()

    def consider(self, walk: PastWalk, samples: Recording | None) -> None:
        """Every finished walk, in order. A zone's comes after those of its sources."""
        if walk.zone:
            self._teach_the_unsure(walk)
        elif walk.sensor and samples:
            self._latest[walk.walk] = judged = self._judge(walk, walk.sensor, samples)
            while len(self._latest) > _AWAITING_ZONE:
                self._latest.popitem(last=False)
            if judged.named and judged.is_sure:
                self._learn(judged, judged.named)

    def _judge(self, walk: PastWalk, kind: str, samples: Recording) -> _Judged:
        gallery, passages = self._gallery(kind), list(passages_in(SENSORS[kind], samples))
        pooled, names = PooledEvidence(gallery).plus(*passages), self._names[kind]
        answer = pooled.decide()
        names[walk.walk] = named = answer.person
        while len(names) > MOST_WALKS:
            names.popitem(last=False)
        groups = self._likeness.setdefault(kind, Likeness(SENSORS[kind])).groups(list(names), lambda _: passages)
        alike = [names[other] for other in next(group for group in groups if walk.walk in group)]
        is_sure = (
            name_walker(gallery.subjects, pooled.verdict, gallery.stranger_rate * _SURE_SHARE).person is not None
            and walk.person == named
            and len(alike) >= _LEAST_ALIKE
            and alike.count(named) >= _AGREEING_SHARE * len(alike)
        )
        return _Judged(walk, samples, answer.walking_s, named, is_sure)

    def _teach_the_unsure(self, zone_walk: PastWalk) -> None:
        parts = [self._latest[part] for part in zone_walk.parts if part in self._latest]
        if (person := zone_walk.person) and {part.named for part in parts} - {None} == {person}:
            for part in parts if any(part.is_sure for part in parts) else ():
                if part.walking_s and not part.is_sure:
                    self._learn(part, person)

    def _learn(self, judged: _Judged, person: str) -> None:
        walk, kind, since = judged.walk, str(judged.walk.sensor), datetime.now(UTC) - _SPELL
        learnt = [e for e in self._store.entries(Collection(kind)) if (e.person, e.how) == (person, "learnt")]
        if sum(datetime.fromisoformat(entry.added) > since for entry in learnt) < _MOST_IN_A_SPELL:
            new = NewRecording(person, walk.place, judged.samples, how="learnt", walk=walk.walk)
            if stored_id := self._store.learn(kind, new, judged.walking_s):
                log.info("%s: learnt a walk, as recording %d", walk.place, stored_id)

    def _gallery(self, kind: str) -> Gallery:
        entries = self._store.entries(nobody=True)
        given = [entry for entry in entries if entry.sensor == kind and entry.how != "learnt"]
        if kind not in self._galleries or self._galleries[kind][0] != given:
            rate = self._stranger_rates[kind]
            self._galleries[kind] = given, load_gallery(self._store, SENSORS[kind], stranger_rate=rate, learnt=False)
            self._names[kind].clear()  # they were judged by other enrolments
        return self._galleries[kind][1]
