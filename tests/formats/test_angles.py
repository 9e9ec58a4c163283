import numpy as np
import pytest

from gaitd.errors import GaitdError
from gaitd.formats import ReadOptions, read_recording, write_recording
from gaitd.formats.angles import c3d
from gaitd.signals import Block, Quantity, StreamInfo

TIMES = np.arange(300) / 100
PHASE = 2 * np.pi * TIMES
RIGHT = np.column_stack([10 + 25 * np.cos(PHASE), 32 - 30 * np.sin(PHASE), 12 * np.sin(2 * PHASE)]).round(3)
LEFT = np.roll(RIGHT, 50, axis=0)
KNEE_NEGATIVE = np.array([1, -1, 1])


def table(header, *columns, separator=","):
    rows = np.column_stack([TIMES, *columns])
    return "\n".join([header, *(separator.join(f"{cell:.8g}" for cell in row) for row in rows)]) + "\n"


def opensim(in_degrees, angles, name="{}"):
    names = [name.format(f"{joint}_r") for joint in ("hip_flexion", "knee_angle", "ankle_angle", "hip_rotation")]
    header = f"Coordinates\nversion=1\n{in_degrees}\nendheader\n" + "\t".join(["time", *names])
    return table(header, angles, TIMES, separator="\t")


def nexus(subjects=("Ann Lee",), frames=range(300), empty=()):
    joints = ("Hip", "Knee", "Ankle")
    labels = [f"{subject}:{side}{joint}Angles" for subject in subjects for side in "LR" for joint in joints]
    lines = ["Devices", "1000", ",,Plate - Force,,", "Frame,Sub Frame,Fx,Fy,Fz", ",,N,N,N", *["1,0,0,0,0"] * 300, ""]
    lines += ["Model Outputs", "100", ",," + ",,,".join(labels), "Frame,Sub Frame" + ",X,Y,Z" * len(labels)]
    lines.append("," + ",deg" * 3 * len(labels))
    for frame in frames:
        angles = [*LEFT[frame], *RIGHT[frame]] * len(subjects)
        lines.append(f"{frame + 695},0" + "".join(",,," if frame in empty else f",{x},1,2" for x in angles))
    return "\n".join([*lines, "", "Trajectories", "100", ",,Ann Lee:RKNE", "Frame,Sub Frame,X,Y,Z", "1,0,5,5,5"])


def load(path, content=None, **options):
    if content is not None:
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
    recording = read_recording(path, Quantity.ANGLE, ReadOptions(**options))
    blocks = list(recording.blocks)
    assert (recording.info.channels, blocks[0].samples.dtype) == (3, np.float32)
    return recording.info.rate_hz, np.concatenate([block.samples for block in blocks]), blocks[0].times_s


@pytest.fixture
def path(tmp_path):
    return tmp_path / "walk.csv"


BOTH_LEGS = table("time,LHip,LKnee,LAnkle,Right hip flexion (°),knee_angle_r,R_ANKLE", LEFT, RIGHT)
SAVED = {
    "plain": table("time_s,hip_deg,knee_deg,ankle_deg", RIGHT),
    "radians": table("t,hip_rad,knee (radians),ankle [rad]", np.radians(RIGHT)),
    "unlabelled radians": table("time,hip,knee,ankle", np.radians(RIGHT)),
    "units row": table("time,ankle,knee,hip\ns,deg,rad,deg", RIGHT[:, ::-1] * [1, np.pi / 180, 1]),
    "named for the other way": table("time,hip_extension,knee_flexion,ankle_plantarflexion", RIGHT * [-1, 1, -1]),
    "both ways named": table("time,Hip Flexion/Extension,Knee Flexion/Extension,Ankle Dorsi/Plantarflexion", RIGHT),
    "with speeds and moments": table("time,hip,knee,ankle,knee (deg/s),knee_moment", RIGHT, TIMES, TIMES),
    "both legs": BOTH_LEGS,
    "the left leg alone": table("time,l_hip,l_knee,l_ankle", RIGHT),
    "flexion about z": table("time,hip_x,knee_x,ankle_x,hip_z,knee_z,ankle_z", LEFT / 5, RIGHT),
    "opensim, knee negative": opensim("inDegrees=yes", RIGHT * KNEE_NEGATIVE),
    "opensim, knee positive": opensim("inDegrees=yes", RIGHT),
    "opensim states": opensim("inDegrees=no", np.radians(RIGHT * KNEE_NEGATIVE), "/jointset/a_r/{}/value"),
    "opensim, no unit": opensim("", RIGHT * KNEE_NEGATIVE),
    "nexus": nexus(),
    "nexus, from a German spreadsheet": nexus().replace(",", ";").replace(".", ",").encode("utf-16"),
}


@pytest.mark.parametrize("name", SAVED)
def test_every_form_gives_the_same_angles(path, name):
    rate_hz, angles, _ = load(path, SAVED[name])
    assert rate_hz == 100
    np.testing.assert_allclose(angles, RIGHT, atol=1e-4)


@pytest.mark.parametrize("content", [BOTH_LEGS, nexus()], ids=["plain", "nexus"])
def test_the_side_chooses_the_leg(path, content):
    np.testing.assert_allclose(load(path, content, side="left")[1], LEFT, atol=1e-4)


def test_a_stated_unit_beats_the_evident_one_and_the_option_beats_both(path):
    small = opensim("inDegrees=yes", np.radians(RIGHT))
    np.testing.assert_allclose(load(path, small)[1], np.radians(RIGHT), atol=1e-4)
    np.testing.assert_allclose(load(path, small, unit="rad")[1], RIGHT, atol=1e-4)


def test_standing_at_the_start_of_a_wide_table_settles_nothing(path):
    angles = np.where(TIMES[:, None] < 2.6, [1, -2, 0.5], RIGHT * KNEE_NEGATIVE)
    content = table("time,hip,knee,ankle" + ",other" * 200, angles, np.zeros((300, 200)))
    np.testing.assert_allclose(load(path, content)[1], angles * KNEE_NEGATIVE, atol=1e-4)


def test_nexus_gaps_are_losses_and_frames_give_the_time(path):
    frames = [*range(100), *range(120, 300)]
    _, angles, times_s = load(path, nexus(frames=frames, empty=(0, 7)))
    np.testing.assert_allclose(times_s, TIMES[frames])
    assert np.flatnonzero(np.isnan(angles).any(axis=1)).tolist() == [0, 7]


REFUSED = {
    "no header row with hip, knee and ankle": (table("time,x,y,z", RIGHT), {}),
    "of the right leg.*--side left": (SAVED["the left leg alone"], {"side": "right"}),
    "of either leg": (table("time,l_hip,r_knee,l_ankle", RIGHT), {}),
    r"hip reaches 200\d°": (opensim("inDegrees=no", RIGHT), {}),
    "no unit of angle": (table("time,hip,knee,ankle\ns,mm,mm,mm", RIGHT), {}),
    "which way is flexion is unclear": (opensim("inDegrees=yes", RIGHT - [0, 32, 0]), {}),
    "no one axis": (table("time,hip_x,knee_x,ankle_x,hip_z,knee_z,ankle_z", LEFT, RIGHT), {}),
    "'Ann:RHipAngles' and 'Bo:RHipAngles'": (nexus(["Ann", "Bo"]), {}),
    "has no Model Outputs": (nexus().replace("Model Outputs", "Joints"), {}),
    "has no joint angles": (nexus().replace("Angles", "Moment"), {}),
    "above its X column": (nexus().replace("Sub Frame,X,Y,Z,X", "Sub Frame,Y,Z,X,X"), {"side": "left"}),
    "'lost' in column 'Frame'": (nexus().replace("\n800,0", "\nlost,0"), {}),
    "no row has all": (nexus(empty=range(300)), {}),
    "cut short": (nexus().partition("\n\nTraj")[0][:-60], {}),
}


@pytest.mark.parametrize("message", REFUSED)
def test_a_refusal_names_the_file_and_the_cause(path, message):
    content, options = REFUSED[message]
    with pytest.raises(GaitdError, match=rf"walk\.csv.*{message}"):
        load(path, content, **options)


def test_what_is_recorded_reads_back(path):
    samples = RIGHT.astype(np.float32)
    assert write_recording(path, StreamInfo(Quantity.ANGLE, 100, 3), [Block(0, samples)]) == 3
    assert path.read_text().startswith("time_s,hip_deg,knee_deg,ankle_deg\n0.000000,35.0,32.0,0.0\n")
    np.testing.assert_array_equal(load(path)[1], samples)


@pytest.fixture
def trial(tmp_path):
    """A C3D file in radians, with a prefix, a marker named like a joint, over 255 points and a gap."""
    file = pytest.importorskip("ezc3d").c3d()
    labels = ["RKNEE", *(f"M{n}" for n in range(255)), "Ann:RHipAngles", "Ann:RKneeAngles", "Ann:RAnkleAngles"]
    points = np.ones((4, len(labels), 300))
    points[0, -3:] = np.radians(RIGHT).T
    points[:3, -2, 7] = np.nan
    file["parameters"]["POINT"]["RATE"]["value"] = [100]
    file["parameters"]["POINT"]["LABELS"]["value"] = labels
    file.add_parameter("POINT", "ANGLE_UNITS", ["rad"])
    file["data"]["points"] = points
    file.write(str(tmp_path / "walk.c3d"))
    return tmp_path / "walk.c3d"


def test_c3d(trial):
    expected = RIGHT.copy()
    expected[7, 1] = np.nan
    rate_hz, angles, _ = load(trial)
    assert rate_hz == 100
    np.testing.assert_allclose(angles, expected, atol=1e-4)


def test_a_damaged_c3d_is_refused(trial):
    whole = trial.read_bytes()
    for content in (whole[: len(whole) // 2], whole[:600], b"text"):
        with pytest.raises(GaitdError, match=r"walk\.c3d.*copy or export it again"):
            load(trial, content)


def test_c3d_without_its_library(trial, monkeypatch):
    monkeypatch.setattr(c3d, "find_spec", lambda name: None)
    with pytest.raises(GaitdError, match=r"needs ezc3d.*\[c3d\]"):
        load(trial)


@pytest.mark.parametrize(
    ("name", "rate_hz", "rows", "first"),
    [
        ("formats/eurobench-slope.csv", 1000, 4287, [40.6567, 27.6264, 11.1086]),
        ("formats/nexus-level.csv", 100, 553, [21.5486, 43.6657, 19.6813]),
        ("formats/nexus-stairs-down.csv", 120, 323, [48.0113, 86.9686, 13.8159]),
        ("formats/opensim-level.mot", 60, 73, [19.5673, 55.2462, 3.7305]),
        ("terrain-joints/p00/stairconfig1-00-R.csv", 100, 352, [-9.59, 5.9, -3.85]),
    ],
)
def test_real_exports(data, name, rate_hz, rows, first):
    found_hz, angles, _ = load(data / name)
    assert (found_hz, len(angles)) == (rate_hz, rows)
    np.testing.assert_allclose(angles[0], first, atol=1e-3)
    assert -10 < np.nanmin(angles[:, 1]) < 55 < np.nanmax(angles[:, 1])


@pytest.mark.parametrize("side", ["left", "right"])
def test_one_walk_is_the_same_from_nexus_and_c3d(data, side):
    pytest.importorskip("ezc3d")
    text, binary = (
        load(data / "formats" / n, side=side) for n in ("nexus-stairs-down.csv", "plug-in-gait-stairs-down.c3d")
    )
    assert text[0] == binary[0]
    np.testing.assert_allclose(text[1], binary[1], atol=5e-4)  # Nexus writes six digits
