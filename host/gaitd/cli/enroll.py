"""Commands that teach gaitd: enroll and train."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NamedTuple

import typer

from gaitd.cli import options
from gaitd.cli.output import complain, count
from gaitd.errors import GaitdError
from gaitd.names import clean_name, lookalike_warning

if TYPE_CHECKING:
    from gaitd.formats import ReadOptions
    from gaitd.sensors.base import Sensor
    from gaitd.store import NewRecording, Store

_USAGE = "give NAME FILE..., or --manifest CSV, or NAME --source S for a live walk; quote a name that has spaces"


class _Row(NamedTuple):
    person: str
    path: Path
    label: str = ""


@options.with_read_options
def enroll(
    name: Annotated[str | None, typer.Argument(metavar="NAME", help="The person, who must have agreed.")] = None,
    files: Annotated[list[Path] | None, typer.Argument(metavar="FILE", help="Recordings of them walking.")] = None,
    sensor: options.OptionalSensor = None,
    manifest: Annotated[Path | None, typer.Option(metavar="CSV", help="Columns person and file.")] = None,
    source: Annotated[str | None, typer.Option(metavar="S", help="Take a live walk from this source.")] = None,
    seconds: Annotated[
        float | None, options.seconds_option("Walking to collect live.  [default: 30; 8 on a mat]")
    ] = None,
    config: options.ConfigFile = None,
    store: options.StoreFolder = None,
    *,
    reading: "ReadOptions",
) -> None:
    """Teach gaitd how someone walks, from files or live.

    It adds to what is stored for them. If any file cannot be read, nothing is stored.
    """
    from gaitd.sensors import SENSORS
    from gaitd.store import Store

    if [bool(files), manifest is not None, source is not None].count(True) != 1 or (name is None) == (manifest is None):
        raise GaitdError(_USAGE)
    people = Store(store)
    known = {entry.person for entry in people.entries()}  # an unusable store should fail before anyone walks
    if name is not None:
        _warn_of_lookalikes([clean_name(name)], known)
    if name is not None and source is not None:
        from gaitd.cli.live_enrolment import collect_walk

        kind, recordings = collect_walk(clean_name(name), source, sensor, seconds, people, config)
    elif sensor is None:
        raise GaitdError(f"say which sensor made the recordings with --sensor: {', '.join(SENSORS)}")
    else:
        kind = SENSORS[sensor]
        kind.check_identifies()  # before any file is read
        rows = _manifest_rows(manifest, labelled=False) if manifest else [_Row(name or "", f) for f in files or ()]
        if manifest:
            _warn_of_lookalikes([row.person for row in rows], known)
        recordings = _open_all(kind, rows, reading)
    _learn(people, kind, recordings)


@options.with_read_options
def train(
    sensor: options.Sensor,
    task: options.Task,
    manifest: Annotated[Path, typer.Option(metavar="CSV", help="Columns person, file and label.")],
    method: options.Method = None,
    store: options.StoreFolder = None,
    *,
    reading: "ReadOptions",
) -> None:
    """Teach gaitd the labels of a task.

    The manifest replaces the examples that the task had.
    """
    from gaitd.recognition.gallery import methods_for
    from gaitd.sensors import SENSORS
    from gaitd.store import Store

    kind, task = SENSORS[sensor], clean_name(task, "task")
    methods_for(kind, task).resolve(method)
    recordings = _open_all(kind, _manifest_rows(manifest, labelled=True), reading)
    if len({new.label for new in recordings}) < 2:
        raise GaitdError(f"{manifest} has only one label; a task needs examples of at least two")
    people = Store(store)
    _warn_of_lookalikes([new.person for new in recordings], {entry.person for entry in people.entries()})
    _learn(people, kind, recordings, task, method)


def _warn_of_lookalikes(names: Sequence[str], known: set[str]) -> None:
    earlier = set(known)
    for name in dict.fromkeys(names):
        if warning := lookalike_warning(name, earlier):
            complain(warning)
        earlier.add(name)


def _manifest_rows(manifest: Path, *, labelled: bool) -> list[_Row]:
    from gaitd.formats import read_manifest

    rows = []
    for row in read_manifest(manifest, labelled=labelled):
        try:
            label = clean_name(row.label or "", "label") if labelled else ""
            rows.append(_Row(clean_name(row.person), row.file, label))
        except GaitdError as error:
            raise GaitdError(f"{manifest}, line {row.line}: {error}") from error
    return rows


def _open_all(sensor: "Sensor", rows: Sequence[_Row], reading: "ReadOptions") -> list["NewRecording"]:
    """Reports every file that cannot be opened, so that one more try is enough."""
    from gaitd.recognition.files import open_recordings
    from gaitd.store import NewRecording

    recordings, people = [], [clean_name(row.person) for row in rows]
    for person, row, opened in zip(
        people, rows, open_recordings(sensor, [row.path for row in rows], reading), strict=True
    ):
        if isinstance(opened, GaitdError):
            complain(str(opened))
        else:
            recordings.append(NewRecording(person, str(row.path), opened, row.label))
    if len(recordings) < len(rows):
        raise GaitdError(f"nothing was stored, since {count(len(rows) - len(recordings), 'file')} could not be read")
    return recordings


def _learn(
    store: "Store", sensor: "Sensor", recordings: Sequence["NewRecording"], task: str = "", method: str | None = None
) -> None:
    from gaitd.recognition.gallery import identifies, load_terrain
    from gaitd.sensors.terrain import TERRAIN

    enrolled = options.recogniser(sensor.kind, store.folder, method).learn(recordings, task)
    for subject, outcome in enrolled.outcomes.items():
        known = f"; {len(outcome.already_stored)} already stored" if outcome.already_stored else ""
        print(
            f"{subject}: {outcome.walking_s:.1f} s of usable walking in {count(outcome.recordings, 'recording')}{known}"
        )
    for warning in enrolled.warnings:
        complain(warning)
    if task == TERRAIN and identifies(sensor) and (terrain := load_terrain(store, sensor)):
        print(
            "Strides on stairs are now left out when identifying people."
            if terrain.knows_stairs
            else "To keep stairs out of identification, train some labels with `stair` in them and some without."
        )
    for sentence in enrolled.advice:
        print(sentence)
