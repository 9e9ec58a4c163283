"""Guides a six-position calibration."""

import time
from typing import TYPE_CHECKING, Annotated

import typer

from gaitd.cli import options
from gaitd.cli.output import print_table
from gaitd.errors import GaitdError

if TYPE_CHECKING:
    from gaitd.daemon.tap import Tap
    from gaitd.signals import Array

PATIENCE_S = 120.0  # for each pose


def calibrate(
    source: Annotated[
        str | None, typer.Option(metavar="S", help="An accelerometer source.  [default: the only one]")
    ] = None,
    reset: Annotated[bool, typer.Option("--reset", help="Go back to the datasheet values.")] = False,
    config: options.ConfigFile = None,
    store: options.StoreFolder = None,
) -> None:
    """Measure an accelerometer's gain and offset, in six positions."""
    from gaitd.boards.calibration import Calibration, Calibrations
    from gaitd.boards.poses import fit_poses
    from gaitd.config.reader import load_config
    from gaitd.daemon.control import reload_daemons
    from gaitd.daemon.tap import open_tap
    from gaitd.signals import Quantity
    from gaitd.store import Store

    folder = Store(store).folder
    calibrations = Calibrations(folder)
    if source is None:
        names = [s.name for s in load_config(config).sources if s.sensor.quantity == Quantity.ACCELERATION]
        if len(names) != 1:
            raise GaitdError(f"name the accelerometer with --source; configured: {', '.join(names) or 'none'}")
        source = names[0]
    with open_tap(source, folder, config) as tap:
        info = tap.connect()
        if info.quantity != Quantity.ACCELERATION or info.channels != 3 or not info.device_id:
            raise GaitdError(f"{source!r} is not a live three-axis accelerometer; choose a knee node or a DAQ card")
        before = calibrations.get(info.device_id) or Calibration()  # the tap's samples already have it
        after = None if reset else before.then(fit_poses(_collect_poses(tap, info.rate_hz)))
    calibrations.set(info.device_id, after)
    reload_daemons(folder)
    if after is None:
        print(f"Device {info.device_id} is back to the datasheet values.")
        return
    rows = zip("xyz", after.offset_mps2, after.gain, strict=True)
    print_table(
        ("Axis", "Offset", "Gain"), [(axis, f"{offset:+.2f} m/s²", f"{gain:.3f}") for axis, offset, gain in rows]
    )
    print(f"Saved for device {info.device_id}. Walks that were enrolled before keep their old scale.")


def _collect_poses(tap: "Tap", rate_hz: float) -> "Array":
    import numpy as np

    from gaitd.boards.poses import HOLD_S, POSES, PoseFinder
    from gaitd.drivers.reconnect import Disconnected
    from gaitd.signals import Block

    print(f"Rest the sensor on each of its six sides for {HOLD_S:g} s; taped to a box is easiest. Any order will do.")
    finder = PoseFinder(rate_hz)
    for number, pose in enumerate(POSES, 1):
        print(f"{number} of {len(POSES)}: next side, such as {pose}... ", end="", flush=True)
        deadline = time.monotonic() + PATIENCE_S
        for item in tap.items:
            if isinstance(item, Block) and finder.push(item.samples):
                print("got it")
                break
            if isinstance(item, Disconnected) or time.monotonic() > deadline:
                print()
                cause = "no new side was held still; if you did turn it, an axis is dead: run `gaitd doctor`"
                raise GaitdError(f"nothing was saved: {item.reason if isinstance(item, Disconnected) else cause}")
        else:
            raise GaitdError("nothing was saved: the daemon stopped; run this again")
    return np.array(finder.poses)
