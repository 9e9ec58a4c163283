"""gaitd against aeon's MiniRocket on knee-days, each enrolling and probing as whole processes.

minirocket.py DATA PYTHON_WITH_AEON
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
from scoring import eer_of

import gaitd
from gaitd.evaluation import metrics
from gaitd.formats import read_manifest

ROUNDS = int(os.environ.get("ROUNDS", 3))  # the best counts; the peer's first run, which compiles, is shown apart


def timed(command, numba_cache):
    """Seconds of wall time and of CPU, and the output."""
    one_thread = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "NUMBA_NUM_THREADS"], "1")
    env = os.environ | one_thread | {"NUMBA_CACHE_DIR": numba_cache}
    began_s = clocks_s()
    done = subprocess.run(command, env=env, stdout=subprocess.PIPE, text=True, check=True)
    return clocks_s() - began_s, done.stdout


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
    best_s, figures, first = {}, {}, "MiniRocket, first run"
    with tempfile.TemporaryDirectory() as numba_cache:
        for name, steps in [(first, contenders["MiniRocket"]), *list(contenders.items()) * ROUNDS]:
            with tempfile.TemporaryDirectory() as scratch:
                (enrol_s, _), (probe_s, output) = (timed(step, numba_cache) for step in steps(Path(scratch, "kept")))
            best_s[name] = np.minimum(best_s.get(name, np.inf), [enrol_s, probe_s])
            figures[name] = accuracy(output, probes)
    print(f"{'':22}{'rank-1':>8}{'EER':>8}{'enrol':>9}{'CPU':>9}{'probe':>9}{'CPU':>9}")
    for name, (rank1, eer) in figures.items():
        print(f"{name:22}{rank1:8.1%}{eer:8.1%}" + "".join(f"{seconds:7.1f} s" for seconds in best_s[name].ravel()))
    for name in ("MiniRocket", first):
        wall, cpu = best_s[name].sum(axis=0) / best_s["gaitd"].sum(axis=0)
        print(f"gaitd is {wall:.1f} times as fast as {name} ({cpu:.1f} by CPU time)")


if __name__ == "__main__":
    main(*sys.argv[1:])
