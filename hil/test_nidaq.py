"""The nidaq driver and NI's real Python client, against an emulated USB-6008."""

import ctypes
import sys
import time
import tomllib
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path
from threading import Event

import numpy as np
import pytest

pytest.importorskip("nidaqmx")

from nidaqmx._grpc_interpreter import GrpcStubInterpreter
from nidaqmx.errors import DaqNotFoundError, DaqNotSupportedError, RpcError
from nidaqmx.system import System

from gaitd.config.reader import parse_config
from gaitd.drivers.base import Device, Faults
from gaitd.drivers.nidaq.driver import NidaqDriver
from gaitd.drivers.nidaq.remote import session
from gaitd.errors import GaitdError
from gaitd.setup.starter import starter_config
from gaitd.signals import Block, Quantity, StreamInfo
from hil.nidaq_server import EmulatedCard
from hil.test_end_to_end import assert_same_answer
from tests.support.commands import PATIENCE_S, gaitd, gaitd_json, running_daemon
from tests.support.relay import Relay

G = 9.80665
SOURCE = {"name": "leg", "sensor": "knee", "driver": "nidaq"}


@pytest.fixture
def card():
    with EmulatedCard([[1.65, 1.98, 1.32, 2.5, 0, 0, 0, 0]]) as card:
        yield card


def driver(card=None, **keys):
    server = {"server": card.address, "timeout_s": 30} if card else {}
    return parse_config({"source": [SOURCE | server | keys]}, Path()).sources[0].make_driver()


def streaming(card, **keys):
    return closing(driver(card, **keys).stream(Event()))


def first(kind, messages):
    return next(message for message in messages if isinstance(message, kind))


def failure(messages):
    with pytest.raises(GaitdError) as caught:
        list(messages)
    assert "\n" not in str(caught.value)
    return str(caught.value)


@pytest.mark.parametrize(
    ("keys", "expected_mps2", "tolerance"),
    [
        ({}, [0, G, -G], 0.03),
        ({"terminal": "rse"}, [0, G, -G], 0.15),
        ({"supply_v": 3.0}, [0.5 * G, 1.6 * G, -0.6 * G], 0.04),
        ({"channels": "AI2, ai0,ai1"}, [-G, 0, G], 0.03),
        ({"channels": "ai3:1", "scale": -2, "offset": 0}, [-5, -2.64, -3.96], 0.002),
        ({"channels": "ai1:3", "scale": 1, "offset": 1, "range_v": 2}, [0.98, 0.32, 1], 0.001),  # 2.5 V clips
    ],
)
def test_volts_become_acceleration(card, keys, expected_mps2, tolerance):
    with streaming(card, **keys) as messages:
        assert first(Block, messages).samples[0] == pytest.approx(expected_mps2, abs=tolerance)
    assert not card.tasks


def test_every_sample_arrives_once_at_the_rate_that_the_card_set():
    volts = np.random.default_rng(0).integers(0, 2048, (1000, 3)) / 512
    with EmulatedCard(volts) as card, streaming(card, rate_hz=1024, scale=1, offset=0) as messages:
        assert next(messages) == StreamInfo(
            Quantity.ACCELERATION, 24e6 / 23438, 3, device_id="USB-6008-01A2B3C4-ai0-ai1-ai2"
        )
        rows = []
        while len(rows) < len(volts):
            block = next(messages)
            assert block.index == len(rows)
            rows.extend(block.samples)
    assert np.array_equal(rows[: len(volts)], volts)


def test_the_device_id_follows_the_card_and_its_channels_not_their_spelling(card):
    def device_id(**keys):
        with streaming(card, **keys) as messages:
            return next(messages).device_id

    usual = device_id()
    assert device_id(channels="ai2:0") != usual
    card.name = "Dev7"
    assert device_id(device="dev7", channels="ai0, ai1:ai2", rate_hz=500) == usual
    card.serial += 1
    assert device_id(device="Dev7") != usual
    card.serial = 0  # NI's value for a card that has none
    assert device_id(device="Dev7") == "USB-6008-Dev7-ai0-ai1-ai2"


@pytest.mark.parametrize(("code", "buffer_is_empty"), [(-200279, False), (-200361, True), (-200222, True)])
def test_an_overrun_restarts_the_task_and_leaves_a_gap_of_its_length(card, code, buffer_is_empty):
    with streaming(card) as messages:
        began_s = time.monotonic()
        before = first(Block, messages)
        card.fail(code)
        card.stalled = buffer_is_empty
        time.sleep(0.3)
        assert next(messages) == Faults(overruns=1)
        card.stalled = False
        assert 300 <= next(messages).index - before.end_index <= (time.monotonic() - began_s) * 1000


def test_endless_overruns_are_reported(card):
    card.error_at_start = -200361
    assert "overruns at every start: lower `rate_hz`" in failure(driver(card).stream(Event()))


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"device": "Dev2"}, "no NI card 'Dev2': plug it in, or set `device` to one of: Dev1"),
        ({"channels": "ai6:8"}, "-200170 on Dev1 (No such physical channel.): check `channels`"),
        ({"channels": "ai2:4"}, "check `terminal`, `channels`"),
        ({"terminal": "nrse"}, "check `terminal`"),
        ({"range_v": 30}, "`range_v`"),
        ({"rate_hz": 4000}, "lower `rate_hz`"),
    ],
)
def test_what_the_card_refuses_names_the_key(card, keys, words):
    assert words in failure(driver(card, **keys).stream(Event()))
    assert not card.tasks


def test_a_second_reader_is_refused_and_the_first_goes_on(card):
    with streaming(card) as messages:
        before = first(Block, messages)
        assert "Dev1 is reserved" in failure(driver(card).stream(Event()))
        assert next(messages).index == before.end_index


@pytest.mark.parametrize("code", [-88709, -200045])
def test_an_unplugged_card_is_reported_and_found_again(card, code):
    reader = driver(card)
    messages = reader.stream(Event())
    info = next(messages)
    card.plugged = False
    card.fail(code)
    assert f"lost Dev1 (NI error {code}): check its USB cable" in failure(messages)
    assert "no NI card 'Dev1'" in failure(reader.stream(Event()))
    card.plugged = True
    with closing(reader.stream(Event())) as messages:
        assert (next(messages), next(messages).index) == (info, 0)


def test_a_stalled_card_is_reported_and_released(card):
    card.stalled = True
    assert "Dev1 has sent no samples for 2 s" in failure(driver(card, timeout_s=2).stream(Event()))
    assert not card.tasks


def test_the_task_left_by_a_broken_link_does_not_keep_the_card():
    with EmulatedCard([[1, 2, 3]]) as card:
        reader = driver(card)
        messages = reader.stream(Event())
        first(Block, messages)
    assert f"no usable answer from {card.address}" in failure(messages)
    assert len(card.tasks) == 1
    with card, closing(reader.stream(Event())) as messages:
        assert first(Block, messages).index == 0
    assert not card.tasks


def test_a_frozen_server_is_reported(card):
    card.answering.clear()
    assert "Deadline Exceeded" in failure(driver(card, timeout_s=0.5).stream(Event()))


def test_a_silent_link_is_waited_for_once(card):
    with Relay(int(card.address.split(":")[1])) as relay, session(relay.address, "", 0.3, Event()) as options:
        relay.freeze()
        system = System.remote(options)  # this asks for the driver's version, and hides the failure
        relay.unplug()  # a second call would now fail in another way
        with pytest.raises(RpcError, match="DEADLINE_EXCEEDED"):
            list(system.devices)


def test_a_short_read_is_a_loss():
    class Short(EmulatedCard):
        def ReadAnalogF64(self, request, context):
            request.num_samps_per_chan -= 1
            return super().ReadAnalogF64(request, context)

    with Short([[1, 2, 3]]) as card, streaming(card) as messages:
        next(messages)
        assert next(messages) == Faults(overruns=1)


def test_a_local_card_streams_and_leaves_the_tasks_name_to_the_driver(card, monkeypatch):
    with session(card.address, "", 30, Event()) as options:  # the server stands in for NI's library
        monkeypatch.setattr("nidaqmx.utils._select_interpreter", lambda *_: GrpcStubInterpreter(options))
        with streaming(None) as messages:
            assert first(Block, messages).samples[0] == pytest.approx([0, G, -G], abs=0.03)
            assert list(card.tasks) == [""]


def test_a_client_without_its_grpc_parts_and_a_driver_that_does_not_load(card, monkeypatch):
    monkeypatch.setitem(sys.modules, "nidaqmx._grpc_interpreter", None)
    assert 'pip install ".[nidaq]"' in failure(driver(card).stream(Event()))
    monkeypatch.setattr(System, "local", lambda: ctypes.CDLL("no-such-nidaqmx"))
    assert "NI's driver does not load" in failure(driver().stream(Event()))


@pytest.mark.parametrize("frozen", [False, True])
def test_stop_ends_the_stream(card, frozen):
    stop = Event()
    messages = driver(card, timeout_s=2 * PATIENCE_S).stream(stop)
    first(Block, messages)
    with ThreadPoolExecutor() as pool:
        rest = pool.submit(list, messages)
        if frozen:
            card.answering.clear()
            assert card.frozen.wait(PATIENCE_S)
        stop.set()
        assert rest.exception(PATIENCE_S) is None


def test_a_missing_client_is_named_and_discovery_is_silent(monkeypatch):
    for module in ("nidaqmx", "nidaqmx.errors"):
        monkeypatch.setitem(sys.modules, module, None)
    assert 'pip install ".[nidaq]"' in failure(driver().stream(Event()))
    assert NidaqDriver.discover() == []


@pytest.mark.parametrize(("error", "words"), [(DaqNotFoundError, "installdriver"), (DaqNotSupportedError, "`server`")])
def test_a_missing_driver_is_named_and_discovery_is_silent(monkeypatch, error, words):
    def local():
        raise error("absent")

    monkeypatch.setattr(System, "local", local)
    assert words in failure(driver().stream(Event()))
    assert NidaqDriver.discover() == []


def test_a_discovered_card_becomes_a_valid_source(card, monkeypatch):
    with session(card.address, "", 30, Event()) as options:
        monkeypatch.setattr(System, "local", lambda: System.remote(options))
        [found] = NidaqDriver.discover()
    assert found == Device("NI USB-6008 (serial 01A2B3C4)", {"device": "Dev1"})
    table = starter_config([("nidaq", found)]).split(found.description)[1].split("\n\n")[0].replace("# ", "")
    [source] = parse_config(tomllib.loads(table), Path()).sources
    assert (source.sensor.kind, source.driver, source.settings.device) == ("knee", "nidaq", "Dev1")


def test_bad_settings_name_their_key():
    wrong = {
        "channels": ["", "ai0", "ai0:3", "ai0,ai0,ai1", "ao0:2", "Dev1/ai0:2", "ai0:99999999", 3],
        "device": ["", "Dev1/ai0", "Dev1,Dev2"],
        "server": ["", "localhost", "localhost:0", "localhost:65536", "http://localhost:1"],
        "scale": [0],
        "supply_v": [5],
        "terminal": ["single"],
        "rate_hz": [0, 1e9],
        "range_v": [0],
    }
    for key, values in wrong.items():
        for value in values:
            with pytest.raises(GaitdError, match=f"`{key}` cannot be"):
                driver(**{key: value})


def test_a_real_walk_as_volts_gets_the_same_answer_live_as_from_its_file(data):
    file = data / "knee-days/p01/day2-02.csv"
    gaitd("enroll", "--sensor", "knee", "--manifest", data / "knee-days/enroll.csv")
    [answer] = gaitd_json("identify", "--sensor", "knee", file)
    assert answer["person"] == "p01"
    volts = 1.65 + 0.33 * np.loadtxt(file, delimiter=",", skiprows=1)[:, 1:] / G
    with EmulatedCard(volts, speed=5, unplugs_at_end=True) as card:
        card.plugged = False
        with running_daemon(SOURCE | {"server": card.address, "rate_hz": 100, "timeout_s": 60}) as daemon:
            card.plugged = True
            assert daemon.wait_for("status.leg", state="streaming")["device_id"] == "USB-6008-01A2B3C4-ai0-ai1-ai2"
            assert_same_answer(daemon.final("leg"), answer, tolerance=0.02)
            assert "lost Dev1" in daemon.wait_for("status.leg", state="disconnected", samples=len(volts))["detail"]
