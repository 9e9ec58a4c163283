"""aeon's MiniRocket with a ridge classifier on 2.56 s windows, as the same two steps that gaitd takes.

minirocket_peer.py enroll MANIFEST MODEL
minirocket_peer.py identify MODEL FILE...
"""

import csv
import json
import os
import sys
from pathlib import Path

import joblib
import numpy as np
from aeon.transformations.collection.convolution_based import MiniRocket
from sklearn.linear_model import RidgeClassifierCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

WINDOW_ROWS, STEP_ROWS = 256, 64


def windows(path):
    axes = np.loadtxt(path, delimiter=",", skiprows=1)[:, 1:]
    channels = np.column_stack([axes, np.linalg.norm(axes, axis=1)])
    return np.lib.stride_tricks.sliding_window_view(channels, WINDOW_ROWS, axis=0)[::STEP_ROWS].astype(np.float32)


def enroll(manifest, model_path):
    with open(manifest, newline="") as file:
        walks = [(row["person"], windows(Path(manifest).parent / row["file"])) for row in csv.DictReader(file)]
    rocket = MiniRocket(random_state=0, n_jobs=len(os.sched_getaffinity(0)))
    features = rocket.fit_transform(np.concatenate([cut for _, cut in walks]))
    ridge = make_pipeline(StandardScaler(), RidgeClassifierCV(alphas=np.logspace(-3, 3, 10)))
    joblib.dump((rocket, ridge.fit(features, [person for person, cut in walks for _ in cut])), model_path)


def identify(model_path, *files):
    rocket, ridge = joblib.load(model_path)
    for file in files:
        scores = ridge.decision_function(rocket.transform(windows(file))).mean(axis=0)
        print(json.dumps({"scores": dict(zip(ridge.classes_.tolist(), scores.tolist(), strict=True))}))


if __name__ == "__main__":
    {"enroll": enroll, "identify": identify}[sys.argv[1]](*sys.argv[2:])
