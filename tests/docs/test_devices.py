"""The pages that lead from a knee node, a sonar or a mat to a name."""

import re
import tomllib

import numpy as np

from gaitd.boards.pic import read_words
from gaitd.signals import STANDARD_GRAVITY_MPS2
from gaitd.simulate import scene
from gaitd.simulate.node import Measures
from gaitd.simulate.sonar import sonar_still
from hil.pulse import VirtualCard
from tests.docs.devices import HURRY, Programmers, plug_in
from tests.docs.habits import NAMED, assert_enrolled, doctor, start_daemon
from tests.docs.ledger import follows
from tests.docs.walks import MEMBER, RATE_HZ, mat_crossings, save_sound, sonar_passes, thigh_walks
from tests.support.shared import ROOT
from tests.support.walkers import still


@follows("docs/guides/build-knee.md")
def test_a_knee_node_is_found_calibrated_and_names_its_wearer(reader, node):
    def play(true_mps2, speed=HURRY):
        node.play(true_mps2 * 1.1 + [1.0, -0.5, 2.0], RATE_HZ, speed)  # as far from the datasheet as an ADXL330 may be

    plug_in(reader, pico=node)
    reader.run("gaitd init")
    reader.configure(reader.read("gaitd.toml"))

    sides = np.repeat(STANDARD_GRAVITY_MPS2 * np.vstack([np.eye(3), -np.eye(3)]), 300, axis=0)
    play(sides + np.random.default_rng(0).normal(0, 0.02, sides.shape))
    assert reader.run("gaitd calibrate").count("got it") == 6

    play(still(10), speed=1)
    findings = doctor(reader)
    assert (findings["scale"], findings["gravity"]) == ("calibrated", "1.00 g")

    play(thigh_walks(MEMBER, [0], 40))
    assert_enrolled(reader.run("gaitd enroll"), 30)
    play(thigh_walks(MEMBER, [1]))
    daemon = start_daemon(reader)
    reader.start("gaitd watch", until=f"knee +{NAMED}").interrupt()
    daemon.interrupt()


def runs(chip, name):
    image = read_words(ROOT / f"firmware/sonar/{name}.hex")
    return all(chip[address] == word for address, word in image.items() if 0 < address < 0x1FF)


@follows("docs/guides/build-sonar.md", "Flashing the PICs", "The calibration word")
def test_the_sonars_chips_are_programmed(reader):
    bench = Programmers(reader)
    for call in ({"pk2cmd"}, {"ipecmd", "-TPPK5"}):
        bench.insert(0xC10, 0xC22)
        reader.run("gaitd flash sonar", typed="\n\n")
        assert call <= set(bench.last_call)
        assert [runs(chip, "emitter") for chip in bench.chips] == [True, False]
        assert runs(bench.chips[1], "oscillator")
        assert [chip[-1] for chip in bench.chips] == [0xC10, 0xC22]
    assert "0xC22" in reader.read(".local/share/gaitd/pic-calibration.txt")

    reader.run("gaitd flash sonar --output")
    for file in ("emitter.hex", "oscillator.hex"):
        assert reader.read(f"images/{file}") == (ROOT / "firmware/sonar" / file).read_text()

    bench.insert(0xFFF)
    reader.run("gaitd flash sonar --chip")
    assert runs(bench.chips[0], "emitter")
    assert bench.chips[0][0] == 0xC1A


@follows("docs/guides/build-sonar.md", "Connecting and aiming")
def test_a_sonar_is_found_checked_and_names_a_walker(reader, node):
    room = sonar_still(30, scene.SONAR.rate_hz, np.random.default_rng(0))
    with VirtualCard() as card:
        plug_in(reader, card=card)
        assert 'device = "default"' in reader.run("gaitd devices")
        reader.swaps["--sonar USB"] = "--sonar default"
        reader.run("gaitd init")
        reader.configure(written := reader.read("gaitd.toml"))
        assert [source["driver"] for source in tomllib.loads(written)["source"]] == ["audio"]
        save_sound(reader.home / "room.wav", room)
        reader.start_own("while paplay --device=card room.wav; do :; done")
        findings = doctor(reader)
    assert findings["carrier"] == "4286 Hz"
    assert {"level", "noise", "clipping"} <= findings.keys()

    # A sound card cannot be hurried, so from here the same source gets its sound from a node.
    reader.swaps |= {'driver = "audio"': 'driver = "serial"', 'device = "default"': f'port = "{node.url}"'}
    reader.configure(written)
    sound = {"sensor": "sonar", "measures": Measures(scene.SONAR.quantity, 1, 1 / 32768)}
    node.play(sonar_passes(MEMBER, range(8)), scene.SONAR.rate_hz, **sound)
    daemon = start_daemon(reader)
    assert_enrolled(reader.run("gaitd enroll"), 30)
    node.play(sonar_passes(MEMBER, [10, 11], rest_s=3), scene.SONAR.rate_hz, **sound)
    reader.start("gaitd watch", until=f"sonar +{NAMED}, walking toward").interrupt()
    daemon.interrupt()


@follows("docs/guides/mat.md")
def test_a_mat_is_checked_and_names_a_recorded_crossing(reader, node):
    def play(takes, speed):
        node.play(mat_crossings(MEMBER, takes), scene.MAT.rate_hz, speed, sensor="mat", measures=scene.MAT_COUNTS)

    reader.swaps["/dev/ttyACM0"] = node.url
    reader.configure(*reader.blocks("toml"))
    play([0], speed=1)
    findings = doctor(reader)
    assert [findings[f"{fault} sensors"] for fault in ("dead", "noisy", "clipped")] == ["none"] * 3
    play(range(1, 8), HURRY)
    assert_enrolled(reader.run("gaitd enroll"), 8)
    play([8, 9], HURRY)
    assert "door.npz: 10.0 s" in reader.run("gaitd record")
    assert re.search(NAMED, reader.run("gaitd identify"))
