"""Commands that answer for files: identify, verify and classify."""

from collections.abc import Callable, Sequence
from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

import typer

from gaitd.cli import options
from gaitd.cli.output import ERROR_STATUS, complain, describe, print_json
from gaitd.errors import GaitdError, or_error
from gaitd.parallel import in_parallel

if TYPE_CHECKING:
    from gaitd.formats import ReadOptions
    from gaitd.recognition.decisions import Decision

NO_MATCH_STATUS = 1


class _Line(NamedTuple):
    fields: dict[str, Any]
    words: str


@options.with_read_options
def identify(
    files: options.Files,
    sensor: options.Sensor,
    method: options.Method = None,
    stranger_rate: options.StrangerRate = None,
    walks: Annotated[bool, typer.Option("--walks", help="A line for each walk in a file, with its times.")] = False,
    json: options.Json = False,
    store: options.StoreFolder = None,
    *,
    reading: "ReadOptions",
) -> None:
    """Say who is walking in each recording."""
    from gaitd.store.entries import enrolled_elsewhere

    recogniser, keywords = options.recogniser(sensor, store, method, stranger_rate), asdict(reading)
    if not recogniser.people:
        others = enrolled_elsewhere(recogniser.store.entries(), sensor)
        complain(
            f"nobody is enrolled for the {sensor} sensor, so everyone is unknown{others}; see `gaitd enroll --help`"
        )

    def whole(file: str) -> list[_Line]:
        answer = recogniser.identify(file, **keywords)
        return [_Line(asdict(answer), _in_words(answer))]

    def timeline(file: str) -> list[_Line]:
        lines = [
            _Line(asdict(walk), f"{walk.start_s:.1f} to {walk.end_s:.1f} s: {_in_words(walk)}")
            for walk in recogniser.walks(file, **keywords)
        ]
        return lines or [_Line({"start_s": None, "end_s": None} | fields, words) for fields, words in whole(file)]

    _answer(files, json, timeline if walks else whole)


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
    recogniser = options.recogniser(sensor, store, method, stranger_rate)
    name = recogniser.check_enrolled(name)

    def check(file: str) -> list[_Line]:
        answer = recogniser.verify(name, file, **asdict(reading))
        verified = answer.person == name
        fields = asdict(answer) | {"claim": name, "verified": verified}
        return [_Line(fields, f"{'verified' if verified else 'not verified'}: {_in_words(answer)}")]

    lines = _answer(files, json, check)
    if not json and not all(line.fields["verified"] for line in lines):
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
    recogniser = options.recogniser(sensor, store, method)
    recogniser.check_trained(task)

    def label(file: str) -> list[_Line]:
        answer = recogniser.classify(task, file, **asdict(reading))
        words = f"{answer.label} (confidence {answer.confidence:.2f})"
        return [_Line(asdict(answer), words if answer.label else f"no walking: {answer.reason}")]

    _answer(files, json, label)


def _in_words(answer: "Decision") -> str:
    if answer.decision == "no_gait" and answer.stairs_s:
        return "on stairs, so nobody is named"
    words = describe(answer.decision, answer.person, answer.confidence, answer.direction)
    return f"{words}: {answer.reason}" if answer.reason else words


def _answer(files: Sequence[str], json: bool, judge: Callable[[str], list[_Line]]) -> list[_Line]:
    """Prints the lines of each file. One that cannot be read fails the command, but hides no other's answer."""
    printed, has_failed = [], False
    for file, lines in zip(files, in_parallel(or_error(judge), files), strict=True):
        if isinstance(lines, GaitdError):
            complain(str(lines))
            has_failed = True
            if json:
                print_json({"file": file, "error": str(lines)})
            continue
        printed += lines
        for fields, words in lines:
            if json:
                print_json({"file": file, **fields})
            else:
                print(f"{file}: {words}")
    if has_failed:
        raise typer.Exit(ERROR_STATUS)
    return printed
