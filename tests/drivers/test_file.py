from itertools import islice
from threading import Event
from types import SimpleNamespace

import numpy as np
import pytest
from pydantic import ValidationError

from gaitd.drivers.file.driver import FileDriver, FileSettings
from gaitd.errors import GaitdError
from gaitd.signals import Quantity, StreamInfo

INFO = StreamInfo(Quantity.ACCELERATION, 100, 3)


@pytest.fixture
def driver(tmp_path):
    rows = [f"{slot / 100},{slot / 1000},1,0" for slot in (*range(10), *range(60, 70))]
    (tmp_path / "walk.csv").write_text("\n".join(["time,x,y,z", *rows]))

    def make(**keys):
        settings = FileSettings.model_validate({"path": "walk.csv", **keys}, context={"folder": tmp_path})
        return FileDriver(settings, Quantity.ACCELERATION)

    return make


def test_blocks_are_due_when_their_last_sample_is(driver, monkeypatch):
    monkeypatch.setattr("gaitd.drivers.file.driver.time", SimpleNamespace(monotonic=lambda: 0.0))
    due = []
    info, *blocks = driver(speed=2).stream(SimpleNamespace(is_set=lambda: False, wait=due.append))
    assert info == INFO
    assert [block.index for block in blocks] == [0, 5, 10, 15]
    assert due == pytest.approx([0.025, 0.05, 0.325, 0.35])
    np.testing.assert_allclose(blocks[2].samples[0], [0.06 * 9.80665, 9.80665, 0], rtol=1e-6)


def test_it_sends_as_much_at_once_as_the_listeners_can_wait_for(driver):
    playing = driver(speed=1000)
    playing.rows_lacking = lambda: 8
    assert [(block.index, len(block.samples)) for block in list(playing.stream(Event()))[1:]] == [
        (0, 8),
        (8, 8),
        (16, 4),
    ]


def test_each_pass_of_a_loop_is_a_new_stream(driver):
    messages = list(islice(driver(loop=True, speed=1000).stream(Event()), 11))
    assert messages[::5] == [INFO] * 3
    assert messages[6].index == 0


def test_stop_ends_a_wait(driver):
    stop = Event()
    messages = driver(loop=True, speed=1e-6).stream(stop)
    next(messages)
    stop.set()
    assert list(messages) == []


def test_read_options_are_checked_and_used(driver):
    assert next(driver(rate_hz=50).stream(Event())).rate_hz == 50
    with pytest.raises(ValidationError, match="must be one of m/s2"):
        driver(unit="furlongs")
    with pytest.raises(GaitdError, match=r"gone\.csv"):
        next(driver(path="gone.csv").stream(Event()))


def test_a_file_that_breaks_off_is_not_played_again_until_it_changes(driver, tmp_path):
    rows = ["time,x,y,z", *(f"{slot / 100},0.1,1,0" for slot in range(40_000))]
    (tmp_path / "walk.csv").write_text("\n".join([*rows, "400,0.1,oops,0", "400.01,0.1,1,0"]))
    playing, played = driver(speed=1e6), []
    for _ in range(2):
        with pytest.raises(GaitdError, match="oops"):
            played.extend(playing.stream(Event()))
    assert played.count(INFO) == 1
    (tmp_path / "walk.csv").write_text("\n".join(rows[:200]))
    assert next(playing.stream(Event())) == INFO
