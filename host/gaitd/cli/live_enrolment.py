"""Guides someone through a live enrolment in the terminal."""

import time
from pathlib import Path

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn

from gaitd.daemon.tap import open_tap
from gaitd.drivers.reconnect import Disconnected
from gaitd.errors import GaitdError
from gaitd.recognition.live_enrolment import GuidedWalk
from gaitd.sensors.base import Sensor
from gaitd.store import NewRecording, Store

_SHOW_EVERY_S = 0.5


def collect_walk(
    person: str, source: str, kind: str | None, seconds: float | None, store: Store, config: Path | None
) -> tuple[Sensor, list[NewRecording]]:
    console = Console(stderr=True, markup=False, highlight=False, emoji=False, soft_wrap=True)
    columns = BarColumn(), TextColumn("{task.completed:.0f} of {task.total:.0f} s"), TextColumn("{task.description}")
    with open_tap(source, store.folder, config) as tap, Progress(*columns, console=console) as progress:
        if kind not in (None, tap.sensor.kind):
            raise GaitdError(f"the source {source!r} is a {tap.sensor.kind} sensor, not {kind}; leave --sensor out")
        walk = GuidedWalk(tap.sensor, source, seconds)
        console.print(
            f"Enrolling {person}: walk as you usually do. Turning round and pausing are fine; Ctrl-C cancels."
        )
        bar = progress.add_task("connecting", total=walk.wanted_s)
        shown_s = 0.0
        try:
            for item in tap.items:
                if isinstance(item, Disconnected):
                    console.print(f"{source}: {item.reason}")
                walk.push(item)
                if time.monotonic() >= shown_s + _SHOW_EVERY_S or walk.is_over:
                    shown_s = time.monotonic()
                    tap.show("enrolment", walk.progress())
                progress.update(bar, completed=walk.walked_s, description=walk.doing)
                if walk.is_over:
                    time.sleep(_SHOW_EVERY_S)  # for a phone to hear of it
                    break
        except KeyboardInterrupt:
            console.print("Cancelled: nothing was stored.")
            raise
    return tap.sensor, walk.recordings(person)
