import zipfile

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gaitd.errors import GaitdError
from gaitd.formats import read_recording
from gaitd.formats.acceleration import exports
from gaitd.signals import Quantity

G = 9.80665
TIMES = np.arange(400) / 100


def gravity(times_s):
    return G * np.column_stack([np.sin(0.3 * np.sin(6 * times_s)), np.cos(0.3 * np.sin(6 * times_s)), 0 * times_s])


def linear(times_s):
    return np.column_stack([3 * np.sin(2 * np.pi * times_s), np.cos(4 * np.pi * times_s), np.sin(6 * np.pi * times_s)])


WALK = gravity(TIMES) + linear(TIMES)


def phyphox(values=WALK, name="Acceleration {} (m/s^2)", separator=",", mark="."):
    names = separator.join(f'"{each}"' for each in ["Time (s)", *map(name.format, "xyz")])
    rows = (
        separator.join(f"{cell:.9E}" for cell in row).replace(".", mark) for row in np.column_stack([TIMES, values])
    )
    return "\n".join([names, *rows]) + "\n"


def logged(values, times_s=TIMES):
    rows = (
        f"{1763367247 * 10**9 + round(t * 1e9)},{t + 0.07:.6f},{z},{y},{x}"
        for t, (x, y, z) in zip(times_s, values, strict=True)
    )
    return "\n".join(["time,seconds_elapsed,z,y,x", *rows]) + "\n"


def metadata(platform, standardised="false"):
    return {"Metadata.csv": f"version,device name,platform,standardisation\n3,Phone,{platform},{standardised}"}


def pair(sign=1):
    return {"Accelerometer.csv": logged(sign * linear(TIMES)), "Gravity.csv": logged(sign * gravity(TIMES))}


def save(folder, files, form):
    if form == "zip":
        with zipfile.ZipFile(folder / "walk.zip", "w", zipfile.ZIP_DEFLATED) as archive:
            for name, content in files.items():
                archive.writestr(name, content)
        return folder / "walk.zip"
    for name, content in files.items():
        (folder / "walk" / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / "walk" / name).write_text(content)
    return folder / "walk" if form == "folder" else folder / "walk" / next(iter(files))


def load(path):
    return np.concatenate([block.samples for block in read_recording(path, Quantity.ACCELERATION).blocks])


EXPORTS = {
    "phyphox": {"Raw Data.csv": phyphox(), "meta/device.csv": '"property","value"\n'},
    "phyphox, semicolons": {"Raw Data.csv": phyphox(separator=";", mark=",")},
    "phyphox, tabs": {"Raw Data.csv": phyphox(separator="\t", mark=",")},
    "phyphox, several sensors": {
        "Accelerometer.csv": phyphox(name="{} (m/s^2)"),
        "Linear Accelerometer.csv": phyphox(linear(TIMES), "{} (m/s^2)"),
        "Gravity.csv": phyphox(gravity(TIMES), "{} (m/s^2)"),
        "Rotation.csv": phyphox(linear(TIMES), "{} (rad/s)"),
        "Light.csv": '"Time (s)","Illuminance (lx)"\n0,1\n',
    },
    "android": pair() | metadata("android") | {"Annotation.csv": "", "TotalAcceleration.csv": ""},
    "android, total": {"Accelerometer.csv": logged(linear(TIMES)), "TotalAcceleration.csv": logged(WALK)},
    "ios": pair(-1) | metadata("ios"),
    "ios, standardised": pair() | metadata("ios", "TRUE"),
    "ios, before standardisation": pair(-1) | {"Metadata.csv": "version,platform\n2,ios\n"},
    "ios, uncalibrated": metadata("ios") | {"AccelerometerUncalibrated.csv": logged(-WALK / G)},
    "ios, known by its unit": pair(-1) | {"AccelerometerUncalibrated.csv": logged(-WALK / G)},
    "wrapped by macOS": {f"2025-11-17/{name}": content for name, content in (pair(-1) | metadata("ios")).items()}
    | {"__MACOSX/._Gravity.csv": "\0\5", "2025-11-17/._Gravity.csv": "\0\5", ".DS_Store": "\0"},
}


@pytest.mark.parametrize("form", ["file", "folder", "zip"])
@pytest.mark.parametrize("name", EXPORTS)
def test_every_export_gives_the_same_walk(tmp_path, name, form):
    np.testing.assert_allclose(load(save(tmp_path, EXPORTS[name], form)), WALK, atol=1e-5)


def test_gravity_on_its_own_clock_is_interpolated_through_a_long_file(tmp_path):
    times_s, other_s = np.arange(14_000) / 100, 0.503 + np.arange(16_800) / 120
    other_s = other_s[(other_s < 100) | (other_s > 101)]
    files = {"Accelerometer.csv": logged(linear(times_s), times_s), "Gravity.csv": logged(gravity(other_s), other_s)}
    samples = load(save(tmp_path, files, "zip"))
    known = (times_s > 0.51) & (np.abs(times_s - 100.5) > 0.52)
    np.testing.assert_allclose(samples[known], (linear(times_s) + gravity(times_s))[known], atol=2e-3)
    assert np.isnan(samples[(times_s < 0.4) | (np.abs(times_s - 100.5) < 0.38)]).all()


REFUSED = {
    "gravity is left out.*Gravity turned on": {"Accelerometer.csv": logged(linear(TIMES))} | metadata("ios"),
    "gravity is left out.*Acceleration with g": {"Raw Data.csv": phyphox(linear(TIMES), "Linear Acceleration {}")},
    "neither ios nor android": pair() | metadata(""),
    "gravity alone": {"Gravity.csv": logged(gravity(TIMES))},
    "files of one recording": pair() | {"Gravity.csv": logged(gravity(TIMES), TIMES + 60)},
    "several recordings": {"a/Raw Data.csv": phyphox(), "b/Raw Data.csv": phyphox()},
    "several recordings.*name the files": {"a.csv": phyphox(), "b.csv": phyphox()},
    "no CSV table.*export the recording as CSV": {"Raw Data.json": "{}"},
    r"Raw Data\.csv'?, line 402": {"Raw Data.csv": phyphox() + "4,1,oops,3\n"},
}


@pytest.mark.parametrize("form", ["folder", "zip"])
@pytest.mark.parametrize("message", REFUSED)
def test_a_refusal_names_the_export_and_the_cause(tmp_path, message, form):
    with pytest.raises(GaitdError, match=f"walk.*{message}"):
        load(save(tmp_path, REFUSED[message], form))


def test_the_limits_of_a_zip(tmp_path, monkeypatch):
    with pytest.raises(GaitdError, match="over 100 times its size"):
        load(save(tmp_path, {"Raw Data.csv": phyphox() + "\n" * 5_000_000}, "zip"))
    with zipfile.ZipFile(tmp_path / "other.zip", "w", zipfile.ZIP_BZIP2) as archive:
        archive.writestr("Raw Data.csv", phyphox())
    with pytest.raises(GaitdError, match="unusual compression"):
        load(tmp_path / "other.zip")
    monkeypatch.setattr(exports, "MAX_EXPORT_FILES", 1)
    with pytest.raises(GaitdError, match="limit of 1 files"):
        load(save(tmp_path, pair(), "zip"))


def test_nothing_is_extracted(tmp_path):
    (tmp_path / "in").mkdir()
    path = save(tmp_path / "in", {"Raw Data.csv": phyphox(), "../outside.csv": "x"}, "zip")
    np.testing.assert_allclose(load(path), WALK, atol=1e-5)
    assert [file for file in tmp_path.rglob("*") if file.is_file()] == [path]


@given(st.lists(st.tuples(st.integers(-90, 60), st.integers(0, 255)), min_size=1, max_size=3))
def test_a_damaged_zip_is_refused_or_read_right(tmp_path, edits):
    path = save(tmp_path, {"Raw Data.csv": "\n".join(phyphox().splitlines()[:101])}, "zip")
    content = bytearray(path.read_bytes())
    for at, value in edits:
        content[at] = value
    path.write_bytes(content)
    try:
        samples = load(path)
    except GaitdError:
        return
    np.testing.assert_allclose(samples, WALK[:100], atol=1e-5)


def test_real_exports(data):
    np.testing.assert_allclose(load(data / "formats/phyphox")[0], [-2.407294006, 5.088069305, 4.448898468], rtol=1e-6)
    folder = data / "formats/sensor-logger-ios"
    for path in (folder, *folder.iterdir()):
        np.testing.assert_allclose(load(path)[0], np.array([-0.233383179, 0.187149048, 1.012405396]) * G, rtol=1e-6)
