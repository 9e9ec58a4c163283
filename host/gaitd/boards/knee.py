"""Takes a board from MicroPython's prompt to a knee node that has said hello."""

import json
import runpy
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mpremote.transport import TransportExecError

import gaitframe
from gaitd.boards import firmware_folder, knee_wifi, pico
from gaitd.boards.micropython import Prompt
from gaitd.errors import GaitdError

SETTINGS_FILE = "knee.json"

_MOST_SETTINGS_BYTES = 1 << 16


@dataclass(frozen=True)
class Flashed:
    port: str
    hello: gaitframe.Hello
    settings: dict[str, Any]
    sensor: str = "adxl330"
    """The one that was found, where the settings say auto."""
    wifi_state: str | None = None
    """What a node that has just been paired says of its link."""


def complete_settings(given: object, origin: str, platform: str = "") -> dict[str, Any]:
    """Adds the defaults. The firmware's own code does the checking, so the two cannot disagree."""
    module = runpy.run_path(str(firmware_folder("knee") / "knee_settings.py"))
    try:
        return module["Settings"](given, platform).values
    except ValueError as error:
        raise GaitdError(f"{origin}: {error}; docs/reference/configuration.md lists the settings") from error


def read_settings(path: Path) -> dict[str, Any]:
    """Checked, but without the defaults, some of which depend on the board."""
    try:
        with path.open("rb") as file:
            given = json.loads(file.read(_MOST_SETTINGS_BYTES))  # from bytes, it reads UTF-16 and byte-order marks
    except OSError as error:
        raise GaitdError(f"{path}: cannot be read ({error.strerror}); check the name") from error
    except (ValueError, RecursionError) as error:
        raise GaitdError(f'{path}: is not JSON ({error}); write it like {{"link": "uart", "rate_hz": 500}}') from error
    complete_settings(given, str(path))
    return given


def flash(
    board: Prompt,
    settings: dict[str, Any] | None,
    changes: Mapping[str, Any],
    replace: bool,
    report: pico.Report,
    pair: Callable[[Prompt], None] | None = None,
) -> Flashed:
    """`settings` replaces those on the board, which are otherwise kept; `changes` are made to either.

    `replace` allows a sonar's Pico to be overwritten. `pair` gives a node on Wi-Fi its secrets.
    """
    with board:
        pico.check_board(board, pico.KNEE, replace)
        report(f"copying the firmware to {board.port}")
        folder = firmware_folder("knee")
        for path in [Path(gaitframe.__file__), *sorted(folder.glob("knee_*.py"))]:
            board.write(path.name, path.read_bytes())
        pico.install_main(board, folder / "main.py", report)
        present = _board_settings(board, report)
        try:
            wanted, sensor = _choose_settings(board, present, settings, changes)
            if pair:
                pair(board)
            elif wanted["link"] == "wifi" and not board.transport.fs_exists(knee_wifi.FILE):
                raise GaitdError("the settings were not changed: this node has no network yet, so add --wifi NETWORK")
        except GaitdError:
            board.resume()  # a mistaken option must not leave the node stopped
            raise
        if wanted != present:
            board.write(SETTINGS_FILE, json.dumps(wanted, indent=2).encode() + b"\n")
        if present and present["sensor"] not in (wanted["sensor"], sensor):
            report("a calibration belongs to the board: if this is another sensor, run `gaitd calibrate` again")
        if wanted["link"] != "wifi" and knee_wifi.forget(board):
            report("the Wi-Fi password and the credential are removed from the board; take its source out too")
        hello = _await_hello(board)
        return Flashed(board.port, hello, wanted, sensor, knee_wifi.await_state(board) if pair else None)


def _choose_settings(
    board: Prompt, present: dict[str, Any], replacement: dict[str, Any] | None, changes: Mapping[str, Any]
) -> tuple[dict[str, Any], str]:
    """The whole settings, and the sensor that they lead to."""
    platform = board.evaluate("sys.platform", imports="sys")

    def complete(given: dict[str, Any]) -> dict[str, Any]:
        return complete_settings(given, "the settings were not changed", platform)

    kept = dict(present if replacement is None else replacement)
    if replacement is None and present:
        rate_hz = kept.pop("rate_hz")
        if rate_hz != complete(kept)["rate_hz"]:  # a default rate follows the sensor and the link; a chosen one stays
            kept["rate_hz"] = rate_hz
    given = {**kept, **changes}
    if not kept and "sensor" not in given:  # a new node has an I2C sensor if one answers, or else an ADXL330
        with suppress(GaitdError):
            pins: dict[str, Any] = {key: given[key] for key in ("sda_pin", "scl_pin") if key in given}
            _find_sensor(board, complete({"sensor": "auto", "led": None, **pins}))
            given["sensor"] = "auto"
    if given.get("sensor") is None and "sda_pin" in changes:  # nobody gives those pins for an ADXL330
        given["sensor"] = "auto"
    wanted = complete(given)
    return wanted, "adxl330" if wanted["sensor"] == "adxl330" else _find_sensor(board, wanted)


def _find_sensor(board: Prompt, settings: dict[str, Any]) -> str:
    search = f"knee_i2c.find_chip(knee_settings.Settings({settings!r}, sys.platform)).name"
    try:
        return board.evaluate(search, imports="sys, knee_i2c, knee_settings")
    except TransportExecError as error:
        problem = error.error_output.strip().splitlines()[-1].partition(": ")[2]
        raise GaitdError(
            f"the settings were not changed: {problem}; docs/guides/build-knee.md has the wiring, "
            "and --sensor, --sda-pin and --scl-pin say what is fitted"
        ) from error


def _board_settings(board: Prompt, report: pico.Report) -> dict[str, Any]:
    """As the board reads them, since its JSON parser forgives more than ours. Empty if it has none."""
    if board.read(SETTINGS_FILE) is None:
        return {}
    try:
        return board.evaluate("knee_settings.load().values", imports="knee_settings")
    except TransportExecError as error:
        _, is_mistake, mistake = error.error_output.rpartition("ValueError: ")
        if not is_mistake:
            raise
        kept = board.set_aside(SETTINGS_FILE)
        report(f"the board's {SETTINGS_FILE} is broken ({mistake.strip()}): it is kept as {kept} and no longer used")
        return {}


def _await_hello(board: Prompt) -> gaitframe.Hello:
    decoder = gaitframe.Decoder()

    def hello_in(data: bytes) -> gaitframe.Hello | None:
        return next((frame for frame in decoder.feed(data) if isinstance(frame, gaitframe.Hello)), None)

    return pico.await_hello(board, hello_in)
