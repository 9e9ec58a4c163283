"""Everything that the routes answer from, for the length of a `with` block."""

import secrets
import threading
import time
from collections.abc import Mapping
from contextlib import ExitStack, suppress
from typing import Any, Self

from gaitd import __version__
from gaitd.console.enroller import Cue
from gaitd.console.history import HistoryPages
from gaitd.console.metrics import make_registry
from gaitd.console.people import People
from gaitd.console.people_editor import PeopleEditor
from gaitd.console.plots import WINDOW_S, Plots
from gaitd.console.recent_events import MOST_RECENT, RecentEvents
from gaitd.console.setup import Setup
from gaitd.daemon.service import Daemon
from gaitd.errors import GaitdError
from gaitd.recognition.gallery import identifies
from gaitd.setup.editor import Editor
from gaitd.store.history import PastWalk

_STORE_POLL_S = 0.5
_LEAVING_S = 1.0


class ConsoleState:
    """With a `cue`, the walkers are the demo's."""

    def __init__(self, daemon: Daemon, cue: Cue | None = None) -> None:
        self._daemon, self._is_demo = daemon, cue is not None
        self._run = secrets.token_hex(4)  # by which a page knows that the daemon has restarted
        self._events = RecentEvents()
        self.enrolled = People(daemon.store, self._events.follow_people)
        self._plots = Plots(lambda: list(daemon.sources.values()))
        self.setup = Setup(daemon)
        self._stop = threading.Event()
        self._refreshing = threading.Lock()
        self._walks_edition: int | None = None
        self.history = HistoryPages(daemon.walks, self._events.ranking)
        self.people_editor = PeopleEditor(daemon, self.enrolled, self._refresh, cue)
        self.metrics = make_registry(daemon, self._events, self.enrolled, self._plots)

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            stack.enter_context(self._daemon.publisher.listening(self._events.note))
            for source in self._daemon.sources.values():
                self._events.note(source.status)
            with suppress(GaitdError):
                self._refresh()
            for name, work, stop in (
                ("console signals", self._plots.run, self._plots.stop),
                ("console people", self._follow_store, self._stop.set),
            ):
                thread = threading.Thread(target=work, name=name, daemon=True)
                thread.start()
                stack.callback(thread.join, _LEAVING_S)
                stack.callback(stop)
            stack.callback(self.people_editor.enroller.close)
            stack.callback(self.setup.close)
            self._cleanup = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._cleanup.close()

    def editor(self) -> Editor:
        return Editor(self._daemon)

    def layout(self) -> dict[str, Any]:
        """What stays the same until the configuration changes."""
        edition, config = self._daemon.edition, self._daemon.config
        sources = [
            {
                "name": source.name,
                "sensor": source.sensor.kind,
                "quantity": source.sensor.quantity,
                "driver": source.driver,
                "zone": source.zone,
                "how_to_walk": source.sensor.how_to_walk,
                "enrol_s": source.sensor.enrol_s if identifies(source.sensor) else None,
            }
            for source in config.sources
        ]
        facts: dict[str, Any]
        facts = {"run": self._run, "release": __version__, "endpoint": self._daemon.endpoint, "demo": self._is_demo}
        facts |= {"config": edition, "has_file": config.path is not None}
        return facts | {"window_s": WINDOW_S, "sources": sources, "history_days": config.history_days}

    def news(self, edition: int, seq: int, cursors: Mapping[int, int], walks: int | None) -> dict[str, Any]:
        """What a page lacks; `walks` is the edition of the walks that it has. It never waits for store or device."""
        walks_edition = self._daemon.walks.edition  # read first, so that what is sent is never older
        while True:
            people = self.enrolled.people
            news = self._events.since(edition, seq, people)
            if people is self.enrolled.people:  # or a new edition would go out with the old people
                break
        seen = self._daemon.walks.last_seen if news["whole"] or walks not in (None, walks_edition) else {}
        return news | {
            "run": self._run,
            "config": self._daemon.edition,
            "time_s": time.time(),
            "walks": walks_edition,
            "people": list(people.values()) if news["whole"] else [],
            "nobody": self.enrolled.nobody,
            "last_seen": [self._sighting(walk) for person, walk in seen.items() if person in people],
            "enrolment": self.people_editor.enroller.enrolment(),
            "signals": self._plots.since(cursors),
        }

    def _sighting(self, walk: PastWalk) -> dict[str, Any]:
        source = self._events.source_of(walk) or walk.place
        ended = walk.ended.isoformat().replace("+00:00", "Z")  # as events have it
        return {"person": walk.person, "source": source, "zone": walk.zone, "ended": ended}

    def _refresh(self) -> None:
        with self._refreshing:
            edition = self._daemon.walks.edition
            # More than are shown, so that one that is missing has been erased, and not merely pushed out.
            walks = self._daemon.walks.recent(2 * MOST_RECENT) if edition != self._walks_edition else None
            self.enrolled.refresh()  # in between, so that it is known who was forgotten before their walks go
            if walks is not None:
                self._events.follow_walks(walks)
                self._walks_edition = edition

    def _follow_store(self) -> None:
        while not self._stop.wait(_STORE_POLL_S):
            with suppress(GaitdError):  # every source's status tells of it
                self._refresh()
