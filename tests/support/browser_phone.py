"""A second Chromium that stands for a phone, and moves by its own sensor emulation."""

import shutil
import time
from contextlib import closing, contextmanager

import numpy as np

from tests.support.commands import PATIENCE_S

PHONE_SCREEN = {"viewport": {"width": 360, "height": 740}, "has_touch": True, "is_mobile": True}
_SENSORS = ("accelerometer", "linear-acceleration", "gyroscope")  # `devicemotion` waits for all three
# Counts what a person would hear and feel, and lets it happen.
_NOTICING = """
window.noticed = { notes: 0, vibrations: 0, wakeLocks: 0 };
if (isSecureContext) for (const [owner, method, key] of [
  [AudioScheduledSourceNode, "start", "notes"],
  [Navigator, "vibrate", "vibrations"],
  [WakeLock, "request", "wakeLocks"],
]) {
  const real = owner.prototype[method];
  owner.prototype[method] = function (...given) { noticed[key]++; return real.apply(this, given); };
}"""


class Phone:
    def __init__(self, context):
        self.page, self.errors = context.new_page(), []
        self.page.set_default_timeout(1000 * PATIENCE_S)
        self.page.on("pageerror", lambda error: self.errors.append(f"{error} {error.stack}"))
        self.page.add_init_script(_NOTICING)
        self._devtools = context.new_cdp_session(self.page)
        for sensor in _SENSORS:
            self._devtools.send("Emulation.setSensorOverrideEnabled", {"enabled": True, "type": sensor})
            self.hold([0, 0, 9.8] if sensor == "accelerometer" else [0, 0, 0], sensor)

    def hold(self, row, sensor="accelerometer"):
        reading = {"xyz": dict(zip("xyz", map(float, row), strict=True))}
        self._devtools.send("Emulation.setSensorOverrideReadings", {"type": sensor, "reading": reading})

    def walk(self, path, until=lambda: False):
        """Plays a recording by the clock, so that a busy computer skips samples and does not slow the walk."""
        table = np.loadtxt(path, delimiter=",", skiprows=1)
        began_s = asked_s = time.monotonic()
        while (at_s := time.monotonic() - began_s) < table[-1, 0]:
            self.hold([np.interp(at_s, table[:, 0], column) for column in table[:, 1:].T])
            time.sleep(0.008)
            if time.monotonic() > asked_s + 1:
                asked_s = time.monotonic()
                if until():
                    break
        self.hold(table[:, 1:].mean(axis=0))

    def noticed(self):
        return self.page.evaluate("noticed")


@contextmanager
def phone_in(browser, **options):
    """Its owner has gone past the warning about the certificate."""
    with closing(browser.new_context(ignore_https_errors=True, **PHONE_SCREEN, **options)) as context:
        phone = Phone(context)
        yield phone
        assert phone.errors == [], phone.errors


@contextmanager
def second_browser(first):
    with closing(first.browser_type.launch(executable_path=shutil.which("chromium"))) as browser:
        yield browser
