"""Methods that lean on a background model: parameters pooled over many people, shipped with gaitd."""

import hashlib
import os
import zlib
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import ClassVar, TypeAlias
from zipfile import BadZipFile

import numpy as np
from numpy.lib.npyio import NpzFile

from gaitd.errors import GaitdError
from gaitd.sensors.base import Model, Passage, Template
from gaitd.signals import Array
from gaitd.simulate import SimulatedWalks

Background: TypeAlias = dict[str, Array]
SEEN = "seen"  # an optional array: the digests of the recordings that were fitted on


@dataclass(frozen=True)
class Walker:
    """One person of a public set, as the passages of each of their recordings."""

    dataset: str
    person: str
    enrolled: Sequence[Sequence[Passage]]
    probes: Sequence[Sequence[Passage]]  # on another day or at another pace, where the set has that
    condition: str = ""  # empty as recorded; else how these walks were varied, rendered or simulated


class BackgroundMethod(ABC):
    """Uses the background that is given, else KIND.npz in the folder $GAITD_BACKGROUND, else the shipped one."""

    kind: ClassVar[str]  # of the sensor
    revision: ClassVar[str] = "1"  # of the code that makes templates; a new one outdates those that are cached
    datasets: ClassVar[tuple[str, ...]] = ()  # the sets whose licence lets a fit to them ship
    optional_datasets: ClassVar[tuple[str, ...]] = ()  # those of them that a refit can do without
    lists: ClassVar[tuple[str, ...]] = ()  # how the names begin of the arrays whose length depends on the sets

    def __init__(self, background: Background | None = None) -> None:
        self._given = background

    @classmethod
    def shipped_path(cls) -> Path:
        return Path(__file__).parent / cls.kind / "background.npz"

    @classmethod
    def population(cls) -> Iterable[SimulatedWalks]:
        """To fit on, for a method that names no `datasets`."""
        return ()

    @cached_property
    def background(self) -> Background:
        if self._given is not None:
            return self._given
        own = Path(folder) / f"{self.kind}.npz" if (folder := os.environ.get("GAITD_BACKGROUND")) else None
        return self._read_own(own) if own and own.exists() else _read(self.shipped_path())

    def _read_own(self, path: Path) -> Background:
        background = _read(path)
        if not self.shipped_path().exists():
            return background
        shipped = _read(self.shipped_path())
        shipped.pop(SEEN, None)
        try:
            if background.keys() - {SEEN} != shipped.keys():
                return self.upgraded(background, shipped)
            for name, like in shipped.items():
                require_shape(
                    background[name], *((None, *like.shape[1:]) if name.startswith(self.lists) else like.shape)
                )
            return background
        except (KeyError, ValueError) as error:
            raise GaitdError(
                f"{path} is not a {self.kind} background model for this release; "
                f"make it again with `gaitd refit --sensor {self.kind}`"
            ) from error

    @classmethod
    def upgraded(cls, background: Background, shipped: Background) -> Background:
        """Converts one whose arrays are not those of the shipped one. Raises KeyError or ValueError if it cannot."""
        raise KeyError(sorted(background.keys() ^ shipped.keys()))

    @cached_property
    def version(self) -> str:
        digest = hashlib.sha256()
        for name in sorted(self.background):
            digest.update(self.background[name].tobytes())
        return f"{self.revision} {digest.hexdigest()}"

    @classmethod
    @abstractmethod
    def fit(cls, walkers: Sequence[Walker]) -> Background:
        """Everything that is learnt, calibration included, from these people and the simulator alone. Deterministic."""

    @abstractmethod
    def summarise(self, recordings: Sequence[Sequence[Passage]]) -> Template: ...

    @abstractmethod
    def build(self, templates: Sequence[Template]) -> Model:
        """The model's verdicts are Odds."""


def require_shape(array: Array, *sizes: int | None) -> None:
    """Raises ValueError unless it holds finite numbers in this shape, where None is any size but 0."""
    fits = all(found == size or (size is None and found > 0) for found, size in zip(array.shape, sizes, strict=True))
    if not fits or array.dtype.kind not in "biuf" or not np.isfinite(array).all():
        raise ValueError(f"expected finite numbers of shape {sizes}, not {array.dtype} of shape {array.shape}")


def _read(path: Path) -> Background:
    try:
        with path.open("rb") as file, NpzFile(file, allow_pickle=False) as archive:
            return dict(archive)
    except (OSError, ValueError, EOFError, BadZipFile, zlib.error) as error:
        cure = f"make it again with `gaitd refit --sensor KIND --output {path}`"
        raise GaitdError(f"cannot read the background model {path}; {cure}") from error
