"""The knee, the sonar and both together, on the walks that knee-days and sonar-days share.

fusion.py DATA
"""

import sys
from collections import defaultdict
from pathlib import Path

import numpy as np
from scoring import eer_of

from gaitd.evaluation import metrics
from gaitd.evaluation.refit import background_method, held_out_folds, read_sets, sets_to_fit
from gaitd.evaluation.trials import EnrolledSet, choose_homes
from gaitd.evaluation.walks import people_in
from gaitd.recognition.fusion import View, combine
from gaitd.sensors import SENSORS

KINDS = ("knee", "sonar")
FOLDS = 3
RATE = min(SENSORS[kind].stranger_rate for kind in KINDS)


def walk_name(walk):
    return walk.person, Path(walk.origin).stem


def decisions(enrolled_by_kind, probes, people, home):
    """For each sensor and for both: (walker, who is enrolled, decision) for every walk of these people."""
    views = defaultdict(dict)
    for kind in KINDS:
        for answer in enrolled_by_kind[kind].ask([walk for walk in probes[kind] if walk.person in people], home):
            subjects = answer.subjects if answer.verdict else ()
            views[walk_name(answer.walk)][kind] = View(kind, subjects, answer.verdict)
    for (person, _), seen in views.items():
        for name, kinds in [*((kind, [kind]) for kind in KINDS), ("both", KINDS)]:
            yield name, (person, home, *combine([seen[kind] for kind in kinds], RATE))


def report(title, rounds, splits):
    everyone = people_in(splits["knee"].enrolled)
    probes = {kind: splits[kind].probes for kind in KINDS}
    trials = defaultdict(list)
    for methods, people in rounds:
        enrolled_by_kind = {kind: EnrolledSet(methods[kind], splits[kind].enrolled, RATE) for kind in KINDS}
        fours = [home for kind, home in choose_homes(everyone, people, 12) if kind == "four"]
        for size, home in [("all", everyone), *(("four", home) for home in fours)]:
            for name, trial in decisions(enrolled_by_kind, probes, people, home):
                trials[name, size].append(trial)
    print(f"\n{title}; the last three are in a home of four, at a stranger rate of {RATE}")
    print(f"{'':8}{'rank-1':>8}{'EER':>8}{'members':>9}{'strangers':>11}{'conflicts':>11}")
    for name in (*KINDS, "both"):
        scores = np.array([[d.scores.get(p, metrics.NO_SCORE) for p in everyone] for _, _, d, _ in trials[name, "all"]])
        own = np.array([[walker == p for p in everyone] for walker, *_ in trials[name, "all"]])
        rank1 = np.mean(metrics.ranks(scores, own) == 1)
        eer = eer_of(scores, own)
        members = np.mean([d.person == walker for walker, home, d, _ in trials[name, "four"] if walker in home])
        strangers = np.mean([bool(d.person) for walker, home, d, _ in trials[name, "four"] if walker not in home])
        conflicts = np.mean([conflict for *_, conflict in trials[name, "four"]])
        print(f"{name:8}{rank1:8.1%}{eer:8.1%}{members:9.1%}{strangers:11.1%}{conflicts:11.1%}")


def main(data):
    methods = {kind: background_method(SENSORS[kind]) for kind in KINDS}
    sets = {kind: read_sets(SENSORS[kind], Path(data), sets_to_fit(methods[kind], Path(data))) for kind in KINDS}
    splits = {kind: sets[kind][f"{kind}-days"] for kind in KINDS}
    shipped = {kind: methods[kind]() for kind in KINDS}
    report("Shipped backgrounds, which have seen these people", [(shipped, people_in(splits["knee"].probes))], splits)
    rounds = []
    for knee, sonar in zip(*(held_out_folds(methods[kind], sets[kind], FOLDS) for kind in KINDS), strict=True):
        assert knee.people["knee-days"] == sonar.people["sonar-days"]
        rounds.append(({"knee": knee.method, "sonar": sonar.method}, knee.people["knee-days"]))
    report(f"{FOLDS} folds, with backgrounds that have not", rounds, splits)


if __name__ == "__main__":
    main(*sys.argv[1:])
