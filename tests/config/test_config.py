import re
import tomllib

import pytest

from gaitd.config.reader import load_config, parse_config
from gaitd.drivers.base import Device
from gaitd.errors import GaitdError
from gaitd.setup.starter import starter_config, with_sonar

GOOD = """\
[publish]
endpoint = "tcp://127.0.0.1:5556"

[[source]]
name = "hall"
sensor = "sonar"
driver = "audio"
device = "USB Audio"

[[source]]
name = "Küche"
sensor = "knee"
driver = "serial"
port = "/dev/ttyACM0"

[[source]]
name = "replay"
sensor = "knee"
driver = "file"
path = "walk.csv"
loop = false
"""


@pytest.mark.parametrize(("encoding", "newline"), [("utf-8", "\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\r\n")])
def test_it_reads_as_editors_save_it(tmp_path, encoding, newline):
    (tmp_path / "gaitd.toml").write_text(GOOD, encoding=encoding, newline=newline)
    config = load_config()
    assert [(source.name, source.sensor.kind) for source in config.sources][:2] == [
        ("hall", "sonar"),
        ("Küche", "knee"),
    ]
    assert config.source("replay").settings.path == tmp_path / "walk.csv"


@pytest.mark.parametrize(
    ("right", "wrong", "words"),
    [
        ("port =", "prot =", ["[[source]] 2 ('Küche')", "`prot`", "did you mean `port`", "baud"]),
        ('port = "/dev/ttyACM0"', "", ["`port` is missing"]),
        ('sensor = "sonar"', 'sensor = "radar"', ["sensor 'radar'", "knee, sonar"]),
        ('sensor = "sonar"', 'senser = "sonar"', ["`senser`", "did you mean `sensor`"]),
        ('driver = "audio"', 'driver = "alsa"', ["driver 'alsa'", "serial, audio"]),
        ('driver = "audio"', 'drivr = "audio"', ["`drivr`", "did you mean `driver`"]),
        ('[[source]]\nname = "replay"', '[source]\nname = "replay"', ["begin every source with [[source]]"]),
        ('driver = "audio"', "driver = [1]", ["`driver` cannot be [1]", "serial, audio"]),
        ('driver = "audio"', 'driver = "audio"\nmethod = "best"', ["'best'", "paper"]),
        ("loop = false", 'loop = "sometimes"', ["`loop` cannot be 'sometimes'", "true"]),
        ('"replay"', '"hall"', ["[[source]] 3", "`name`"]),
        ('"replay"', '""', ["name is empty"]),
        ("[publish]", "[publsh]", ["`publsh`", "publish, recognition, source"]),
        ("[publish]", "[recognition]\nstranger_rate = 5\n[publish]", ["[recognition]", "`stranger_rate`", "0.5"]),
        ("loop = false", 'zone = "a"\nmethod = "paper-one-sphere"', ["`method`", "`zone`"]),
        ("tcp://127.0.0.1:5556", "5556", ["`endpoint`", "tcp://HOST:PORT"]),
        ("5556", "99999", ["`endpoint`", "tcp://HOST:PORT"]),
        ("127.0.0.1", "*", ["`endpoint`", "allow_plaintext"]),
        ('"walk.csv"', r'"C:\Users\walk.csv"', ["line 20", "single"]),
        (GOOD, "", ["`source` is missing", "[[source]]"]),
    ],
)
def test_a_mistake_names_the_key_and_what_is_allowed(tmp_path, right, wrong, words):
    (tmp_path / "gaitd.toml").write_text(GOOD.replace(right, wrong), encoding="utf-8")
    with pytest.raises(GaitdError, match=re.escape(str(tmp_path / "gaitd.toml"))) as caught:
        load_config()
    assert [word for word in words if word not in str(caught.value)] == [], caught.value


def test_the_starter_switches_on_boards_and_never_a_microphone(tmp_path):
    microphone = "audio", Device('Mic "A"\n[[source]]', {"device": 'Mic "A"'})
    boards = [("serial", Device("Pico", {"port": port}, "knee")) for port in (r"\\.\COM12", "/dev/b")]

    def sources(text):
        return [(s.name, s.driver) for s in parse_config(tomllib.loads(text), tmp_path).sources]

    assert sources(starter_config([microphone])) == sources(starter_config([])) == []
    assert sources(starter_config([("serial", Device("Adapter", {"port": "/dev/a"}))])) == []
    text = starter_config([microphone, *boards])
    assert sources(text) == [("knee", "serial"), ("knee2", "serial")]
    assert ("sonar", "audio") in sources(re.sub(r"(?m)^# (\[\[|\w+ = )", r"\1", text))


def test_the_starter_switches_on_the_one_sound_input_that_is_named(tmp_path):
    found = [("audio", Device(name, {"device": name})) for name in ("Built-in", "USB Audio 2", "USB Audio")]
    for words, name in [("usb audio", "USB Audio"), ("2", "USB Audio 2")]:
        (source,) = parse_config(tomllib.loads(starter_config(with_sonar(found, words))), tmp_path).sources
        assert (source.name, source.settings.device) == ("sonar", name)
    for words, message in [("usb", "several.*: USB Audio 2; USB Audio"), ("line", "no sound input.*Built-in")]:
        with pytest.raises(GaitdError, match=message):
            with_sonar(found, words)
