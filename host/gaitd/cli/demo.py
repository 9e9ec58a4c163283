"""Synthetic walkers through the real daemon."""

import math
import sys
from contextlib import ExitStack, suppress
from typing import Annotated

from gaitd.cli import options
from gaitd.cli.console import Console, Listen, TokenFile, listener_if_asked
from gaitd.cli.watch import print_events


def demo(
    seconds: Annotated[
        float | None,
        options.seconds_option("How long to run.  [default: one round, 26 s; with --console, until Ctrl-C]"),
    ] = None,
    json: options.Json = False,
    console: Console = False,
    listen: Listen = None,
    token_file: TokenFile = None,
) -> None:
    """Watch synthetic walkers being named. Needs no hardware, and keeps nothing."""
    with suppress(KeyboardInterrupt), ExitStack() as stack:
        if listener := stack.enter_context(listener_if_asked(console, listen, token_file, or_any_port=True)):
            from gaitd.console.server import serve_console
        from gaitd.client import Subscriber
        from gaitd.setup.demo import running_demo
        from gaitd.simulate import scene

        first, second = scene.ENROLLED
        if not json:
            print(f"Enrolling two synthetic walkers, {first} and {second}, in a scratch store...")
        show = stack.enter_context(running_demo(for_console=listener is not None))
        daemon, subscriber = show.daemon, stack.enter_context(Subscriber(show.daemon.endpoint))
        if not json:
            devices = ", ".join(f"{name} ({source.config.sensor.kind})" for name, source in daemon.sources.items())
            print(f"Simulated sources: {devices}.\nThe daemon publishes on {daemon.endpoint}.")
            print(f"They walk in this order: {first}, a stranger, {second}. The lab's leg crosses five terrains.\n")
        if listener:
            stack.enter_context(serve_console(daemon, listener, show.call_walker))
            link = listener.invitation(hides_token=bool(token_file))
            invitation = f"The console is at {link}\nEnrol the stranger there. Ctrl-C ends the demo.\n"
            print(invitation, file=sys.stderr if json else sys.stdout)
        print_events(subscriber, json, seconds or (math.inf if listener else scene.ROUND_S + 1), guesses=False)
        if not json:
            print("\nWith real sensors: gaitd init, gaitd enroll, gaitd run, gaitd watch.")
