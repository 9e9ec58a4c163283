"""Runs the daemon in the foreground, and has it read its configuration again."""

import logging
import os
import signal
import sys
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress

from gaitd.cli import options
from gaitd.cli.console import Console, Https, Listen, TokenFile, listener_if_asked
from gaitd.cli.logs import is_journal
from gaitd.cli.output import count
from gaitd.errors import GaitdError

_POLL_S = 0.25  # short, since a signal that lands on another thread waits for this one to wake

log = logging.getLogger(__name__)


def run(
    config: options.ConfigFile = None,
    store: options.StoreFolder = None,
    console: Console = False,
    listen: Listen = None,
    token_file: TokenFile = None,
    https: Https = False,
) -> None:
    """Publish who is walking, until Ctrl-C or SIGTERM.

    With --console it needs no configuration: the page adds sources. SIGHUP has it read the configuration again.
    """
    with suppress(KeyboardInterrupt), ExitStack() as stack:
        was_hung_up = _watch_hangups()
        from gaitd.store import Store

        kept = Store(store)
        if listener := stack.enter_context(listener_if_asked(console, listen, token_file, https, kept.folder)):
            from gaitd.console.server import serve_console
        from gaitd.config.reader import load_config
        from gaitd.daemon.service import Daemon

        logging.getLogger("gaitd").setLevel(logging.INFO)
        daemon = stack.enter_context(Daemon(load_config(config, may_be_empty=listener is not None), kept))
        if listener:
            stack.enter_context(serve_console(daemon, listener))
            if not daemon.sources:
                log.info("there is no source yet; add one in the console, which will write %s", daemon.config.path)
            log.info("the console is at %s", listener.invitation(hides_token=bool(token_file) or is_journal()))
        while True:
            time.sleep(_POLL_S)
            if was_hung_up():
                try:
                    daemon.read_config_again()
                except GaitdError as error:
                    log.error("nothing has changed: %s", error)


def reload(store: options.StoreFolder = None) -> None:
    """Have the running daemon read its configuration again.

    Sources that have not changed stream on. A bad file changes nothing.
    """
    from gaitd.daemon.control import ask_daemons
    from gaitd.store import Store

    folder = Store(store).folder
    try:
        answers = [channel.receive()[0] for channel in ask_daemons(folder, {"ask": "configure"})]
    except GaitdError as error:
        raise GaitdError(f"nothing has changed: {error}") from error
    if not answers:
        raise GaitdError(f"no daemon is running on the store {folder}; start one with `gaitd run`")
    for answer in answers:
        print(f"The daemon has taken {answer['path']}, and has {count(len(answer['sources']), 'source')}.")


def _watch_hangups() -> Callable[[], bool]:
    """Tells whether SIGHUP has come since it was last asked. One that means a closed terminal ends the daemon."""
    hangups: list[int] = []
    if sys.platform == "win32":
        return lambda: False
    needs_terminal = _has_terminal() and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN  # as nohup sets it
    signal.signal(signal.SIGHUP, lambda number, _frame: hangups.append(number))

    def was_hung_up() -> bool:
        if not hangups:
            return False
        hangups.clear()
        if needs_terminal and not _has_terminal():
            raise KeyboardInterrupt
        return True

    return was_hung_up


def _has_terminal() -> bool:
    try:
        os.close(os.open("/dev/tty", os.O_RDONLY | os.O_NONBLOCK))
    except OSError:
        return False
    return True
