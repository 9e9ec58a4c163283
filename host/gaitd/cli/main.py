"""The `gaitd` command."""

import os
import signal
import sys
import time
from collections.abc import Callable
from typing import Annotated

import typer

from gaitd import __version__
from gaitd.cli import (
    calibrate,
    demo,
    doctor,
    enroll,
    evaluate,
    flash,
    identify,
    keys,
    pairing,
    people,
    record,
    refit,
    run,
    setup,
    walks,
    watch,
)
from gaitd.cli.logs import start_logging
from gaitd.cli.output import ERROR_STATUS, complain
from gaitd.errors import GaitdError
from gaitd.parallel import use_every_core

_TIDY_UP_S = 5.0

app = typer.Typer(
    help="Tells who is walking. Try `gaitd demo`; then `gaitd run --console`, and add a phone.",
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)

_COMMANDS: tuple[Callable[..., None], ...] = (
    demo.demo,
    setup.devices,
    setup.init,
    doctor.doctor,
    calibrate.calibrate,
    enroll.enroll,
    run.run,
    run.reload,
    watch.watch,
    watch.status,
    walks.walks,
    walks.correct,
    identify.identify,
    identify.verify,
    enroll.train,
    identify.classify,
    evaluate.evaluate,
    refit.refit,
    record.record,
    people.people,
    people.recordings,
    people.rename,
    people.merge,
    people.forget,
    people.export,
    people.import_,
    keys.keys,
    pairing.pair,
    pairing.unpair,
    setup.service,
)
for _command in _COMMANDS:
    app.command(_command.__name__.rstrip("_"))(_command)
app.add_typer(flash.app, name="flash")


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"gaitd {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    start_logging()


def _interrupter() -> Callable[[int, object], None]:
    """Interrupts once, and then leaves the command time to close its walks and finish its files."""
    deaf_until_s = 0.0

    def interrupt(_number: int, _frame: object) -> None:
        nonlocal deaf_until_s
        if time.monotonic() >= deaf_until_s:
            deaf_until_s = time.monotonic() + _TIDY_UP_S
            raise KeyboardInterrupt

    return interrupt


def main() -> None:
    # The matrices are small: a pool of threads would only burn CPU waiting.
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    use_every_core()
    # SIGTERM unwinds as Ctrl-C does. The latter is set too, as a shell ignores it for background jobs.
    interrupt = _interrupter()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, interrupt)
    if reconfigure := getattr(sys.stdout, "reconfigure", None):
        reconfigure(errors="backslashreplace", line_buffering=True)
    if named := [command for command in app.registered_commands if [command.name] == sys.argv[1:2]]:
        app.registered_commands, app.registered_groups = named, []  # typer would first build every one
    try:
        app(prog_name="gaitd")
    except GaitdError as error:
        complain(str(error))
        sys.exit(ERROR_STATUS)
    except OSError as error:  # the system's refusal, such as a full disk under standard output
        complain(f"{error.filename}: {error.strerror}" if error.filename else str(error.strerror or error))
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # or Python would try what is left again as it exits
        sys.exit(ERROR_STATUS)
