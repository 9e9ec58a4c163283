"""What `gaitd doctor` makes of a tone, on synthetic sound."""

import numpy as np
import pytest
import soundfile

from gaitd.sensors.sonar import SONAR
from gaitd.setup.checkup_tone import examine_tone
from gaitd.signals import Quantity, StreamInfo

RATE_HZ = 48000
TIMES_S = np.arange(3 * RATE_HZ) / RATE_HZ
TONE = 0.05 * np.sin(2 * np.pi * 20000 * TIMES_S) * (TIMES_S > 0.5)  # it takes a moment to come back
HISS = np.random.default_rng(0).normal(0, 3e-4, len(TIMES_S))


def under(top_hz, sound):
    spectrum = np.fft.rfft(sound)
    return np.fft.irfft(spectrum * (np.fft.rfftfreq(len(sound), 1 / RATE_HZ) < top_hz))


def findings(*channels, rate_hz=RATE_HZ, tone_hz=20000):
    samples = np.round(np.clip(np.column_stack(channels), -1, 1) * 32767) / 32767
    info = StreamInfo(Quantity.SOUND, rate_hz, len(channels))
    return {finding.check: finding for finding in examine_tone(SONAR, info, samples, tone_hz)}


def test_a_tone_that_is_heard_on_either_channel_is_well():
    found = findings(HISS, TONE + HISS)
    assert [finding for finding in found.values() if finding.cure] == []
    assert (found["tone"].result, found["level"].result) == ("20000 Hz is heard", "-26 dBFS")


FAULTS = {
    "muted microphone": (0 * HISS, "tone", "silent", "unmute"),
    "muted speaker": (HISS, "tone", "20000 Hz is not heard", "unplug headphones, unmute the speaker"),
    "headset": (under(7800, HISS), "tone", "cuts off near 7500 Hz", "Bluetooth"),
    "low microphone": (under(16200, HISS), "tone", "cuts off near 16000 Hz", "another microphone"),
    "nearly enough": (under(19200, HISS), "tone", "cuts off near 19000 Hz", "`tone_hz = 18000`"),
    "echo canceller": (TONE * np.exp(-2 * TIMES_S) + HISS, "tone", "then faded", "echo cancellation"),
    "underruns": (TONE * (TIMES_S % 0.6 < 0.5) + HISS, "tone", "breaks", "unload"),
    "whistle": (TONE / 50 + 0.3 * np.sin(2 * np.pi * 4000 * TIMES_S) + HISS, "tone", "4000 Hz", "switch off"),
    "weak": (TONE / 100 + HISS, "level", "-66 dBFS", "raise the speaker's volume"),
    "clipped": (30 * TONE + HISS, "clipping", "% of samples", "lower the speaker's volume"),
    "nearly clipped": (18 * TONE + HISS, "clipping", "no room", "lower the speaker's volume"),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_is_named_with_its_cure(fault):
    sound, check, result, cure = FAULTS[fault]
    found = findings(sound)
    assert result in found[check].result
    assert cure in found[check].cure
    assert "PIC" not in str(found)


def test_a_real_phones_tone_is_heard_and_its_microphone_is_not_blamed(data):
    for path in sorted((data / "sonar-speaker/anyone").glob("away-*.wav")):
        sound, rate_hz = soundfile.read(path)
        assert findings(sound, rate_hz=rate_hz)["tone"].result.startswith("20000 Hz is heard")
        assert findings(sound, rate_hz=rate_hz, tone_hz=18000)["tone"].result == "18000 Hz is not heard"
