"""Changes to the people: enrolling, one at a time, renaming and forgetting."""

import logging
import threading
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field
from typing import Any, Literal

from gaitd.console.roster import Roster
from gaitd.daemon.control import reload_daemons
from gaitd.daemon.service import Daemon
from gaitd.daemon.source import Source
from gaitd.daemon.tap import drain
from gaitd.errors import GaitdError
from gaitd.names import clean_name
from gaitd.recognition.collect import GuidedWalk
from gaitd.recognition.enrolment import build_and_advise, enrol

_LEAVING_S = 2.0
_CANCEL_POLL_S = 0.2

# The demo's way to have a person walk before a kind of sensor. The event is set once nobody else does.
Cue = Callable[[str, str], AbstractContextManager[threading.Event]]

log = logging.getLogger(__name__)


@dataclass
class Enrolment:
    number: int
    person: str
    source: Source
    walk: GuidedWalk | None  # let go at the end, with its samples
    wanted_s: float
    state: Literal["collecting", "saving", "done", "failed", "cancelled"] = "collecting"
    stored_s: float = 0.0
    advice: list[str] = field(default_factory=list)
    error: str | None = None

    @property
    def is_running(self) -> bool:
        return self.state in ("collecting", "saving")


class Desk:
    def __init__(self, daemon: Daemon, roster: Roster, cue: Cue | None = None) -> None:
        self._daemon, self._roster, self._cue = daemon, roster, cue
        self._lock = threading.Lock()
        self._latest: Enrolment | None = None
        self._threads: list[threading.Thread] = []

    def enrolment(self) -> dict[str, Any] | None:
        """The one that is running, or how the last one ended."""
        if (job := self._latest) is None:
            return None
        walk = job.walk if job.is_running else None
        is_named = job.is_running or job.person in self._roster.people  # not once forgotten, nor if never stored
        return {
            "number": job.number,
            "state": job.state,
            "person": job.person if is_named else None,
            "source": job.source.config.name,
            "wanted_s": job.wanted_s,
            "walked_s": round(walk.walked_s if walk else job.stored_s, 1),
            "doing": walk and walk.doing,
            "trouble": job.error or (walk and walk.trouble),
            "advice": job.advice if is_named else [],
        }

    def enrol(self, name: str, source_name: str, seconds: float | None) -> None:
        """Returns at once. The enrolment outlives the page, whose phone may be in the walker's pocket."""
        name, source = clean_name(name), self._daemon.sources[self._daemon.config.source(source_name).name]
        walk = GuidedWalk(source.config.sensor, source_name, seconds)
        if source.status.state == "ended":
            raise GaitdError(f"{source_name!r} has ended; set `loop = true` for a file, or restart the daemon")
        if source.status.state == "failed":
            raise GaitdError(f"{source_name!r} cannot be used: {source.status.detail}")
        with self._lock:
            if (last := self._latest) and last.is_running:
                raise GaitdError(f"{last.person!r} is being enrolled; wait for that to end, or cancel it")
            self._latest = job = Enrolment(last.number + 1 if last else 1, name, source, walk, walk.wanted_s)
            thread = threading.Thread(target=self._run, args=(job, walk), name="console enrolment", daemon=True)
            self._threads = [*filter(threading.Thread.is_alive, self._threads), thread]
            thread.start()

    def cancel(self) -> None:
        """Too late once it is saving."""
        with self._lock:
            if self._latest and self._latest.state == "collecting":
                self._latest.state = "cancelled"

    def rename(self, name: str, new_name: str) -> None:
        name, new_name = self._not_enrolling(name), self._not_enrolling(new_name)
        self._changed(name, self._daemon.store.rename(name, new_name))

    def forget(self, name: str) -> None:
        name = self._not_enrolling(name)
        self._changed(name, self._daemon.store.forget(name))

    def close(self) -> None:
        self.cancel()
        for thread in self._threads:
            thread.join(_LEAVING_S)

    def _not_enrolling(self, name: str) -> str:
        name = clean_name(name)
        if (job := self._latest) and job.is_running and job.person == name:
            raise GaitdError(f"{name!r} is being enrolled; wait for that to end, or cancel it")
        return name

    def _changed(self, name: str, recordings: int) -> None:
        if not recordings:
            raise GaitdError(f"nobody is called {name!r}; they may just have been renamed or forgotten")
        if self._latest:
            self._latest.advice = []  # it may name them
        self._catch_up()

    def _catch_up(self) -> None:
        self._roster.refresh()
        self._daemon.reload()
        reload_daemons(self._daemon.store.folder)

    def _run(self, job: Enrolment, walk: GuidedWalk) -> None:
        store, sensor = self._daemon.store, job.source.config.sensor
        try:
            if self._collect(job, walk):
                outcomes = enrol(store, sensor, walk.recordings(job.person))
                job.advice = build_and_advise(store, sensor, outcomes)
                self._catch_up()
                job.stored_s, job.state = outcomes[job.person].walking_s, "done"
        except GaitdError as error:
            job.error, job.state = str(error), "failed"
        except Exception as error:
            log.exception("an enrolment failed")
            job.error, job.state = f"it failed with {type(error).__name__}: {error}; please report this", "failed"
        finally:
            job.walk = None

    def _collect(self, job: Enrolment, walk: GuidedWalk) -> bool:
        """False if it was cancelled."""
        with self._cue(job.person, job.source.config.sensor.kind) if self._cue else nullcontext() as is_alone:
            while is_alone and job.state == "collecting" and not walk.is_over and not is_alone.wait(_CANCEL_POLL_S):
                pass
            with job.source.capture.tap() as inbox:
                for item in drain(inbox):
                    walk.push(item)
                    if walk.is_over or job.state != "collecting":
                        break
        with self._lock:
            if job.state == "collecting":
                job.state = "saving"
            return job.state == "saving"
