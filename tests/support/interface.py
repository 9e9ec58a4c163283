"""The public interface as it is now. Run as a program, it adds that to tests/released.json, and takes nothing out."""

import inspect
import json
import pkgutil
from contextlib import suppress
from dataclasses import fields, is_dataclass
from importlib import import_module
from pathlib import Path

import typer.main

import gaitd
from gaitd.cli.main import app
from gaitd.config import reader as config
from gaitd.config.mqtt import MqttSettings
from gaitd.drivers import DRIVERS
from gaitd.events import EVENT_TYPES
from gaitd.sensors import SENSORS

RELEASED = Path(__file__).parent.parent / "released.json"
# All that the manual has ever mentioned, at the place where it was then.
PYTHON_NAMES = {
    "gaitd": "Decision Enrolled GaitdError Label Recogniser Signal Walk read",
    "gaitd.client": "Subscriber",
    "gaitd.daemon.publisher": "Publisher",
    "gaitd.drivers.base": "Driver Settings",
    "gaitd.dsp.wavelets": "cwt",
    "gaitd.evaluation.refit": "held_out_folds held_out_trials read_sets",
    "gaitd.evaluation.results": "Chart Table",
    "gaitd.evaluation.studies": "Study",
    "gaitd.evaluation.trials": "Answer",
    "gaitd.events": "Correction Heartbeat Identity Label Presence Status",
    "gaitd.learn.hyperspheres": "specificity_table",
    "gaitd.learn.odds": "Odds",
    "gaitd.sensors.background": "BackgroundMethod",
    "gaitd.sensors.base": "Method Sensor",
    "gaitd.sensors.knee.paper": "SphereMethod draw_vectors regions_of",
    "gaitd.sensors.mat.paper": "ForestMethod",
    "gaitd.sensors.phone.paper": "VoteMethod",
    "gaitd.sensors.scored": "Extractor ScoredMethod",
    "gaitd.sensors.sonar.doppler": "speed_spectrogram",
    "gaitd.sensors.sonar.paper": "PaperMethod",
    "gaitd.signals": "Block Quantity StreamInfo",
    "gaitd.simulate.knee": "KneeGait knee_still knee_walk",
    "gaitd.simulate.mat": "MatGait as_piezo mat_crossing mat_step",
    "gaitd.simulate.node": "Measures SimulatedNode frames",
    "gaitd.simulate.phone": "PhoneGait phone_still phone_walk",
    "gaitd.simulate.phone_apps": "SimulatedPhyphox SimulatedSensorLogger",
    "gaitd.simulate.room": "Room",
    "gaitd.simulate.skeletons": "captured imagined",
    "gaitd.simulate.sonar": "SonarGait sonar_still sonar_walk",
    "gaitd.sklearn": "GaitClassifier",
    "gaitframe": "Hello Samples",
}


def commands(command=None, words="gaitd"):
    command = command or typer.main.get_command(app)
    flags = [flag for each in command.params for flag in (*each.opts, *each.secondary_opts) if flag.startswith("-")]
    found = {words: flags}
    for name, each in getattr(command, "commands", {}).items():
        found |= commands(each, f"{words} {name}")
    return found


def events():
    return {name: list(event.model_fields) for name, event in EVENT_TYPES.items()}


def configuration():
    tables = {"publish": config.Publish, "recognition": config.Recognition, "history": config.HistorySettings}
    tables |= {"mqtt": MqttSettings, "source": config._SourceKeys}
    tables |= {f"driver {name}": DRIVERS[name].settings_type for name in DRIVERS}
    return {name: list(table.model_fields) for name, table in tables.items()}


def methods():
    tasks = {f"{kind} {task}": list(each) for kind in SENSORS for task, each in SENSORS[kind].tasks.items()}
    return {kind: list(SENSORS[kind].methods) for kind in SENSORS} | tasks


def python():
    found = {}
    for module, names in PYTHON_NAMES.items():
        for name in names.split():
            thing = getattr(import_module(module), name)
            found[f"{module}.{name}"] = _arguments(thing) + (_members(thing) if inspect.isclass(thing) else [])
    return found


def _arguments(function, prefix=""):
    """Each by its name; and by its position too, if it may be given that way."""
    with suppress(ValueError, TypeError):
        every = enumerate(inspect.signature(function).parameters.values())
        return [f"{prefix}({f'{at}:' * (each.kind == each.POSITIONAL_OR_KEYWORD)}{each.name})" for at, each in every]
    return []


def _members(cls):
    own = {name for base in cls.__mro__ if base.__module__.startswith("gait") for name in vars(base)}
    own |= {field.name for field in fields(cls)} if is_dataclass(cls) else set()
    public = sorted(name for name in own if not name.startswith(("_", "model_")) and not name.endswith("_request"))
    return [each for name in public for each in (name, *_arguments(getattr(cls, name, None), name))]


def modules():
    packages = {}
    for module in pkgutil.walk_packages(gaitd.__path__, "gaitd."):
        package, _, name = module.name.rpartition(".")
        packages.setdefault(package, []).append(name)
    return packages


PARTS = {part.__name__: part for part in (commands, events, configuration, methods, python, modules)}


def main():
    released, parts = json.loads(RELEASED.read_text()), []
    for title, part in PARTS.items():
        kept = released.get(title, {})
        for name, items in part().items():
            kept[name] = list(dict.fromkeys([*kept.get(name, []), *items]))
        lines = ",\n".join(f"    {json.dumps(name)}: {json.dumps(items)}" for name, items in sorted(kept.items()))
        parts.append(f'  "{title}": {{\n{lines}\n  }}')
    RELEASED.write_text("{\n" + ",\n".join(parts) + "\n}\n")


if __name__ == "__main__":
    main()
