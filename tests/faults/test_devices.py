"""Devices and recognition that fail under a running daemon."""

import queue
import socket
import threading
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import numpy as np
import pytest
import serial
from serial.rfc2217 import PortManager

from gaitd.daemon.health import SignalHealth
from gaitd.drivers.file.driver import FileDriver
from gaitd.drivers.serial.ports import opened
from gaitd.dsp.clock import ClockFit
from gaitd.errors import GaitdError
from gaitd.learn.odds import Odds
from gaitd.recognition.decisions import Decision, PooledEvidence, name_walker
from gaitd.recognition.gallery import Gallery
from gaitd.recognition.live import LiveRecogniser
from gaitd.recognition.walks import WalkTracker
from gaitd.sensors.base import Passage
from gaitd.signals import Block, Quantity, StreamInfo
from gaitd.store import Store
from tests.support.faults import local_daemon
from tests.support.system import eventually
from tests.support.walkers import INFO, enrol_walkers, still, walk

SCRIPTED = {"name": "leg", "sensor": "knee", "driver": "file", "path": "unused"}


@pytest.mark.parametrize(
    ("fault", "state", "words"),
    [("unplug", "disconnected", "lost"), ("freeze", "disconnected", "nothing"), ("reboot", "streaming", "restarted")],
)
def test_a_device_lost_in_mid_walk_closes_it_says_why_and_returns(node, fault, state, words):
    enrol_walkers(Store(), one=1)
    with local_daemon(node.source(timeout_s=1 if fault == "freeze" else 60)) as daemon:
        node.plug_in()
        node.send(still(1), walk(1))
        assert daemon.wait_for("status.leg", state="streaming")["detail"] is None
        update = daemon.wait_for("identity.leg", phase="update")
        if fault == "reboot":
            node.reboot()
            node.send(still(1))
        elif fault == "unplug":
            node.unplug()
        final = daemon.final("leg")
        assert (final["walk"], final["person"]) == (update["walk"], "one")
        while (status := daemon.wait_for("status.leg", state=state))["seq"] < final["seq"]:
            pass
        assert words in status["detail"]
        if fault != "reboot":
            node.plug_in()
        node.send(still(1), walk(1, take=1), still(3))
        again = daemon.final("leg")
        assert (again["person"], again["walk"] != final["walk"]) == ("one", True)


@pytest.fixture
def play(monkeypatch):
    """The driver sends what is given to this, then hangs, deaf to `stop`."""
    given = queue.Queue()

    def stream(_self, _stop):
        index = 0
        while (samples := given.get()) is not None:
            if not index:
                yield INFO
            yield from (Block(index + at, samples[at : at + 20]) for at in range(0, len(samples), 20))
            index += len(samples)

    monkeypatch.setattr(FileDriver, "stream", stream)
    yield lambda *pieces: given.put(np.concatenate(pieces).astype(np.float32))
    given.put(None)


def detail_with(daemon, words):
    while words not in ((status := daemon.wait_for("status.leg"))["detail"] or ""):
        assert status["seq"] < 1000, f"no status says {words!r}"
    return status


def test_bad_samples_show_in_the_status_until_they_pass_and_a_stuck_driver_keeps_no_final(play, monkeypatch):
    monkeypatch.setattr("gaitd.daemon.service._SHUTDOWN_S", 0.0)
    with local_daemon(SCRIPTED) as daemon:
        play(walk(1, 8), np.full((600, 3), np.nan))
        daemon.final("leg")
        detail_with(daemon, "not numbers")
        play(np.ones((600, 3)))
        detail_with(daemon, "flat")
        play(np.clip(2 * walk(1, 6), -15, 15))
        clipped = detail_with(daemon, "clipped")
        play(walk(1, 20))
        while daemon.wait_for("status.leg", state="streaming", detail=None)["seq"] < clipped["seq"]:
            pass
        daemon.service.sources["leg"].stop()
        stopped = daemon.wait_for("status.leg", state="stopped")
        walks = {event["walk"]: event for event in daemon.events if event["topic"] == "identity.leg"}
        assert len(walks) >= 2
        assert all(last["phase"] == "final" and last["seq"] < stopped["seq"] for last in walks.values())


@pytest.mark.parametrize(("error", "state"), [(GaitdError("broken"), "failed"), (KeyError("broken"), "streaming")])
def test_a_failure_in_recognition_still_closes_the_walk_and_its_zone(play, monkeypatch, error, state):
    monkeypatch.setattr("gaitd.daemon.service._SHUTDOWN_S", 0.0)
    push = LiveRecogniser.push

    def failing(self, block):
        if block.index <= 600 < block.end_index:
            raise error
        return push(self, block)

    monkeypatch.setattr(LiveRecogniser, "push", failing)
    with local_daemon(SCRIPTED | {"zone": "hall"}) as daemon:
        play(walk(1, 7))
        walk_id = daemon.wait_for("identity.leg", phase="update")["walk"]
        assert daemon.final("leg")["walk"] == walk_id
        assert daemon.wait_for("presence.hall", phase="final")["sources"] == {"leg": walk_id}
        assert detail_with(daemon, "broken")["state"] == state


@pytest.mark.parametrize(
    ("part", "name", "as_member"),
    [(LiveRecogniser, "push", None), (ClockFit, "observe", None), (WalkTracker, "rows_wanted", property)],
)
def test_a_source_outlives_a_failure_anywhere_in_its_turn_with_its_counts(play, monkeypatch, part, name, as_member):
    def failing(*_):
        raise KeyError("broken")

    monkeypatch.setattr("gaitd.daemon.service._SHUTDOWN_S", 0.0)
    monkeypatch.setattr("gaitd.daemon.source.STATUS_EVERY_S", 0.1)
    with local_daemon(SCRIPTED) as daemon:
        play(still(2), np.full((100, 3), np.nan), still(2))
        daemon.wait_for("status.leg", gaps=1)
        with monkeypatch.context() as broken:
            broken.setattr(part, name, as_member(failing) if as_member else failing)
            play(still(1))
            assert detail_with(daemon, "broken")["gaps"] == 1
        play(still(1), walk(1), still(3))
        assert daemon.final("leg")["decision"] == "unknown"


def test_ctrl_c_while_a_thread_starts_stays_ctrl_c(monkeypatch):
    start, before = threading.Thread.start, threading.enumerate()

    def interrupted(thread):
        if thread.name == "recognise":
            raise KeyboardInterrupt
        start(thread)

    monkeypatch.setattr(threading.Thread, "start", interrupted)
    with pytest.raises(KeyboardInterrupt), local_daemon(SCRIPTED):
        pass
    assert "capture leg" not in {thread.name for thread in threading.enumerate() if thread not in before}


TONE = np.sin(np.arange(32000)[:, None] * [0.7, 0.9])
SOUND = StreamInfo(Quantity.SOUND, 16000, 2)
MAT = StreamInfo(Quantity.PRESSURE, 100, 4, (2, 2))
TURNED_OVER = np.repeat([[0, 0, 9.8], [0, 9.8, 0], [9.8, 0, 0]], 70, axis=0)


@pytest.mark.parametrize(
    ("info", "samples", "words"),
    [
        (INFO, walk(1, 2), None),
        (INFO, still(2), None),
        (INFO, TURNED_OVER, None),
        (INFO, walk(1, 2) * [1, 0, 1], "channel 2 is flat"),
        (INFO, walk(1, 2) * [1, 1, np.nan], "on channel 3 are not numbers"),
        (SOUND, TONE * [0.5, 0], None),
        (SOUND, TONE * 0, "muted"),
        (SOUND, np.clip(2 * TONE, -1, 1), "gain"),
        (MAT, np.zeros((200, 4)), None),
        (MAT, np.zeros((200, 4)) * [np.nan, 1, 1, 1], "on channel 1"),
    ],
)
def test_what_counts_as_a_bad_signal(info, samples, words):
    health = SignalHealth(info)
    assert health.push(samples)
    assert words in health.trouble if words else health.trouble is None


@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_a_score_that_is_no_number_names_nobody_and_reaches_no_event(bad):
    assert name_walker(["a", "b"], Odds(np.array([bad, 0.0]), 0, 1), 0.01) == Decision("unknown")
    model = SimpleNamespace(evidence=lambda passage: passage.signal[0], verdict=lambda total: Odds(total, 0, 1))
    passages = [Passage(np.array([evidence]), 1.0, "walking") for evidence in ([bad, 0], [0, 9.0])]
    assert PooledEvidence(Gallery(("a", "b"), model)).plus(*passages).decide().person == "b"


@pytest.mark.filterwarnings("ignore::DeprecationWarning")  # pyserial's own
def test_an_rfc2217_port_is_not_read_a_byte_at_a_time():
    def serve(server):
        with server.accept()[0] as link, serial.serial_for_url("loop://") as port:
            links.append(link)
            manager = PortManager(port, SimpleNamespace(write=link.sendall))
            while data := link.recv(1024):
                list(manager.filter(data))

    links = []
    with socket.create_server(("127.0.0.1", 0)) as server, ThreadPoolExecutor() as pool:
        pool.submit(serve, server)
        with opened(f"rfc2217://127.0.0.1:{server.getsockname()[1]}", 115200, threading.Event()) as port:
            links[0].sendall(b"x" * 1000)
            reads = []
            while sum(reads) < 1000:
                reads += filter(None, [len(port.read(4096))])
    assert len(reads) < 500


def test_a_new_person_does_not_inherit_the_sighting_of_a_name(node):
    enrol_walkers(Store(), one=1)
    with local_daemon(node.source(timeout_s=60)) as daemon:
        node.plug_in()
        node.send(walk(1), still(3))
        eventually(lambda: daemon.service.state()["last_seen"])
        Store().rename("one", "renamed")
        enrol_walkers(Store(), one=2)
        daemon.service.reload()
        assert [seen["person"] for seen in daemon.service.state()["last_seen"]] == ["renamed"]
