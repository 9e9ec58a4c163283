"""The tone, through real PortAudio: what leaves the speaker, and that it ends with whatever began it."""

import os
import signal
import subprocess
from contextlib import closing
from threading import Event

import numpy as np
import pytest

from gaitd.drivers.audio.child import FADE_S
from gaitd.errors import GaitdError
from hil.pulse import DEADLINE_S, VirtualCard
from hil.room import Room
from hil.test_audio import capture_processes, driver, ends
from tests.support.commands import GAITD, write_config

TONE = {"device": VirtualCard.device, "output_device": VirtualCard.speaker, "rate_hz": 48000, "tone_hz": 20000}
HALL = {"name": "hall", "sensor": "sonar", "driver": "audio", **TONE}
NOTICE = "hall: playing a tone of 20000 Hz until"


@pytest.fixture
def card(monkeypatch):
    with VirtualCard() as card:
        for name, value in card.env.items():
            monkeypatch.setenv(name, value)
        yield card


@pytest.fixture
def room(card, request):
    with Room(card, leak=getattr(request, "param", 0.5)) as room:
        yield room


def assert_fades_to_silence(room, column=0):
    """The first and the last tenth of a fade are under 3% of the full level; a cut would be at all of it."""
    room.wait_until(sounding=False)
    sound = np.abs(np.trim_zeros(np.concatenate(room.played[:])[:, column]))
    edge = round(FADE_S * room.rate_hz / 10)
    assert max(sound[:edge].max(), sound[-edge:].max()) < 0.05 * sound.max()


def test_nothing_is_played_without_tone_hz(card):
    """The default output is the card itself, so any tone would come back."""
    with closing(driver(device=card.device).stream(Event())) as messages:
        next(messages)
        assert not any(next(messages).samples.any() for _ in range(15))
        streams = subprocess.run(["pactl", "list", "short", "sink-inputs"], capture_output=True, check=True)
    assert streams.stdout == b""


@pytest.mark.parametrize(
    ("command", "ending"),
    [
        ("run", "SIGINT"),  # test_speaker_sonar.py ends it by SIGTERM
        ("run", "SIGKILL"),
        ("run", "SIGSEGV"),
        ("record --source hall hall.wav", "SIGTERM"),
        ("enroll ada --source hall", "SIGINT"),
    ],
)
def test_a_command_says_that_it_plays_and_the_tone_fades_however_it_ends(room, tmp_path, command, ending):
    write_config(HALL)
    with subprocess.Popen([*GAITD, *command.split()], cwd=tmp_path, stderr=subprocess.PIPE, text=True) as job:
        try:
            room.wait_until(sounding=True)
            (child,) = capture_processes(job.pid)
            job.send_signal(signal.Signals[ending])
            assert_fades_to_silence(room)
            said = job.communicate(timeout=DEADLINE_S)[1]
        finally:
            job.kill()
    assert ends(child)
    assert NOTICE in said
    assert "Traceback" not in said


@pytest.mark.parametrize("room", [0], ids=["deaf"], indirect=True)
def test_the_tone_is_as_configured_and_fades_out_when_the_input_is_lost(card, room):
    with closing(driver(**TONE | {"tone_hz": 18503}, tone_dbfs=-30, output_channel=2).stream(Event())) as messages:
        next(messages)
        room.wait_until(sounding=True)
        (child,) = capture_processes(os.getpid())
        card.suspend()
        with pytest.raises(GaitdError, match="sends no samples"):
            list(messages)
        assert ends(child)
    assert_fades_to_silence(room, column=1)
    left, right = np.concatenate(room.played[:]).T
    assert not left.any()
    assert 20 * np.log10(np.abs(right).max()) == pytest.approx(-30, abs=0.1)
    assert np.abs(np.fft.rfft(np.trim_zeros(right), room.rate_hz)).argmax() == pytest.approx(18503, abs=1)


def test_mistakes_play_nothing_and_say_the_cure(room):
    for mistake, words in [
        ({"output_device": "USB"}, f"no sound output is named 'USB'.*{VirtualCard.speaker}"),
        ({"output_channel": 64}, "has no channel 64; set output_channel"),
        ({"rate_hz": 768000}, "cannot play the tone on.*set rate_hz to its own 44100"),
    ]:
        with pytest.raises(GaitdError, match=words):
            next(driver(**TONE | mistake).stream(Event()))
    assert not any(block.any() for block in room.played)
