"""The sample files of docs/reference/files.md, through the real readers."""

import numpy as np
import pytest

from gaitd.formats import read_manifest, read_recording
from gaitd.signals import Quantity
from tests.docs.ledger import follows


def read(path, quantity):
    recording = read_recording(path, quantity)
    return recording.info, np.concatenate([block.samples for block in recording.blocks])


@follows("docs/reference/files.md", "Acceleration", "Joint angles")
def test_the_sample_tables_read_as_they_stand(reader):
    for quantity in (Quantity.ACCELERATION, Quantity.ANGLE):
        table = reader.take("time_s,")
        shown = np.loadtxt(table.splitlines(), delimiter=",", skiprows=1)
        info, samples = read(reader.write("sample.csv", table), quantity)
        assert info.rate_hz == pytest.approx(1 / (shown[1, 0] - shown[0, 0]))
        np.testing.assert_allclose(samples, shown[:, 1:], atol=1e-5)


@follows("docs/reference/files.md", "Mats")
def test_the_snippet_saves_a_mats_archive(reader, monkeypatch):
    monkeypatch.chdir(reader.home)
    frames = np.random.default_rng(0).random((50, 11, 8))
    exec(reader.take("numpy.savez"), {"numpy": np, "frames": frames})
    info, samples = read(*reader.home.glob("*.npz"), Quantity.PRESSURE)
    assert (info.quantity, info.rate_hz, info.grid) == (Quantity.PRESSURE, 100, (11, 8))
    np.testing.assert_allclose(samples, frames.reshape(50, 88), atol=1e-6)


@follows("docs/reference/files.md", "Manifests")
def test_the_sample_manifest_finds_its_files(reader):
    manifest = reader.take("person,")
    shown = [line.replace("\\", "/").split(",") for line in manifest.splitlines()[1:]]
    expected = [(person, reader.write(file, ""), label) for person, file, label in shown]
    rows = read_manifest(reader.write("manifest.csv", manifest), labelled=True)
    assert [(row.person, row.file, row.label) for row in rows] == expected
