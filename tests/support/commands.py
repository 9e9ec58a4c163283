"""Runs the installed command, and a daemon with a plain pyzmq subscriber."""

import json
import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import contextmanager

import jsonschema
import zmq

from gaitd.setup.starter import toml_lines
from tests.support.shared import ROOT

GAITD = [sys.executable, "-m", "gaitd"]
PATIENCE_S = 90
SCHEMA = jsonschema.Draft202012Validator(json.loads((ROOT / "protocol/events.schema.json").read_text()))


def gaitd(*words, status=0, env=None, cwd=None, typed=None):
    command, env = [*GAITD, *map(str, words)], os.environ | (env or {})
    done = subprocess.run(command, input=typed, capture_output=True, text=True, env=env, cwd=cwd, timeout=280)
    assert "Traceback" not in done.stderr, done.stderr
    assert done.returncode == status, done.stderr
    return done


def gaitd_json(*words, **options):
    return [json.loads(line) for line in gaitd(*words, "--json", **options).stdout.splitlines()]


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


def write_config(*sources, endpoint=None, extra=""):
    """Writes the file that $GAITD_CONFIG names, and returns its endpoint."""
    endpoint = endpoint or f"tcp://127.0.0.1:{free_port()}"
    lines = ["[publish]", *toml_lines({"endpoint": endpoint}), extra]
    for source in sources:
        lines += [
            "[[source]]",
            *toml_lines({k: str(v) if isinstance(v, os.PathLike) else v for k, v in source.items()}),
        ]
    with open(os.environ["GAITD_CONFIG"], "w", encoding="utf-8") as file:
        file.write("\n".join(lines))
    return endpoint


class RunningDaemon:
    """`events` holds all that has been received, each checked against the published schema."""

    def __init__(self, process, subscriber, endpoint):
        self.process, self.endpoint, self.events = process, endpoint, []
        self._subscriber = subscriber
        self._matched = set()

    def wait_for(self, topic, **fields):
        """The first matching event that no earlier call has returned."""
        deadline, looked = time.monotonic() + PATIENCE_S, 0
        while time.monotonic() < deadline:
            for event in self.events[looked:]:
                if event["topic"] == topic and fields.items() <= event.items() and event["seq"] not in self._matched:
                    self._matched.add(event["seq"])
                    return event
            looked = len(self.events)
            if self._subscriber.poll(500):
                name, body = self._subscriber.recv_multipart()
                SCHEMA.validate(json.loads(body))
                self.events.append({"topic": name.decode(), **json.loads(body)})
            elif self.process.poll() is not None:
                break
        others = [event for event in self.events if event["topic"] == topic]
        raise AssertionError(f"no {topic} with {fields}; exit status {self.process.poll()}; last seen: {others[-3:]}")

    def final(self, source):
        return self.wait_for(f"identity.{source}", phase="final")

    def stop(self, number=signal.SIGTERM):
        self.process.send_signal(number)
        return self.process.wait(PATIENCE_S)


@contextmanager
def running_daemon(*sources, env=None, extra=""):
    endpoint = write_config(*sources, extra=extra)
    with zmq.Context() as context, context.socket(zmq.SUB) as subscriber:
        subscriber.linger, subscriber.reconnect_ivl = 0, 10
        subscriber.subscribe("")
        subscriber.connect(endpoint)
        with subprocess.Popen([*GAITD, "run"], env=os.environ | (env or {})) as process:
            try:
                daemon = RunningDaemon(process, subscriber, endpoint)
                daemon.wait_for("heartbeat")
                yield daemon
            finally:
                process.terminate()
                try:
                    process.wait(10)
                finally:
                    process.kill()
