"""gaitd against aeon's MiniRocket on knee-days, each enrolling and probing as whole processes.

python -m tests.bench.minirocket DATA PYTHON_WITH_AEON
"""

import compileall
import json
import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import gaitd
from gaitd.evaluation import metrics
from gaitd.formats import read_manifest
from tests.bench.scoring import eer_of

ALL = "every core"
ROUNDS = int(os.environ.get("ROUNDS", 5))  # the best counts; the peer's first run, which compiles, is shown apart


def timed(command, numba_cache, cores):
    """Seconds of wall time and of CPU, and the output. Each contender is told how many cores it has."""
    threads = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "NUMBA_NUM_THREADS"], str(len(cores)))
    if "gaitd" in command:
        threads = {}
    env = {name: value for name, value in os.environ.items() if not name.endswith("_NUM_THREADS")}
    began_s = clocks_s()
    output = subprocess.check_output(
        ["taskset", "-c", ",".join(map(str, cores)), *command],
        env=env | threads | {"NUMBA_CACHE_DIR": numba_cache},
        text=True,
    )
    return clocks_s() - began_s, output


def clocks_s():
    used = resource.getrusage(resource.RUSAGE_CHILDREN)
    return np.array([time.perf_counter(), used.ru_utime + used.ru_stime])


def accuracy(output, probes):
    people = sorted({probe.person for probe in probes})
    answers = [json.loads(line)["scores"] for line in output.splitlines()]
    scores = np.array([[answer.get(person, metrics.NO_SCORE) for person in people] for answer in answers])
    own = np.array([[probe.person == person for person in people] for probe in probes])
    return np.mean(metrics.ranks(scores, own) == 1), eer_of(scores, own)


def main(data, peer_python):
    manifest, probes = Path(data, "knee-days/enroll.csv"), read_manifest(Path(data, "knee-days/probe.csv"))
    files = [probe.file for probe in probes]
    compileall.compile_dir(Path(gaitd.__file__).parent, quiet=1)  # as pip has done for the peer
    ours, peer = [sys.executable, "-m", "gaitd"], [peer_python, Path(__file__).with_name("minirocket_peer.py")]
    contenders = {
        "gaitd": lambda kept: (
            [*ours, "enroll", "--sensor", "knee", "--store", kept, "--manifest", manifest],
            [*ours, "identify", "--sensor", "knee", "--store", kept, "--json", *files],
        ),
        "MiniRocket": lambda kept: ([*peer, "enroll", manifest, kept], [*peer, "identify", kept, *files]),
    }
    every, best_s, figures = sorted(os.sched_getaffinity(0)), {}, {}
    runs = [
        (f"{name}, {words}", name, cores)
        for words, cores in (("one core", every[:1]), (ALL, every))
        for name in contenders
    ]
    with tempfile.TemporaryDirectory() as numba_cache:
        for title, name, cores in [("MiniRocket, first run", "MiniRocket", every), *runs * ROUNDS]:
            with tempfile.TemporaryDirectory() as scratch:
                steps = contenders[name](Path(scratch, "kept"))
                (enrol_s, _), (probe_s, output) = (timed(step, numba_cache, cores) for step in steps)
            best_s[title] = np.minimum(best_s.get(title, np.inf), [enrol_s, probe_s])
            figures[title] = accuracy(output, probes)
    print(f"{'':24}{'rank-1':>8}{'EER':>8}{'enrol':>9}{'CPU':>9}{'probe':>9}{'CPU':>9}  times gaitd's with {ALL}")
    for title, (rank1, eer) in figures.items():
        times = "".join(f"{seconds:7.2f} s" for seconds in best_s[title].ravel())
        wall, _ = best_s[title].sum(axis=0) / best_s[f"gaitd, {ALL}"].sum(axis=0)
        print(f"{title:24}{rank1:8.1%}{eer:8.1%}{times}{wall:7.1f}", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
