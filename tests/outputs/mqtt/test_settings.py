import traceback
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gaitd.config.mqtt import MqttSettings
from gaitd.config.reader import load_config
from gaitd.errors import GaitdError
from gaitd.outputs.mqtt.credentials import read_password
from gaitd.outputs.mqtt.topics import default_name, key_for

SOURCE = '\n[[source]]\nname = "hall"\nsensor = "knee"\ndriver = "file"\npath = "walk.csv"\n'
LOCAL = '[mqtt]\nhost = "localhost"\n'
SECRET = "31415926"


def load(tmp_path, text):
    (tmp_path / "gaitd.toml").write_text(text + SOURCE, encoding="utf-8")
    return load_config().mqtt


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("[mqtt]", "[mqtt]: `host` is missing"),
        ('[mqtt]\nhost = "broker.invalid"', "`allow_plaintext = true`"),
        ('[mqtt]\nhost = "broker.invalid"\nport = 8883\ntls = false', "`tls = true`"),
        (f'[mqtt]\nhost = "mqtt://me:{SECRET}@localhost"', "no mqtt://"),
        ('[mqtt]\nhost = "localhost:1883"', "see `port`"),
        (f'[mqtt]\nhost = "{"a" * 64}.invalid"', "`host` is not valid"),
        (f'mqtt = "mqtt://me:{SECRET}@localhost"', "one [mqtt] table"),
        (f'[[mqtt]]\npassword = "{SECRET}"', "one [mqtt] table"),
        (f'{LOCAL}username = "me"\npassword = {SECRET}', "`password` is not valid; allowed: text, in quotes"),
        (f'{LOCAL}password = "{SECRET}"', "needs a `username`"),
        (f'{LOCAL}pasword = "{SECRET}"', "did you mean `password`"),
        (f'{LOCAL}username = "me"\npassword = "{SECRET}"\npassword_file = "x"', "leave one out"),
        (f'{LOCAL}key_file = "x"', "add `cert_file`"),
        (f'{LOCAL}ca_file = "x"\ntls = false', "`tls = false`"),
        (f"{LOCAL}port = 0", "`port` cannot be 0"),
        (f'{LOCAL}prefix = "a/#"', "`prefix` cannot be 'a/#'"),
        (f'{LOCAL}discovery_prefix = "$SYS"', "`discovery_prefix` cannot be"),
        (f'{LOCAL}name = " "', "`name` is empty"),
    ],
)
def test_a_fault_is_explained_without_the_password(tmp_path, text, words):
    with pytest.raises(GaitdError) as caught:
        load(tmp_path, text)
    assert words in str(caught.value)
    assert SECRET not in "".join(traceback.format_exception(caught.value))


@pytest.mark.parametrize(
    ("text", "broker", "uses_tls"),
    [
        ('host = "LocalHost"', "localhost:1883", False),
        ('host = "[::1]"', "[::1]:1883", False),
        ('host = "broker.invalid"\nallow_plaintext = true', "broker.invalid:1883", False),
        ('host = "broker.invalid"\ntls = true', "broker.invalid:8883", True),
        ('host = "broker.invalid"\nport = 8883', "broker.invalid:8883", True),
        ('host = "broker.invalid"\nca_file = "ca.crt"\nport = 9000', "broker.invalid:9000", True),
    ],
)
def test_the_port_and_tls_follow_from_each_other(tmp_path, text, broker, uses_tls):
    mqtt = load(tmp_path, f'[mqtt]\nusername = "me"\npassword = "{SECRET}"\n{text}')
    assert (mqtt.broker, mqtt.uses_tls) == (broker, uses_tls)
    assert SECRET not in repr(mqtt)


def password_in(path):
    return read_password(MqttSettings(host="localhost", username="me", password_file=path))


@pytest.mark.parametrize(("encoding", "end"), [("utf-8", ""), ("utf-8-sig", "\r\n\r\n"), ("utf-16", " \r\n")])
def test_a_password_file_reads_as_editors_save_it(tmp_path, encoding, end):
    (tmp_path / "password").write_bytes(f"pä ss#{end}".encode(encoding))
    assert password_in(tmp_path / "password") == "pä ss#"


@pytest.mark.parametrize(
    ("content", "words"),
    [(None, "cannot read"), (b"", "0 lines"), (b"a\nb", "2 lines"), (b"p\xe4ss", "UTF-8"), (b"x" * 10_001, "limit")],
    ids=["absent", "empty", "two lines", "code page", "large"],
)
def test_a_bad_password_file_is_refused(tmp_path, content, words):
    if content is not None:
        (tmp_path / SECRET).write_bytes(content)
    with pytest.raises(GaitdError, match=words) as caught:
        password_in(tmp_path / SECRET)
    assert SECRET not in str(caught.value)


@given(st.text(min_size=1, max_size=100))
def test_a_key_is_safe_in_a_topic_and_no_other_name_can_imitate_it(name):
    key = key_for(name)
    assert key.isascii()
    assert key.replace("-", "").replace("_", "").isalnum()
    assert key == name or key_for(key) != key


def test_keys_never_change():
    """Home Assistant's history hangs on them. The digest is from `printf Küche | sha256sum`."""
    assert [key_for("front_door-2"), key_for("Küche")] == ["front_door-2", "Kuche--a9ec872e6619"]


def test_the_default_name_tells_apart_stores_configurations_and_hosts(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = [default_name(Path(store), Path(config)) for store, config in ("ab", "ac", "cb")]
    assert default_name(tmp_path / "a", tmp_path / "b") == names[0]
    for host in ("кухня", "зал"):
        monkeypatch.setattr("socket.gethostname", lambda host=host: host)
        names.append(default_name(Path("a"), Path("b")))
    assert len(set(names)) == 5
