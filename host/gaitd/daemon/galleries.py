"""Keeps the daemon's models in step with the store."""

import logging
import threading
from collections.abc import Iterable

from gaitd.daemon.config import SourceConfig
from gaitd.errors import GaitdError
from gaitd.recognition.gallery import Gallery, identifies, load_gallery, load_terrain
from gaitd.store import Store

_POLL_S = 0.5

log = logging.getLogger(__name__)


class Galleries:
    """One gallery for each sensor and method in use, swapped whole so that decisions never wait for a rebuild."""

    def __init__(self, store: Store, sources: Iterable[SourceConfig]) -> None:
        self.trouble: str | None = None  # why the models may be out of date
        self._store = store
        self._uses = {(source.sensor.kind, source.method): source for source in sources}
        self._galleries: dict[tuple[str, str], Gallery] = {}
        self._told: dict[tuple[str, str], list[str]] = {}
        self._revision: int | None = None
        self._lock = threading.Lock()
        self.refresh()

    def for_source(self, source: SourceConfig) -> Gallery:
        return self._galleries[source.sensor.kind, source.method]

    def refresh(self) -> None:
        with self._lock:
            if (revision := self._store.revision()) == self._revision:
                return
            for use, source in self._uses.items():
                self._galleries[use] = self._load(source)
            self._revision = revision

    def _load(self, source: SourceConfig) -> Gallery:
        sensor, method = source.sensor, source.method
        news = []
        if identifies(sensor):
            gallery = load_gallery(self._store, sensor, method, stranger_rate=source.stranger_rate)
            advice = "" if gallery.subjects else "; everyone is unknown until you run `gaitd enroll`"
            news.append(f"{len(gallery.subjects)} enrolled, method {method}{advice}")
        elif not (gallery := Gallery(terrain=load_terrain(self._store, sensor, method))).terrain:
            news.append("no stride is labelled until you run `gaitd train --task terrain`")
        if gallery.terrain:
            news.append(f"labelling strides as {', '.join(gallery.terrain.labels)}")
        for line in news:
            if line not in self._told.get((sensor.kind, method), ()):
                log.info("%s: %s", sensor.kind, line)
        self._told[sensor.kind, method] = news
        return gallery

    def follow(self, stop: threading.Event) -> None:
        while not stop.wait(_POLL_S):
            try:
                self.refresh()
                self.trouble = None
            except Exception as error:
                if (trouble := f"keeping the people already loaded: {error}") != self.trouble:
                    log.error("%s", trouble, exc_info=not isinstance(error, GaitdError))
                self.trouble = trouble
