"""The daemon's finished walks, kept so that they can be listed, corrected and learnt from."""

import logging
import sqlite3
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import datetime

from gaitd.daemon.walk_queue import WalkQueue
from gaitd.errors import GaitdError
from gaitd.events import Correction, Event, Identity, Presence
from gaitd.outputs.zeromq import Publisher
from gaitd.recognition.corrections import Corrected, correct
from gaitd.recognition.likeness import LookAlikes
from gaitd.signals import Recording
from gaitd.store import Entry, Store
from gaitd.store.history import History, PastWalk
from gaitd.store.store import is_enrolled

# The most walks, and the most bytes of their samples.
IN_MEMORY = 1000, 32_000_000
ON_DISK = 1_000_000, 256_000_000
_DAY_S = 86400.0
_POLL_S = 0.5
_TIDY_S = 10.0
_CATCH_UP_S = 5.0

log = logging.getLogger(__name__)


class WalkKeeper:
    """Recognition only hands walks over. `run` does the rest in a thread of its own."""

    def __init__(
        self, store: Store, history_days: float | None, publisher: Publisher, reload: Callable[[], None]
    ) -> None:
        self.learn: Callable[[PastWalk, Recording | None], None] | None = None
        self.edition = 0  # rises with every change
        self.last_seen: dict[str, PastWalk] = {}  # by person, and replaced whole: other threads read it
        self._last_at_source: list[PastWalk] = []
        self.trouble: str | None = None  # why the last walks could not be kept
        self._told = ""
        self._store, self._publisher, self._reload = store, publisher, reload
        self._is_on_disk: bool | None = None
        self._queue = WalkQueue()
        self._samples: dict[str, Recording] = {}
        self._lock = threading.RLock()  # over a change to the store, and the walks' following it
        self._entries: list[Entry] = []
        self.keep_for(history_days)

    def keep_for(self, history_days: float | None) -> None:
        """Walks that were only in memory never reach the disk: nobody had asked for that when they were walked."""
        self._queue.wait_until_done(_CATCH_UP_S)
        with self._lock:
            if self._is_on_disk != (history_days is not None):
                self._is_on_disk = history_days is not None
                self._history = self._store.history if self._is_on_disk else History.in_memory()
                self._look_alikes = LookAlikes(self._history)
                self._revision: int | None = None
            self._life_s = history_days * _DAY_S if history_days else float("inf")
            self._tidied_s, self._is_trimmed = -_TIDY_S, True
            self._keep([])

    @contextmanager
    def with_samples(self, walk: str, samples: Recording | None) -> Iterator[None]:
        """Around the publishing of that walk's final."""
        self._samples = {walk: samples} if samples else {}
        try:
            yield
        finally:
            self._samples = {}

    def note(self, event: Event) -> None:
        """Runs in the publishing thread."""
        if isinstance(event, Identity | Presence) and event.phase == "final" and event.decision != "no_gait":
            self._queue.put(_past_walk(event), self._samples.get(event.walk))

    def run(self) -> None:
        """Until `stop`."""
        for walks in self._queue.batches(_POLL_S):
            trouble = self._try("walks are not being kept", self._keep, walks)
            self.trouble = trouble if walks else self.trouble
            if learn := self.learn:
                for walk, samples in walks:
                    self._try("a walk could not be learnt", learn, walk, samples)

    def stop(self) -> None:
        self._queue.close()

    def sightings(self) -> list[PastWalk]:
        """Each person's last walk at a source, the latest first. It does not wait for the store."""
        self._queue.wait_until_done(_POLL_S)
        return sorted(self._last_at_source, key=lambda walk: walk.ended, reverse=True)

    def catch_up(self) -> None:
        """With the walks that have been published, and with the store."""
        self._queue.wait_until_done(_CATCH_UP_S)
        with suppress(GaitdError):
            self._follow_store()

    def recent(
        self, limit: int = 200, *, before: datetime | None = None, person: str | None = None, place: str | None = None
    ) -> list[PastWalk]:
        """Newest first."""
        self.catch_up()
        return self._history.recent(limit, before=before, person=person, place=place)

    def groups(self) -> list[list[PastWalk]]:
        self.catch_up()
        return self._look_alikes.groups()

    def correct(self, walks: Sequence[str], person: str | None) -> Corrected:
        """When it returns, the models have caught up."""
        self.catch_up()
        with self._lock:
            corrected = correct(self._store, self._history, walks, person)
            self._follow_store()
        self._reload()
        for walk in corrected.walks:
            self._publisher.publish(
                Correction, walk=walk.walk, source=walk.source, zone=walk.zone, person=corrected.person
            )
        return corrected

    def forget_all(self) -> int:
        self.catch_up()
        with self._lock:
            count = self._history.erase()
            self._changed()
        return count

    def _keep(self, walks: Sequence[tuple[PastWalk, Recording | None]]) -> None:
        with self._lock:
            with suppress(GaitdError):  # the galleries tell of a store that cannot be read
                self._follow_store()
            is_due = time.monotonic() - self._tidied_s >= _TIDY_S
            if walks:
                self._is_trimmed = False
                self._history.add(walks, self._life_s, self._is_enrolled)
            if not self._is_trimmed and (is_due or not self._is_on_disk):  # on the disk, it has much to go through
                self._is_trimmed = True
                self._history.trim(*(ON_DISK if self._is_on_disk else IN_MEMORY))
            if walks:
                self._changed()
            if is_due:
                self._tidied_s = time.monotonic()
                with suppress(GaitdError):  # also with no history of its own, since an earlier run may have left some
                    if self._store.history.expire(self._life_s):
                        self._changed()

    def _follow_store(self) -> None:
        with self._lock:
            if (revision := self._store.revision()) != self._revision:
                before, self._entries = self._entries, self._store.entries(nobody=True)
                if not self._is_on_disk:  # where the store has done this already
                    self._history.follow(before, self._entries)
                self._changed()
                self._revision = revision

    def _is_enrolled(self, database: sqlite3.Connection, person: str) -> bool:
        if self._is_on_disk:
            return is_enrolled(database, person)
        return any(entry.person == person for entry in self._entries)

    def _changed(self) -> None:
        last = self._history.last_walks()
        self.last_seen = {str(walk.person): walk for walk in last}
        self._last_at_source = [walk for walk in last if walk.source]
        self.edition += 1

    def _try(self, failure: str, step: Callable[..., None], *arguments: object) -> str | None:
        """Returns what went wrong. Recognition goes on without this step."""
        try:
            step(*arguments)
        except Exception as error:
            if (trouble := f"{failure}: {error}") != self._told:
                log.error("%s", trouble, exc_info=not isinstance(error, GaitdError))
            self._told = trouble
            return trouble
        return None


def _past_walk(event: Identity | Presence) -> PastWalk:
    shared = event.model_dump(include={"walk", "started", "ended", "walking_s", "person", "confidence", "direction"})
    if isinstance(event, Identity):
        return PastWalk(source=event.source, zone=None, sensor=event.sensor, **shared)
    return PastWalk(source=None, zone=event.zone, sensor=None, parts=tuple(event.sources.values()), **shared)
