"""A real daemon on a scratch store, fed by one simulated device for each sensor."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import dataclass
from itertools import cycle
from pathlib import Path
from tempfile import TemporaryDirectory
from threading import Event

import numpy as np

from gaitd.config.reader import parse_config
from gaitd.daemon.service import Daemon
from gaitd.formats import write_recording
from gaitd.recognition.enrolment import enrol, found_passages
from gaitd.recognition.gallery import load_gallery
from gaitd.sensors import SENSORS
from gaitd.signals import Array, Recording
from gaitd.simulate import scene
from gaitd.simulate.joints import terrain_scene
from gaitd.simulate.node import Measures, SimulatedNode
from gaitd.simulate.phone_apps import SimulatedPhyphox
from gaitd.simulate.stage import Stage
from gaitd.store import NewRecording, Store

_WALKED_ON = ("knee", "sonar", "phone", "mat")
_SOUND_COUNTS = Measures(scene.SONAR.quantity, scene.SONAR.channels, 1 / 32768)


@dataclass(frozen=True)
class Demo:
    daemon: Daemon
    stage: Stage
    seeds: dict[int, int]  # of the walkers who were enrolled at the start, by the ids of their recordings

    def call_walker(self, person: str, kind: str) -> AbstractContextManager[Event]:
        """For an enrolment. Any name that is not a member's, whatever they are called by now, is the stranger's."""
        own = (self.seeds.get(entry.id) for entry in self.daemon.store.entries() if entry.person == person)
        return self.stage.calling(next(filter(None, own), scene.STRANGER), kind)


@contextmanager
def running_demo(*, for_console: bool = False) -> Iterator[Demo]:
    """For the console, the sonar is a device and no file, so that it can be enrolled on; and it shares a zone."""
    rounds = {kind: scene.one_round(kind, np.random.default_rng(0)) for kind in _WALKED_ON}
    examples, rounds["joints"] = terrain_scene(np.random.default_rng(0))
    stage = Stage(rounds)

    def endless(kind: str) -> Iterator[Array]:
        return stage.play(kind) if kind in _WALKED_ON else cycle(block.samples for block in rounds[kind].blocks)

    with ExitStack() as stack:

        def node(kind: str, **options: Measures) -> dict[str, object]:
            device = SimulatedNode(endless(kind), rounds[kind].info.rate_hz, sensor=kind, device_id=kind, **options)
            return {"sensor": kind, "driver": "serial", "port": stack.enter_context(device).url}

        folder = Path(stack.enter_context(TemporaryDirectory(prefix="gaitd-demo-")))
        store = _trained_store(folder / "store", examples)
        if for_console:
            hall = node("sonar", measures=_SOUND_COUNTS)
        else:
            write_recording(folder / "hall.wav", rounds["sonar"].info, rounds["sonar"].blocks)
            hall = {"sensor": "sonar", "driver": "file", "path": "hall.wav", "loop": True}
        zone = {"zone": "entrance"} if for_console else {}
        phone = stack.enter_context(SimulatedPhyphox(endless("phone"), scene.PHONE.rate_hz))
        joints = rounds["joints"].info
        sources = [
            {"name": "leg", **node("knee")},
            {"name": "hall", **hall, **zone},
            {"name": "pocket", "sensor": "phone", "driver": "phyphox", "url": phone.url},
            {"name": "doormat", **node("mat", measures=scene.MAT_COUNTS), **zone},
            {"name": "lab", **node("joints", measures=Measures(joints.quantity, joints.channels, 0.01))},
        ]
        config = parse_config({"publish": {"endpoint": "tcp://127.0.0.1:*"}, "source": sources}, folder)
        seeds = {entry.id: scene.ENROLLED[entry.person] for entry in store.entries() if not entry.task}
        yield Demo(stack.enter_context(Daemon(config, store)), stage, seeds)


def _trained_store(folder: Path, terrain_examples: list[tuple[str, str, Recording]]) -> Store:
    store = Store(folder)
    for kind in _WALKED_ON:
        walks = [(name, walk) for name, seed in scene.ENROLLED.items() for walk in scene.enrolment(kind, seed)]
        outcomes = enrol(store, SENSORS[kind], [NewRecording(name, "simulated", walk) for name, walk in walks])
        load_gallery(store, SENSORS[kind], found=found_passages(outcomes))
    strides = [NewRecording(name, "simulated", walk, label) for name, label, walk in terrain_examples]
    enrol(store, SENSORS["joints"], strides, "terrain")
    return store
