import re
from contextlib import contextmanager
from itertools import repeat

import numpy as np
import pytest

from gaitd.simulate.phone_apps import SimulatedPhyphox, SimulatedSensorLogger
from tests.docs.devices import HURRY
from tests.docs.habits import assert_enrolled, start_daemon
from tests.docs.ledger import follows
from tests.docs.walks import MEMBER, RATE_HZ, STRANGER, save_phyphox_export, thigh_walks
from tests.support.commands import free_port


@contextmanager
def phyphox(reader, samples):
    with SimulatedPhyphox(repeat(samples), RATE_HZ, speed=HURRY) as phone:
        reader.swaps["http://192.168.1.23:8080"] = phone.url
        reader.configure(reader.blocks("toml")[0])
        yield


@contextmanager
def sensor_logger(reader, samples):
    reader.swaps["0.0.0.0:8000"] = reader.swaps["COMPUTER:8000"] = f"127.0.0.1:{free_port()}"
    reader.configure(reader.blocks("toml")[1])
    with SimulatedSensorLogger(reader.swapped(reader.inline("http://COMPUTER")), repeat(samples), RATE_HZ, speed=HURRY):
        yield


@follows("docs/guides/phone.md", "With phyphox", "With Sensor Logger")
@pytest.mark.parametrize("app", [phyphox, sensor_logger])
def test_a_newcomer_is_named_and_the_next_walker_is_not(reader, app):
    with app(reader, thigh_walks(MEMBER, [0], 40)):
        assert_enrolled(reader.run("gaitd enroll"), 30)
    with app(reader, np.concatenate([thigh_walks(seed, [1]) for seed in (MEMBER, STRANGER)])):
        daemon, watch = start_daemon(reader), reader.start("gaitd watch")
        for line in reader.take().splitlines():
            watch.wait_for("^" + re.sub(r"\d", r"\\d", re.escape(line)) + "$")
        watch.interrupt()
        daemon.interrupt()


@follows("docs/guides/phone.md", "With no network")
def test_exports_are_enrolled_and_identified(reader):
    save_phyphox_export(reader.home / "long-walk.zip", thigh_walks(MEMBER, [0], 40))
    save_phyphox_export(reader.home / "another-walk.zip", thigh_walks(MEMBER, [1]))
    assert_enrolled(reader.run("gaitd enroll"), 30)
    assert "NAME (confidence" in reader.run("gaitd identify")
