"""What pyserial's URL handlers and port list do besides their documented errors."""

import sys
import time
from threading import Event
from unittest.mock import Mock

import pytest
from serial import SerialException
from serial.tools import list_ports
from serial.tools.list_ports_common import ListPortInfo
from serial.urlhandler import protocol_loop

from gaitd.drivers.serial.ports import PORT_ERRORS, opened, usb_ports
from gaitd.errors import GaitdError
from tests.support.phones import make_driver
from tests.support.system import eventually


@pytest.mark.parametrize("url", ["hwgrep://(", "loop://?logging=loud"])
def test_a_mistyped_url_is_explained(url):
    with pytest.raises(GaitdError, match="is a pyserial URL"), opened(url, 115200, Event()):
        pass


def test_a_url_for_a_local_port_gets_that_ports_cure(monkeypatch):
    monkeypatch.setattr(list_ports, "comports", lambda *_: [ListPortInfo("/dev/gone", skip_link_detection=True)])
    with pytest.raises(GaitdError, match="plug the board in"), opened("hwgrep://gone", 115200, Event()):
        pass


def test_a_board_that_goes_while_the_ports_are_listed(monkeypatch):
    monkeypatch.setattr(list_ports, "comports", Mock(side_effect=[TypeError("int() of None"), []]))
    assert usb_ports() == []


@pytest.mark.filterwarnings("ignore::DeprecationWarning")  # pyserial's own
def test_a_cp2110_is_not_read_a_packet_at_a_time(monkeypatch):
    packets, hid = [[63] + [7] * 63 for _ in range(100)], Mock()
    hid.device().read = lambda *_, **__: packets.pop() if packets else time.sleep(0.01)
    monkeypatch.setitem(sys.modules, "hid", hid)
    with opened("cp2110:///dev/hidraw0", 115200, Event()) as port:
        eventually(lambda: not packets)
        assert max(len(port.read(1 << 16)) for _ in range(3)) > 63


@pytest.mark.parametrize("kind", [SerialException, *PORT_ERRORS])
def test_each_error_of_an_unplugged_port_is_a_disconnection(monkeypatch, kind):
    monkeypatch.setattr(protocol_loop.Serial, "read", Mock(side_effect=kind(5, "Input/output error")))
    with pytest.raises(GaitdError, match=r"lost loop://.*cable"):
        next(make_driver("serial", port="loop://").stream(Event()))
