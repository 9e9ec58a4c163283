"""Tables as loggers write them, each made here from one known walk."""

import gzip
import io
import re
import zipfile

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from nptdms import ChannelObject, TdmsWriter

from gaitd.errors import GaitdError
from gaitd.formats import ReadOptions, read_manifest, read_recording
from gaitd.formats.table import packed
from gaitd.signals import Quantity
from tests.formats.test_acceleration import CLEAN, TIMES, WALK, G, dates, load, text

ROWS = np.arange(400)
GRAVITY = np.tile([0.0, G, 0.0], (400, 1))
OTHER = WALK[::-1, [1, 0, 2]]  # a second sensor
VOLTS = {"offset": 1.5, "scale": 32.0}
LABVIEW = (
    "LabVIEW Measurement,\n***End_of_Header***,\nChannels,3\nSamples,400,400,400,\nY_Unit_Label,Volts,Volts,Volts,\n"
)
LABVIEW += "X0,0,0,0,\nDelta_X,0.01,0.01,0.01,\n***End_of_Header***,,,,\n"


def wide(*parts):
    return np.column_stack(parts)


def by_turns(packet_rows):
    order = np.arange(800).reshape(2, -1, packet_rows).swapaxes(0, 1).ravel()
    values = wide(np.r_[WALK, OTHER], np.repeat([1, 2], 400))[order]
    return text("time,x,y,z,node", np.r_[TIMES, TIMES + 0.002][order], values)


SAVED = {
    "Physics Toolbox": text("time,gFx,gFy,gFz,ax,ay,az", values=wide(WALK / G, WALK - GRAVITY)),
    "AndroSensor": text(
        "Time since start in ms ,"
        + ",".join(
            f"{kind} {axis} (m/s²)" for kind in ("LINEAR ACCELERATION", "GRAVITY", "ACCELEROMETER") for axis in "XYZ"
        ),
        ROWS * 10 + 70,
        wide(WALK - GRAVITY, GRAVITY, WALK),
    ),
    "a browser": text(
        "time," + ",".join(f"acceleration{kind}.{axis}" for kind in ("", "IncludingGravity") for axis in "xyz"),
        values=wide(WALK - GRAVITY, WALK),
    ),
    "linear and gravity": text(
        "t,lin_acc_x,lin_acc_y,lin_acc_z,grav_x,grav_y,grav_z", values=wide(WALK - GRAVITY, GRAVITY)
    ),
    "CoreMotion": text(
        "timestamp," + ",".join(f"{kind}.{axis}" for kind in ("gravity", "userAcceleration") for axis in "xyz"),
        values=-wide(GRAVITY, WALK - GRAVITY) / G,
    ),
    "SensorLog": text(
        "loggingTime(txt),accelerometerTimestamp_sinceReboot(s),"
        + ",".join(
            f"{kind}{axis}(G)" for kind in ("accelerometerAcceleration", "motionUserAcceleration") for axis in "XYZ"
        ),
        dates("%Y-%m-%d %H:%M:%S"),
        wide(TIMES + 5000, -WALK / G, (GRAVITY - WALK) / G),
    ),
    "Xsens": text(
        "// Update Rate: 100.0Hz\nPacketCounter,FreeAcc_X,FreeAcc_Y,FreeAcc_Z,Acc_X,Acc_Y,Acc_Z",
        (ROWS + 65_400) % 65_536,
        wide(WALK - GRAVITY, WALK),
    ),
    "a counter of packets": text("# Sampling frequency (Hz): 100\nseq,x,y,z", ROWS // 8 + 230 & 255),
    "GENEActiv": text(
        "Device Type,GENEActiv\nSubject Notes," + "\0" * 90 + "\n" * 90 + "Range,-8 to 8\n",
        [stamp[:-7] + ":" + stamp[-6:-3] for stamp in dates("%Y-%m-%d %H:%M:%S.%f")],
        wide(WALK / G, 0 * ROWS, 0 * ROWS, 0 * ROWS + 31),
    ),
    "Shimmer": text(
        "S_1_Timestamp_Unix_CAL,"
        + ",".join(f"S_1_Accel_{kind}_{axis}_CAL" for kind in ("LN", "WR") for axis in "XYZ")
        + "\nms"
        + ",m/(s^2)" * 6,
        ROWS * 10 + 1.7e12,
        wide(WALK.clip(-9, 9), WALK),
    ),
    "whole seconds": text("time,x,y,z", dates("%H:%M:%S")),
    "bursts": text(times=TIMES[ROWS // 5 * 5]),
    "a steady label": text("time,x,y,z,step", values=wide(WALK, ROWS // 20 % 2)),
}
WITH_OPTIONS = {
    **{name: (content, {}) for name, content in SAVED.items()},
    "ActiGraph": (text("--- Data File Created By ActiGraph at 100 Hz ---\nAxis X,Axis Y,Axis Z", None, WALK / G), {}),
    "ActiGraph with no names": (
        text("--- By ActiGraph v6.13.3 at 100 Hz ---\nStart Date 3/5/2024\n---", None, WALK / G),
        {},
    ),
    "LabVIEW": (LABVIEW + text("X_Value,V_0,V_1,V_2,Comment", values=WALK / 32 + 1.5), VOLTS),
    "LabVIEW with no X": (LABVIEW + text("X_Value,a,b,c,Comment", [""] * 400, WALK / 32 + 1.5), VOLTS),
    "columns by number": (text("", None, wide(WALK, OTHER, ROWS * 10)), {"columns": "7,1,2,3"}),
    "numbers under a header": (text("Walk 1\na,b,c,d (ms)", None, wide(WALK, ROWS * 10)), {"columns": [4, 1, 2, 3]}),
    "columns by name": (text("t,p (g),q (g),r (g),x,y,z", values=wide(WALK / G, OTHER)), {"columns": "P, q (g),r"}),
    "rows by turns": (by_turns(1), {"where": "Node=1"}),
}
RESAVED = {
    "as written": str.encode,
    "utf-16 and tabs": lambda content: content.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "decimal commas": lambda content: content.replace(",", ";").replace(".", ",").encode("cp1252"),
    "all in quotes": lambda content: re.sub(r"[^,\n]+", r'"\g<0>"', content).encode(),
    "upper case": lambda content: content.upper().encode("utf-8-sig"),
    "gzip": lambda content: gzip.compress(content.encode()),
}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "walk.csv"


def assert_is_the_walk(path, content=None, **options):
    rate_hz, times_s, samples = load(path, content, **options)
    assert rate_hz == 100
    np.testing.assert_allclose(samples, WALK, atol=1e-4)
    if times_s is not None:
        np.testing.assert_allclose(times_s - times_s[0], TIMES, atol=1e-5)


@pytest.mark.parametrize("resave", RESAVED)
@pytest.mark.parametrize("name", WITH_OPTIONS)
def test_a_makers_table_reads_like_the_clean_one(path, name, resave):
    content, options = WITH_OPTIONS[name]
    assert_is_the_walk(path, RESAVED[resave](content), **options)


@pytest.mark.parametrize("wrap", [256, 65_536])
def test_a_counter_shows_lost_rows_across_its_wraps_in_a_long_file(path, wrap):
    slots = np.delete(np.arange(20_000), np.r_[250:262, 9000:9030, 19_000])
    _, times_s, _ = load(path, text("count,x,y,z", (slots + wrap - 256) % wrap, WALK[slots % 400]), rate_hz=50)
    np.testing.assert_allclose(times_s * 50, slots, atol=1e-6)


def test_a_long_idle_start_decides_neither_unit_nor_rate(path):
    rate_hz, _, samples = load(path, text("Sample rate: 100 Hz\nx,y,z", None, np.r_[np.zeros((25_000, 3)), WALK / G]))
    assert np.isnan(samples[:25_000]).all()
    np.testing.assert_allclose(samples[25_000:], WALK, atol=1e-4)
    slow_s = np.arange(9000) * 0.5
    rate_hz, times_s, _ = load(path, text(times=np.r_[slow_s, 4500 + TIMES], values=WALK[np.arange(9400) % 400]))
    assert rate_hz == 100
    np.testing.assert_allclose(times_s, np.r_[slow_s, 4500 + TIMES], atol=1e-6)


REFUSED = {
    "several sensors.*'1.0', '2.0'.*--where 'node=1.0'": (by_turns(1), {}),
    "several sensors": (by_turns(20), {}),
    "no row matches --where.*'node' has '1.0', '2.0'": (by_turns(1), {"where": "node=3"}),
    "'l_acc_x'.*'r_acc_x'.*--columns": (
        text("t,l_acc_x,l_acc_y,l_acc_z,r_acc_x,r_acc_y,r_acc_z", values=wide(WALK, OTHER)),
        {},
    ),
    "its columns are 't', 'u', 'v', 'w'.*--columns": (text("t,u,v,w"), {}),
    "has 4 columns.*--columns": (text("", None, wide(WALK, ROWS)), {"rate_hz": 100}),
    "has 7 columns.*--columns": (text("", values=wide(WALK, WALK)), {}),
    "has no column '9'": (CLEAN, {"columns": "1,2,3,9"}),
    "one column twice": (CLEAN, {"columns": "2,2,3"}),
    "the columns 'q'.*its columns are 'time_s'": (CLEAN, {"columns": "2,3,q"}),
    "volts and counts need": (WITH_OPTIONS["LabVIEW"][0], {}),
    "damaged or cut short": (gzip.compress(CLEAN.encode())[:-200], {}),
    "over 100 times its size": (gzip.compress(("time,x,y,z\n" + "\n" * 5_000_000).encode()), {}),
    "is a TDMS file": (b"TDSm" + bytes(range(99)), {}),
}


@pytest.mark.parametrize("message", REFUSED)
def test_a_refusal_says_what_it_found_and_what_to_give(path, message):
    with pytest.raises(GaitdError, match=rf"walk\.csv.*{message}"):
        load(path, REFUSED[message][0], **REFUSED[message][1])


def test_columns_choose_joint_angles_and_extension_is_still_negated(path):
    path.write_text(text("t,a,knee_extension,c", values=WALK))
    (block,) = read_recording(path, Quantity.ANGLE, ReadOptions(columns="2,3,4", unit="deg")).blocks
    np.testing.assert_allclose(block.samples, WALK * [1, -1, 1], atol=1e-5)


def workbook(**sheets):
    book, saved = openpyxl.Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(saved)
    return saved.getvalue()


BOOK = workbook(Notes=[["Subject", 7]], Data=[["Walk"], [], ["time", "x", "y", "z"], *wide(TIMES, WALK).tolist()])


def test_a_workbook_gives_its_first_sheet_that_fits(path):
    assert_is_the_walk(path, BOOK)
    path.write_bytes(workbook(People=[["person", "file"], [17, "a.csv"]]))
    assert [(row.person, row.file.name) for row in read_manifest(path)] == [("17", "a.csv")]


def test_a_tdms_file_gives_its_rate_and_unit(tmp_path):
    facts = {"wf_increment": 0.01, "unit_string": "g"}
    with TdmsWriter(tmp_path / "walk.tdms") as file:
        for half in np.split(WALK / G, 2):
            file.write_segment([ChannelObject("Task", f"Dev1/ai{at}", half[:, at].copy(), facts) for at in range(3)])
    assert_is_the_walk(tmp_path / "walk.tdms")
    with pytest.raises(GaitdError, match="cut short"):
        load(tmp_path / "cut.tdms", (tmp_path / "walk.tdms").read_bytes()[:-100])


def test_the_limits_hold_for_a_workbook_and_for_gzip(path, monkeypatch):
    swollen = io.BytesIO(BOOK)
    with zipfile.ZipFile(swollen, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/more.xml", " " * 5_000_000)
    with pytest.raises(GaitdError, match="over 100 times its size"):
        load(path, swollen.getvalue())
    monkeypatch.setattr(packed, "MAX_LOADED_BYTES", len(BOOK) + 1)
    with pytest.raises(GaitdError, match="more than the limit"):
        load(path, BOOK)
    monkeypatch.setattr("gaitd.formats.manifest.MAX_MANIFEST_BYTES", 5000)
    path.write_bytes(gzip.compress(("person,file\n" + "ada,a.csv\n" * 1000).encode()))
    with pytest.raises(GaitdError, match="larger than the limit"):
        read_manifest(path)


EDITS = st.lists(
    st.tuples(
        st.integers(0, 1500), st.binary(max_size=4) | st.sampled_from([b'"', b"e99", b":", b"\n", b",", b"0", b"-"])
    )
)


def damaged(content, edits):
    content = bytearray(content)
    for at, replacement in edits:
        content[at : at + 1] = replacement
    return bytes(content)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", WITH_OPTIONS)
@given(EDITS, st.booleans())
def test_damage_never_raises_anything_else(tmp_path, name, edits, is_packed):
    content, options = WITH_OPTIONS[name]
    content = content[:3000].rpartition("\n")[0].encode()
    try:
        rate_hz, _, samples = load(
            tmp_path / "a", damaged(gzip.compress(content) if is_packed else content, edits), **options
        )
    except GaitdError:
        return
    assert 5 <= rate_hz <= 20_000
    assert samples.shape[1] == 3


@pytest.mark.parametrize("seed", range(4))
def test_a_damaged_workbook_is_refused_or_read(path, seed):
    rng, saved = np.random.default_rng(seed), io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(BOOK)) as good, zipfile.ZipFile(saved, "w") as bad:
        for name in good.namelist():
            edits = [(at, b"9") for at in rng.integers(400, 1500, 3)] if "sheet3" in name else []
            bad.writestr(name, damaged(good.read(name), edits))
    try:
        assert load(path, saved.getvalue())[2].shape[1] == 3
    except GaitdError as error:
        assert "walk.csv" in str(error)  # noqa: PT017
