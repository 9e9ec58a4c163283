"""Everything that the routes answer from, for the length of a `with` block."""

import secrets
import threading
import time
from collections.abc import Mapping
from contextlib import ExitStack, suppress
from typing import Any, Self

from gaitd import __version__
from gaitd.console.board import Board
from gaitd.console.desk import Cue, Desk
from gaitd.console.metrics import make_registry
from gaitd.console.roster import Roster
from gaitd.console.scopes import WINDOW_S, Scopes
from gaitd.daemon.service import Daemon
from gaitd.errors import GaitdError
from gaitd.recognition.gallery import identifies

_STORE_POLL_S = 0.5
_LEAVING_S = 1.0


class Site:
    """With a `cue`, the walkers are the demo's."""

    def __init__(self, daemon: Daemon, cue: Cue | None = None) -> None:
        self._daemon, self._is_demo = daemon, cue is not None
        self._run = secrets.token_hex(4)  # by which a page knows that the daemon has restarted
        self._board = Board()
        self._roster = Roster(daemon.store, self._board.follow_people)
        self._scopes = Scopes(list(daemon.sources.values()))
        self._stop = threading.Event()
        self.desk = Desk(daemon, self._roster, cue)
        self.metrics = make_registry(daemon, self._board, self._roster, self._scopes)

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            stack.enter_context(self._daemon.publisher.listening(self._board.note))
            for source in self._daemon.sources.values():
                self._board.note(source.status)
            for name, work, stop in (
                ("console signals", self._scopes.run, self._scopes.stop),
                ("console people", self._follow_store, self._stop.set),
            ):
                thread = threading.Thread(target=work, name=name, daemon=True)
                thread.start()
                stack.callback(thread.join, _LEAVING_S)
                stack.callback(stop)
            stack.callback(self.desk.close)
            self._cleanup = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._cleanup.close()

    def layout(self) -> dict[str, Any]:
        """What stays the same while the daemon runs."""
        sources = [
            {
                "name": source.name,
                "sensor": source.sensor.kind,
                "quantity": source.sensor.quantity,
                "driver": source.driver,
                "zone": source.zone,
                "enrol_s": source.sensor.enrol_s if identifies(source.sensor) else None,
            }
            for source in self._daemon.config.sources
        ]
        facts = {"run": self._run, "release": __version__, "endpoint": self._daemon.endpoint, "demo": self._is_demo}
        return facts | {"window_s": WINDOW_S, "sources": sources}

    def news(self, edition: int, seq: int, cursors: Mapping[int, int]) -> dict[str, Any]:
        """What a page lacks. It never waits for the store or a device."""
        while True:
            people = self._roster.people
            news = self._board.since(edition, seq, people)
            if people is self._roster.people:  # or a new edition would go out with the old people
                break
        return news | {
            "run": self._run,
            "time_s": time.time(),
            "people": list(people.values()) if news["whole"] else [],
            "enrolment": self.desk.enrolment(),
            "signals": self._scopes.since(cursors),
        }

    def _follow_store(self) -> None:
        while not self._stop.wait(_STORE_POLL_S):
            with suppress(GaitdError):  # every source's status tells of it
                self._roster.refresh()
