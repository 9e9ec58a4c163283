"""What a few seconds from a phone say about the app's settings."""

import numpy as np

from gaitd.sensors.base import Finding
from gaitd.sensors.knee.checkup import detail
from gaitd.signals import STANDARD_GRAVITY_MPS2, Array, StreamInfo

_GRAVITY_G = (0.7, 1.4)  # wide enough for a phone that is on the move


def examine(info: StreamInfo, samples: Array) -> list[Finding]:
    gravity_g = np.median(np.linalg.norm(samples, axis=1)) / STANDARD_GRAVITY_MPS2
    with_gravity = "send acceleration with gravity, in m/s²: in phyphox, open 'Acceleration with g'"
    findings = [
        Finding("gravity", f"{gravity_g:.2f} g", None if _GRAVITY_G[0] < gravity_g < _GRAVITY_G[1] else with_gravity),
        detail(info, "set the app to sample at 100 Hz, and turn off battery saving"),
    ]
    if not np.ptp(samples, axis=0).any() and not info.resolution:
        findings.append(Finding("axes", "every sample is the same", "restart the recording in the app"))
    return findings
