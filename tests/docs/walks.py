"""The walking that the pages assume: by a member, by strangers, and in files with their manifests."""

import csv
import zipfile

import numpy as np

from gaitd.formats import write_recording
from gaitd.simulate import scene
from gaitd.simulate.joints import JOINTS, TERRAINS, JointGait, joints_walk
from gaitd.simulate.sonar import SonarGait, sonar_still, sonar_walk
from tests.support.walkers import RATE_HZ, save, still, walk

MEMBER, STRANGER = scene.ENROLLED["synthetic-1"], scene.STRANGER


def thigh_walks(seed, takes, duration_s=10):
    """One after another, with a rest that ends each. They serve for a knee node and for a phone in a pocket."""
    return np.concatenate([piece for take in takes for piece in (walk(seed, duration_s, take), still(2.5))])


def sonar_passes(seed, takes, rest_s=0):
    gait, rate_hz, pieces = SonarGait.from_seed(seed), scene.SONAR.rate_hz, []
    for take in takes:
        rng = np.random.default_rng([seed, take])
        pieces.append(sonar_walk(gait, 4, rate_hz, rng, direction=("toward", "away")[take % 2]))
        pieces += [sonar_still(rest_s, rate_hz, rng)] if rest_s else []
    return np.concatenate(pieces)[:, None]


def mat_crossings(seed, takes):
    turns = [scene.mat_turn(seed, 3, np.random.default_rng([seed, take])) for take in takes]
    return np.concatenate(turns).reshape(-1, scene.MAT.channels)


def save_sound(path, samples):
    write_recording(path, scene.SONAR, scene.as_recording(scene.SONAR, samples).blocks)
    return path


def save_phyphox_export(path, samples):
    names = ["Time (s)", *(f"Acceleration {axis} (m/s^2)" for axis in "xyz")]
    with zipfile.ZipFile(path, "w") as archive, archive.open("Raw Data.csv", "w") as table:
        rows = np.column_stack([np.arange(len(samples)) / RATE_HZ, samples])
        np.savetxt(table, rows, "%.9E", ",", header=",".join(f'"{name}"' for name in names), comments="")


def save_manifest(path, rows):
    """Each row is a dict, whose `file` lies beside the manifest."""
    with path.open("w", newline="") as file:
        table = csv.DictWriter(file, rows[0].keys())
        table.writeheader()
        table.writerows(row | {"file": row["file"].name} for row in rows)


def _save_set(folder, seeds, save_walk):
    """enroll.csv has each walker on day 1, probe.csv on day 2, and walks.csv both."""
    folder.mkdir(parents=True, exist_ok=True)
    first, second = (
        [{"person": f"synthetic-{seed}", "file": save_walk(seed, day), "day": day} for seed in seeds] for day in (1, 2)
    )
    for name, rows in {"enroll.csv": first, "probe.csv": second, "walks.csv": first + second}.items():
        save_manifest(folder / name, rows)


def save_knee_set(folder, seeds, duration_s=8):
    _save_set(folder, seeds, lambda seed, day: save(folder / f"{seed}-{day}.csv", walk(seed, duration_s, day)))


def save_sonar_set(folder, seeds):
    _save_set(folder, seeds, lambda seed, day: save_sound(folder / f"{seed}-{day}.wav", sonar_passes(seed, [2 * day])))


def save_joints_set(manifest, seeds):
    rows = []
    for seed in seeds:
        for label in TERRAINS:
            angles = joints_walk(JointGait.from_seed(seed), [label] * 6, JOINTS.rate_hz, np.random.default_rng(seed))
            file = manifest.with_name(f"{seed}-{label}.csv")
            write_recording(file, JOINTS, scene.as_recording(JOINTS, angles).blocks)
            rows.append({"person": f"synthetic-{seed}", "file": file, "label": label})
    save_manifest(manifest, rows)
