"""Everything that the routes answer from, for the length of a `with` block."""

import secrets
import threading
import time
from collections.abc import Mapping
from contextlib import ExitStack, suppress
from typing import Any, Self

from gaitd import __version__
from gaitd.console.board import MOST_RECENT, Board
from gaitd.console.desk import Desk
from gaitd.console.enroller import Cue
from gaitd.console.history import History
from gaitd.console.metrics import make_registry
from gaitd.console.roster import Roster
from gaitd.console.scopes import WINDOW_S, Scopes
from gaitd.console.setup import Setup
from gaitd.daemon.service import Daemon
from gaitd.errors import GaitdError
from gaitd.recognition.gallery import identifies
from gaitd.setup.editor import Editor
from gaitd.store.history import PastWalk

_STORE_POLL_S = 0.5
_LEAVING_S = 1.0


class Site:
    """With a `cue`, the walkers are the demo's."""

    def __init__(self, daemon: Daemon, cue: Cue | None = None) -> None:
        self._daemon, self._is_demo = daemon, cue is not None
        self._run = secrets.token_hex(4)  # by which a page knows that the daemon has restarted
        self._board = Board()
        self.roster = Roster(daemon.store, self._board.follow_people)
        self._scopes = Scopes(lambda: list(daemon.sources.values()))
        self.setup = Setup(daemon)
        self._stop = threading.Event()
        self._refreshing = threading.Lock()
        self._walks_edition: int | None = None
        self.history = History(daemon.walks, self._board.ranking)
        self.desk = Desk(daemon, self.roster, self._refresh, cue)
        self.metrics = make_registry(daemon, self._board, self.roster, self._scopes)

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            stack.enter_context(self._daemon.publisher.listening(self._board.note))
            for source in self._daemon.sources.values():
                self._board.note(source.status)
            with suppress(GaitdError):
                self._refresh()
            for name, work, stop in (
                ("console signals", self._scopes.run, self._scopes.stop),
                ("console people", self._follow_store, self._stop.set),
            ):
                thread = threading.Thread(target=work, name=name, daemon=True)
                thread.start()
                stack.callback(thread.join, _LEAVING_S)
                stack.callback(stop)
            stack.callback(self.desk.enroller.close)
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
            people = self.roster.people
            news = self._board.since(edition, seq, people)
            if people is self.roster.people:  # or a new edition would go out with the old people
                break
        seen = self._daemon.walks.last_seen if news["whole"] or walks not in (None, walks_edition) else {}
        return news | {
            "run": self._run,
            "config": self._daemon.edition,
            "time_s": time.time(),
            "walks": walks_edition,
            "people": list(people.values()) if news["whole"] else [],
            "nobody": self.roster.nobody,
            "last_seen": [self._sighting(walk) for person, walk in seen.items() if person in people],
            "enrolment": self.desk.enroller.enrolment(),
            "signals": self._scopes.since(cursors),
        }

    def _sighting(self, walk: PastWalk) -> dict[str, Any]:
        source = self._board.source_of(walk) or walk.place
        ended = walk.ended.isoformat().replace("+00:00", "Z")  # as events have it
        return {"person": walk.person, "source": source, "zone": walk.zone, "ended": ended}

    def _refresh(self) -> None:
        with self._refreshing:
            edition = self._daemon.walks.edition
            # More than are shown, so that one that is missing has been erased, and not merely pushed out.
            walks = self._daemon.walks.recent(2 * MOST_RECENT) if edition != self._walks_edition else None
            self.roster.refresh()  # in between, so that the board knows who was forgotten before their walks go
            if walks is not None:
                self._board.follow_walks(walks)
                self._walks_edition = edition

    def _follow_store(self) -> None:
        while not self._stop.wait(_STORE_POLL_S):
            with suppress(GaitdError):  # every source's status tells of it
                self._refresh()
