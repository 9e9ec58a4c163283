"""Commands that answer for files: identify, verify and classify."""

from collections.abc import Callable, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from gaitd.cli import options
from gaitd.cli.output import ERROR_STATUS, complain, describe, print_json, progress_bar
from gaitd.errors import GaitdError
from gaitd.names import clean_name

if TYPE_CHECKING:
    from gaitd.formats import ReadOptions
    from gaitd.recognition.decisions import Decision
    from gaitd.recognition.gallery import Gallery

NO_MATCH_STATUS = 1


@options.with_read_options
def identify(
    files: options.Files,
    sensor: options.Sensor,
    method: options.Method = None,
    stranger_rate: options.StrangerRate = None,
    json: options.Json = False,
    store: options.StoreFolder = None,
    *,
    reading: "ReadOptions",
) -> None:
    """Say who is walking in each recording."""
    gallery = _gallery(store, sensor, method, stranger_rate=stranger_rate)
    if not gallery.subjects:
        complain(f"nobody is enrolled for the {sensor} sensor, so everyone is unknown; see `gaitd enroll --help`")
    _answer(files, sensor, gallery, reading, json, lambda answer: (asdict(answer), _in_words(answer)))


@options.with_read_options
def verify(
    name: Annotated[str, typer.Argument(metavar="NAME", help="Who the walker claims to be.")],
    files: options.Files,
    sensor: options.Sensor,
    method: options.Method = None,
    stranger_rate: options.StrangerRate = None,
    json: options.Json = False,
    store: options.StoreFolder = None,
    *,
    reading: "ReadOptions",
) -> None:
    """Check that recordings are of one person.

    Without --json, the exit status is 1 unless they all are.
    """
    name, gallery = clean_name(name), _gallery(store, sensor, method, stranger_rate=stranger_rate)
    if name not in gallery.subjects:
        raise GaitdError(f"{name!r} is not enrolled for the {sensor} sensor; `gaitd people` lists who is")

    def present(answer: "Decision") -> tuple[dict[str, Any], str]:
        verified = answer.person == name
        fields = asdict(answer) | {"claim": name, "verified": verified}
        return fields, f"{'verified' if verified else 'not verified'}: {_in_words(answer)}"

    answers = _answer(files, sensor, gallery, reading, json, present)
    if not json and any(answer.person != name for answer in answers):
        raise typer.Exit(NO_MATCH_STATUS)


@options.with_read_options
def classify(
    files: options.Files,
    sensor: options.Sensor,
    task: options.Task,
    method: options.Method = None,
    json: options.Json = False,
    store: options.StoreFolder = None,
    *,
    reading: "ReadOptions",
) -> None:
    """Label each recording, for a task that has been trained."""
    task = clean_name(task, "task")
    gallery = _gallery(store, sensor, method, task)
    if len(gallery.subjects) < 2:
        raise GaitdError(f"the task {task!r} has no examples of two labels; run `gaitd train` for it first")

    def present(answer: "Decision") -> tuple[dict[str, Any], str]:
        fields = {"label": answer.closest, "confidence": answer.confidence, "scores": answer.scores}
        return fields, f"{answer.closest} (confidence {answer.confidence:.2f})" if answer.scores else "no walking"

    _answer(files, sensor, gallery, reading, json, present, task)


def _in_words(answer: "Decision") -> str:
    if answer.decision == "no_gait" and answer.stairs_s:
        return "on stairs, so nobody is named"
    return describe(answer.decision, answer.person, answer.confidence, answer.direction)


def _gallery(
    store: Path | None, sensor: str, method: str | None, task: str = "", stranger_rate: float | None = None
) -> "Gallery":
    from gaitd.recognition.gallery import load_gallery
    from gaitd.sensors import SENSORS
    from gaitd.store import Store

    return load_gallery(Store(store), SENSORS[sensor], method, task, progress_bar("Building models"), stranger_rate)


def _answer(
    files: Sequence[str],
    kind: str,
    gallery: "Gallery",
    reading: "ReadOptions",
    json: bool,
    present: Callable[["Decision"], tuple[dict[str, Any], str]],
    task: str = "",
) -> list["Decision"]:
    """Prints a line for each file. One that cannot be read fails the command, but hides no other's answer."""
    from gaitd.recognition.decisions import decide
    from gaitd.recognition.files import passages_in_file
    from gaitd.recognition.terrain import for_task
    from gaitd.sensors import SENSORS

    sensor, answers = for_task(SENSORS[kind], task), []
    for file in files:
        try:
            answers.append(decide(gallery, passages_in_file(sensor, Path(file), reading)))
        except GaitdError as error:
            complain(str(error))
            if json:
                print_json({"file": file, "error": str(error)})
            continue
        fields, words = present(answers[-1])
        if json:
            print_json({"file": file, **fields})
        else:
            print(f"{file}: {words}")
    if len(answers) < len(files):
        raise typer.Exit(ERROR_STATUS)
    return answers
