"""Subscribers that stall or come late, and commands whose surroundings fail."""

import os
import signal
import socket
import subprocess
import sys
from multiprocessing.connection import Listener

import pytest
import zmq

from gaitd.cli.main import _interrupter
from gaitd.client import Subscriber
from gaitd.daemon import control
from gaitd.events import Heartbeat
from gaitd.store import Store
from tests.support.commands import GAITD, PATIENCE_S
from tests.support.faults import local_daemon
from tests.support.walkers import enrol_walkers, still, walk


def test_a_stalled_subscriber_holds_up_neither_the_others_nor_the_exit(node):
    with zmq.Context() as context, context.socket(zmq.SUB) as stalled, local_daemon(node.source()) as daemon:
        stalled.linger, stalled.rcvhwm, stalled.rcvbuf = 0, 1, 1024
        stalled.subscribe("")
        stalled.connect(daemon.endpoint)
        assert stalled.poll(PATIENCE_S * 1000)
        daemon._subscriber.unsubscribe("")
        daemon._subscriber.subscribe("identity")
        for _ in range(3000):  # beyond ZeroMQ's queue and the system's buffers
            daemon.service.publisher.publish(Heartbeat, uptime_s=0, sources={"x" * 8000: "ended"})
        node.plug_in()
        node.send(walk(1), still(3))
        assert daemon.final("leg")["decision"] == "unknown"
        daemon.leave()
        received = 0
        while stalled.poll(100):
            received += bool(stalled.recv_multipart())
        assert 0 < received < 3000


def test_a_late_subscriber_sees_that_it_is_late_and_can_ask_what_it_missed(node):
    enrol_walkers(Store(), one=1)
    with local_daemon(node.source(timeout_s=60)) as daemon:
        node.plug_in()
        node.send(walk(1), still(3))
        final = daemon.final("leg")
        with Subscriber(daemon.endpoint) as late:
            assert late.receive(PATIENCE_S).seq > final["seq"]
        [state] = control.daemon_states(Store().folder)
        assert [seen["person"] for seen in state["last_seen"]] == ["one"]
        assert state["sources"][0]["state"] == "streaming"


def test_commands_reach_the_daemon_again_after_it_ran_out_of_descriptors(tmp_path, monkeypatch):
    accept, failures = Listener.accept, [OSError(24, "Too many open files")]

    def failing(self):
        if failures:
            raise failures.pop()
        return accept(self)

    monkeypatch.setattr(Listener, "accept", failing)
    with control.serve(tmp_path, lambda _request, channel: channel.send({"up": True})):
        assert control.daemon_states(tmp_path) == [{"up": True}]
    assert not list((tmp_path / "daemons").iterdir())


def test_a_second_interrupt_waits_for_the_tidying_up(monkeypatch):
    interrupt = _interrupter()
    with pytest.raises(KeyboardInterrupt):
        interrupt(signal.SIGINT, None)
    try:
        interrupt(signal.SIGINT, None)
    except KeyboardInterrupt:
        pytest.fail("it interrupted the tidying up")
    monkeypatch.setattr("gaitd.cli.main.time", type("Later", (), {"monotonic": lambda: 1e12}))
    with pytest.raises(KeyboardInterrupt):
        interrupt(signal.SIGINT, None)


@pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/full")
def test_standard_output_that_is_closed_or_full_gives_no_traceback():
    def version(output):
        done = subprocess.run([*GAITD, "--version"], stdout=output, stderr=subprocess.PIPE, text=True)
        return done.returncode, done.stderr

    ours, theirs = socket.socketpair()
    ours.close()
    with theirs:
        assert version(theirs.fileno()) == (1, "")
    with open("/dev/full", "w") as full:
        assert version(full) == (2, f"gaitd: {os.strerror(28)}\n")
