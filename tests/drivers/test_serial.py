import errno
import itertools
import os
import socket
import sys
from contextlib import closing, contextmanager, suppress
from threading import Event, Thread

import numpy as np
import pytest
import serial
from serial.tools import list_ports
from serial.tools.list_ports_common import ListPortInfo

from gaitd.drivers.reconnect import Disconnected, keep_streaming
from gaitd.drivers.serial import ports
from gaitd.drivers.serial.driver import SerialDriver, SerialSettings
from gaitd.errors import GaitdError
from gaitd.setup.starter import starter_config
from gaitd.signals import Block, Quantity, StreamInfo
from gaitd.simulate.node import SimulatedNode, frames
from gaitframe import Samples

WALK = np.arange(900).reshape(300, 3) / 16


def driver(port, **settings):
    return SerialDriver(SerialSettings(port=port, **{"timeout_s": 30} | settings), Quantity.ACCELERATION)


def first(source):
    with closing(source.stream(Event())) as stream:
        return next(stream)


@contextmanager
def board(data):
    """A pseudo-terminal that repeats `data`, and vanishes on leaving."""
    tty = pytest.importorskip("tty")
    master, slave = os.openpty()
    tty.setraw(slave)
    os.set_blocking(master, False)
    done = Event()

    def send():
        while not done.wait(0.01):
            with suppress(BlockingIOError):
                os.write(master, data)

    thread = Thread(target=send)
    thread.start()
    try:
        yield os.ttyname(slave)
        with pytest.raises(BlockingIOError):  # the driver wrote nothing
            os.read(master, 1)
    finally:
        done.set()
        thread.join()
        os.close(master)
        os.close(slave)


def usb(device, serial_number="A", location="1-1", ids=(0x2E8A, 0x0005)):
    port = ListPortInfo(device, skip_link_detection=True)
    (port.vid, port.pid), port.serial_number, port.location = ids, serial_number, location
    return port


@pytest.fixture
def plugged(monkeypatch):
    present = []
    monkeypatch.setattr(list_ports, "comports", lambda: present)
    return present


def until_lost(source):
    messages = keep_streaming(source, Event())
    with closing(messages):
        _, *blocks = itertools.takewhile(lambda message: not isinstance(message, Disconnected), messages)
    return np.concatenate([block.samples for block in blocks])


def test_every_sample_of_a_simulated_node_arrives():
    with SimulatedNode(np.array_split(WALK, 7), 1000) as node:
        np.testing.assert_array_equal(until_lost(driver(node.url)), WALK)


def test_a_server_that_sends_at_once_and_hangs_up_loses_nothing():
    with socket.create_server(("127.0.0.1", 0)) as server:

        def serve():
            with server.accept()[0] as client:
                client.sendall(frames(WALK, 1000))

        Thread(target=serve, daemon=True).start()
        np.testing.assert_array_equal(until_lost(driver(f"socket://127.0.0.1:{server.getsockname()[1]}")), WALK)


def test_an_endless_node_serves_a_client_that_returns():
    with SimulatedNode(itertools.repeat(WALK), 1000) as node:
        source, starts = driver(node.url), []
        for _ in range(2):
            stop = Event()
            for message in source.stream(stop):
                if isinstance(message, Block) and not stop.is_set():
                    starts.append(message.index)
                    stop.set()
    assert 0 == starts[0] < starts[1]


def test_boot_text_and_unplugging():
    with board(b"MicroPython v1.25.0\r\n" + frames(WALK[:20], 1000)) as name:
        stream = driver(name).stream(Event())
        assert isinstance(next(stream), StreamInfo)
        np.testing.assert_array_equal(next(m for m in stream if isinstance(m, Block)).samples, WALK[:20])
    with pytest.raises(GaitdError, match=f"lost {name}.*cable"):
        list(stream)


def test_a_port_is_busy_until_released():
    with board(frames(WALK[:20], 1000)) as name:
        with closing(driver(name).stream(Event())) as holder:
            next(holder)
            with pytest.raises(GaitdError, match="busy: close the program"):
                first(driver(name))
        assert isinstance(first(driver(name)), StreamInfo)


@pytest.mark.skipif(sys.platform != "linux", reason="reads the flag with a Linux ioctl")
def test_a_real_port_is_closed_to_programs_that_take_no_lock(monkeypatch):
    import fcntl

    tiocgexcl = 0x80045440
    monkeypatch.setattr(ports, "_PSEUDO_TERMINALS", ())
    with board(b"") as name, ports.opened(name, 115200, Event()) as port:
        assert any(fcntl.ioctl(port.fd, tiocgexcl, bytes(4)))


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (b"", "nothing: check the port"),
        (b"\xf8\x80\x00\xfe", r"not frames.*`baud` \(115200\)"),
        (b"ImportError: no module\r\n", "text instead of frames.*ImportError"),
        (Samples(1, 0, bytes(6)).encode(), "no hello"),
        (frames(WALK[:1], 1000).split(b"\0\0")[0] + b"\0", "no usable samples"),
    ],
    ids=["silence", "wrong baud", "text", "no hello", "no samples"],
)
def test_a_port_without_samples_is_diagnosed(data, words):
    with board(data) as name, pytest.raises(GaitdError, match=words):
        list(driver(name, timeout_s=1).stream(Event()))


def test_wrong_ports(tmp_path):
    (tmp_path / "file").touch()
    for name, words in [(tmp_path / "none", "does not exist"), (tmp_path / "file", "as a serial"), ("x://", "URL")]:
        with pytest.raises(GaitdError, match=words):
            first(driver(str(name)))


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ((errno.EACCES, "could not open port"), "dialout"),
        (("could not open port 'COM3': PermissionError(13, 'Access is denied.', None, 5)",), "busy"),
        (("could not open port 'COM3': FileNotFoundError(2, '', None, 2)",), "does not exist"),
    ],
)
def test_refusals_name_the_cure(monkeypatch, arguments, words):
    def refuse(_):
        raise serial.SerialException(*arguments)

    monkeypatch.setattr(serial.Serial, "open", refuse)
    with pytest.raises(GaitdError, match=words):
        first(driver("COM3"))


def test_stop_does_not_wait_for_a_slow_open(monkeypatch):
    stop, finish, closed = Event(), Event(), Event()

    def slow_open(_):
        stop.set()
        finish.wait()

    monkeypatch.setattr(serial.Serial, "open", slow_open)
    monkeypatch.setattr(serial.Serial, "close", lambda _: closed.set())
    assert list(driver("COM3").stream(stop)) == []
    finish.set()
    assert closed.wait(30)


def test_a_board_is_followed_to_its_new_name(plugged):
    with board(frames(WALK[:20], 1000, device_id="old")) as old, board(frames(WALK[:20], 1000, device_id="new")) as new:
        source = driver(old)
        plugged[:] = [usb(old)]
        assert first(source).device_id == "old"
        plugged[:] = []
        with pytest.raises(GaitdError, match="unplugged"):
            first(source)
        plugged[:] = [usb(old, "B")]
        with pytest.raises(GaitdError, match="another board"):
            first(source)
        plugged[:] = [usb(old, "B"), usb(new, location="1-2")]
        assert first(source).device_id == "new"


@pytest.mark.parametrize("serial_number", [None, "shared"])
def test_twins_are_told_apart_by_their_socket(plugged, serial_number):
    plugged[:] = [usb("COM3", serial_number, "1-1")]
    known = ports.UsbBoard.at("COM3")
    plugged[:] = [usb("COM3", serial_number, "1-2"), usb("COM4", serial_number, "1-1")]
    assert known.find("COM3") == "COM4"


def test_discover(plugged, tmp_path):
    pico, radio = str(tmp_path / "ttyACM0"), str(tmp_path / "ttyUSB0")  # neither will open
    plugged[:] = [usb(radio, ids=(0x0403, 0x6001)), usb(pico), usb("COM1", ids=(None, None))]
    found = [(device.settings, device.likely_sensor) for device in SerialDriver.discover()]
    assert found == [({"port": pico}, "knee"), ({"port": radio}, None)]


GREETING = b"gaitd sonar: emitter 40000 Hz, oscillator 35714 Hz\r\n"


@pytest.mark.parametrize(
    ("sent", "is_knee"),
    [(GREETING, False), (frames(WALK[:20], 1000), True), (b">>> ", True)],
    ids=["sonar", "knee", "new"],
)
def test_a_sonars_pico_is_listed_but_is_no_source(plugged, sent, is_knee):
    with board(sent) as name:
        plugged[:] = [usb(name)]
        (found,) = SerialDriver.discover()
    assert ("sonar" in found.description) != is_knee
    assert found.likely_sensor == ("knee" if is_knee else None)
    assert (f'"{name}"' in starter_config([("serial", found)])) == is_knee


def test_a_sonars_pico_as_a_source_points_to_the_sound_card():
    with board(GREETING) as name, pytest.raises(GaitdError, match=r"sonar's Pico.*sound card"):
        first(driver(name, timeout_s=0.5))
