"""What the page is given to draw, against closed forms."""

import base64
from dataclasses import replace

import numpy as np
import pytest

from gaitd.console.plots import Plot
from gaitd.console.traces import TRACES
from gaitd.daemon.inbox import Arrival
from gaitd.sensors import SENSORS
from gaitd.signals import Block, Quantity, StreamInfo
from gaitd.simulate.knee import KneeGait
from gaitd.simulate.phone import PhoneGait, phone_walk
from tests.support.walkers import INFO, still, walk


def blocks(samples, rows, first=0):
    samples = samples.astype(np.float32).reshape(len(samples), -1)
    return [Block(first + at, samples[at : at + rows]) for at in range(0, len(samples), rows)]


def pieces(kind, info, *runs, **changes):
    plot = Plot(replace(SENSORS[kind], **changes))
    items = [info, *(block for run in runs for block in run)]
    return [*(piece for item in items for piece in plot.push([Arrival(item, 0.0)])), *plot.finish()]


def levels(piece, shape):
    return np.frombuffer(base64.b64decode(piece["levels"]), np.uint8).reshape(shape)


def stride_times_s(drawn):
    starts = np.cumsum([0, *(piece["rows"] for piece in drawn)])
    return (
        np.array([start + row for start, piece in zip(starts, drawn, strict=False) for row in piece["strides"]]) / 100
    )


def test_every_sensor_has_a_plot():
    assert {SENSORS[kind].quantity for kind in SENSORS} <= TRACES.keys()


@pytest.mark.parametrize("speed_mps", [1.3, -2.4])
def test_a_reflector_shows_at_its_speed_and_level(speed_mps):
    rate_hz, noise, echo = 16000, 1e-3, 1e-2
    times_s = np.arange(3 * rate_hz) / rate_hz
    shift_hz = 2 * speed_mps * 40_000 / 343
    audio = 0.2 * np.cos(2 * np.pi * 4300 * times_s) + echo * np.cos(2 * np.pi * (4300 + shift_hz) * times_s)
    audio += np.random.default_rng(0).normal(0, noise, len(audio))
    drawn = pieces("sonar", StreamInfo(Quantity.SOUND, rate_hz, 1), blocks(audio, 3000))
    image = np.concatenate([levels(piece, (piece["rows"], -1)) for piece in drawn])
    assert len(image) / drawn[0]["rate_hz"] == pytest.approx(3, abs=0.07)
    speeds_mps = np.linspace(-drawn[0]["top_mps"], drawn[0]["top_mps"], image.shape[1])
    moving = np.where(np.abs(speeds_mps) > 0.3, np.median(image, axis=0), 0)
    assert speeds_mps[moving.argmax()] == pytest.approx(speed_mps, abs=0.04)
    bin_hz = 1.727 / 0.064  # the noise bandwidth of a Blackman window
    expected_db = 10 * np.log10(echo**2 / 2 / (noise**2 * bin_hz / (rate_hz / 2)))
    assert moving.max() / 255 * 60 == pytest.approx(expected_db, abs=1.5)


@pytest.mark.parametrize("kind", ["knee", "phone"])
def test_each_jolt_of_a_known_rhythm_is_marked_once(kind):
    times_s, jolts_s = np.arange(1500) / 100, 2.5 + 1.1 * np.arange(9)
    is_walking = (times_s > 2) & (times_s < 12)
    swing = 4 * np.sin(2 * np.pi * times_s / 1.1) * is_walking
    up = 9.81 + 12 * np.exp(-(((times_s[:, None] - jolts_s) / 0.05) ** 2)).sum(axis=1)
    samples = np.column_stack([-up, swing, 0 * up])  # worn upside down and sideways
    # No walker moves so simply, and the detector would refuse it.
    drawn = pieces(kind, INFO, blocks(samples, 17), is_gait=lambda passage: passage.duration_s >= 2.5)
    np.testing.assert_allclose(stride_times_s(drawn), jolts_s, atol=0.011)
    lines = np.concatenate([piece["lines"] for piece in drawn], axis=1).T
    np.testing.assert_allclose(lines, samples[: len(lines)], atol=0.06)
    assert len(lines) >= 1499


@pytest.mark.parametrize("seed", [1, 2, 4])
def test_marks_come_once_a_stride_on_the_leg_and_in_the_hand(seed):
    hand = phone_walk(PhoneGait.from_seed(seed), 12, 100, np.random.default_rng(0))
    for kind, samples, gait in ("knee", walk(seed, 12), KneeGait), ("phone", hand, PhoneGait):
        marks_s, stride_s = stride_times_s(pieces(kind, INFO, blocks(samples, 20))), gait.from_seed(seed).stride_s
        np.testing.assert_allclose(np.diff(marks_s), stride_s, rtol=0.12)
        assert len(marks_s) >= 12 / stride_s - 3


def test_shaking_has_no_strides():
    shaken = still(10) + np.random.default_rng(0).normal(0, 3, (1000, 3))
    assert not len(stride_times_s(pieces("knee", INFO, blocks(shaken, 20))))


def test_lost_samples_leave_a_gap_of_their_length():
    drawn = pieces("knee", INFO, blocks(still(2), 20), blocks(still(1), 20, first=350))
    assert [piece["gap_s"] for piece in drawn if "gap_s" in piece] == [pytest.approx(1.5, abs=0.02)]
    assert sum(piece.get("rows", 0) for piece in drawn) == pytest.approx(300, abs=2)


def test_joint_angles_keep_their_degrees_at_any_rate():
    def angles(times_s):
        return np.outer(np.sin(2 * np.pi * times_s), [20, 30, 10]) + np.array([10, 35, -5])

    drawn = pieces("joints", StreamInfo(Quantity.ANGLE, 250, 3), blocks(angles(np.arange(750) / 250), 50))
    lines = np.concatenate([piece["lines"] for piece in drawn], axis=1).T
    np.testing.assert_allclose(lines[20:280], angles(np.arange(20, 280) / 100), atol=0.2)


@pytest.mark.parametrize(("grid", "pooled"), [((11, 8), 1), ((130, 9), 3)])
def test_the_heat_map_holds_the_latest_crossing(grid, pooled):
    pressure, press = np.full((600, *grid), 7.0), np.sin(np.linspace(0, np.pi, 60)) ** 2
    pressure[100:160, 9, 0] += 900 * press
    pressure[400:460, 3, 6] += 500 * press
    pressure[420:480, 7, 2] += 200 * press
    info = StreamInfo(Quantity.PRESSURE, 100, grid[0] * grid[1], grid)
    empty, *drawn = pieces("mat", info, blocks(pressure, 20))
    expected = np.zeros((-(-grid[0] // pooled), grid[1] // pooled))
    expected[3 // pooled, 6 // pooled], expected[7 // pooled, 2 // pooled] = 255, 255 * 200 / 500
    assert (empty["loaded"], drawn[-1]["loaded"]) == (False, True)
    np.testing.assert_allclose(levels(drawn[-1], drawn[-1]["grid"]), expected, atol=1)


def test_a_stream_that_the_sensor_cannot_use_is_not_drawn():
    assert pieces("knee", StreamInfo(Quantity.ACCELERATION, 100, 2), blocks(np.ones((100, 2)), 20)) == []
