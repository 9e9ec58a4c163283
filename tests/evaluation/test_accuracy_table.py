import math

import numpy as np
import pytest

from gaitd.evaluation.trials import EnrolledSet
from gaitd.evaluation.walks import read_walks
from tests.bench import accuracy
from tests.evaluation.toy import TOY, TOY_KNEE, Toy, write_manifest, write_set
from tests.support import walkers


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sets")
    write_set(folder / "first", {f"p{seed}": seed for seed in range(5)})
    write_set(folder / "second", {"p1": 20, "p2": 21, "p3": 22})
    walkers.save(folder / "first/rest.csv", walkers.still(5))
    write_manifest(folder / "first/still.csv", [("p0", "rest.csv", ""), ("p1", "1-short.csv", "")])
    return folder


def test_a_fitted_set_gets_two_rows_and_the_folds_are_fitted_once(folder, monkeypatch):
    fitted, fit = [], Toy.fit
    monkeypatch.setattr(Toy, "fit", lambda people: fitted.append([w.dataset for w in people]) or fit(people))
    bench = accuracy.Bench(TOY_KNEE, folder)
    held_out, left_out, *_ = (
        dict(zip(accuracy.HEADINGS, row, strict=True)) for name in Toy.datasets for row in bench.rows(name)
    )
    assert [(fit.count("first"), fit.count("second")) for fit in fitted] == [(3, 2), (3, 2), (4, 2), (0, 3), (5, 0)]
    for row in (held_out, left_out):
        assert (row["Walks found"], row["Other motion ignored"]) == ("100.0", "50.0")
    assert held_out["Home of four: named / strangers"] == "– / –"
    assert "–" not in left_out["Home of four: named / strangers"]


@pytest.mark.parametrize("count", [5, 14, 18])
def test_homes_start_evenly_through_the_names(count):
    homes = accuracy.homes_in_name_order(list(range(count)), 4)
    starts = np.linspace(0, count, 5, endpoint=False, dtype=int)
    assert homes == [[(start + step) % count for step in range(4)] for start in starts]


def test_the_wait_ends_at_the_first_right_name(folder):
    enrolled = read_walks(TOY_KNEE, folder / "second/enroll.csv")
    gallery = EnrolledSet(TOY, enrolled, 0.5).gallery({"p1"})
    member, stranger, _ = (accuracy.walking_until_named_s(TOY_KNEE, gallery, walk) for walk in enrolled)
    assert 2 < member < 7  # of a 14 s walk
    assert stranger == math.inf
