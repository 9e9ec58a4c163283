"""What the virtual card cannot show: other systems' device lists, a card's own overflow, and a missing library."""

import json
from dataclasses import asdict
from threading import Event
from types import SimpleNamespace
from unittest.mock import Mock

import numpy as np
import pytest

from gaitd.drivers.audio.child import Backlog, Kind
from gaitd.drivers.audio.devices import Card, choose, lasting_name
from gaitd.drivers.audio.driver import AudioDriver, AudioSettings
from gaitd.drivers.audio.process import Packet
from gaitd.errors import GaitdError
from gaitd.signals import Quantity


def inputs(*names, host_api="ALSA"):
    return [Card(index, name, host_api, 2, 48000, name == "default") for index, name in enumerate(names)]


def test_an_exact_name_wins_over_a_partial_one():
    cards = inputs("sysdefault", "default", "USB Audio (hw:1,0)")
    assert [choose(cards, name).index for name in ("Default", "sys", "usb", None)] == [1, 0, 2, 1]


def test_twin_cards_are_listed_and_keep_their_slots():
    cards = inputs("USB Audio (hw:1,0)", "USB Audio (hw:2,0)", "Scarlett (hw:3,0)")
    with pytest.raises(GaitdError, match=r"several.*hw:1,0.*hw:2,0\)'$"):
        choose(cards, "USB")
    assert [lasting_name(cards, card) for card in cards] == ["USB Audio (hw:1,0)", "USB Audio (hw:2,0)", "Scarlett"]


def test_one_card_under_several_windows_sound_systems_is_not_ambiguous():
    cards = inputs("Line (USB Audio)", host_api="MME") + inputs("Line (USB Audio)", host_api="Windows WASAPI")
    assert choose(cards, "USB").host_api == "Windows WASAPI"


@pytest.mark.parametrize(("channel", "expected"), [(None, [[0, 1], [4, 5]]), (3, [[2], [6]])])
def test_wasapi_is_asked_for_all_the_channels_of_a_card(monkeypatch, channel, expected):
    card = Card(0, "Array", "Windows WASAPI", 4, 48000, True)
    process = Mock()
    process.receive.side_effect = [
        Packet(Kind.CARDS, 0, 0, json.dumps([asdict(card)]).encode()),
        Packet(Kind.SAMPLES, 0, 0, np.arange(8, dtype=np.float32).tobytes()),
        None,
    ]
    monkeypatch.setattr("gaitd.drivers.audio.driver.CaptureProcess", lambda: process)
    info, block = AudioDriver(AudioSettings(channel=channel), Quantity.SOUND).stream(Event())
    process.request.assert_called_once_with(0, 4, 48000, None)
    assert (info.channels, block.samples.tolist()) == (len(expected[0]), expected)


def test_an_overflow_in_the_card_is_a_jump_in_the_index():
    backlog = Backlog(48000)
    for overflow in (False, True, False):
        backlog.take(b"", 1920, None, SimpleNamespace(input_overflow=overflow))
    _, indices, overflows = zip(*(backlog.blocks.get_nowait() for _ in range(3)), strict=True)
    assert overflows == (0, 1, 0)
    assert indices[1] > indices[0] + 1920
    assert indices[2] == indices[1] + 1920


def test_a_missing_portaudio_names_the_package(tmp_path, monkeypatch):
    (tmp_path / "sitecustomize.py").write_text(
        "import ctypes.util, platform\nctypes.util.find_library = lambda name: None\nplatform.system = lambda: 'Linux'"
    )
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    with pytest.raises(GaitdError, match="apt install libportaudio2"):
        AudioDriver.discover()
