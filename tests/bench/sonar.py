"""Where the sonar stops working, and what it says of two walkers at once: python -m tests.bench.sonar DATA"""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np

from gaitd.evaluation import refit
from gaitd.evaluation.figures import identity_result
from gaitd.evaluation.motion import echo_in, heard_in, read_captures
from gaitd.evaluation.splits import Split
from gaitd.evaluation.trials import FOUR, SOLO, EnrolledSet
from gaitd.evaluation.walks import Walk, read_walks
from gaitd.formats import read_manifest
from gaitd.sensors.sonar import SONAR
from gaitd.sensors.sonar.stride import StrideMethod
from gaitd.simulate.room import Room

WANDERS_PPM = (0, 10, 30, 60, 150)
ECHOES_DB = (0, -10, -20, -30, -40, -50, -60)
HALLWAY = Room(echo_db=0, noise_db=-100, hum=3e-4, nearest_m=2, slant_rad=0.15, walls=0.4, floor=0.3, beam_rad=0.8)
PASS_S, PASSES_A_DAY, SEED = 4.0, 6, 100  # no room that is fitted on has this seed
WAYS = ("toward", "away")


def passes(data):
    """The same echoes serve every cell."""
    by_day = {}
    for capture in read_captures(data):
        by_day.setdefault((capture.person, capture.is_later), []).append(capture)
    return [
        (capture, WAYS[number % 2], echo_in(HALLWAY, capture, WAYS[number % 2], PASS_S, SEED))
        for captures in by_day.values()
        for number, capture in enumerate(captures[:PASSES_A_DAY])
    ]


def heard(echoes, wander_ppm, echo_db):
    """The walks of the first day, and of the second."""
    room, rng, days = replace(HALLWAY, wander_ppm=wander_ppm), np.random.default_rng(SEED), ([], [])
    for capture, way, echo in echoes:
        passages = heard_in(SONAR, room, echo * 10 ** (echo_db / 20), rng)
        days[capture.is_later].append(Walk(capture.person, capture.file, passages, way))
    return days


def cell(folds, days):
    """Rank-1, and the share of probes that are found with the right direction."""
    answers = []
    if any(walk.passages for walk in days[0]):
        for fold in folds:
            probes = [walk for walk in days[1] if walk.person in fold.people["sonar-days"]]
            answers += EnrolledSet(fold.method, days[0], SONAR.stranger_rate).ask(probes)
    first = sum(answer.decision.closest == answer.walk.person for answer in answers)
    directed = sum(answer.decision.direction == answer.walk.condition for answer in answers)
    return f"{100 * first / len(days[1]):.0f} / {100 * directed / len(days[1]):.0f}"


def homes(folds, days):
    trials = refit.held_out_trials(folds, {"sonar-days": Split(*days)}, SONAR.stranger_rate)["sonar-days"]
    figures = identity_result("hallway", trials).figures
    for kind in (SOLO, FOUR):
        named, strangers = (figures[f"{kind}_{key}"].value for key in ("named", "stranger_named"))
        print(f"At -30 dB and 30 ppm, {kind}: {named:.1%} of members' walks named, {strangers:.1%} of strangers'")


def pairs(data, folds, enrolled):
    """Everyone is enrolled, and each pair is put to every fold's background."""
    manifest = data / "sonar-hall" / "pairs.csv"
    walks, others = read_walks(SONAR, manifest), [row.columns["other"] for row in read_manifest(manifest)]
    for number, fold in enumerate(folds, 1):
        answers = [answer.decision for answer in EnrolledSet(fold.method, enrolled, SONAR.stranger_rate).ask(walks)]
        third = sum(
            a.person not in (None, walk.person, other) for a, walk, other in zip(answers, walks, others, strict=True)
        )
        explained, named = (sum(bool(getattr(a, field)) for a in answers) for field in ("reason", "person"))
        print(f"Fold {number}: of {len(walks)} pairs, {explained} taken for two, {named} named, {third} wrongly")


def report(data, sets, folds):
    pairs(data, folds, sets["sonar-hall"].enrolled)
    echoes = passes(data)
    homes(folds, heard(echoes, 30, -30))
    print(f"\n| Echo | {' | '.join(f'{ppm} ppm' for ppm in WANDERS_PPM)} |\n|{'---|' * (len(WANDERS_PPM) + 1)}")
    for echo_db in ECHOES_DB:
        cells = [cell(folds, heard(echoes, ppm, echo_db)) for ppm in WANDERS_PPM]
        print(f"| {echo_db} dB | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    recorded = refit.read_sets(SONAR, folder, StrideMethod.datasets)
    report(folder, recorded, list(refit.held_out_folds(StrideMethod, recorded, 3)))
