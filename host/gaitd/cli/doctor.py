"""Checks the whole set-up and says what to fix."""

from dataclasses import asdict

import typer

from gaitd.cli import options
from gaitd.cli.output import complain, count, print_json

PROBLEM_STATUS = 1


def doctor(config: options.ConfigFile = None, json: options.Json = False, store: options.StoreFolder = None) -> None:
    """Check each source, and say what to fix.

    The exit status is 1 if anything needs fixing.
    """
    from concurrent.futures import ThreadPoolExecutor
    from threading import Event

    from gaitd.config.reader import load_config
    from gaitd.setup.checkup import LISTEN_S, check_setup, check_source
    from gaitd.store import Store

    settings, kept = load_config(config), Store(store)
    names = [source.name for source in settings.sources]
    if not json:
        complain(f"listening to {count(len(names), 'source')} for {LISTEN_S:g} s; leave accelerometers at rest")
    cancel = Event()
    with ThreadPoolExecutor(len(names)) as pool:
        try:
            by_source = list(pool.map(lambda name: check_source(name, kept, config, cancel), names))
        finally:
            cancel.set()  # or a tone would play on after Ctrl-C

    problems = 0
    for name, findings in [(None, list(check_setup(settings, kept))), *zip(names, by_source, strict=True)]:
        problems += sum(finding.cure is not None for finding in findings)
        if json:
            for finding in findings:
                print_json({"source": name, "ok": finding.cure is None, **asdict(finding)})
            continue
        print("Set-up" if name is None else f"\nSource {name}")
        for finding in findings:
            print(f"  {'FIX' if finding.cure else 'ok ':<4} {finding.check:<9} {finding.result}")
            if finding.cure:
                print(f"{'':17}{finding.cure}")
    if not json:
        print(f"\n{count(problems, 'thing')} to fix." if problems else "\nAll is well.")
    if problems:
        raise typer.Exit(PROBLEM_STATUS)
