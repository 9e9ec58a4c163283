"""A node that pauses while it is still, as the daemon, the console and the commands see it."""

import numpy as np
import pytest

from gaitd.boards.calibration import Calibrations
from gaitd.daemon import source as source_module
from gaitd.events import Identity, Status
from gaitd.setup import checkup
from gaitd.signals import STANDARD_GRAVITY_MPS2
from gaitd.store import Store
from tests.support.commands import gaitd, gaitd_json, write_config
from tests.support.console import serving
from tests.support.daemons import make_daemon
from tests.support.gated import UPRIGHT, resting, serving_node
from tests.support.system import eventually
from tests.support.walkers import enrol_walkers, walk


def test_stillness_is_no_loss_and_no_fault_and_the_walk_between_is_named(monkeypatch):
    monkeypatch.setattr(source_module, "STATUS_EVERY_S", 0.05)
    enrol_walkers(Store(), one=1, two=2)
    events = []
    with serving_node(resting(UPRIGHT, 15), walk(2)) as node, serving(Store(), node) as served:
        with served.daemon.publisher.listening(events.append):
            eventually(lambda: served.daemon.sources["leg"].status.still_samples > 3000)
        metrics = served.ask("/metrics").text
        eventually(lambda: served.news("signals=0-0")["signals"])
        pieces = served.news("signals=0-0")["signals"][0]["pieces"]
        assert "at rest; battery 3.87 V" in gaitd("status").stdout
    statuses = [event for event in events if isinstance(event, Status) and event.state != "connecting"]
    assert {(s.state, s.detail, s.lost_samples, s.overruns, s.gaps) for s in statuses} == {("streaming", None, 0, 0, 0)}
    assert (statuses[-1].still, statuses[-1].battery_v) == (True, 3.87)
    assert 1100 < statuses[-1].samples < 1700
    (final,) = (event for event in events if isinstance(event, Identity) and event.phase == "final")
    assert (final.person, final.late_s) == ("two", 0)
    assert 'gaitd_source_battery_volts{sensor="knee",source="leg"} 3.87' in metrics
    assert 'gaitd_source_still{sensor="knee",source="leg"} 1.0' in metrics
    assert all("lines" in piece for piece in pieces)


def test_doctor_finds_no_fault_with_a_node_at_rest(monkeypatch):
    monkeypatch.setattr(checkup, "LISTEN_S", 1.0)
    with serving_node() as node, make_daemon([node]) as daemon:
        eventually(lambda: daemon.sources["leg"].status.still)
        findings = {finding.check: finding for finding in checkup.check_source("leg", Store(), None)}
    assert not any(finding.cure for finding in findings.values())
    assert "sign of life" in findings["at rest"].result
    assert (findings["gravity"].result, findings["battery"].result) == ("1.00 g", "3.87 V")


def test_record_ends_on_time_at_rest_and_its_file_is_named(tmp_path):
    enrol_walkers(Store(), one=1, two=2)
    with serving_node(resting(UPRIGHT, 8), walk(1), speed=30) as node:
        write_config(node)
        done = gaitd("record", tmp_path / "a.csv", "--source", "leg", "--seconds", 30)
    assert "at rest" in done.stderr
    assert "30.0 s" in done.stdout
    assert gaitd_json("identify", "--sensor", "knee", tmp_path / "a.csv")[0]["person"] == "one"


def test_a_live_enrolment_waits_through_rests():
    with serving_node(resting(UPRIGHT, 8), walk(1), resting(UPRIGHT, 10), walk(1, take=1), speed=30) as node:
        write_config(node)
        gaitd("enroll", "one", "--source", "leg", "--seconds", 14)
    (entry,) = Store().entries()
    assert 13 < entry.walking_s < 17


def test_calibrate_goes_on_through_the_pauses_between_poses():
    offset_mps2 = np.array([0.4, -0.6, 0.2])
    ups = STANDARD_GRAVITY_MPS2 * np.vstack([np.eye(3), -np.eye(3)])
    with serving_node(*(resting(up / 1.05 + offset_mps2, 8) for up in ups), speed=30) as node:
        write_config(node)
        gaitd("calibrate")
    calibration = Calibrations(Store().folder).get("gated")
    assert calibration.offset_mps2 == pytest.approx(offset_mps2, abs=0.03)
    assert calibration.gain == pytest.approx([1.05] * 3, abs=0.005)
