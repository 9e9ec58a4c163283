"""Recordings whose walker is known, with their passages found once."""

import hashlib
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property, partial
from pathlib import Path

from gaitd.errors import GaitdError, or_error
from gaitd.evaluation.progress import Progress, silent
from gaitd.formats import ManifestRow, ReadOptions, read_manifest
from gaitd.names import clean_name
from gaitd.parallel import in_parallel
from gaitd.recognition.files import open_recording
from gaitd.recognition.walks import passages_in
from gaitd.sensors.base import Passage, Sensor
from gaitd.signals import Block, Recording
from gaitd.store import Collection, Store

_MOST_ERRORS = 10
_AS_WRITTEN = ReadOptions()


@dataclass(frozen=True, eq=False)
class Walk:
    """One recording. It has no passages if no walking was found in it."""

    person: str
    origin: str
    passages: Sequence[Passage]
    condition: str = ""
    day: str = ""
    label: str = ""  # only for a task
    digest: int | None = None  # 64 bits, of the samples as read, whatever is found in them; None if simulated

    @property
    def subject(self) -> str:
        return self.label or self.person

    @cached_property
    def fingerprint(self) -> str:
        """The same for a copy of the recording under another name."""
        parts = [passage.signal.tobytes() for passage in self.passages] or [ascii(self.origin).encode()]
        return hashlib.sha256(b"".join(parts)).hexdigest()


def people_in(walks: Iterable[Walk]) -> list[str]:
    return sorted({walk.person for walk in walks})


def read_walks(
    sensor: Sensor,
    manifest: Path,
    reading: ReadOptions = _AS_WRITTEN,
    progress: Progress = silent,
    *,
    labelled: bool = False,
    dated: bool = False,
) -> list[Walk]:
    """Every row must be readable, since leaving some out would flatter the figures."""
    rows = read_manifest(manifest, labelled=labelled)
    if dated and (undated := [row.line for row in rows if not row.columns.get("day")]):
        raise GaitdError(f"{manifest}, line {undated[0]}: a split by day needs a column `day`, filled in every row")

    def read(row: ManifestRow) -> Walk:
        condition, day = (row.columns.get(name, "").lower() for name in ("condition", "day"))
        person, label = clean_name(row.person), clean_name(row.label or "", "label") if labelled else ""
        condition = condition and clean_name(condition, "condition")
        passages, digest = _passages_and_digest(sensor, open_recording(sensor, row.file, reading))
        return Walk(person, str(row.file), passages, condition, day, label, digest)

    walks: list[Walk] = []
    errors: list[str] = []
    showing = partial(progress, f"Finding walks in {manifest.name}")
    for row, walk in zip(rows, in_parallel(or_error(read), rows, showing), strict=True):
        if isinstance(walk, GaitdError):
            errors.append(f"{manifest}, line {row.line}: {walk}")
        else:
            walks.append(walk)
        if len(errors) == _MOST_ERRORS:
            errors.append("later rows were not tried")
            break
    if errors:
        raise GaitdError("\n  ".join(errors))
    return walks


def stored_walks(sensor: Sensor, store: Store, task: str = "", progress: Progress = silent) -> list[Walk]:
    """In the order in which they were added. The day is the local date of that."""
    entries = store.entries(Collection(sensor.kind, task)) if store.folder.exists() else []
    if not entries:
        what = f"examples for the task {task!r}" if task else "enrolments"
        raise GaitdError(f"the store {store.folder} has no {sensor.kind} {what}; add some, or give a manifest")
    walks = []
    for entry in progress("Finding walks in the store", entries):
        if recording := store.recording(entry):
            day = datetime.fromisoformat(entry.added).astimezone().date().isoformat()
            passages, digest = _passages_and_digest(sensor, recording)
            walks.append(Walk(entry.person, entry.origin, passages, day=day, label=entry.label, digest=digest))
    return walks


def _passages_and_digest(sensor: Sensor, recording: Recording) -> tuple[list[Passage], int]:
    """In one pass, since reading is much of the work."""
    digest = hashlib.sha256()

    def blocks() -> Iterator[Block]:
        for block in recording.blocks:
            digest.update(block.samples.astype("<f4").tobytes())
            yield block

    passages = list(passages_in(sensor, Recording(recording.info, blocks())))
    return passages, int.from_bytes(digest.digest()[:8], "big")
