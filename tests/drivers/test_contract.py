"""What every driver must do. Each line in DRIVERS is tested here."""

import math
import re
import socket
from threading import Event

import pytest

from gaitd.config.reader import parse_config
from gaitd.drivers import DRIVERS
from gaitd.drivers.base import Device, Driver, Settings
from gaitd.errors import GaitdError
from tests.support.shared import ROOT

pytestmark = pytest.mark.parametrize("name", list(DRIVERS))

# The keys that choose a device. A driver that chooses by another adds it here.
ABSENT = {"port": "no-such-device", "device": "no-such-device", "path": "no-such-device", "listen": "127.0.0.1:0"}
ABSENT |= {"node": "0", "phone": "0", "keys": "no-such-folder"}


@pytest.fixture(autouse=True)
def no_phone(monkeypatch):
    """A port that is ours, and on which nothing listens."""
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        monkeypatch.setitem(ABSENT, "url", f"http://127.0.0.1:{unused.getsockname()[1]}")
        yield


@pytest.fixture(autouse=True)
def no_sound_server(tmp_path, monkeypatch):
    """Listing sound inputs must not reach or start the user's own server."""
    monkeypatch.setenv("XDG_RUNTIME_DIR", str(tmp_path))
    monkeypatch.setenv("PULSE_SERVER", f"unix:{tmp_path / 'none'}")
    monkeypatch.setenv("JACK_DEFAULT_SERVER", tmp_path.name)
    monkeypatch.setenv("JACK_NO_START_SERVER", "1")


def configured(name, folder, keys):
    table = {"name": "source", "sensor": "knee", "driver": name, **keys}
    return parse_config({"source": [table]}, folder).sources[0].make_driver()


def absent(name):
    keys = {key: value for key, value in ABSENT.items() if key in DRIVERS[name].settings_type.model_fields}
    assert keys, "add the key that chooses this driver's device to ABSENT"
    return keys


def test_its_settings_are_described_and_in_the_manual(name):
    assert issubclass(DRIVERS[name], Driver)
    assert issubclass(DRIVERS[name].settings_type, Settings)
    fields = DRIVERS[name].settings_type.model_fields
    assert not fields.keys() & {"name", "sensor", "driver", "method"}
    manual = (ROOT / "docs/reference/configuration.md").read_text(encoding="utf-8")
    found = re.search(rf"^### {name}\n(.*?)(?=^#{{2,3}} |\Z)", manual, re.S | re.M)
    assert found, f"add a section `### {name}` to docs/reference/configuration.md, with the driver's keys"
    linked = re.findall(r"\((\w+\.md)#", found[1])
    section = found[1] + "".join((ROOT / "docs/reference" / page).read_text("utf-8") for page in linked)
    for key, field in fields.items():
        assert field.description, key
        assert f"`{key}`" in section


def test_its_settings_are_strict(name, tmp_path):
    with pytest.raises(GaitdError, match="unknown key `colour`"):
        configured(name, tmp_path, absent(name) | {"colour": "red"})
    for key in DRIVERS[name].settings_type.model_fields:
        for value in (math.nan, math.inf, [{"a": 1}]):
            with pytest.raises(GaitdError, match=f"`{key}` (cannot be|is not valid)"):
                configured(name, tmp_path, absent(name) | {key: value})


def test_a_missing_device_gives_a_message_at_every_try(name, tmp_path):
    impatient = {"timeout_s": 0.2} if "listen" in absent(name) else {}  # a listener can only wait
    driver, stop = configured(name, tmp_path, absent(name) | impatient), Event()
    for _ in range(2):
        with pytest.raises(GaitdError, match=r"\w"):
            next(driver.stream(stop))
    stop.set()


def test_what_it_discovers_can_be_configured(name, tmp_path):
    try:
        found = DRIVERS[name].discover()
    except GaitdError:  # allowed, for a missing library
        found = []
    assert isinstance(found, list)
    for device in found:
        assert isinstance(device, Device)
        assert isinstance(configured(name, tmp_path, device.settings), DRIVERS[name])
