"""What a few seconds of a mat say about its sensors and wiring."""

import numpy as np

from gaitd.sensors.base import Finding
from gaitd.signals import Array, Quantity, StreamInfo

_NOISY_RATIO = 10.0  # to the median sensor
_CLIPPED_ROWS = 5
_MOST_NAMED = 6


def examine(info: StreamInfo, samples: Array) -> list[Finding]:
    rows, columns = info.grid or (1, info.channels)
    kind = "piezo" if info.quantity == Quantity.PRESSURE_CHANGE else "pressure"
    findings = [Finding("grid", f"{rows} × {columns} {kind} sensors")]
    still = np.ptp(samples, axis=0) == 0
    if still.all():
        cure = "step on the mat while this runs; if that changes nothing, check its cable and supply"
        return [*findings, Finding("sensors", "none changed", cure)]

    def check(name: str, faulty: Array, cure: str) -> Finding:
        cells = [f"r{at // columns}c{at % columns}" for at in np.flatnonzero(faulty)]
        more = f" and {len(cells) - _MOST_NAMED} more" if len(cells) > _MOST_NAMED else ""
        return Finding(name, ", ".join(cells[:_MOST_NAMED]) + more, cure) if cells else Finding(name, "none")

    changes = np.abs(np.diff(samples, axis=0))
    # The lower quartile is the jitter of a sensor at rest, even if someone walks over it now and then.
    jitter = np.quantile(changes, 0.25, axis=0)
    usual = max(float(np.median(jitter)), float(changes[changes > 0].min()))
    level = np.median(samples, axis=0)
    # Many mats report exactly one value until they are loaded, so only a still sensor that stands out is dead.
    dead = still & ((still.mean() < 0.25) | (level != np.median(level)))
    top = samples.max()
    clipped = ~still & ((samples == top).sum(axis=0) >= _CLIPPED_ROWS) & (top - level > 50 * usual)
    return [
        *findings,
        check("dead sensors", dead, "check their wires; a whole row or column points to its connector"),
        check("noisy sensors", jitter > _NOISY_RATIO * usual, "check their ground and shielding, or a loose wire"),
        check("clipped sensors", clipped, "lower the amplifier's gain"),
    ]
