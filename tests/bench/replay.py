"""One long stream through a real `gaitd run`, as fast as it is recognised."""

from itertools import cycle

import numpy as np

from gaitd.events import Identity, Status
from gaitd.simulate.node import frames
from tests.bench.crowd import INFO, PEOPLE, ROUND_S, one_round
from tests.bench.load import MEASURES, memory_mb, wired_daemon

WALKS_A_ROUND = {"knee": 1, "sonar": 2}
AHEAD_S = 24  # sent but not yet answered: less than an inbox holds


def replay(folder, kind, hours):
    """The daemon's resident size after each walk, the walks that it found, and the samples that it lost."""
    rng, rate_hz, each = np.random.default_rng(2), INFO[kind].rate_hz, WALKS_A_ROUND[kind]
    pieces = [piece for person in (0, 1, PEOPLE) for piece in np.split(one_round(kind, person, rng), each)]
    sizes_mb, finals, lost = [], 0, 0
    with wired_daemon(folder, {kind: kind}) as (pid, subscriber, links):
        for number, samples in zip(range(hours * 3600 * each // ROUND_S), cycle(pieces), strict=False):
            while (number + 1 - finals) * ROUND_S / each > AHEAD_S:
                event = subscriber.receive()
                finals += isinstance(event, Identity) and event.phase == "final"
                lost = event.lost_samples + event.dropped_samples if isinstance(event, Status) else lost
            first = number * len(samples)
            links[kind].sendall(frames(samples, rate_hz, sensor=kind, first_index=first, measures=MEASURES[kind]))
            sizes_mb.append(memory_mb(pid, "VmRSS"))
    return sizes_mb, finals, lost
