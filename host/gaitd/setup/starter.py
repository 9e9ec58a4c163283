"""The text of a first configuration."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import replace

from gaitd.drivers.audio.devices import names_fitting
from gaitd.drivers.base import Device
from gaitd.errors import GaitdError
from gaitd.events import DEFAULT_ENDPOINT
from gaitd.names import unused_name

HEAD = f"""\
# gaitd's configuration. Paths are relative to this file.

[publish]
endpoint = "{DEFAULT_ENDPOINT}"
"""
_EXAMPLES: dict[str, dict[str, str | int]] = {
    "serial": {"name": "knee", "sensor": "knee", "driver": "serial", "port": "/dev/ttyACM0"},
    "audio": {"name": "sonar", "sensor": "sonar", "driver": "audio", "device": "USB Audio"},
    "phyphox": {"name": "phone", "sensor": "phone", "driver": "phyphox", "url": "http://192.168.1.23:8080"},
    "file": {"name": "replay", "sensor": "knee", "driver": "file", "path": "walk.csv"},
}


def toml_lines(table: Mapping[str, str | int]) -> list[str]:
    return [f"{key} = {json.dumps(value, ensure_ascii=False)}" for key, value in table.items()]


def with_sonar(found: Sequence[tuple[str, Device]], words: str) -> list[tuple[str, Device]]:
    """Marks the sound input of this name, or else the only one with these words in its name."""
    names = {at: str(device.settings["device"]) for at, (driver, device) in enumerate(found) if driver == "audio"}
    fitting = dict.fromkeys(names_fitting(list(names.values()), words))
    chosen = [next(at for at in names if names[at] == name) for name in fitting]
    if len(chosen) != 1:
        cure = f"give more of one name: {'; '.join(names[at] for at in chosen or names)}" if names else "plug one in"
        raise GaitdError(
            f"{'several sound inputs have' if chosen else 'no sound input has'} {words!r} in the name; {cure}"
        )
    return [
        (driver, replace(device, likely_sensor="sonar") if at in chosen else device)
        for at, (driver, device) in enumerate(found)
    ]


def with_tone(found: Sequence[tuple[str, Device]], sonar: Device) -> list[tuple[str, Device]]:
    """Puts a sonar that plays its own tone in the place of its microphone."""
    microphone = {"device": sonar.settings["device"]}
    return [("audio", sonar), *((driver, device) for driver, device in found if device.settings != microphone)]


def starter_config(found: Sequence[tuple[str, Device]]) -> str:
    """Boards that gaitd recognises are switched on. Anything else, such as a microphone, is left commented out."""
    found = [(driver, device) for driver, device in found if device.is_source]
    tables: list[tuple[bool, str, Mapping[str, str | int]]] = []
    taken: set[str] = set()
    for driver, device in sorted(found, key=lambda each: each[1].likely_sensor is None):  # plain names go first
        sensor = device.likely_sensor or str(_EXAMPLES.get(driver, _EXAMPLES["serial"])["sensor"])
        taken.add(name := unused_name(sensor, taken))
        table = {"name": name, "sensor": sensor, "driver": driver, **device.settings}
        tables.append((device.likely_sensor is not None, " ".join(device.description.split()), table))
    for driver, table in _EXAMPLES.items():
        if driver not in dict(found):
            tables.append((False, "An example; `gaitd devices` lists what is plugged in.", table))
    return HEAD + "".join(
        f"\n# {note}\n" + "".join(f"{'' if is_on else '# '}{line}\n" for line in ["[[source]]", *toml_lines(table)])
        for is_on, note, table in tables
    )
