"""Seconds from a device's return until it streams again: python -m tests.bench.recovery [DRIVER...]

Every driver has its default `timeout_s`. A device that is back at once, on a link that never said it was gone, is the
worst case, as only the timeout tells.
"""

import itertools
import logging
import os
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path
from threading import Event, Thread
from unittest.mock import patch

from gaitd.signals import StreamInfo
from gaitd.simulate.phone_apps import SimulatedPhyphox, push, sensor_logger_messages
from gaitd.store import Store
from hil.pulse import VirtualCard
from tests.support.commands import free_port
from tests.support.faults import Node, local_daemon
from tests.support.relay import Relay
from tests.support.system import eventually
from tests.support.walkers import RATE_HZ, walk

AWAY_S = (0.0, 1.5, 4.3, 6.0)  # at once, before a timeout, and early and late in the next try

# Each device gives its source's keys and its faults: how it leaves, how it returns, and how long it stays away.


@contextmanager
def serial():
    node = Node()

    def plug_in():
        node.plug_in()
        node.send(walk(1, 1))

    def reboot():
        node.reboot()
        node.send(walk(1, 1))

    Thread(target=plug_in).start()
    yield (
        node.source(),
        {
            "rebooted": (lambda: None, reboot, (0.0,)),
            "unplugged": (node.unplug, plug_in, AWAY_S[:2]),
            "frozen": (lambda: None, plug_in, AWAY_S),
        },
    )
    node.unplug()


@contextmanager
def audio():
    def replug():
        card.stop()
        card.start()

    with VirtualCard() as card, patch.dict(os.environ, card.env):
        yield (
            {"sensor": "sonar", "device": card.device},
            {
                "unplugged": (card.stop, card.start, AWAY_S),
                "frozen": (card.freeze, card.thaw, AWAY_S[1:]),
                "frozen, then replugged": (card.freeze, replug, AWAY_S),
                "silent, then replugged": (card.suspend, replug, (*AWAY_S, 2.5)),
            },
        )


def _network_faults(relay):
    def freeze():
        relay.freeze()
        relay.swallowed.wait()

    return {
        "unreachable": (relay.unplug, relay.restore, AWAY_S[1:3]),
        "frozen link": (freeze, relay.restore, AWAY_S),
    }


@contextmanager
def nidaq():
    from hil.nidaq_server import EmulatedCard

    def unplug():
        card.plugged = False
        card.fail(-88709)

    with EmulatedCard([[1.65, 1.98, 1.32]]) as card, Relay(int(card.address.split(":")[1])) as relay:
        yield (
            {"server": relay.address},
            {
                "unplugged": (unplug, lambda: setattr(card, "plugged", True), AWAY_S[:2]),
                "frozen": (card.answering.clear, card.answering.set, AWAY_S[1:]),
                **_network_faults(relay),
            },
        )


@contextmanager
def phyphox():
    with SimulatedPhyphox(itertools.repeat(walk(1)), RATE_HZ) as app, Relay(int(app.url.split(":")[2])) as relay:
        yield {"url": relay.address}, {"paused": (app.pause, app.play, AWAY_S[1:3]), **_network_faults(relay)}


@contextmanager
def sensor_logger():
    """Like the app, this sends a message once, heard or not."""
    listen, away, done, recordings = f"127.0.0.1:{free_port()}", Event(), Event(), []

    def record():
        recordings.append(sensor_logger_messages(itertools.repeat(walk(1)), RATE_HZ))
        away.clear()

    def send():
        while not done.wait(1.0):
            message = next(recordings[-1])
            if not away.is_set():
                push(f"http://{listen}", message)

    record()
    Thread(target=send, daemon=True).start()
    yield (
        {"listen": listen},
        {"unreachable": (away.set, away.clear, AWAY_S[1:]), "restarted": (away.set, record, AWAY_S[1:])},
    )
    done.set()


DEVICES = {"serial": serial, "audio": audio, "nidaq": nidaq, "phyphox": phyphox, "sensor-logger": sensor_logger}


def recovery_s(daemon, capture, leave, come_back, away_s):
    """Until new samples have come, and a subscriber has been told `streaming` if the stream had ended."""
    with capture.tap() as inbox:
        inbox.take(timeout_s=0)
        leave()
        time.sleep(away_s)
        returned_s, samples = time.monotonic(), capture.samples
        come_back()
        is_new = False
        # Without a pause, samples from before may still be on their way, so only a new stream counts.
        while not (capture.samples > samples and (is_new or away_s)):
            assert time.monotonic() < returned_s + 60, "it did not recover"
            time.sleep(0.01)
            is_new = is_new or any(isinstance(item, StreamInfo) for item, _ in inbox.take(timeout_s=0))
    source = daemon.service.sources["leg"]
    eventually(lambda: source.status.state == "streaming")
    seq = source.status.seq
    if all(event["seq"] != seq for event in daemon.events):
        daemon.wait_for("status.leg", seq=seq)
    return time.monotonic() - returned_s


def measure(driver):
    with tempfile.TemporaryDirectory() as folder, DEVICES[driver]() as (keys, faults):
        source = {"name": "leg", "sensor": "knee", "driver": driver} | keys
        with local_daemon(source, store=Store(Path(folder))) as daemon:
            capture = daemon.service.sources["leg"].capture
            eventually(lambda: capture.samples)
            for fault, (leave, come_back, absences_s) in faults.items():
                times_s = [recovery_s(daemon, capture, leave, come_back, away_s) for away_s in absences_s]
                each = ", ".join(
                    f"{time_s:.1f} after {away_s:g}" for time_s, away_s in zip(times_s, absences_s, strict=True)
                )
                print(f"{driver}, {fault}: {max(times_s):.1f} s at most ({each} s away)", flush=True)


if __name__ == "__main__":
    logging.disable()
    for name in sys.argv[1:] or DEVICES:
        measure(name)
