"""Options that several commands share."""

import functools
import inspect
import math
import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from gaitd.cli.output import progress_bar
from gaitd.sensors import SENSORS, STRANGER_RATES, STRANGER_RATES_IN_WORDS

if TYPE_CHECKING:
    from gaitd.recogniser import Recogniser

SENSOR_KINDS = tuple(SENSORS)
_SENSOR_HELP = f"{', '.join(SENSOR_KINDS[:-1])} or {SENSOR_KINDS[-1]}."


def _positive(value: float | None) -> float | None:
    if value is not None and not (math.isfinite(value) and value > 0):
        raise typer.BadParameter("give a number above 0")
    return value


def _stranger_rate(value: float | None) -> float | None:
    if value is not None and not STRANGER_RATES[0] <= value <= STRANGER_RATES[1]:
        raise typer.BadParameter(f"give a share {STRANGER_RATES_IN_WORDS}, such as 0.01 for 1%")
    return value


def _tidy_after_root(context: typer.Context, folder: Path | None) -> Path | None:
    def tidy() -> None:
        from gaitd.private_files import return_to_owner
        from gaitd.store import Store

        return_to_owner(Store(folder).folder)

    if sys.platform != "win32" and os.geteuid() == 0 and not context.resilient_parsing:
        context.call_on_close(tidy)
    return folder


def seconds_option(help_text: str) -> Any:
    return typer.Option(metavar="N", callback=_positive, help=help_text)


_SENSOR = typer.Option(metavar="KIND", help=_SENSOR_HELP, autocompletion=lambda: list(SENSOR_KINDS))
Sensor = Annotated[str, _SENSOR]
OptionalSensor = Annotated[str | None, _SENSOR]
Method = Annotated[
    str | None, typer.Option(metavar="M", help="`paper` is the published method.  [default: the sensor's best]")
]
StrangerRate = Annotated[
    float | None,
    typer.Option(
        metavar="R", callback=_stranger_rate, help="Share of strangers' walks that may be named.  [default: by sensor]"
    ),
]
Task = Annotated[
    str, typer.Option(metavar="T", help="What to tell apart, such as `terrain`, or the sonar's `direction`.")
]
Files = Annotated[list[str], typer.Argument(metavar="FILE", help="Recordings.")]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object a line.")]
StoreFolder = Annotated[
    Path | None,
    typer.Option(
        "--store",
        metavar="DIR",
        callback=_tidy_after_root,
        help="Where people are kept.  [default: $GAITD_STORE, or your data folder]",
    ),
]
ConfigFile = Annotated[
    Path | None, typer.Option("--config", metavar="FILE", help="[default: $GAITD_CONFIG, or gaitd.toml]")
]

_READ_OPTIONS = {
    "rate_hz": (float | None, "--rate", "HZ", "Sample rate of a table with no time column."),
    "unit": (str | None, "--unit", "U", "Unit of a table that does not say, such as g, m/s2, deg or rad."),
    "scale": (float | None, "--scale", "X", "For volts or counts: m/s² = (value - offset) * scale."),
    "offset": (float | None, "--offset", "X", "See --scale."),
    "time_unit": (str | None, "--time-unit", "U", "s, ms, us or ns, if the table does not say."),
    "channel": (int | None, "--channel", "N", "Audio channel, from 1.  [default: the one with the carrier]"),
    "side": (
        str | None,
        "--side",
        "LEG",
        "left or right, for joint angles.  [default: right, or the leg that has strides]",
    ),
    "columns": (str | None, "--columns", "[TIME,]X,Y,Z", "A table's columns, by name or by number from 1."),
    "where": (list[str] | None, "--where", "COLUMN=VALUE", "Keep only such rows of a table. It may be repeated."),
}


def with_read_options(command: Callable[..., None]) -> Callable[..., None]:
    """Gives a command the options that settle an ambiguous file, gathered into its `reading` argument."""

    @functools.wraps(command)
    def gathered(**arguments: Any) -> None:
        from gaitd.formats import ReadOptions

        reading = ReadOptions(**{name: arguments.pop(name) for name in _READ_OPTIONS})
        command(**arguments, reading=reading)

    parameters = [parameter for name, parameter in inspect.signature(command).parameters.items() if name != "reading"]
    for name, (kind, flag, metavar, help_text) in _READ_OPTIONS.items():
        annotation = Annotated[kind, typer.Option(flag, metavar=metavar, help=help_text)]  # type: ignore[valid-type]
        parameters.append(inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation))
    gathered.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    gathered.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return gathered


def recogniser(
    sensor: str, store: Path | None, method: str | None = None, stranger_rate: float | None = None
) -> "Recogniser":
    """As these options ask for it."""
    from gaitd.recogniser import Recogniser
    from gaitd.store import Store

    return Recogniser(sensor, Store(store).folder, method=method, stranger_rate=stranger_rate, progress=progress_bar)
