import subprocess
import sys

import numpy as np
import pytest

from gaitd.formats import write_recording
from gaitd.simulate import scene
from gaitd.store import Store
from tests.support.commands import gaitd, gaitd_json, write_config
from tests.support.walkers import enrol_walkers, save, still, walk

KNEE = ("--sensor", "knee")


@pytest.fixture
def files(tmp_path):
    pieces = {"one": walk(1), "stranger": walk(4), "idle": still(8)}
    return {name: str(save(tmp_path / f"{name}.csv", samples)) for name, samples in pieces.items()}


def test_enroll_identify_people_and_forget(tmp_path, files):
    name = "[bold]Zoë :smile: 'O\"[/bold]"
    takes = [save(tmp_path / f"take{take}.csv", walk(1, 12, take)) for take in (1, 2, 3)]
    done = gaitd("enroll", *KNEE, name, *takes, files["idle"])
    assert "s of usable walking in 3 recordings" in done.stdout
    assert "idle.csv: no usable walking" in done.stderr
    assert "1 already stored" in gaitd("enroll", *KNEE, name.replace("ë", "e\u0308"), takes[0]).stdout
    assert name in gaitd("people").stdout
    assert [(row["person"], row["recordings"]) for row in gaitd_json("people")] == [(name, 3)]

    answers = gaitd_json("identify", *KNEE, *files.values())
    assert [answer["file"] for answer in answers] == list(files.values())
    assert [(answer["decision"], answer["person"], list(answer["scores"])) for answer in answers] == [
        ("known", name, [name]),
        ("unknown", None, [name]),
        ("no_gait", None, []),
    ]
    gaitd("forget", name)
    assert gaitd_json("people") == []
    assert "nobody is enrolled" in gaitd("identify", *KNEE, files["one"]).stderr


def test_one_bad_file_stores_nothing_and_hides_no_answer(tmp_path, files):
    (tmp_path / "people.csv").write_text("person,file\none,one.csv\ntwo,missing.csv\n")
    assert "nothing was stored" in gaitd("enroll", *KNEE, "--manifest", tmp_path / "people.csv", status=2).stderr
    assert Store().entries() == []
    enrol_walkers(Store(), one=1)
    bad, good = gaitd_json("identify", *KNEE, tmp_path / "missing.csv", files["one"], status=2)
    assert "missing.csv" in bad["error"]
    assert good["person"] == "one"


def test_verify_answers_by_exit_status_or_json(files):
    enrol_walkers(Store(), one=1, two=2)
    assert "verified: one" in gaitd("verify", *KNEE, "one", files["one"]).stdout
    assert "not verified" in gaitd("verify", *KNEE, "two", files["one"], status=1).stdout
    assert [answer["verified"] for answer in gaitd_json("verify", *KNEE, "one", *files.values())] == [
        True,
        False,
        False,
    ]


def test_train_then_classify_other_walks(tmp_path):
    rows = []
    for name, seed in scene.ENROLLED.items():
        for take, recording in enumerate(scene.enrolment("sonar", seed)):
            write_recording(tmp_path / f"{seed}-{take}.wav", recording.info, recording.blocks)
            rows += [f"{name},{seed}-{take}.wav,group {seed}\n"] * (take < 4)
    (tmp_path / "labels.csv").write_text("person,file,label\n" + "".join(rows))
    task = "--sensor", "sonar", "--task", "group"
    gaitd("train", *task, "--manifest", tmp_path / "labels.csv")
    answers = gaitd_json("classify", *task, tmp_path / "1-4.wav", tmp_path / "2-5.wav")
    assert [answer["label"] for answer in answers] == ["group 1", "group 2"]
    assert gaitd_json("identify", "--sensor", "sonar", tmp_path / "1-4.wav")[0]["scores"] == {}


def test_read_options_reach_the_reader(tmp_path):
    enrol_walkers(Store(), one=1)
    np.savetxt(tmp_path / "counts.csv", walk(1) / 0.01 + 2048, "%.0f", ",", header="x,y,z", comments="")
    assert "--rate" in gaitd("identify", *KNEE, tmp_path / "counts.csv", status=2).stderr
    options = "--rate", 100, "--scale", 0.01, "--offset", 2048
    assert gaitd_json("identify", *KNEE, *options, tmp_path / "counts.csv")[0]["person"] == "one"


@pytest.mark.parametrize(
    ("words", "cure"),
    [
        (["identify", "--sensor", "nose", "a.csv"], "choose from: knee, sonar"),
        (["identify", *KNEE, "--method", "magic", "a.csv"], "paper"),
        (["enroll", *KNEE, "one"], "NAME FILE..."),
        (["enroll", "walker", "one", "--source", "leg"], "quote a name"),
        (["enroll", "one", "a.csv"], "--sensor"),
        (["enroll", *KNEE, "x" * 500, "a.csv"], "the limit is 100"),
        (["enroll", *KNEE, "two\nlines", "a.csv"], "printable"),
        (["verify", *KNEE, "one", "a.csv"], "gaitd people"),
        (["classify", "--sensor", "sonar", "--task", "sex", "a.wav"], "gaitd train"),
        (["classify", "--sensor", "sonar", "--task", "mood", "a.wav"], "choose from"),
        (["forget", "one"], "gaitd people"),
        (["run"], "gaitd init"),
        (["watch", "5556"], "tcp://127.0.0.1:5556"),
        (["demo", "--seconds", "nan"], "above 0"),
    ],
)
def test_a_mistake_gets_a_cure(words, cure):
    done = gaitd(*words, status=2)
    assert cure in done.stderr
    assert done.stdout == ""


def test_a_live_enrolment_with_no_walking_stores_nothing(files):
    write_config({"name": "leg", "sensor": "knee", "driver": "file", "path": files["idle"], "speed": 8})
    assert "no walking was found" in gaitd("enroll", "one", "--source", "leg", status=2).stderr
    assert Store().entries() == []


def test_a_name_in_another_letter_case_gets_a_warning(tmp_path):
    enrol_walkers(Store(), one=1)
    file = save(tmp_path / "more.csv", walk(1))
    assert "another person" not in gaitd("enroll", *KNEE, "one", file).stderr
    assert "'One' will be another person than 'one'" in gaitd("enroll", *KNEE, "One", file).stderr


def test_an_interrupt_while_loading_leaves_no_traceback(tmp_path):
    (tmp_path / "typer.py").write_text("raise KeyboardInterrupt")
    assert gaitd("run", status=130, env={"PYTHONPATH": str(tmp_path)}).stderr == ""


def test_init_writes_once(tmp_path):
    gaitd("init")
    assert "\n[[source]]" not in (tmp_path / "gaitd.toml").read_text()  # nothing is plugged in
    assert "gaitd run --console" in gaitd("run", status=2).stderr
    assert "already there" in gaitd("init", status=2).stderr


def test_help_imports_nothing_heavy():
    code = "import sys, gaitd.cli.main; print(*{'numpy', 'pydantic', 'zmq', 'rich'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).split() == []


def test_enrolling_and_identifying_import_nothing_slow(tmp_path, files):
    takes = [save(tmp_path / f"take{take}.csv", walk(1, 12, take)) for take in (1, 2)]
    for words in (("enroll", *KNEE, "ada", *takes), ("identify", *KNEE, *files.values())):
        report = gaitd(*words, env={"PYTHONPROFILEIMPORTTIME": "1"}).stderr
        imported = {line.rpartition("|")[2].strip() for line in report.splitlines()}
        assert imported & {"numpy", "pydantic", "scipy", "sklearn", "zmq"} == {"numpy"}
