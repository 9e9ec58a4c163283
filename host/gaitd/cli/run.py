"""Runs the daemon in the foreground."""

import logging
import time
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Annotated

import typer

from gaitd.cli import options

Console = Annotated[bool, typer.Option("--console", help="Serve a live web page, and /metrics for Prometheus.")]
Listen = Annotated[
    str | None, typer.Option(metavar="HOST:PORT", help="The console's address; implies it.  [default: 127.0.0.1:5557]")
]
TokenFile = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Keeps the console's token, and so its link. Made if missing.")
]

log = logging.getLogger(__name__)


def run(
    config: options.ConfigFile = None,
    store: options.StoreFolder = None,
    console: Console = False,
    listen: Listen = None,
    token_file: TokenFile = None,
) -> None:
    """Publish who is walking, until Ctrl-C or SIGTERM."""
    with suppress(KeyboardInterrupt), ExitStack() as stack:
        door = None
        if console or listen is not None or token_file:
            from gaitd.console.door import open_door

            door = stack.enter_context(open_door(listen, token_file))
            from gaitd.console.server import serve_console
        from gaitd.daemon.config import load_config
        from gaitd.daemon.service import Daemon
        from gaitd.store import Store

        logging.getLogger("gaitd").setLevel(logging.INFO)
        daemon = stack.enter_context(Daemon(load_config(config), Store(store)))
        if door:
            stack.enter_context(serve_console(daemon, door))
            log.info("the console is at %s", door.invitation)
        while True:
            time.sleep(1)  # short, since a signal that lands on another thread waits for this one to wake
