"""Each build's schematic and parts lists say what the ngspice model says."""

import re
import runpy
from collections import defaultdict

import pytest

from hil.pic import FOLDER
from tests.support.shared import ROOT

each_board = pytest.mark.parametrize("board", ["pico", "pic"])


@pytest.fixture(scope="module")
def schematic():
    return runpy.run_path(str(FOLDER / "schematic.py"))


@each_board
def test_the_picture_is_wired_as_the_model(schematic, board):
    sheet = schematic["draw"](board)
    joined = {}

    def root(point):
        return root(joined[point]) if point in joined else point

    for one, other in sheet.joins:
        if root(one) != root(other):
            joined[root(one)] = root(other)
    drawn, modelled = defaultdict(set), defaultdict(set)
    for pin, point in sheet.pins.items():
        drawn[root(point)].add(pin)
    for name, part in sheet.parts.items():
        for number, net in enumerate(part.nets, 1):
            if not net.startswith("nc"):
                modelled[net].add((name, number))
    assert set(map(frozenset, drawn.values())) == set(map(frozenset, modelled.values()))


@each_board
def test_the_shipped_picture_has_todays_labels(schematic, board):
    def labels(svg):
        return re.findall(r">([^<>]+)</tspan>", svg.decode())

    shipped = labels((ROOT / f"docs/images/sonar-schematic-{board}.svg").read_bytes())
    assert "R11  33 kΩ" in shipped
    assert shipped == labels(schematic["draw"](board).drawing.get_imagedata("svg")), "run `make sonar`"


@pytest.mark.parametrize(
    ("heading", "file"),
    [("The analogue board", "circuit.cir"), ("With a Pico", "tones_pico.cir"), ("With PICs", "tones_pic.cir")],
)
def test_the_parts_list_has_every_part_once_with_its_value(schematic, heading, file):
    page = (ROOT / "docs/guides/build-sonar.md").read_text(encoding="utf-8")
    rows = re.findall(
        r"^\| ([A-Z]+\d[\w, ]*) \| (.*?) \|", page.split(f"### {heading}\n")[1].split("\n#")[0], re.MULTILINE
    )
    listed = [(name, value) for names, value in rows for name in names.split(", ")]
    parts = schematic["read_circuit"](file)
    assert sorted(name for name, _ in listed) == sorted(parts)
    for name, value in listed:
        if re.fullmatch(r"[RC]\d+", name):
            assert value.startswith(schematic["printed_value"](name, parts[name].value)), name
        else:
            assert parts[name].value.split("_")[0] in value.lower(), name
