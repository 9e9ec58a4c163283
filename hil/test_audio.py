"""The audio driver through real PortAudio. Process checks read /proc, as the virtual card needs Linux anyway."""

import os
import queue
import signal
import subprocess
import sys
import time
from contextlib import closing, contextmanager
from pathlib import Path
from threading import Event, Thread
from types import SimpleNamespace

import numpy as np
import pytest
import soundfile

from gaitd.drivers.audio.driver import AudioDriver, AudioSettings
from gaitd.drivers.base import Faults
from gaitd.drivers.reconnect import Disconnected, keep_streaming
from gaitd.errors import GaitdError
from gaitd.signals import Block, Quantity, StreamInfo
from hil.pulse import DEADLINE_S, VirtualCard

plays_into_the_card = pytest.mark.emulated("card", "plays known samples into the input")
breaks_the_card = pytest.mark.emulated("card", "unplugs or freezes the card")


@pytest.fixture
def card(monkeypatch, pytestconfig):
    if name := pytestconfig.getoption("--sound-card"):
        yield SimpleNamespace(device=name)
        return
    with VirtualCard() as card:
        for name, value in card.env.items():
            monkeypatch.setenv(name, value)
        yield card


def driver(**settings):
    return AudioDriver(AudioSettings(**settings), Quantity.SOUND)


@contextmanager
def listening(**settings):
    """Gives a function that waits for the next message of a type."""
    messages, stop = queue.Queue(), Event()
    thread = Thread(target=lambda: [messages.put(each) for each in keep_streaming(driver(**settings), stop)])
    thread.start()

    def next_of(kind):
        deadline = time.monotonic() + DEADLINE_S
        while not isinstance(message := messages.get(timeout=DEADLINE_S), kind):
            assert time.monotonic() < deadline, message
        return message

    try:
        yield next_of
    finally:
        stop.set()
        thread.join(DEADLINE_S)
        assert not thread.is_alive()


def play_noise(card, next_of, path):
    """What was played and what was heard, both from their first sample."""
    noise = np.random.default_rng(1).integers(-32768, 32768, (card.rate_hz // 2, 2), dtype=np.int16)
    soundfile.write(path, noise, card.rate_hz)
    card.play(path)
    for _ in range(1000):
        if (heard := next_of(Block).samples).any():
            break
    heard = heard[heard.any(axis=1).argmax() :]
    while len(heard) < len(noise):
        heard = np.concatenate([heard, next_of(Block).samples])
    return noise / 32768, heard[: len(noise)]


def capture_processes(parent):
    children = [pid for task in Path(f"/proc/{parent}/task").glob("*/children") for pid in task.read_text().split()]
    return [int(pid) for pid in children if b"audio/child" in Path(f"/proc/{pid}/cmdline").read_bytes()]


def is_running(pid):
    try:
        return "State:\tZ" not in Path(f"/proc/{pid}/status").read_text()
    except OSError:
        return False


@plays_into_the_card
@pytest.mark.parametrize(("channel", "columns"), [(None, [0, 1]), (1, [0]), (2, [1])])
def test_samples_arrive_bit_for_bit(card, tmp_path, channel, columns):
    with listening(device="VIRTUAL", channel=channel, rate_hz=card.rate_hz) as next_of:
        assert next_of(StreamInfo) == StreamInfo(Quantity.SOUND, 48000, len(columns), device_id=card.device)
        played, heard = play_noise(card, next_of, tmp_path / "noise.wav")
    np.testing.assert_array_equal(heard, played[:, columns])


@breaks_the_card
@pytest.mark.parametrize(("fail", "recover"), [("stop", "start"), ("freeze", "thaw")])
def test_a_lost_card_is_reported_and_found_again(card, tmp_path, fail, recover):
    with listening(device=card.device, rate_hz=card.rate_hz) as next_of:
        next_of(Block)
        getattr(card, fail)()
        assert card.device in next_of(Disconnected).reason
        getattr(card, recover)()
        next_of(StreamInfo)
        played, heard = play_noise(card, next_of, tmp_path / "noise.wav")
    np.testing.assert_array_equal(heard, played)


@breaks_the_card
def test_a_frozen_card_does_not_block_closing(card):
    with closing(driver(device=card.device).stream(Event())) as messages:
        next(messages)
        (child,) = capture_processes(os.getpid())
        card.freeze()
    assert ends(child)


def test_discovery_is_quiet_and_its_settings_open_the_card_at_its_own_rate(card, capfd):
    (found,) = [each for each in AudioDriver.discover() if card.device in each.description]
    with closing(driver(**found.settings).stream(Event())) as messages:
        assert f"{next(messages).rate_hz:g} Hz" in found.description
    assert found.likely_sensor is None  # or `gaitd init` would open every microphone
    assert capfd.readouterr() == ("", "")


@pytest.mark.emulated("card", "adds an input")
def test_an_input_whose_name_is_not_utf_8_hides_no_other(card):
    with Path(card.env["HOME"], ".asoundrc").open("ab") as file:
        file.write(b'pcm."entr\xe9e" { type pulse; device card.monitor; hint { show on; description "other" } }\n')
    with closing(driver(device=card.device).stream(Event())) as messages:
        assert next(messages).device_id == card.device


@pytest.mark.emulated("card", "needs a card whose limits are known")
def test_mistakes_say_what_there_is(card):
    with pytest.raises(GaitdError, match=f"no sound input is named 'USB'.*{card.device}"):
        next(driver(device="USB").stream(Event()))
    with pytest.raises(GaitdError, match="has no channel 64"):
        next(driver(device=card.device, channel=64).stream(Event()))
    with pytest.raises(GaitdError, match="leave rate_hz out"):
        next(driver(device=card.device, rate_hz=768000).stream(Event()))


def test_a_stalled_consumer_gets_a_fault_and_a_jump(card):
    with closing(driver(device=card.device).stream(Event())) as messages:
        next(messages)
        block = next(messages)
        time.sleep(4)  # longer than the backlog
        for _ in range(500):
            if isinstance(message := next(messages), Faults):
                break
            assert message.index == block.end_index
            block = message
        assert message == Faults(overruns=1)
        assert next(messages).index > block.end_index


def ends(pid):
    deadline = time.monotonic() + DEADLINE_S
    while is_running(pid) and time.monotonic() < deadline:
        time.sleep(0.05)
    return not is_running(pid)


def test_the_child_is_small_and_ignores_ctrl_c(card):
    with closing(driver(device=card.device).stream(Event())) as messages:
        next(messages)
        (child,) = capture_processes(os.getpid())
        assert "numpy" not in Path(f"/proc/{child}/maps").read_text()
        os.kill(child, signal.SIGINT)
        for _ in range(25):
            next(messages)
        assert is_running(child)


@breaks_the_card
def test_the_child_dies_with_a_killed_parent_even_on_a_frozen_card(card):
    script = (
        "import threading; from gaitd.drivers.audio.driver import *\n"
        f"messages = AudioDriver(AudioSettings(device={card.device!r}), Quantity.SOUND).stream(threading.Event())\n"
        "print(next(messages), flush=True); input()"
    )
    with subprocess.Popen([sys.executable, "-c", script], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as parent:
        assert b"StreamInfo" in parent.stdout.readline()
        (child,) = capture_processes(parent.pid)
        card.freeze()
        parent.kill()
    assert ends(child)
