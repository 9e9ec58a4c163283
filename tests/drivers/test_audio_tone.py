"""The tone's samples and settings, with no sound card."""

import tomllib
from threading import Event
from unittest.mock import Mock

import numpy as np
import pytest
from typer.testing import CliRunner

from gaitd.cli.main import app
from gaitd.config.reader import load_config, parse_config
from gaitd.drivers.audio.child import FADE_S, Tone, ToneRequest
from gaitd.drivers.audio.devices import Card
from gaitd.drivers.audio.driver import AudioDriver
from gaitd.drivers.audio.settings import AudioSettings
from gaitd.errors import GaitdError
from gaitd.signals import Quantity

CARDS = [
    Card(0, "Built-in (hw:0,0)", "Core Audio", 2, 44100, True),
    Card(0, "Built-in (hw:0,0)", "ALSA", 2, 44100, True, "output"),
    Card(1, "Headset", "ALSA", 1, 16000, False),
    Card(2, "Desk", "ALSA", 2, 48000, False),
    Card(3, "Soundbar", "ALSA", 2, 48000, False, "output"),
]


def played(tone, blocks, frames=1764):
    sound = [bytearray(4 * frames) for _ in range(blocks)]
    for data in sound:
        tone.fill(data, frames, None, None)
    return np.frombuffer(b"".join(sound), np.float32)


@pytest.mark.parametrize("tone_hz", [17001, 20000, 21000])
def test_the_tone_is_one_sine_that_rises_and_falls_with_nothing_audible(tone_hz):
    tone = Tone(ToneRequest(0, 1, 0, 44100, tone_hz, 0.1))
    assert not played(tone, 5).any()  # until the input has given samples
    tone.keep_alive()
    sound = played(tone, 60)
    steady = slice(round(FADE_S * 44100), 2 * 44100)
    sine = 0.1 * np.sin(2 * np.pi * tone_hz / 44100 * (5 * 1764 + np.arange(len(sound))))
    np.testing.assert_allclose(sound[steady], sine[steady], atol=1e-6)
    assert not sound[-4410:].any()
    spectrum = np.abs(np.fft.rfft(sound.astype(float)))
    assert spectrum[np.fft.rfftfreq(len(sound), 1 / 44100) < 16000].max() < 1e-6 * spectrum.max()


def test_a_speaker_that_takes_no_samples_is_noticed():
    tone = Tone(ToneRequest(0, 1, 0, 44100, 20000, 0.1))
    for _ in range(100):
        assert tone.keep_alive()
        played(tone, 1)
    assert not all(tone.keep_alive() for _ in range(100))


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"tone_hz": 2000}, "`tone_hz` cannot be 2000.*17000 to 22000"),
        ({"tone_hz": 20000, "tone_dbfs": 0}, "`tone_dbfs` cannot be 0.*-60 to -6"),
        ({"output_device": "Desk"}, "`output_device` is for a tone.*set `tone_hz`"),
        ({"tone_hz": 22000, "rate_hz": 44100}, "cannot carry.*`rate_hz = 48000`, or `tone_hz = 21000` or less"),
        ({"tone_hz": 17000, "rate_hz": 16000}, "cannot carry.*`rate_hz = 48000`$"),
    ],
)
def test_a_mistake_is_refused_before_anything_plays(tmp_path, keys, words):
    with pytest.raises(GaitdError, match=words):
        parse_config({"source": [{"name": "hall", "sensor": "sonar", "driver": "audio", **keys}]}, tmp_path)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"tone_hz": 22000}, "input 'Built-in.*runs at 44100 Hz, which cannot carry.*`rate_hz = 48000`"),
        ({"tone_hz": 20000, "device": "Headset"}, "runs at 16000 Hz.*Bluetooth"),
    ],
)
def test_a_card_whose_own_rate_is_too_low_is_not_opened(monkeypatch, keys, words):
    process = Mock()
    monkeypatch.setattr("gaitd.drivers.audio.driver.CaptureProcess", lambda: process)
    monkeypatch.setattr("gaitd.drivers.audio.driver._list_cards", lambda *_: CARDS)
    with pytest.raises(GaitdError, match=words):
        next(AudioDriver(AudioSettings(**keys), Quantity.SOUND).stream(Event()))
    process.request.assert_not_called()


@pytest.fixture
def run(monkeypatch):
    monkeypatch.setattr("gaitd.drivers.audio.driver._cards_now", lambda: CARDS)
    monkeypatch.setattr("gaitd.setup.devices.discover", lambda _: [("audio", each) for each in AudioDriver.discover()])
    return lambda line: CliRunner().invoke(app, line.split(), catch_exceptions=False).stdout


@pytest.mark.parametrize(
    ("options", "keys"),
    [
        ("--tone 20000", {"device": "Built-in", "output_device": "Built-in", "tone_hz": 20000}),
        ("--tone 22000", {"device": "Built-in", "output_device": "Built-in", "tone_hz": 22000, "rate_hz": 48000}),
        ("--tone 22000 --sonar desk --speaker bar", {"device": "Desk", "output_device": "Soundbar", "tone_hz": 22000}),
        ("--sonar desk", {"device": "Desk"}),
    ],
)
def test_init_writes_the_tone_that_is_asked_for(run, options, keys):
    run(f"init {options}")
    assert load_config().source("sonar").settings.model_dump(exclude_unset=True) == keys


def test_a_plain_init_mentions_the_tone_and_writes_none(run, tmp_path):
    assert "gaitd init --tone 20000" in run("init")
    text = (tmp_path / "gaitd.toml").read_text()
    assert "tone_hz" not in text
    assert "source" not in tomllib.loads(text)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--tone 440", "17000 to 22000"),
        ("--speaker bar", "add --tone"),
        ("--tone 20000 --sonar headset", "16000 Hz.*Bluetooth"),
        ("--tone 20000 --speaker desk", "no sound output is named 'desk'.*Soundbar"),
    ],
)
def test_init_refuses_a_tone_that_cannot_work(run, tmp_path, options, words):
    with pytest.raises(GaitdError, match=words):
        run(f"init {options}")
    assert not (tmp_path / "gaitd.toml").exists()


def test_outputs_are_listed_with_their_key(run):
    listed = run("devices --outputs")
    assert 'output_device = "Soundbar"' in listed
    assert "Headset" not in listed
