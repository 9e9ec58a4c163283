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
                told = _summary(source, self._galleries[use]) if use in self._galleries else []
                self._galleries[use] = self._load(source)
                for line in _summary(source, self._galleries[use]):
                    if line not in told:
                        log.info("%s: %s", source.sensor.kind, line)
            self._revision = revision

    def _load(self, source: SourceConfig) -> Gallery:
        if identifies(source.sensor):
            return load_gallery(self._store, source.sensor, source.method, stranger_rate=source.stranger_rate)
        return Gallery(terrain=load_terrain(self._store, source.sensor, source.method))

    def follow(self, stop: threading.Event) -> None:
        while not stop.wait(_POLL_S):
            try:
                self.refresh()
                self.trouble = None
            except Exception as error:
                if (trouble := f"keeping the people already loaded: {error}") != self.trouble:
                    log.error("%s", trouble, exc_info=not isinstance(error, GaitdError))
                self.trouble = trouble


def _summary(source: SourceConfig, gallery: Gallery) -> list[str]:
    lines = []
    if identifies(source.sensor):
        advice = "" if gallery.subjects else "; everyone is unknown until you run `gaitd enroll`"
        lines.append(f"{len(gallery.subjects)} enrolled, method {source.method}{advice}")
    if gallery.terrain:
        lines.append(f"labelling strides as {', '.join(gallery.terrain.labels)}")
    return lines or ["no stride is labelled until you run `gaitd train --task terrain`"]
