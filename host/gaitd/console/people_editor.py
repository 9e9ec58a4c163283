"""Changes to the people: enrolling, correcting, renaming, merging and forgetting."""

from collections.abc import Callable, Sequence
from typing import Any

from gaitd.console.enroller import Cue, Enroller
from gaitd.console.people import People
from gaitd.daemon.control import reload_daemons
from gaitd.daemon.service import Daemon
from gaitd.errors import GaitdError
from gaitd.names import clean_name, lookalike_warning


class PeopleEditor:
    """`refresh` makes the page catch up with the store and the daemon."""

    def __init__(self, daemon: Daemon, enrolled: People, refresh: Callable[[], None], cue: Cue | None = None) -> None:
        self._daemon, self._enrolled, self._refresh = daemon, enrolled, refresh
        self.enroller = Enroller(daemon, enrolled, self._catch_up, cue)

    def correct(self, walks: Sequence[str], name: str | None) -> dict[str, Any]:
        """With no name, they were nobody enrolled."""
        done = self._daemon.walks.correct(list(dict.fromkeys(walks)), None if name is None else clean_name(name))
        self._catch_up()
        return {
            "person": done.person,
            "is_new": done.is_new,
            "recordings": done.recordings,
            "walking_s": round(done.walking_s, 1),
            "warnings": done.warnings,
        }

    def rename(self, name: str, new_name: str) -> dict[str, Any]:
        name, new_name = self._not_enrolling(name), self._not_enrolling(new_name)
        _check_found(name, self._daemon.store.rename(name, new_name))
        self._changed()
        warning = lookalike_warning(new_name, self._enrolled.people.keys() - {new_name})
        return {"warnings": [warning]} if warning else {}

    def merge(self, name: str, into: str) -> None:
        self._daemon.store.merge(self._not_enrolling(name), clean_name(into))
        self._changed()

    def forget(self, name: str) -> None:
        name = self._not_enrolling(name)
        _check_found(name, self._daemon.store.forget(name))
        self._changed()

    def forget_recordings(self, ids: Sequence[int]) -> None:
        self._daemon.store.forget_recordings(sorted(set(ids)))
        self._changed()

    def forget_learnt(self, name: str) -> None:
        name = clean_name(name)
        own = [entry for entry in self._daemon.store.entries() if entry.person == name]
        _check_found(name, len(own))
        if learnt := [entry.id for entry in own if entry.how == "learnt"]:
            self.forget_recordings(learnt)

    def _not_enrolling(self, name: str) -> str:
        self.enroller.check_not_enrolling(name := clean_name(name))
        return name

    def _changed(self) -> None:
        self.enroller.drop_advice()
        self._catch_up()

    def _catch_up(self) -> None:
        self._enrolled.refresh()  # first, so that no page is sent a name that has gone while the models are rebuilt
        self._daemon.reload()
        self._refresh()
        reload_daemons(self._daemon.store.folder)


def _check_found(name: str, recordings: int) -> None:
    if not recordings:
        raise GaitdError(f"nobody is called {name!r}; they may just have been renamed or forgotten")
