"""The daemon's past walks as the page reads them: by the page, and in groups that look alike."""

import threading
from collections.abc import Callable, Iterable, Sequence
from datetime import datetime
from typing import Any

from gaitd.daemon.walks import WalkKeeper
from gaitd.recognition.corrections import MOST_AT_ONCE
from gaitd.store.history import PastWalk

PAGE_WALKS = 50
MOST_GROUPS = 12
_MOST_TIED = 100
_FIELDS = ("walk", "source", "zone", "sensor", "walking_s", "person", "confidence", "direction", "corrected", "parts")


class HistoryPages:
    """`ranking` gives the names that score best for some walks."""

    def __init__(self, walks: WalkKeeper, ranking: Callable[[Iterable[str]], list[str]]) -> None:
        self._walks, self._ranking = walks, ranking
        self._lock = threading.Lock()
        self._groups: Sequence[Sequence[PastWalk]] = ()
        self._grouped_edition: int | None = None

    def page(self, before: datetime | None, person: str | None, place: str | None) -> dict[str, Any]:
        """Newest first. `older` is the `before` of the next page, if there is one."""
        found = self._walks.recent(PAGE_WALKS + _MOST_TIED, before=before, person=person, place=place)
        # A zone's walk ends at the same instant as its last source's, and a cut between them would lose one.
        walks = found[:PAGE_WALKS] + [walk for walk in found[PAGE_WALKS:] if walk.ended == found[PAGE_WALKS - 1].ended]
        return {
            "walks": [_shown(walk) | {"ranking": self._ranking([walk.walk])} for walk in walks],
            "older": walks[-1].ended.isoformat() if len(found) > len(walks) else None,
        }

    def groups(self) -> dict[str, Any]:
        """Worked out once for all viewers, and again only when the walks have changed."""
        with self._lock:
            if (edition := self._walks.edition) != self._grouped_edition:
                self._groups, self._grouped_edition = self._walks.groups(), edition
            groups = self._groups
        return {"groups": [self._group(group) for group in groups[:MOST_GROUPS]]}

    def _group(self, group: Sequence[PastWalk]) -> dict[str, Any]:
        walks = sorted(group, key=lambda walk: walk.ended, reverse=True)[:MOST_AT_ONCE]
        return {"walks": [_shown(walk) for walk in walks], "ranking": self._ranking(walk.walk for walk in walks)}


def _shown(walk: PastWalk) -> dict[str, Any]:
    return {name: getattr(walk, name) for name in _FIELDS} | {"ended": walk.ended.isoformat()}
