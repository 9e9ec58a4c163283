"""Real-time streams through a real `gaitd run`: its CPU, memory, losses and latency. See docs/performance.md."""

import heapq
import os
import socket
import subprocess
import sys
import threading
import time
from collections import defaultdict
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from gaitd.client import Subscriber
from gaitd.drivers.frames import FrameReader
from gaitd.events import Heartbeat, Identity, Status
from gaitd.recognition.gallery import load_gallery
from gaitd.recognition.live import LiveRecogniser
from gaitd.sensors import SENSORS
from gaitd.signals import Block, Quantity
from gaitd.simulate.node import ACCELERATION, Measures, frames
from gaitd.store import Store
from tests.bench.crowd import INFO, PEOPLE, ROUND_S, one_round

MEASURES = {"knee": ACCELERATION, "sonar": Measures(Quantity.SOUND, 1, 2**-15)}
ROUNDS = 3  # the streams start one by one during the first, which is not measured
PATIENCE_S = 60


@dataclass(frozen=True)
class Script:
    """What a node sends, and when it has sent the last sample that each identity event needs."""

    sends: list[tuple[float, bytes]]
    needs: list[tuple[float, str]]  # with the event's phase


@dataclass(frozen=True)
class Load:
    cores: float
    peak_mb: float
    lost: int  # samples, frames and events
    latencies_ms: np.ndarray
    other_finals: int  # of the sources that the benchmark does not feed itself


def write_script(kind, folder, stranger_round):
    """Feeds a recogniser frame by frame, to see which frame brings each report."""
    rng, info = np.random.default_rng(0), INFO[kind]
    walkers = [PEOPLE + turn if turn == stranger_round else turn for turn in range(ROUNDS)]
    samples = np.concatenate([one_round(kind, person, rng) for person in walkers])
    gallery = load_gallery(Store(folder), SENSORS[kind])
    reader, recogniser = FrameReader(), LiveRecogniser(SENSORS[kind], info, lambda: gallery)
    sends, needs, unsent = [], [], b""
    for frame in frames(samples, info.rate_hz, sensor=kind, measures=MEASURES[kind]).split(b"\0"):
        unsent += frame + b"\0"
        for message in reader.feed(frame + b"\0"):
            if isinstance(message, Block):
                sends.append((message.end_s(info.rate_hz), unsent))
                needs += [(sends[-1][0], report.phase) for report in recogniser.push(message)]
                unsent = b""
    return Script(sends, needs)


def cpu_s(pid):
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def memory_mb(pid, field="VmHWM"):
    return int(Path(f"/proc/{pid}/status").read_text().partition(f"{field}:")[2].split()[0]) * 1024 / 1e6


def children(pid):
    return [child for path in Path(f"/proc/{pid}/task").glob("*/children") for child in path.read_text().split()]


def share_mb(pid):
    """Memory, with what it shares divided among the sharers."""
    return int(Path(f"/proc/{pid}/smaps_rollup").read_text().partition("Pss:")[2].split()[0]) * 1024 / 1e6


def run_load(folder, scripts, counts, other_sources="", env=None):
    kinds = {f"{kind}-{number}": kind for kind, count in counts.items() for number in range(count)}
    dealt = {name: scripts[kind][number % ROUNDS] for number, (name, kind) in enumerate(kinds.items())}
    with wired_daemon(folder, kinds, other_sources, env) as (pid, subscriber, links):
        return _drive(pid, subscriber, links, dealt)


@contextmanager
def wired_daemon(folder, kinds, other_sources="", env=None):
    """Yields its process id, a subscriber, and a socket to each source."""
    with ExitStack() as stack:
        servers = {name: stack.enter_context(socket.create_server(("127.0.0.1", 0))) for name in kinds}
        endpoint = f"ipc://{folder}/events"
        config = Path(folder, "gaitd.toml")
        config.write_text(
            f'[publish]\nendpoint = "{endpoint}"\n'
            + "".join(
                f'[[source]]\nname = "{name}"\nsensor = "{kinds[name]}"\ndriver = "serial"\ntimeout_s = 600\n'
                f'port = "socket://127.0.0.1:{server.getsockname()[1]}"\n'
                for name, server in servers.items()
            )
            + other_sources
        )
        command = [sys.executable, "-m", "gaitd", "run", "--config", config, "--store", folder]
        log = stack.enter_context(Path(folder, "daemon.log").open("w"))
        daemon = stack.enter_context(subprocess.Popen(command, stderr=log, env=os.environ | (env or {})))
        stack.callback(daemon.terminate)
        links = {}
        for name, server in servers.items():
            server.settimeout(PATIENCE_S)
            links[name] = stack.enter_context(server.accept()[0])
            links[name].setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        subscriber = stack.enter_context(Subscriber(endpoint))
        while not isinstance(subscriber.receive(), Heartbeat):
            pass
        yield daemon.pid, subscriber, links


def _drive(pid, subscriber, links, scripts):
    starts_s = dict(zip(links, np.random.default_rng(0).uniform(0, ROUND_S, len(links)).tolist(), strict=True))
    heard, statuses, done = defaultdict(list), {}, threading.Event()

    def sends(name):
        return ((starts_s[name] + due_s, name, data) for due_s, data in scripts[name].sends)

    def listen():
        while not done.is_set():
            event = subscriber.receive(0.2)
            if isinstance(event, Identity):
                heard[event.source].append((time.monotonic() - origin_s, event.phase))
            elif isinstance(event, Status):
                statuses[event.source] = event

    origin_s, end_s, began = time.monotonic(), ROUNDS * ROUND_S, None
    listener = threading.Thread(target=listen, daemon=True)
    listener.start()
    for due_s, name, data in heapq.merge(*map(sends, links)):
        if due_s > end_s:
            break
        if (early_s := origin_s + due_s - time.monotonic()) > 0:
            time.sleep(max(early_s, 0.002))
        if began is None and due_s >= ROUND_S:
            family = [pid, *children(pid)]
            began = sum(map(cpu_s, family)), time.monotonic()
        links[name].sendall(data)
    cores = (sum(map(cpu_s, family)) - began[0]) / (time.monotonic() - began[1])
    time.sleep(6.5)  # for one more status from every source
    done.set()
    listener.join()

    lost, latencies_s = subscriber.missed, []
    for name, script in scripts.items():
        status = statuses[name]
        sent_s = max(due_s for due_s, _ in script.sends if starts_s[name] + due_s <= end_s)
        lost += round(sent_s * status.rate_hz) - status.samples + status.dropped_samples + status.bad_frames
        needs = [(starts_s[name] + need_s, phase) for need_s, phase in script.needs if need_s <= sent_s]
        lost += abs(len(needs) - len(heard[name]))
        for (need_s, phase), (heard_s, heard_phase) in zip(needs, heard[name], strict=False):
            lost += phase != heard_phase
            if need_s >= ROUND_S:
                latencies_s.append(heard_s - need_s)
    others = [status for name, status in statuses.items() if name not in scripts]
    lost += sum(status.lost_samples + status.dropped_samples for status in others)
    finals = sum(phase == "final" for status in others for _, phase in heard[status.source])
    return Load(cores, memory_mb(pid) + sum(map(share_mb, family[1:])), lost, 1000 * np.array(latencies_s), finals)
