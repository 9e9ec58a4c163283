"""Live enrolments, one at a time, which may stop to ask before they store a doubtful walk."""

import logging
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field, replace
from typing import Any, Literal

from gaitd.console.people import People
from gaitd.daemon.service import Daemon
from gaitd.daemon.source import Source
from gaitd.daemon.tap import drain
from gaitd.errors import GaitdError
from gaitd.names import clean_name, lookalike_warning
from gaitd.recognition.doubts import Doubt, doubts_about
from gaitd.recognition.enrolment import build_and_advise, enrol
from gaitd.recognition.live_enrolment import GuidedWalk
from gaitd.store import NewRecording

ANSWER_WAIT_S = 300.0  # time to take the phone out of a pocket, and to ask around
_LEAVING_S = 2.0
_CANCEL_POLL_S = 0.2

# The demo's way to have a person walk before a kind of sensor. The event is set once nobody else does.
Cue = Callable[[str, str], AbstractContextManager[threading.Event]]
State = Literal["collecting", "asking", "saving", "done", "failed", "cancelled"]

log = logging.getLogger(__name__)


@dataclass
class Enrolment:
    number: int
    person: str
    source: Source
    walk: GuidedWalk | None  # let go at the end, with its samples
    wanted_s: float
    may_ask: bool
    state: State = "collecting"
    doubts: Sequence[Doubt] = ()
    answer_by_s: float = 0.0  # on the monotonic clock
    stored_s: float = 0.0
    stored_ids: list[int] = field(default_factory=list)
    advice: list[str] = field(default_factory=list)
    error: str | None = None

    @property
    def is_running(self) -> bool:
        return self.state in ("collecting", "asking", "saving")


class Enroller:
    """`stored` is called once a walk is in the store."""

    def __init__(self, daemon: Daemon, enrolled: People, stored: Callable[[], None], cue: Cue | None = None) -> None:
        self._daemon, self._enrolled, self._stored, self._cue = daemon, enrolled, stored, cue
        self._lock = threading.Condition()
        self._latest: Enrolment | None = None
        self._threads: list[threading.Thread] = []

    def enrolment(self) -> dict[str, Any] | None:
        """The one that is running, or how the last one ended."""
        if (job := self._latest) is None:
            return None
        walk = job.walk if job.is_running else None
        is_named = job.is_running or job.person in self._enrolled.people  # not once forgotten, nor if never stored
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
            "recordings": job.stored_ids if is_named else [],
            "question": self._question(job) if job.state == "asking" else None,
        }

    def start(self, name: str, source_name: str, seconds: float | None, *, may_ask: bool) -> None:
        """Returns at once. The enrolment outlives the page, whose phone may be in the walker's pocket."""
        name, source = clean_name(name), self._daemon.source(source_name)
        walk = GuidedWalk(source.config.sensor, source_name, seconds)
        if source.status.state == "ended":
            raise GaitdError(f"{source_name!r} has ended; set `loop = true` for a file, or restart the daemon")
        if source.status.state == "failed":
            raise GaitdError(f"{source_name!r} cannot be used: {source.status.detail}")
        with self._lock:
            if (last := self._latest) and last.is_running:
                raise GaitdError(f"{last.person!r} is being enrolled; wait for that to end, or cancel it")
            self._latest = job = Enrolment(last.number + 1 if last else 1, name, source, walk, walk.wanted_s, may_ask)
            thread = threading.Thread(target=self._run, args=(job, walk), name="console enrolment", daemon=True)
            self._threads = [*filter(threading.Thread.is_alive, self._threads), thread]
            thread.start()

    def answer(self, number: int, name: str) -> None:
        """Stores the doubtful walk under the name that was given for it, or as the person whose it seems to be."""
        name = clean_name(name)
        with self._lock:
            if not (job := self._latest) or (job.number, job.state) != (number, "asking"):
                raise GaitdError("that enrolment is not waiting for an answer; see under People what was stored")
            if name != job.person and name not in self._others(job):
                raise GaitdError(f"this walk was not taken for {name!r}; choose a name that is offered, or discard it")
            job.person, job.state = name, "saving"
            self._lock.notify_all()

    def cancel(self) -> None:
        """Too late once it is saving."""
        with self._lock:
            if self._latest and self._latest.state in ("collecting", "asking"):
                self._latest.state = "cancelled"
                self._lock.notify_all()

    def check_not_enrolling(self, name: str) -> None:
        if (job := self._latest) and job.is_running and job.person == name:
            raise GaitdError(f"{name!r} is being enrolled; wait for that to end, or cancel it")

    def drop_advice(self) -> None:
        """It may name someone who has since been renamed or forgotten."""
        if self._latest:
            self._latest.advice = []

    def close(self) -> None:
        self.cancel()
        for thread in self._threads:
            thread.join(_LEAVING_S)

    def _others(self, job: Enrolment) -> dict[str, Doubt]:
        """Whose the walk seems to be, of those who are still enrolled."""
        return {doubt.other: doubt for doubt in job.doubts if doubt.other in self._enrolled.people}

    def _question(self, job: Enrolment) -> dict[str, Any]:
        others = [{"name": name, "is_same_recording": d.is_same_recording} for name, d in self._others(job).items()]
        return {"others": others, "left_s": max(0, round(job.answer_by_s - time.monotonic()))}

    def _run(self, job: Enrolment, walk: GuidedWalk) -> None:
        try:
            self._collect(job, walk)
            if job.state == "collecting":
                recordings = walk.recordings(job.person)
                job.doubts = doubts_about(self._daemon.store, job.source.config.sensor, recordings)
                if self._may_save(job):
                    self._save(job, [replace(new, person=job.person) for new in recordings])
        except GaitdError as error:
            job.error, job.state = str(error), "failed"
        except Exception as error:
            log.exception("an enrolment failed")
            job.error, job.state = f"it failed with {type(error).__name__}: {error}; please report this", "failed"
        finally:
            job.source.capture.feedback.show("enrolment", walk.progress(job.state))
            job.walk, job.doubts = None, ()

    def _collect(self, job: Enrolment, walk: GuidedWalk) -> None:
        with self._cue(job.person, job.source.config.sensor.kind) if self._cue else nullcontext() as is_alone:
            while is_alone and job.state == "collecting" and not walk.is_over and not is_alone.wait(_CANCEL_POLL_S):
                pass
            with job.source.capture.tap() as inbox:
                for item in drain(inbox):
                    walk.push(item)
                    job.source.capture.feedback.show("enrolment", walk.progress())
                    if walk.is_over or job.state != "collecting":
                        break

    def _may_save(self, job: Enrolment) -> bool:
        """Waits for the answer, if there is a question. False if it was cancelled, or nobody answered."""
        with self._lock:
            if job.state == "collecting":
                job.answer_by_s = time.monotonic() + ANSWER_WAIT_S
                job.state = "asking" if job.may_ask and job.doubts else "saving"
            if not self._lock.wait_for(lambda: job.state != "asking", ANSWER_WAIT_S):
                job.error = "the walk seemed to be someone else's and nobody answered, so nothing was stored"
                job.state = "cancelled"
            return job.state == "saving"

    def _save(self, job: Enrolment, recordings: Sequence[NewRecording]) -> None:
        store, sensor = self._daemon.store, job.source.config.sensor
        lookalike = lookalike_warning(job.person, self._enrolled.people)
        outcomes = enrol(store, sensor, recordings)
        outcome = outcomes[job.person]
        warnings = [
            f"Warning: {doubt.words}. To undo this, run `gaitd forget --recording {outcome.ids[doubt.index]}`."
            for doubt in job.doubts
            if not job.may_ask and doubt.index in outcome.ids
        ]
        job.advice = [*warnings, *filter(None, [lookalike]), *build_and_advise(store, sensor, outcomes)]
        self._stored()
        job.stored_ids, job.stored_s, job.state = sorted(outcome.ids.values()), outcome.walking_s, "done"
