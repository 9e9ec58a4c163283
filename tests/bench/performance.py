"""Prints the figures of docs/performance.md. Linux only, as it reads /proc.

python -m tests.bench.performance [--store FOLDER] [PART ...]
"""

import argparse
import compileall
import os
import shutil
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import cache
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import soundfile

import gaitd
from gaitd.events import Status
from gaitd.formats.acceleration import table as acceleration
from gaitd.recognition.decisions import decide
from gaitd.recognition.gallery import Gallery
from gaitd.recognition.walks import passages_in
from gaitd.sensors import SENSORS
from gaitd.signals import Block, StreamInfo
from gaitd.simulate.scene import as_recording
from gaitd.simulate.sonar import sonar_still
from gaitd.store import Collection, Store
from hil.pulse import VirtualCard
from tests.bench import minirocket
from tests.bench.crowd import INFO, PEOPLE, ROUND_S, fill_store, one_round
from tests.bench.load import ROUNDS, children, cpu_s, memory_mb, run_load, share_mb, wired_daemon, write_script
from tests.bench.replay import replay

STREAMS = {"knee": 128, "sonar": 32}
IDLE_S = 40
REPLAY_HOURS = 24
CARD_HZ = 48_000
# Linux starts a child's peak memory at its parent's, so a small process starts the command and reports on it.
METER = """
import resource, subprocess, sys, time
began_s = time.perf_counter()
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print(time.perf_counter() - began_s, used.ru_utime + used.ru_stime, used.ru_maxrss * 1024 / 1e6)
"""


@cache
def scripts(folder):
    return {kind: [write_script(kind, folder, turn) for turn in range(ROUNDS)] for kind in STREAMS}


def report(title, load):
    median, most, worst = np.percentile(load.latencies_ms, [50, 99, 100])
    print(
        f"{title}: {load.cores:.2f} cores, {load.peak_mb:.0f} MB, {load.lost} samples or events lost\n"
        f"  {len(load.latencies_ms)} latencies: median {median:.0f} ms, 99% {most:.0f} ms, worst {worst:.0f} ms",
        flush=True,
    )


def streams(folder):
    for share in (0.125, 0.25, 0.5, 0.625, 1.0):
        counts = {kind: round(number * share) for kind, number in STREAMS.items()}
        load = run_load(folder, scripts(folder), counts)
        report(f"{counts['knee']} knee and {counts['sonar']} sonar streams", load)


@contextmanager
def playing(folder, sounds):
    """Yields the sources of virtual cards that play these, and the environment in which PortAudio finds them."""
    sources = ""
    with VirtualCard(CARD_HZ) as card, ExitStack() as players:
        for number, samples in enumerate(sounds):
            sound = Path(folder, f"{(name := f'sonar_{number:02}')}.wav")
            soundfile.write(sound, samples, CARD_HZ)
            card.add_card(name)
            player = subprocess.Popen(["paplay", f"--device={name}", sound], env=os.environ | card.env)
            players.callback(players.enter_context(player).terminate)
            sources += f'[[source]]\nname = "{name}"\nsensor = "sonar"\ndriver = "audio"\ndevice = "{name}"\n'
            sources += f"rate_hz = {CARD_HZ}\n"
        yield sources, card.env


def cards(folder):
    """The sonars through real PortAudio, each on a virtual card of its own."""
    rng, knees, sonars = np.random.default_rng(0), STREAMS["knee"] // 4, STREAMS["sonar"] // 4
    passes = np.concatenate([one_round("sonar", person, rng, CARD_HZ) for person in (0, 1, PEOPLE) * 4])
    with playing(folder, (passes[rng.integers(ROUNDS * ROUND_S * CARD_HZ) :] for _ in range(sonars))) as (sources, env):
        load = run_load(folder, scripts(folder), {"knee": knees}, sources, env)
    report(f"{knees} knee streams and {sonars} sound cards", load)
    print(f"  {load.other_finals} sonar walks; the latencies are the knees'")


def idle(folder):
    """One sonar in an empty hall, through real PortAudio."""
    hall = sonar_still(3 * IDLE_S, CARD_HZ, np.random.default_rng(0))
    with playing(folder, [hall]) as (sources, env), wired_daemon(folder, {}, sources, env) as (pid, subscriber, _):
        while not (isinstance(event := subscriber.receive(), Status) and "carrier_hz" in event.readings):
            pass
        family, began_s = [pid, *children(pid)], time.monotonic()
        before_s = list(map(cpu_s, family))
        time.sleep(IDLE_S)
        daemon, capture = 100 * (np.array(list(map(cpu_s, family))) - before_s) / (time.monotonic() - began_s)
        print(
            f"an idle sonar: {daemon + capture:.1f}% of a core, of which its capture process has {capture:.1f}%\n"
            f"  the daemon's resident size is {memory_mb(pid, 'VmRSS'):.0f} MB, and with shared pages divided it has "
            f"{share_mb(pid):.0f} MB and the capture process {share_mb(family[1]):.0f} MB"
        )


def peer(_folder):
    minirocket.main(os.environ["DATA"], os.environ["PEER_PYTHON"])


def memory(folder):
    for kind in STREAMS:
        sizes_mb, walks, lost = replay(folder, kind, REPLAY_HOURS)
        hour = len(sizes_mb) // REPLAY_HOURS
        print(
            f"{REPLAY_HOURS} h of {kind}, {walks} walks, {lost} samples lost: {sizes_mb[hour]:.1f} MB after an hour, "
            f"at most {max(sizes_mb[hour:]):.1f} MB later",
            flush=True,
        )


def people(folder):
    """The 500 are the 25 templates twenty times over: the cost does not depend on their values."""
    store = Store(folder)
    for kind, info in INFO.items():
        sensor = SENSORS[kind]
        name = sensor.methods.resolve(None)
        templates = list(store.templates(Collection(kind, ""), name).values())
        walk = next(passages_in(sensor, as_recording(info, one_round(kind, 0, np.random.default_rng(3)))))
        galleries = [
            Gallery(tuple(map(str, range(size))), sensor.methods[name].build(templates * (size // PEOPLE)))
            for size in (PEOPLE, 500)
        ]
        few, many = np.median([[decision_ms(gallery, walk) for gallery in galleries] for _ in range(50)], axis=0)
        print(
            f"a decision on {walk.duration_s:.1f} s of {kind}: {few:.2f} ms with {PEOPLE} people, "
            f"{many:.2f} ms with 500 ({many / few:.2f} times)"
        )


def decision_ms(gallery, walk):
    began_s = time.process_time()
    decide(gallery, [walk])
    return 1000 * (time.process_time() - began_s)


def command(*arguments, runs):
    """The medians of wall seconds, CPU seconds and peak MB."""
    line = [sys.executable, "-S", "-c", METER, sys.executable, "-m", "gaitd", *arguments]
    return np.median([list(map(float, subprocess.check_output(line).split())) for _ in range(runs)], axis=0)


def identify(folder, seconds, runs):
    samples = one_round("knee", 0, np.random.default_rng(4))[::10]
    path, info = Path(folder, "walk.csv"), StreamInfo(INFO["knee"].quantity, 100.0, 3)
    acceleration.write(path, info, (Block(number * len(samples), samples) for number in range(seconds // ROUND_S)))
    return command("identify", "--sensor", "knee", "--store", folder, path, runs=runs)


def commands(folder):
    print("gaitd --help: {:.2f} s ({:.2f} s of CPU)".format(*command("--help", runs=5)))
    print("identify, 12 s of knee: {:.2f} s ({:.2f} s of CPU)".format(*identify(folder, ROUND_S, 5)))
    for compiled in Path(gaitd.__file__).parent.rglob("__pycache__"):
        shutil.rmtree(compiled)
    print("the same as a first run, with none of gaitd compiled: {:.2f} s".format(*identify(folder, ROUND_S, 1)))
    compileall.compile_dir(Path(gaitd.__file__).parent, quiet=1)


def length(folder):
    for minutes in (6, 60):
        _, used_s, peak_mb = identify(folder, 60 * minutes, 1)
        print(f"identify, {minutes} minutes of knee: {used_s:.2f} s of CPU, {peak_mb:.0f} MB")


def main():
    parts = {part.__name__: part for part in (commands, length, people, idle, streams, cards, peer, memory)}
    parser = argparse.ArgumentParser()
    parser.add_argument("--store", type=Path, help="a folder to keep the synthetic people in between runs")
    parser.add_argument("parts", nargs="*", default=[name for name in parts if name != "memory"], help=", ".join(parts))
    arguments = parser.parse_args()
    compileall.compile_dir(Path(gaitd.__file__).parent, quiet=1)  # as pip does on installing
    with tempfile.TemporaryDirectory() as scratch:
        folder = (arguments.store or Path(scratch)).resolve()
        fill_store(folder)
        for name in arguments.parts:  # each in a fresh process, as memory freed by one would hide growth in the next
            with ProcessPoolExecutor(1, get_context("spawn")) as pool:
                pool.submit(parts[name], folder).result()


if __name__ == "__main__":
    main()
