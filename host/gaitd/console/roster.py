"""The people in the store, followed through changes by any program."""

import threading
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from gaitd.store import Entry, Store

# For each name that has gone: what that person is called now, or None if they were forgotten.
Renamed = Mapping[str, str | None]


class Roster:
    def __init__(self, store: Store, changed: Callable[[Renamed], None]) -> None:
        self.people: dict[str, dict[str, Any]] = {}  # replaced whole: other threads read it
        self._store, self._changed = store, changed
        self._names: dict[int, str] = {}  # by recording, whose id outlasts a rename and is never used again
        self._revision: int | None = None
        self._lock = threading.Lock()
        self.refresh()

    def refresh(self) -> None:
        with self._lock:
            if (revision := self._store.revision()) == self._revision:
                return
            entries = self._store.entries()
            names = {entry.id: entry.person for entry in entries}
            renamed: dict[str, str | None] = dict.fromkeys(self.people)
            renamed |= {old: names[stored_id] for stored_id, old in self._names.items() if stored_id in names}
            by_person = defaultdict(list)
            for entry in entries:
                by_person[entry.person].append(entry)
            self.people = {name: _summary(name, by_person[name]) for name in sorted(by_person, key=str.casefold)}
            self._names, self._revision = names, revision
            self._changed({old: new for old, new in renamed.items() if new != old})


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
