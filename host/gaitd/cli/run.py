"""Runs the daemon in the foreground."""

import logging
import time
from contextlib import ExitStack, suppress

from gaitd.cli import options
from gaitd.cli.console import Console, Listen, TokenFile, door_if_asked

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
        if door := stack.enter_context(door_if_asked(console, listen, token_file)):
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
