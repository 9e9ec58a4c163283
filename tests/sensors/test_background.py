"""A user's own background model, in the folder $GAITD_BACKGROUND."""

import io

import numpy as np
import pytest

from gaitd.errors import GaitdError
from gaitd.sensors.knee.method import SignatureMethod
from gaitd.sensors.phone.method import PoseMethod
from gaitd.sensors.sonar.stride import StrideMethod


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("GAITD_BACKGROUND", str(tmp_path))
    return tmp_path


def overwritten(good):
    start = good.index(b".npy") + len(b".npy")  # of the first array's compressed bytes
    return good[:start] + b"\xff" + good[start + 1 :]


def lone_array(_):
    np.save(file := io.BytesIO(), np.ones(3))
    return file.getvalue()


@pytest.mark.parametrize(
    "damage",
    [lambda good: b"", lambda good: good[:999], overwritten, lone_array],
    ids=["empty", "cut short", "overwritten", "npy"],
)
def test_a_damaged_one_is_explained(folder, damage):
    (folder / "knee.npz").write_bytes(damage(SignatureMethod.shipped_path().read_bytes()))
    with pytest.raises(GaitdError, match=r"cannot read the background model .*knee\.npz"):
        _ = SignatureMethod().background


def test_another_sensors_is_explained(folder):
    (folder / "knee.npz").write_bytes(PoseMethod.shipped_path().read_bytes())
    with pytest.raises(GaitdError, match=r"knee\.npz is not a knee background model"):
        _ = SignatureMethod().background


def test_one_fitted_on_fewer_sets_is_used(folder):
    shipped = StrideMethod().background
    np.savez(folder / "sonar.npz", **{name: shipped[name] for name in shipped if not name.startswith("sonar-days/")})
    assert list(StrideMethod().spaces) == ["sonar-pacing"]
