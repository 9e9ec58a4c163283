"""Keeps the names of earlier releases importable. Nothing in gaitd uses them."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import ModuleType

# Where each module's contents are now, in one place or several. Some still exist, as a package or with new names.
MODULES = {
    "boards.knee_wifi": "network",
    "cli.console": "cli.console",
    "cli.live": "cli.live_enrolment",
    "cli.wifi": "cli.pairing",
    "console.board": "console.recent_events",
    "console.desk": "console.people_editor",
    "console.door": "console.listener",
    "console.history": "console.history",
    "console.inputs": "console.requests http_server",
    "console.peers": "console.access",
    "console.roster": "console.people",
    "console.routes": "console.server",
    "console.scopes": "console.plots",
    "console.server": "http_server",
    "console.site": "console.state",
    "daemon.backlog": "daemon.walk_queue",
    "daemon.checkup": "setup.checkup",
    "daemon.checkup_tone": "setup.checkup_tone",
    "daemon.config": "config.reader",
    "daemon.config_edit": "setup.wifi_source setup.config_file",
    "daemon.demo": "setup.demo",
    "daemon.health_mat": "daemon.mat_health",
    "daemon.mqtt": "outputs.mqtt",
    "daemon.mqtt.correction_request": "outputs.mqtt.correction_request",
    "daemon.mqtt.corrector": "outputs.mqtt.corrector",
    "daemon.mqtt.credentials": "outputs.mqtt.credentials",
    "daemon.mqtt.entities": "outputs.mqtt.entities",
    "daemon.mqtt.link": "outputs.mqtt.link",
    "daemon.mqtt.outbox": "outputs.mqtt.outbox",
    "daemon.mqtt.output": "outputs.mqtt.output",
    "daemon.mqtt.settings": "config.mqtt",
    "daemon.mqtt.topics": "outputs.mqtt.topics",
    "daemon.mqtt.walk_times": "outputs.mqtt.walk_times",
    "daemon.ownership": "private_files",
    "daemon.publisher": "outputs.zeromq",
    "daemon.starter": "setup.starter",
    "drivers.allowance": "drivers.token_bucket",
    "drivers.audio": "drivers.audio.driver",
    "drivers.audio_child": "drivers.audio.child",
    "drivers.audio_devices": "drivers.audio.devices",
    "drivers.audio_process": "drivers.audio.process",
    "drivers.audio_settings": "drivers.audio.settings",
    "drivers.file": "drivers.file.driver",
    "drivers.nidaq": "drivers.nidaq.driver",
    "drivers.nidaq_card": "drivers.nidaq.card",
    "drivers.nidaq_errors": "drivers.nidaq.errors",
    "drivers.nidaq_remote": "drivers.nidaq.remote",
    "drivers.phyphox": "drivers.phyphox.driver",
    "drivers.phyphox_http": "drivers.phyphox.request",
    "drivers.ports": "drivers.serial.ports",
    "drivers.sensor_logger": "drivers.sensor_logger.driver",
    "drivers.sensor_logger_server": "drivers.sensor_logger.server http_server",
    "drivers.sensor_logger_session": "drivers.sensor_logger.session",
    "drivers.serial": "drivers.serial.driver",
    "drivers.wifi": "drivers.wifi.driver",
    "drivers.wifi_call": "drivers.wifi.call",
    "drivers.wifi_server": "drivers.wifi.server",
    "evaluation.trials": "evaluation.trials",
    "formats.acceleration": "formats.acceleration.table",
    "formats.angle_tables": "formats.angles.table",
    "formats.angles": "formats.angles.recording",
    "formats.axes": "formats.acceleration.axes",
    "formats.c3d": "formats.angles.c3d",
    "formats.c3d_loader": "formats.angles.c3d_loader",
    "formats.choice": "formats.table.choice",
    "formats.exports": "formats.acceleration.exports",
    "formats.gravity": "formats.acceleration.gravity",
    "formats.legs": "formats.angles.legs",
    "formats.makers": "formats.table.makers",
    "formats.mat": "formats.mat.recording",
    "formats.mat_frames": "formats.mat.frames",
    "formats.mat_npz": "formats.mat.npz",
    "formats.mat_records": "formats.mat.records",
    "formats.nexus": "formats.angles.nexus",
    "formats.numbers": "formats.table.numbers",
    "formats.packed": "formats.table.packed",
    "formats.sensor_logger": "formats.acceleration.sensor_logger",
    "formats.series": "formats.table.series",
    "formats.series_writer": "formats.table.writer",
    "formats.sheet_loader": "formats.table.sheet_loader",
    "formats.sound": "formats.sound.recording",
    "formats.table": "formats.table.reader",
    "formats.text": "formats.table.text",
    "formats.times": "formats.table.times",
    "recognition.collect": "recognition.live_enrolment",
    "recognition.decisions": "recognition.decisions",
    "recognition.samples": "recognition.sample_buffer",
    "recognition.timeline": "recognition.diarisation",
    "recognition.walks": "recognition.walks",
    "scoring.embedding": "scoring.embedding",
    "scoring.household": "scoring.home",
}
# What a name is now; or several, where two modules had it.
NAMES = {
    "Allowance": "TokenBucket",
    "Backlog": "WalkQueue",
    "Block": "FeatureBlock",
    "Board": "RecentEvents",
    "Desk": "PeopleEditor",
    "Door": "Listener",
    "GLANCE_EVERY_S": "RECENT_EVERY_S",
    "GLANCE_S": "RECENT_S",
    "Glance": "RecentMotion",
    "History": "HistoryPages",
    "Household": "Home",
    "Line": "Mailbox",
    "MOST_SCOPES": "MOST_PLOTS",
    "REQUEST_S": "BODY_WAIT_S",
    "Roster": "People EnrolledSet",
    "Scope": "Plot",
    "Scopes": "Plots",
    "Site": "ConsoleState",
    "Tally": "PooledEvidence",
    "WalkEvent": "TrackerEvent",
    "door_if_asked": "listener_if_asked",
    "open_door": "open_listener",
    "read_body": "read_json",
}


def find_spec(name: str) -> ModuleSpec | None:
    """For `sys.meta_path`. It gives each of those modules a `__getattr__` that looks in the new place."""
    if name.removeprefix("gaitd.") not in MODULES:
        return None
    spec = PathFinder.find_spec(name, sys.modules[name.rpartition(".")[0]].__path__)
    if spec and spec.origin:
        spec.loader = _Loader(name, spec.origin)
        return spec
    return ModuleSpec(name, _Loader(name, ""), is_package=True)


class _Loader(SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        if self.path:
            super().exec_module(module)
        vars(module)["__getattr__"] = self._look_up

    def _look_up(self, name: str) -> object:
        # Importing a package's own module asks for it as an attribute first, and must not bring in its neighbours.
        is_module = PathFinder.find_spec(name, vars(sys.modules[self.name]).get("__path__", []))
        if not (name.startswith("__") or is_module):
            for place in MODULES[self.name.removeprefix("gaitd.")].split():
                contents = vars(import_module(f"gaitd.{place}"))
                for candidate in (name, *NAMES.get(name, "").split()):
                    if candidate in contents:
                        return contents[candidate]
        raise AttributeError(f"module {self.name!r} has no attribute {name!r}")
