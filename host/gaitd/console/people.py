"""The people in the store, followed through changes by any program."""

import threading
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from gaitd.names import clean_name, lookalikes
from gaitd.store import Entry, Store
from gaitd.store.entries import NOBODY, renames

MOST_LISTED = 500
_LISTED = ("id", "sensor", "task", "label", "added", "how")

# For each name that has gone: what that person is called now, or None if they were forgotten.
Renamed = Mapping[str, str | None]


class People:
    def __init__(self, store: Store, changed: Callable[[Renamed], None]) -> None:
        self.people: dict[str, dict[str, Any]] = {}  # replaced whole: other threads read it
        self.nobody = 0  # recordings that are kept as "nobody enrolled"
        self._store, self._changed = store, changed
        self._entries: list[Entry] = []
        self._revision: int | None = None
        self._lock = threading.Lock()
        self.refresh()

    def refresh(self) -> None:
        with self._lock:
            if (revision := self._store.revision()) == self._revision:
                return
            stored = self._store.entries(nobody=True)
            entries = [entry for entry in stored if entry.person != NOBODY]
            self.nobody = len(stored) - len(entries)
            renamed = renames(self._entries, entries)
            by_person = defaultdict(list)
            for entry in entries:
                by_person[entry.person].append(entry)
            self.people = {name: _summary(name, by_person[name]) for name in sorted(by_person, key=str.casefold)}
            self._entries, self._revision = entries, revision
            self._changed(renamed)

    def about_name(self, text: str) -> dict[str, Any]:
        """For a name that is being typed: whether someone has it, and who has one that only looks the same."""
        name, people = clean_name(text), self.people
        return {"name": name, "is_taken": name in people, "lookalikes": lookalikes(name, people)}

    def recordings(self, name: str) -> dict[str, Any]:
        """Newest first. The empty name stands for nobody enrolled."""
        name = clean_name(name) if name else NOBODY
        own = [entry for entry in reversed(self._store.entries(nobody=True)) if entry.person == name]
        listed = [
            {field: getattr(entry, field) for field in _LISTED} | {"walking_s": round(entry.walking_s, 1)}
            for entry in own[:MOST_LISTED]
        ]
        return {"recordings": listed, "total": len(own), "learnt": sum(entry.how == "learnt" for entry in own)}


def _summary(name: str, entries: Sequence[Entry]) -> dict[str, Any]:
    walking_s: dict[str, float] = defaultdict(float)
    for entry in entries:
        if not entry.task:
            walking_s[entry.sensor] += entry.walking_s
    return {
        "name": name,
        "recordings": len(entries),
        "sensors": [{"sensor": sensor, "walking_s": round(total, 1)} for sensor, total in sorted(walking_s.items())],
        "tasks": sorted({entry.task for entry in entries if entry.task}),
    }
