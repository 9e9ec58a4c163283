"""A daemon in this process, and a serial node that does what a test tells it to."""

import socket
import threading
from contextlib import contextmanager
from types import SimpleNamespace

import numpy as np
import zmq

from gaitd.simulate.node import frames
from tests.support.commands import PATIENCE_S, RunningDaemon, free_port
from tests.support.daemons import make_daemon
from tests.support.walkers import RATE_HZ


@contextmanager
def local_daemon(*sources, store=None):
    """As `running_daemon`, with the `Daemon` itself as `service`, and `leave()` to stop it early."""
    with zmq.Context() as context, context.socket(zmq.SUB) as subscriber, make_daemon(sources, store) as service:
        subscriber.linger = 0
        subscriber.subscribe("")
        subscriber.connect(service.endpoint)
        daemon = RunningDaemon(SimpleNamespace(poll=lambda: None), subscriber, service.endpoint)
        daemon.service, daemon.leave = service, service.__exit__
        daemon.wait_for("heartbeat")
        yield daemon


class Node:
    """Absent until `plug_in`. It sends samples as fast as they are taken."""

    def __init__(self):
        self._port, self._link = free_port(), None
        self._boot_id = self._index = 0

    def source(self, **keys):
        return {"name": "leg", "sensor": "knee", "driver": "serial", "port": f"socket://127.0.0.1:{self._port}", **keys}

    def plug_in(self):
        """Returns once the daemon has connected. An earlier link is left open until then, as by a frozen board."""
        with socket.create_server(("127.0.0.1", self._port)) as server:
            server.settimeout(PATIENCE_S)
            link = server.accept()[0]
        self.unplug()
        self._link = link
        self.reboot()

    def unplug(self):
        if self._link:
            self._link.close()

    def reboot(self):
        self._boot_id, self._index = self._boot_id + 1, 0
        self._link.sendall(b"MicroPython v1.25.0\r\n")

    def send(self, *pieces):
        samples = np.concatenate(pieces)
        self._link.sendall(frames(samples, RATE_HZ, boot_id=self._boot_id, first_index=self._index))
        self._index += len(samples)


def in_parallel(*jobs):
    """Starts them at one moment, and returns what they raised."""
    start, errors = threading.Barrier(len(jobs)), []

    def run(job):
        start.wait()
        try:
            job()
        except Exception as error:
            errors.append(error)

    threads = [threading.Thread(target=run, args=(job,)) for job in jobs]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    return errors


@contextmanager
def full_disk(room_bytes):
    """No file of this process can grow beyond this size."""
    import resource

    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (room_bytes, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
