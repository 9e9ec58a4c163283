"""The pages that evaluate, refit and train."""

import json
import re

import numpy as np

from gaitd.sensors.knee.method import SignatureMethod
from gaitd.sensors.sonar.stride import StrideMethod
from tests.docs.devices import HURRY
from tests.docs.habits import own_store
from tests.docs.ledger import follows
from tests.docs.walks import (
    RATE_HZ,
    save_joints_set,
    save_knee_set,
    save_manifest,
    save_sonar_set,
    save_sound,
    sonar_passes,
    thigh_walks,
)
from tests.support.walkers import enrol_walkers, save


def percentages(said, figure):
    """The first value in each row of that name."""
    return [float(value) for value in re.findall(rf"^{figure}\D*?  +([\d.]+)", said, re.MULTILINE)]


def report(reader):
    assert "<svg" in reader.read("report/report.html")
    return json.loads(reader.read("report/results.json"))


def needed_sets(method):
    return [name for name in method.datasets if name not in method.optional_datasets]


def simulate_few(reader, kind):
    """Or the simulated walkers would take most of each fit's time."""
    module = f"gaitd.sensors.{kind}.conditions"
    patch = reader.write("patch/sitecustomize.py", f"import {module}\n{module}._SEEDS = {module}._SEEDS[:4]\n")
    reader.env["PYTHONPATH"] = str(patch.parent)


def assert_like_the_shipped_one(reader, method):
    with np.load(reader.home / f"models/{method.kind}.npz") as remade, np.load(method.shipped_path()) as shipped:
        assert {*remade} == {*shipped}


@follows("docs/guides/evaluate.md", "Measure accuracy on your own recordings")
def test_each_way_of_evaluating(reader):
    enrol_walkers(own_store(reader), **{"synthetic-1": 1, "synthetic-2": 2})
    assert percentages(reader.run("gaitd evaluate"), "Rank-1") == [100]

    save_knee_set(reader.home, [1, 2, 3], 12)
    said = reader.run("gaitd evaluate --sensor knee --manifest")
    assert "day" in said.lower()
    assert percentages(said, "Rank-1") == [100]

    assert "pecificity" in reader.run("gaitd evaluate --sensor knee --enroll")
    results = report(reader)
    assert [result["name"] for result in results["results"]] == ["paper", "paper-one-sphere"]
    assert list(results["studies"]) == ["spheres"]

    walks = {seed: save_sound(reader.home / f"{seed}.wav", sonar_passes(seed, [0])) for seed in range(6)}
    rows = [{"person": f"synthetic-{seed}", "file": file, "label": "fm"[seed % 2]} for seed, file in walks.items()]
    save_manifest(reader.home / "labels.csv", rows)
    said = reader.run("gaitd evaluate --sensor sonar")
    assert len(percentages(said, "Accuracy")) == 1, said  # synthetic walkers have no sex, so any figure will do


@follows("docs/guides/evaluate.md", "Refit a background model")
def test_a_background_is_refitted_used_and_measured(reader):
    simulate_few(reader, "knee")
    for number, name in enumerate(needed_sets(SignatureMethod)):
        save_knee_set(reader.home / "DATA" / name, range(10 * number, 10 * number + 6))
    assert "fitting on 18 people" in reader.run("gaitd refit")
    reader.run("export")
    in_use = "from gaitd.sensors import SENSORS; print(SENSORS['knee'].methods['signature'].version)"
    with np.load(reader.home / "models/knee.npz") as model:
        assert reader.run_own(f'python -c "{in_use}"').strip() == SignatureMethod(dict(model)).version
    assert_like_the_shipped_one(reader, SignatureMethod)
    ranks = percentages(reader.run("gaitd refit"), "Rank-1")
    assert ranks
    assert min(ranks) > 50


@follows("docs/guides/evaluate.md", "For other sensors")
def test_the_sonars_background_is_remade(reader):
    simulate_few(reader, "sonar")
    for number, name in enumerate(needed_sets(StrideMethod)):
        save_sonar_set(reader.home / "DATA" / name, range(10 * number, 10 * number + 4))
    reader.run("gaitd refit --sensor sonar")
    assert_like_the_shipped_one(reader, StrideMethod)


@follows("docs/guides/terrain.md", "Label stairs and slopes")
def test_terrain_is_trained_and_labelled(reader, node):
    gaits = {"level": 1, "stairs_up": 2}  # no simulated knee climbs stairs, so another gait stands in
    rows = [
        {"person": "NAME", "file": save(reader.home / f"{label}.csv", thigh_walks(seed, [0], 20)), "label": label}
        for label, seed in gaits.items()
    ]
    save_manifest(reader.home / "labels.csv", rows)
    save(reader.home / "walk.csv", stairs := thigh_walks(gaits["stairs_up"], [1]))
    node.play(stairs, RATE_HZ, HURRY / 2)
    reader.configure(f'[[source]]\nname = "leg"\nsensor = "knee"\ndriver = "serial"\nport = "{node.url}"\n')
    reader.start_own("gaitd run", until="publishing on")

    assert "Strides on stairs are now left out" in reader.run("gaitd train")
    assert "stairs_up" in reader.run("gaitd classify")
    reader.start("gaitd watch", until="leg +terrain: stairs_up").interrupt()


@follows("docs/guides/terrain.md", "Compare methods")
def test_terrain_methods_are_compared(reader):
    save_joints_set(reader.home / "labels.csv", [1, 2, 3])
    assert "Shapley" in reader.run("gaitd evaluate")
    accuracy = {result["name"]: result["figures"]["accuracy"]["value"] for result in report(reader)["results"]}
    assert accuracy.keys() == {"discriminant", "paper"}
    assert min(accuracy.values()) > 0.4  # chance is 0.2
