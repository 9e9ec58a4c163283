"""The sonar's Pico firmware on real MicroPython, flashed by the real command."""

import numpy as np
import pytest
import serial

from gaitd.boards import firmware_folder
from gaitd.boards.micropython import Prompt
from gaitd.drivers.serial.driver import SONAR_GREETING
from gaitframe import Samples
from hil.pico.harness import EmulatedPico, await_text, listening
from tests.support.commands import gaitd

PUSH, PULL, OSCILLATOR, REGULATOR_MODE, LED = 2, 3, 6, 23, 25

pytestmark = pytest.mark.timeout(900)  # a busy machine slows the emulator several times over


@pytest.fixture
def pico(sonar_flash, tmp_path):
    """Powered up afresh."""
    with EmulatedPico(sonar_flash, tmp_path) as board:
        await_text(board.port, SONAR_GREETING)
        yield board


def flash_sonar(pico, *options, **expected):
    return gaitd("flash", "sonar", "--board", "pico", "--port", pico.port, *options, **expected)


def assert_exact_tones(edges, seconds):
    assert edges.keys() == {PUSH, PULL, OSCILLATOR}
    for pin, period_ns, halves_ns in [(PUSH, 25_000, {12_496, 12_504}), (OSCILLATOR, 28_000, {14_000})]:
        times_ns = edges[pin][:, 0]
        assert len(times_ns) == pytest.approx(2e9 * seconds / period_ns, abs=1)
        assert set(times_ns[2:] - times_ns[:-2]) == {period_ns}
        assert set(np.diff(times_ns)) == halves_ns
    np.testing.assert_array_equal(edges[PULL][:, 0], edges[PUSH][:, 0])
    np.testing.assert_array_equal(edges[PULL][:, 1], 1 - edges[PUSH][:, 1])


def test_every_period_is_exact_while_a_computer_comes_talks_and_goes(pico):
    def talk():
        with serial.serial_for_url(pico.port) as port:
            port.write(bytes(range(4, 256)) * 8)

    assert_exact_tones(pico.trace_edges(0.5, meanwhile=talk), 0.5)
    assert set(pico.pwm_dividers()) == {1}  # the emulator would hide a fraction's jitter
    assert {REGULATOR_MODE, LED} <= pico.high_pins()

    with Prompt(pico.port):  # which all that input must not have shut out
        assert not pico.trace_edges(0.01)
        assert not pico.high_pins()


def test_reflashing_works_while_it_runs_loses_no_file_and_sets_the_clock(pico):
    assert "main.py.old" not in flash_sonar(pico).stderr
    with Prompt(pico.port) as prompt:
        prompt.write("main.py", b"print('mine')")
        prompt.evaluate("machine.freq(133_000_000)", imports="machine")
    assert "main.py.old" in flash_sonar(pico).stderr
    assert_exact_tones(pico.trace_edges(0.01), 0.01)
    with Prompt(pico.port) as prompt:
        assert prompt.read("main.py.old") == b"print('mine')"
        assert prompt.read("main.py") == (firmware_folder("sonar") / "pico_tones.py").read_bytes()


def test_a_board_changes_its_role_only_when_told_to(knee_flash, tmp_path):
    with EmulatedPico(knee_flash, tmp_path) as pico:
        refusal = flash_sonar(pico, status=2).stderr
        assert "is a knee node, so it was left" in refusal
        assert "--replace" in refusal
        with listening(pico.port) as node:
            node.more(Samples, 10)

        assert "main.py.old" not in flash_sonar(pico, "--replace").stderr
        assert "is a sonar, so it was left" in gaitd("flash", "knee", "--port", pico.port, status=2).stderr
        await_text(pico.port, SONAR_GREETING)
        assert_exact_tones(pico.trace_edges(0.01), 0.01)
        with Prompt(pico.port) as prompt:
            assert b"rate_hz" in prompt.read("knee.json")
