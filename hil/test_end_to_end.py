"""Real walks through the real drivers and daemon to a plain subscriber, against `gaitd identify` on the same files."""

import os
import pty
import tty

import numpy as np
import pytest
import soundfile
from scipy.signal import resample_poly

from gaitframe import Hello, Samples
from hil.pulse import VirtualCard
from tests.support.commands import gaitd, gaitd_json, running_daemon

WALKS = ["p01/day2-01", "p05/day2-02", "p07/day2-03", "p09/day2-04", "p12/day2-05", "p14/day2-06"]
# The sound card shifts a walk against the hops, which moves its scores a little, so none of these is at the threshold.
SONAR_WALKS = ["p01/day2-02", "p07/day2-03", "p09/day2-04", "p15/day2-05", "p17/day2-01", "p23/day2-06"]


def as_frames(samples_mps2, boot_id):
    """In steps of 0.001 m/s², the resolution of the files."""
    counts = np.rint(samples_mps2 * 1000).astype("<i2")
    stream = {"quantity": "acceleration", "channels": 3, "rate_hz": 100, "scale": 0.001, "signed": True}
    hello = Hello(boot_id, device_id="pty", firmware="test", sensor="knee", **stream)
    rows = range(0, len(counts), 10)
    return hello.encode() + b"".join(Samples(boot_id, row, counts[row : row + 10].tobytes()).encode() for row in rows)


def assert_same_answer(event, answer, tolerance):
    assert [event[key] for key in ("decision", "person", "direction")] == [
        answer[key] for key in ("decision", "person", "direction")
    ]
    spread = np.ptp(list(answer["scores"].values()))
    assert event["scores"] == pytest.approx(answer["scores"], abs=tolerance * spread)


def test_day_two_walks_get_the_same_answers_live_as_from_files(data, tmp_path):
    files = {
        kind: [data / f"{kind}-days/{walk}.{suffix}" for walk in walks]
        for kind, suffix, walks in [("knee", "csv", WALKS), ("sonar", "wav", SONAR_WALKS)]
    }
    answers = {}
    for kind in files:
        gaitd("enroll", "--sensor", kind, "--manifest", data / f"{kind}-days/enroll.csv")
        answers[kind] = gaitd_json("identify", "--sensor", kind, *files[kind])
        assert {len(answer["scores"]) for answer in answers[kind]} == {15}
        assert any(answer["decision"] == "known" for answer in answers[kind]), kind

    board, port = pty.openpty()
    tty.setraw(port)
    with VirtualCard() as card, open(board, "wb") as node, open(port, "rb"):
        leg = {"name": "leg", "sensor": "knee", "driver": "serial", "port": os.ttyname(port), "timeout_s": 60}
        hall = {"name": "hall", "sensor": "sonar", "driver": "audio", "device": card.device, "rate_hz": card.rate_hz}
        with running_daemon(leg, hall, env=card.env) as daemon:
            daemon.wait_for("status.hall", state="streaming")

            def send(samples, boot_id):
                # The node restarts between walks, which ends each as the end of a file does.
                node.write(b"MicroPython boot text\r\n" + as_frames(samples, boot_id))
                node.flush()

            pairs = zip(files["knee"], files["sonar"], answers["sonar"], strict=True)
            for boot_id, (knee_file, file, answer) in enumerate(pairs, 1):
                # One at a time: all six are more than the 30 s that a source's queue holds.
                send(np.loadtxt(knee_file, delimiter=",", skiprows=1)[:, 1:], boot_id)
                sound, rate_hz = soundfile.read(file)
                soundfile.write(tmp_path / "walk.wav", resample_poly(sound, card.rate_hz, rate_hz), card.rate_hz)
                card.play(tmp_path / "walk.wav")
                assert_same_answer(daemon.final("hall"), answer, tolerance=0.15)  # hops fall elsewhere in the walk
            send(np.zeros((10, 3)), len(WALKS) + 1)
            for answer in answers["knee"]:
                assert_same_answer(daemon.final("leg"), answer, tolerance=0.001)
            assert sum(event.get("phase") == "final" for event in daemon.events) == len(WALKS) + len(SONAR_WALKS)
