"""Carries out the corrections that arrive over MQTT, in a thread of its own, and answers each."""

import difflib
import json
import logging
import threading
import time
from collections import deque
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from typing import Any

from gaitd.config.reader import SourceConfig
from gaitd.errors import GaitdError
from gaitd.names import lookalikes
from gaitd.outputs.mqtt.correction_request import CorrectionRequest, id_in, parse_request, read_fields
from gaitd.outputs.mqtt.topics import Place
from gaitd.outputs.mqtt.walk_times import WalkTime, WalkTimes
from gaitd.recognition.corrections import Corrected
from gaitd.recognition.gallery import identifies
from gaitd.recognition.walks import LONGEST_WALK_S

MOST_A_MINUTE = 30
MOST_WAITING = 16
FIRST_UPDATE_S = 3.0  # for a walk to be announced that began as the window closed, or as another walk ended
LONGEST_WAIT_S = LONGEST_WALK_S + 30.0  # for a walk to end
_OLDEST_S, _FURTHEST_AHEAD_S = 60.0, 5.0
_LOOK_S = 0.1
_GOODBYE_S = 3.0
_REMEMBERED = 10 * MOST_A_MINUTE  # no two requests that are ten minutes apart can fit one walk

log = logging.getLogger(__name__)


class Corrector:
    """`receive` never waits. `correct` and `enrolled` may wait for the store, so only its own thread calls them."""

    def __init__(
        self,
        correct: Callable[[Sequence[str], str | None], Corrected],
        enrolled: Callable[[], Collection[str]],
        answer: Callable[[str], None],
        *,
        is_allowed: bool,
    ) -> None:
        self._correct, self._enrolled, self._answer, self._is_allowed = correct, enrolled, answer, is_allowed
        self._places: list[Place] = []
        self.walk_times = WalkTimes()
        self._started = datetime.now(UTC)
        self._arrivals_s: deque[float] = deque(maxlen=MOST_A_MINUTE)
        self._has_told_of_rate = False
        self._changed = threading.Condition()
        self._waiting: list[tuple[float, CorrectionRequest]] = []  # each with the time before which it is not decided
        self._by_place: deque[CorrectionRequest] = deque(maxlen=_REMEMBERED)
        self._is_stopping = False

    def follow(self, sources: Sequence[SourceConfig]) -> None:
        places = [Place("source", source.name) for source in sources if identifies(source.sensor)]
        self._places = [*places, *dict.fromkeys(Place("zone", source.zone) for source in sources if source.zone)]

    @contextmanager
    def running(self) -> Iterator[None]:
        thread = threading.Thread(target=self._work, name="mqtt corrections", daemon=True)
        thread.start()
        try:
            yield
        finally:
            with self._changed:
                self._is_stopping = True
                self._changed.notify()
            thread.join(_GOODBYE_S)

    def receive(self, payload: bytes, *, is_retained: bool) -> None:
        if not self._is_within_rate():
            return
        fields: dict[str, Any] = {}
        try:
            fields = read_fields(payload)
            if not self._is_allowed:
                raise GaitdError("corrections over MQTT are off; set `allow_corrections = true` under [mqtt]")
            if is_retained:
                raise GaitdError("the message was retained, so it may be old; send corrections without `retain`")
            self._enqueue(parse_request(fields))
        except GaitdError as error:
            self._refuse(id_in(fields), str(error))

    def _is_within_rate(self) -> bool:
        """Only the first message too many is answered, so that a loop fills neither the log nor the broker."""
        now_s, arrivals_s = time.monotonic(), self._arrivals_s
        if len(arrivals_s) < MOST_A_MINUTE or now_s - arrivals_s[0] >= 60:
            arrivals_s.append(now_s)
            self._has_told_of_rate = False
            return True
        if not self._has_told_of_rate:
            self._has_told_of_rate = True
            self._refuse(None, f"over {MOST_A_MINUTE} messages came in a minute, and the rest are dropped; send fewer")
        return False

    def _enqueue(self, request: CorrectionRequest) -> None:
        due_s = time.monotonic()
        if place := request.place:
            if place not in self._places:
                names = ", ".join(each.name for each in self._places if each.kind == place.kind)
                cure = f"choose from: {names}" if names else "name the walk in another way"
                raise GaitdError(f"there is no {place.kind} {place.name!r} that identifies people; {cure}")
            self._check_time(request)
            due_s += (request.window[1] - datetime.now(UTC)).total_seconds() + FIRST_UPDATE_S
        with self._changed:
            if self._is_stopping:
                raise GaitdError("the daemon is stopping; send it again once the daemon runs")
            if len(self._waiting) >= MOST_WAITING:
                raise GaitdError(f"{MOST_WAITING} corrections are waiting already; send it again after their results")
            self._waiting.append((due_s, request))
            if place:
                self._by_place.append(request)
            self._changed.notify()

    def _check_time(self, request: CorrectionRequest) -> None:
        assert request.time is not None
        now = datetime.now(UTC)
        # Before its start, the daemon may have missed the walk that was meant, and would take the next for it.
        earliest = max(now - timedelta(seconds=_OLDEST_S), self._started)
        if not earliest <= request.time <= now + timedelta(seconds=_FURTHEST_AHEAD_S):
            raise GaitdError(
                f"`time` is {request.time.isoformat(timespec='seconds')}, but must be within the last "
                f"{_OLDEST_S:.0f} s and since the daemon started, and it is now {now.isoformat(timespec='seconds')}; "
                "check both clocks, or correct the walk by its id"
            )

    def _work(self) -> None:
        while request := self._next_due():
            try:
                self._carry_out(request)
            except GaitdError as error:
                self._refuse(request.id, str(error))
            except Exception as error:  # the next request must still be served
                self._refuse(request.id, f"unexpected {type(error).__name__}; please report this", error)
        for _, request in self._waiting:
            self._refuse(
                request.id,
                "the daemon stopped before the walk was corrected; correct it by its id, if [history] has kept it",
            )

    def _next_due(self) -> CorrectionRequest | None:
        """None once it is stopping."""
        with self._changed:
            while not self._is_stopping:
                for index, (due_s, request) in enumerate(self._waiting):
                    late_s = time.monotonic() - due_s
                    if late_s >= LONGEST_WAIT_S or (late_s >= 0 and not self._is_in_progress(request)):
                        return self._waiting.pop(index)[1]
                self._changed.wait(_LOOK_S if self._waiting else None)
        return None

    def _is_in_progress(self, request: CorrectionRequest) -> bool:
        if place := request.place:
            walks = self.walk_times.during(place, *request.window)
            return any(walk.is_open or time.monotonic() - walk.noted_s < FIRST_UPDATE_S for walk in walks)
        return self.walk_times.is_open(request.walk or "")

    def _carry_out(self, request: CorrectionRequest) -> None:
        if request.person is not None and not request.new:
            self._check_enrolled(request.person)
        walk = request.walk or ""
        if place := request.place:
            found = self._only_walk(place, request)
            if found.correction:  # to this same person: the message has come twice
                self._confirm(request, found.walk)
                return
            walk = found.walk
        if self.walk_times.is_open(walk):
            raise GaitdError(f"the walk {walk} has not ended; correct it by that id once it has")
        corrected = self._correct([walk], request.person)
        self._confirm(request, corrected.walks[0].walk, corrected)  # whole, if only its start was given

    def _check_enrolled(self, person: str) -> None:
        """Nobody watches an automation, so a slip of the keys or a renamed member must not enrol someone."""
        if person not in (enrolled := list(self._enrolled())):
            near = lookalikes(person, enrolled) or difflib.get_close_matches(person, enrolled, 1, 0.75)
            guess = f" (did you mean {near[0]!r}?)" if near else ""
            raise GaitdError(f'{person!r} is not enrolled{guess}; correct the name, or add `"new": true` to enrol them')

    def _only_walk(self, place: Place, request: CorrectionRequest) -> WalkTime:
        walks = self.walk_times.during(place, *request.window)
        where = f"at the {place.kind} {place.name!r} from {request.before_s:g} s before `time` to "
        where += f"{request.after_s:g} s after"
        if not walks:
            raise GaitdError(f"nobody walked {where}; if someone did, check both clocks, or widen that window")
        if len(walks) > 1:
            raise GaitdError(
                f"there were {len(walks)} walks {where}; narrow that window, or correct one by its id: "
                + ", ".join(walk.walk for walk in walks[:5])
            )
        [walk] = walks
        if walk.correction and walk.correction.person != request.person:
            raise GaitdError(f"the walk {walk.walk} has been corrected already; to change that, correct it by that id")
        with self._changed:
            people = {other.person for other in self._by_place if other.place == place and walk.overlaps(*other.window)}
        if len(people) > 1 and not walk.correction:
            raise GaitdError(f"messages give the walk {walk.walk} to different people; correct it by that id")
        return walk

    def _confirm(self, request: CorrectionRequest, walk: str, corrected: Corrected | None = None) -> None:
        is_new, warnings = (corrected.is_new, corrected.warnings) if corrected else (False, [])
        # A log outlives `forget`, so it does not list who came in when.
        news = f", which enrolled {request.person!r}" if is_new else ""
        log.info("MQTT: the walk %s %s%s", walk, "was corrected" if corrected else "is corrected already", news)
        for warning in warnings:
            log.warning("MQTT: %s", warning)
        outcome = {"walk": walk, "person": request.person, "new": is_new, "warnings": warnings}
        self._answer(json.dumps({"id": request.id, "ok": True, **outcome}))

    def _refuse(self, request_id: str | None, error: str, surprise: Exception | None = None) -> None:
        log.warning("MQTT: a correction was refused: %s", error, exc_info=surprise)
        self._answer(json.dumps({"id": request_id, "ok": False, "error": error}))
