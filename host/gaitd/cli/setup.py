"""Commands for setting up: devices, init and service."""

from typing import Annotated

import typer

from gaitd.cli import options
from gaitd.cli.output import complain, print_json, print_table
from gaitd.errors import GaitdError
from gaitd.packaged import packaged_folder

_SERVICE_FILES = {"unit": "gaitd.service", "user": "gaitd.sysusers", "udev": "70-gaitd.rules"}


def devices(
    json: options.Json = False,
    outputs: Annotated[bool, typer.Option("--outputs", help="List the sound outputs instead, for a tone.")] = False,
) -> None:
    """List the ports, sound cards and DAQ cards that are plugged in."""
    from gaitd.drivers.audio.driver import sound_devices
    from gaitd.setup.devices import discover
    from gaitd.setup.starter import toml_lines

    found = [("audio", device) for device in sound_devices("output")] if outputs else discover(complain)
    if json:
        for driver, device in found:
            print_json({"driver": driver, "description": device.description, "settings": device.settings})
    elif found:
        rows = [(driver, device.description, "\n".join(toml_lines(device.settings))) for driver, device in found]
        print_table(("Driver", "Device", "In gaitd.toml"), rows)
    else:
        print("No device was found. Plug one in, or try `gaitd demo`.")


def init(
    config: options.ConfigFile = None,
    sonar: Annotated[
        str | None, typer.Option(metavar="DEVICE", help="The sonar's sound input, by name or part of it.")
    ] = None,
    tone: Annotated[
        int | None,
        typer.Option(
            metavar="HZ",
            help="Make a sonar of a speaker and a microphone, with a tone of 17000 to 22000 Hz; try 20000. "
            "Children and pets may hear it.",
        ),
    ] = None,
    speaker: Annotated[
        str | None, typer.Option(metavar="DEVICE", help="The tone's sound output, by name or part of it.")
    ] = None,
) -> None:
    """Write a first configuration from what is plugged in.

    Sound inputs are left commented out, since one may be a microphone, unless --sonar names one or --tone asks for
    the default one. No tone is configured without --tone.
    """
    from gaitd.config.reader import config_path
    from gaitd.drivers.audio.driver import speaker_sonar
    from gaitd.setup.devices import discover
    from gaitd.setup.starter import starter_config, with_sonar, with_tone

    if tone is not None:
        own_sonar = speaker_sonar(tone, sonar, speaker)
        found = with_tone(discover(complain), own_sonar)
    elif speaker is not None:
        raise GaitdError("--speaker is for a tone, and none was asked for; add --tone 20000, or leave --speaker out")
    else:
        found = discover(complain) if sonar is None else with_sonar(discover(complain), sonar)
    path, text = config_path(config), starter_config(found)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("x", encoding="utf-8") as file:
            file.write(text)
    except FileExistsError as error:
        raise GaitdError(f"{path} is already there; edit it, or name a new file with --config") from error
    except OSError as error:
        raise GaitdError(f"cannot write {path}: {error.strerror}; name another file with --config") from error
    if not (has_source := any(device.likely_sensor for _, device in found)):
        print("No knee node was found and no --sonar was named, so every source in the file is commented out.")
        if any(driver == "audio" for driver, _ in found):
            print(f"To try a speaker and a microphone as a sonar, delete {path} and run `gaitd init --tone 20000`.")
    if tone is not None:
        print(
            f"`gaitd run`, `doctor`, `record` and live enrolment will play a tone of {tone} Hz, which children and "
            "pets may hear. Take headphones off, set a low volume, and check it with `gaitd doctor`."
        )
    if has_source:
        print(f"Wrote {path}. Check its sources; then `gaitd enroll NAME --source S` and `gaitd run`.")
    else:
        print(f"Wrote {path}. Run `gaitd run --console`, and add a phone or another source on its page.")


def service(
    part: Annotated[
        str,
        typer.Argument(
            metavar="PART",
            autocompletion=lambda: list(_SERVICE_FILES),
            help="unit, for /etc/systemd/system/gaitd.service; user, for /etc/sysusers.d/gaitd.conf; "
            "or udev, for /etc/udev/rules.d/70-gaitd.rules.",
        ),
    ],
) -> None:
    """Print a file for running under systemd."""
    if part not in _SERVICE_FILES:
        raise GaitdError(f"there is no part {part!r}; choose from: {', '.join(_SERVICE_FILES)}")
    print((packaged_folder("packaging") / _SERVICE_FILES[part]).read_text(encoding="utf-8"), end="")
