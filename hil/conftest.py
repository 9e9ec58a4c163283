"""Options that put real devices in place of the emulated ones, and what several files' tests share."""

import pytest

from gaitd.drivers.serial.driver import SONAR_GREETING
from hil.pico.harness import UNIQUE_ID, EmulatedPico, await_text, flashed_from_new

_REAL_DEVICES = {"knee": "--knee-port", "card": "--sound-card"}


def pytest_addoption(parser):
    group = parser.getgroup("real devices (run these without -n)")
    group.addoption("--knee-port", metavar="PORT", help="A Pico with MicroPython. Its firmware and settings are reset.")
    group.addoption("--sound-card", metavar="NAME", help="A sound input, by its whole name from `gaitd devices`.")


def pytest_configure(config):
    config.addinivalue_line("markers", "emulated(device, reason): skipped if that device, knee or card, is a real one")


def pytest_runtest_setup(item):
    for mark in item.iter_markers("emulated"):
        device, reason = mark.args
        if item.config.getoption(_REAL_DEVICES[device]):
            pytest.skip(f"not with {_REAL_DEVICES[device]}: it {reason}")


@pytest.fixture(scope="session")
def knee_flash(tmp_path_factory):
    return flashed_from_new("knee-node", tmp_path_factory, "knee", says=f"Knee node {UNIQUE_ID}")


@pytest.fixture(scope="session")
def sonar_flash(tmp_path_factory):
    return flashed_from_new("sonar", tmp_path_factory, "sonar", "--board", "pico", says="a carrier at 4286 Hz")


@pytest.fixture(scope="session")
def pico_edges(sonar_flash, tmp_path_factory):
    """Two milliseconds of the pins of a sonar's Pico that has just been powered up."""
    with EmulatedPico(sonar_flash, tmp_path_factory.mktemp("edges")) as pico:
        await_text(pico.port, SONAR_GREETING)
        return pico.trace_edges(0.002)
