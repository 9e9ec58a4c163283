"""Keeps the daemon's models in step with the store."""

import ctypes
import logging
import sys
import threading
from collections.abc import Iterable
from typing import NamedTuple

from gaitd.config.reader import SourceConfig
from gaitd.errors import GaitdError
from gaitd.recognition.gallery import Gallery, identifies, load_gallery, load_terrain
from gaitd.store import Store

_POLL_S = 0.5

log = logging.getLogger(__name__)


class _Use(NamedTuple):
    sensor: str
    method: str
    stranger_rate: float


class Galleries:
    """One gallery for each sensor and method in use, swapped whole so that decisions never wait for a rebuild."""

    def __init__(self, store: Store) -> None:
        self.trouble: str | None = None  # why the models may be out of date
        self._store = store
        self._uses: dict[_Use, SourceConfig] = {}
        self._galleries: dict[_Use, Gallery] = {}
        self._revision: int | None = None
        self._lock = threading.Lock()

    def for_source(self, source: SourceConfig) -> Gallery:
        return self._galleries.get(_use(source)) or Gallery()  # a source that has just been removed knows nobody

    def keep_for(self, sources: Iterable[SourceConfig]) -> None:
        """Builds what these lack, and lets go of the rest. If that fails, nothing has changed."""
        uses = {_use(source): source for source in sources}
        with self._lock:
            if not self._uses:
                self._revision = self._store.revision()
            self._galleries = {use: self._galleries.get(use) or self._rebuild(each) for use, each in uses.items()}
            self._uses = uses

    def refresh(self) -> None:
        with self._lock:
            if (revision := self._store.revision()) != self._revision:
                for use, source in self._uses.items():
                    self._galleries[use] = self._rebuild(source)
                self._revision = revision

    def _rebuild(self, source: SourceConfig) -> Gallery:
        before, gallery = self._galleries.get(_use(source)), self._load(source)
        _give_back_memory()
        for line in _summary(source, gallery):
            if not (before and line in _summary(source, before)):
                log.info("%s: %s", source.sensor.kind, line)
        return gallery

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


def _give_back_memory() -> None:
    """Building a model needs several times what the model does, and glibc would keep all of that."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)


def _use(source: SourceConfig) -> _Use:
    return _Use(source.sensor.kind, source.method, source.stranger_rate)


def _summary(source: SourceConfig, gallery: Gallery) -> list[str]:
    lines = []
    if identifies(source.sensor):
        advice = "" if gallery.subjects else "; everyone is unknown until you enrol, by `gaitd enroll` or the console"
        lines.append(f"{len(gallery.subjects)} enrolled, method {source.method}{advice}")
    if gallery.terrain:
        lines.append(f"labelling strides as {', '.join(gallery.terrain.labels)}")
    return lines or ["no stride is labelled until you run `gaitd train --task terrain`"]
