"""Ends a walk where the walker changes, even with no pause."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from gaitd.learn.odds import Odds
from gaitd.recognition.decisions import PooledEvidence
from gaitd.recognition.gallery import Gallery
from gaitd.sensors.base import Passage
from gaitd.signals import Array

PIECE_S = 2.0  # a change is placed to within this
# Both in log odds.
_CHANGE_COST = 1.0  # low, as it only proposes changes, each of which is then tested
_TELLING_DROP = 3.0  # in a score; more than between the parts of one walk
# Less than this can be a turn or a stumble, so it counts as another walker only if it is given another name.
_TELLING_S = 3.5


@dataclass(frozen=True)
class Walk:
    start_s: float  # on the device's clock
    end_s: float
    pooled: PooledEvidence
    # Whether another walker came straight before, or straight after.
    follows_change: bool = False
    ends_in_change: bool = False


class _Piece(NamedTuple):
    passage: Passage
    first_row: int
    end_row: int


class OpenWalk:
    """The passages of a walk so far. A change shows only some steps later, so it looks back over them."""

    def __init__(self, gallery: Gallery) -> None:
        self.pooled = PooledEvidence(gallery)
        self._pieces: list[_Piece] = []
        self._log_ratios: list[Array] = []  # of the first pieces; the others are scored when they are needed
        self._refuted: set[tuple[int, int]] = set()
        self._follows_change = False

    def __bool__(self) -> bool:
        return bool(self._pieces)

    @property
    def walking_s(self) -> float:
        return sum(passage.duration_s for passage in _passages(self._pieces))

    def so_far(self) -> Walk:
        return _walk(self._pieces, self.pooled, self._follows_change)

    def use(self, gallery: Gallery) -> None:
        if gallery is not self.pooled.gallery:
            self.pooled = PooledEvidence(gallery).plus(*_passages(self._pieces))
            self._log_ratios, self._refuted = [], set()

    def add(self, passage: Passage) -> list[Walk]:
        """Returns the walks of earlier walkers, which are no longer part of this one."""
        self._pieces += [_Piece(passage, *rows) for rows in even_rows(passage, PIECE_S)]
        self.pooled = self.pooled.plus(passage)
        return list(iter(self._take_first_walker, None))

    def _take_first_walker(self) -> Walk | None:
        # One short passage, such as a pass of a sonar, has no room for two walkers.
        if (len(self._pieces) < 3 and len(list(_passages(self._pieces))) < 2) or not isinstance(
            self.pooled.verdict, Odds
        ):
            return None
        gallery, pieces = self.pooled.gallery, self._pieces
        self._log_ratios += [_log_ratios(gallery, piece) for piece in pieces[len(self._log_ratios) :]]
        for cut, end in pairwise([*likely_changes(np.array(self._log_ratios)), len(pieces)]):
            if (cut, end) in self._refuted:
                continue
            before, after = (PooledEvidence(gallery).plus(*_passages(part)) for part in (pieces[:cut], pieces[cut:end]))
            if are_two_walkers(before, after):
                ended = _walk(pieces[:cut], before, self._follows_change, ends_in_change=True)
                self.pooled = after if end == len(pieces) else PooledEvidence(gallery).plus(*_passages(pieces[cut:]))
                self._pieces, self._log_ratios = pieces[cut:], self._log_ratios[cut:]
                self._refuted, self._follows_change = set(), True
                return ended
            self._refuted.add((cut, end))
        return None


def even_rows(passage: Passage, least_s: float) -> list[tuple[int, int]]:
    """The first and end row of as many equal parts as last this long; or of the whole."""
    count = max(1, int(passage.duration_s / least_s + 1e-6))
    return list(pairwise(np.linspace(0, len(passage.signal), count + 1, dtype=int).tolist()))


def are_two_walkers(one: PooledEvidence, other: PooledEvidence) -> bool:
    return _stands_apart(one, other) or _stands_apart(other, one)


def is_someone_else(pooled: PooledEvidence, person: str) -> bool:
    """It has another's name, or is likelier a stranger's walking than this person's."""
    answer = pooled.decide()
    if answer.person is not None:
        return answer.person != person
    return isinstance(pooled.verdict, Odds) and answer.walking_s >= _TELLING_S and answer.scores.get(person, 0) < 0


def likely_changes(log_ratios: Array) -> list[int]:
    """The rows that begin a new walker on the likeliest path (Viterbi), given each row's odds for each member."""
    # One more column is a stranger's. A short piece seldom scores far below 0, so half the usual best stands for them.
    rows = np.pad(log_ratios, ((0, 0), (0, 1)), constant_values=max(0.0, log_ratios.max(axis=1).mean() / 2))
    best, came_from = rows[0], []
    for row in rows[1:]:
        came_from.append(np.where(best >= best.max() - _CHANGE_COST, np.arange(len(best)), best.argmax()))
        best = np.maximum(best, best.max() - _CHANGE_COST) + row
    path = [best.argmax()]
    for sources in reversed(came_from):
        path.append(sources[path[-1]])
    return (np.flatnonzero(np.diff(path[::-1])) + 1).tolist()


def _stands_apart(one: PooledEvidence, other: PooledEvidence) -> bool:
    """Each cut that is tried is another chance for a stranger, so a name is held to the standard of an early one."""
    answer = one.decide(early=True)
    if (person := answer.closest) is None or not is_someone_else(other, person):
        return False
    return answer.person is not None or answer.scores[person] - other.decide().scores[person] > _TELLING_DROP


def _log_ratios(gallery: Gallery, piece: _Piece) -> Array:
    assert gallery.model is not None
    evidence = gallery.model.evidence(piece.passage.part(piece.first_row, piece.end_row))
    odds = gallery.model.verdict(evidence) if evidence is not None and np.isfinite(evidence).all() else None
    return np.nan_to_num(odds.log_ratios) if isinstance(odds, Odds) else np.zeros(len(gallery.subjects))


def _passages(pieces: Sequence[_Piece]) -> Iterator[Passage]:
    for _, group in groupby(pieces, lambda piece: id(piece.passage)):
        run = list(group)
        yield run[0].passage.part(run[0].first_row, run[-1].end_row)


def _walk(
    pieces: Sequence[_Piece], pooled: PooledEvidence, follows_change: bool, *, ends_in_change: bool = False
) -> Walk:
    passages = list(_passages(pieces))
    end_s = passages[-1].start_s + passages[-1].duration_s
    return Walk(passages[0].start_s, end_s, pooled, follows_change, ends_in_change)
