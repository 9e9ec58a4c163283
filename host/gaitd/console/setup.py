"""The set-up page's view of the configuration, with `doctor`'s findings and the pairing of phones."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from typing import Any

from gaitd.certificate import ensure_certificate
from gaitd.config.mqtt import MqttSettings
from gaitd.daemon.service import Daemon
from gaitd.daemon.source import Source
from gaitd.daemon.tap import Tap, drain
from gaitd.drivers import DRIVERS
from gaitd.drivers.browser.driver import BrowserSettings
from gaitd.errors import GaitdError
from gaitd.network import own_addresses
from gaitd.pairing import INVITATION_S
from gaitd.sensors import SENSORS
from gaitd.sensors.base import Finding
from gaitd.setup import forms
from gaitd.setup.checkup import check_tap
from gaitd.setup.devices import discover
from gaitd.setup.editor import LOOPBACK


class Setup:
    def __init__(self, daemon: Daemon) -> None:
        self._daemon = daemon
        self._findings: dict[Source, list[Finding] | None] = {}  # None while it is being checked
        self._lock = threading.Lock()
        self._closing = threading.Event()

    def close(self) -> None:
        self._closing.set()

    def choices(self) -> dict[str, Any]:
        """What can be added. It looks for devices, which takes a moment."""
        complaints: list[str] = []
        used = [source.device for source in self._daemon.config.sources]
        devices = [
            {"driver": driver, **asdict(device), "is_used": any(_selects(device.settings, each) for each in used)}
            for driver, device in discover(complaints.append)
            if device.is_source
        ]
        drivers = [
            {"name": name, "can_add": forms.can_add(name), "fields": forms.describe(DRIVERS[name].settings_type)}
            for name in DRIVERS
        ]
        return {"devices": devices, "complaints": complaints, "drivers": drivers, "sensors": list(SENSORS)} | {
            "broker_fields": forms.describe(MqttSettings)
        }

    def state(self) -> dict[str, Any]:
        mqtt = self._daemon.config.mqtt
        return {
            "path": str(self._daemon.config.path),
            "addresses": [*own_addresses(), LOOPBACK],
            "sources": [self._about(source) for source in self._daemon.sources.values()],
            "broker": mqtt and {"keys": forms.shown(mqtt), **(self._daemon.mqtt_state() or {})},
        }

    def _about(self, source: Source) -> dict[str, Any]:
        config, findings = source.config, self._findings.get(source, [])
        pairing = config.pairing
        return {
            "name": config.name,
            "sensor": config.sensor.kind,
            "driver": config.driver,
            "zone": config.zone,
            "keys": forms.shown(config.settings),
            "state": source.status.state,
            "detail": source.status.detail,
            "is_paired": bool(pairing and pairing.exists()),
            "is_invited": bool(pairing and pairing.is_invited()),
            "findings": None if findings is None else [asdict(finding) for finding in findings],
        }

    def check(self, name: str) -> None:
        """Returns at once; the findings appear in `state`."""
        source = self._daemon.source(name)
        with self._lock:
            if self._findings.get(source, []) is not None:
                running = set(self._daemon.sources.values())
                self._findings = {each: found for each, found in self._findings.items() if each in running}
                self._findings[source] = None
                threading.Thread(target=self._examine, args=(source,), name="console check", daemon=True).start()

    def _examine(self, source: Source) -> None:
        findings = [Finding("device", "not checked", "the check failed; see the daemon's log")]
        try:
            findings = check_tap(_tap(source), self._daemon.store, self._closing)
        finally:
            with self._lock:
                self._findings[source] = findings

    def invite(self, name: str) -> dict[str, Any]:
        import segno

        settings = self._daemon.config.source(name).settings
        if not isinstance(settings, BrowserSettings):
            raise GaitdError(f"the source {name!r} is no phone's browser, so there is no link to give")
        link = settings.invite()
        return {
            "link": link,
            "lasts_s": INVITATION_S,
            "modules": ["".join(map(str, row)) for row in segno.make_qr(link, error="m").matrix_iter()],
            "fingerprint": ensure_certificate(settings.keys).fingerprint,
        }

    def unpair(self, name: str) -> None:
        if not (pairing := self._daemon.config.source(name).pairing):
            raise GaitdError(f"the source {name!r} has no pairing")
        pairing.revoke()


@contextmanager
def _tap(source: Source) -> Iterator[Tap]:
    config, capture = source.config, source.capture
    with capture.tap() as inbox:
        yield Tap(config.sensor, drain(inbox), config.tone_hz, restart_notice=capture.restart_notice)


def _selects(settings: dict[str, str | int], device: dict[str, str]) -> bool:
    return all(device.get(key) == str(value) for key, value in settings.items())
