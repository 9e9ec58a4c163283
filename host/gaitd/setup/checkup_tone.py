"""What `gaitd doctor` says of a sonar that plays its own tone: whether the microphone hears it, and if not, why."""

from dataclasses import replace

import numpy as np

from gaitd.drivers.audio.settings import TONES_HZ
from gaitd.sensors.base import Finding, Sensor
from gaitd.signals import Array, StreamInfo

_FRAME_S = 0.05
_TONE_WIDTH_HZ = 45.0  # to either side: the window's main lobe
_AROUND_HZ = 900.0
_HEARD_DB = 15.0  # over the noise around it
_FEWEST_FRAMES = 4
_FADED_DB = 12.0
_MOST_BREAKS = 1  # which any computer may have
_WEAKEST_DBFS, _LOUDEST_DBFS = -60.0, -3.0
_CLIPPED, _MOST_CLIPPED = 0.999, 0.001
_BAND_HZ = 500.0
_CLIFF_DB, _CLIFF_BANDS = 20.0, 3  # a filter's edge; a room's noise falls far more gently
_EMPTY_DBFS = -110.0  # in one bin: less than any live microphone's own hiss
_SPEECH_HZ = (3000.0, 12_500.0)  # where inputs made for calls end

_EFFECTS = "turn off echo cancellation, noise suppression and voice isolation for this input"
_UNHEARD = (
    "unplug headphones, unmute the speaker and turn it up a little, and check `output_device` and `output_channel`; "
    f"use no Bluetooth device; {_EFFECTS}; or try a lower `tone_hz`, as many speakers and microphones end near 20 kHz"
)
_LOUDER = (
    "raise the speaker's volume, `tone_dbfs` or the input's gain a little, try a lower `tone_hz`, "
    "or set `rate_hz` to the sound server's own rate"
)
_QUIETER = "lower the speaker's volume, `tone_dbfs` or the input's gain"


def examine_tone(sensor: Sensor, info: StreamInfo, samples: Array, tone_hz: int) -> list[Finding]:
    """Needs a second of samples or more."""
    if not samples.any():
        cure = f"unmute it, allow microphone access, check `device` and `channel`, and {_EFFECTS}"
        return [Finding("tone", "the input is silent", cure)]
    rows = round(_FRAME_S * info.rate_hz)
    hertz = np.fft.rfftfreq(rows, 1 / info.rate_hz)
    off_hz = np.abs(hertz - tone_hz)
    spectra = [_spectra_dbfs(channel, rows) for channel in samples.T]
    channel = int(np.argmax([each[:, off_hz <= _TONE_WIDTH_HZ].max(axis=1).mean() for each in spectra]))
    tone_dbfs = spectra[channel][:, off_hz <= _TONE_WIDTH_HZ].max(axis=1)
    is_heard = tone_dbfs > np.median(spectra[channel][:, off_hz <= _AROUND_HZ], axis=1) + _HEARD_DB
    clipped = float(np.mean(np.abs(samples[:, channel]) >= _CLIPPED))
    if is_heard.sum() < _FEWEST_FRAMES:
        return [_why_unheard(hertz, np.median(spectra[channel], axis=0), tone_hz), _clipping(clipped, None)]

    best_dbfs = float(np.sort(tone_dbfs[is_heard])[-_FEWEST_FRAMES])
    is_there = (is_heard & (tone_dbfs > best_dbfs - _FADED_DB))[is_heard.argmax() :]
    last_second = is_there[-round(1 / _FRAME_S) :]
    if best_dbfs >= _WEAKEST_DBFS and last_second.mean() < 0.5:
        return [Finding("tone", "it was heard, then faded", _EFFECTS), _clipping(clipped, best_dbfs)]

    level_dbfs = float(np.median(tone_dbfs[is_heard]))
    is_weak = level_dbfs < _WEAKEST_DBFS
    tone = Finding("tone", f"{tone_hz} Hz is heard")
    if rival_hz := _rival_hz(sensor, info, samples, tone_hz):
        cure = f"switch off what makes that one, such as another sonar, or {_LOUDER}"
        tone = Finding("tone", f"{tone_hz} Hz is heard, but the sonar follows a louder one of {rival_hz:.0f} Hz", cure)
    elif not is_weak and (breaks := np.count_nonzero(is_there[:-1] & ~is_there[1:])) > _MOST_BREAKS:
        cure = f"each break is a click; unload this computer, use no Bluetooth speaker, and {_EFFECTS}"
        tone = Finding("tone", f"{tone_hz} Hz is heard, with {breaks} breaks", cure)
    # The sensor knows how much noise it bears, but its cure is for a board.
    quieten = f"keep still, stop any fan or music, and {_LOUDER}"
    noise = [
        replace(each, cure=each.cure and quieten) for each in sensor.examine(info, samples) if each.check == "noise"
    ]
    level = Finding("level", f"{level_dbfs:.0f} dBFS", _LOUDER if is_weak else None)
    return [tone, level, *noise, _clipping(clipped, level_dbfs)]


def _spectra_dbfs(channel: Array, rows: int) -> Array:
    """As (frame, bin). A full-scale sine has 0."""
    window = np.hanning(rows + 1)[:-1]
    frames = channel[: len(channel) // rows * rows].reshape(-1, rows)
    return 20 * np.log10(np.abs(np.fft.rfft(frames * window * 2 / window.sum())) + 1e-10)


def _clipping(share: float, level_dbfs: float | None) -> Finding:
    """A sound server that resamples rounds the clipped peaks off, so a tone near full scale counts too."""
    if share <= _MOST_CLIPPED and level_dbfs is not None and level_dbfs > _LOUDEST_DBFS:
        return Finding("clipping", "the tone leaves no room for echoes", _QUIETER)
    return Finding("clipping", f"{share:.1%} of samples", _QUIETER if share > _MOST_CLIPPED else None)


def _why_unheard(hertz: Array, noise_dbfs: Array, tone_hz: int) -> Finding:
    """An input that cuts off under the tone shows it in its own noise."""
    edges_hz = np.arange(_SPEECH_HZ[0], tone_hz + 1, _BAND_HZ)
    bands_dbfs = np.array([np.median(noise_dbfs[np.abs(hertz - edge_hz) <= _BAND_HZ / 2]) for edge_hz in edges_hz])
    is_live = bands_dbfs > bands_dbfs[-1] + _CLIFF_DB / 2
    last = len(is_live) - 1 - int(is_live[::-1].argmax())
    is_steep = is_live.any() and bands_dbfs[max(0, last - _CLIFF_BANDS + 1)] > bands_dbfs[-1] + _CLIFF_DB
    if not is_steep or bands_dbfs[-1] > _EMPTY_DBFS:
        return Finding("tone", f"{tone_hz} Hz is not heard", _UNHEARD)
    top_hz = float(edges_hz[last])
    if top_hz <= _SPEECH_HZ[1]:
        cure = f"it is set up for calls: use a built-in or wired microphone, not a Bluetooth one, and {_EFFECTS}"
    elif (lower_hz := top_hz - 2 * _BAND_HZ) >= TONES_HZ[0]:
        cure = f"set `tone_hz = {lower_hz:.0f}`, which more people can hear, or use another microphone"
    else:
        cure = f"use another microphone, or {_EFFECTS}"
    return Finding("tone", f"{tone_hz} Hz is not heard: the microphone cuts off near {top_hz:.0f} Hz", cure)


def _rival_hz(sensor: Sensor, info: StreamInfo, samples: Array, tone_hz: int) -> float | None:
    frontend = sensor.frontend(info)
    frontend.push(samples)
    followed_hz = frontend.readings().get("carrier_hz", tone_hz)
    return followed_hz if abs(followed_hz - tone_hz) > _TONE_WIDTH_HZ else None
