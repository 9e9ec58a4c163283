"""What pairing refuses before it touches a board, and what it writes. hil/test_wifi_memory.py pairs one."""

import pytest

from gaitd.config.reader import load_config
from gaitd.errors import GaitdError
from gaitd.setup.config_file import save
from gaitd.setup.wifi_source import wifi_sources, with_node
from tests.support.commands import gaitd, write_config

LISTEN = "127.0.0.1:5558"


@pytest.mark.parametrize(
    ("options", "typed", "cause"),
    [
        (["--wifi", "n" * 33], "", "1 to 32 bytes"),
        (["--wifi", "home", "--daemon", "pi.local"], "", "an IPv4 address"),
        (["--wifi", "home", "--daemon", "127.0.0.1"], "", "no Wi-Fi password was given"),
        (["--wifi", "home", "--daemon", "127.0.0.1"], "secret\n", "8 to 63 characters"),
        (["--wifi", "home", "--link", "usb"], "", "give only one"),
        (["--name", "leg"], "", "add --wifi"),
    ],
)
def test_a_mistake_is_named_and_nothing_is_written(tmp_path, options, typed, cause):
    said = gaitd("flash", "knee", "--port", tmp_path / "none", *options, typed=typed, status=2).stderr
    assert cause in " ".join(said.split())
    assert "secret" not in said
    assert list(tmp_path.iterdir()) == []


def test_a_source_is_added_once_and_comments_stay(tmp_path):
    path, own = (
        tmp_path / "gaitd.toml",
        '# mine\n[[source]]\nname = "knee"  # left\nsensor = "knee"\ndriver = "serial"\n',
    )
    path.write_text(own := own + 'port = "COM5"\n')
    for node, listen, name in (("0a", "127.0.0.1:1", None), ("0b", LISTEN, 'Zoë\'s "leg"'), ("0a", LISTEN, None)):
        save(path, with_node(path, node, listen, tmp_path / "keys", name)[0])
    assert path.read_text().startswith(own)
    found = {name: (each.node, each.listen) for name, each in wifi_sources(path).items()}
    assert found == {"knee2": ("0a", LISTEN), 'Zoë\'s "leg"': ("0b", LISTEN)}
    with pytest.raises(GaitdError, match="an earlier source has this `name`"):
        with_node(path, "0c", LISTEN, tmp_path / "keys", "knee")


@pytest.mark.parametrize(("node", "keys", "cause"), [("0a", "a", "has this `node`"), ("0b", "b", "the same `keys`")])
def test_sources_that_cannot_share_a_port_are_refused(node, keys, cause):
    wifi = {"sensor": "knee", "driver": "wifi"}
    write_config({"name": "l", **wifi, "node": "0a", "keys": "a"}, {"name": "r", **wifi, "node": node, "keys": keys})
    with pytest.raises(GaitdError, match=cause):
        load_config(None)


def test_unpairing_what_is_not_paired_says_so():
    cable = {"name": "cable", "sensor": "knee", "driver": "serial", "port": "COM5"}
    write_config(cable, {"name": "leg", "sensor": "knee", "driver": "wifi", "node": "0a", "keys": "keys"})
    assert "is no Wi-Fi node" in gaitd("unpair", "cable", status=2).stderr
    assert "is not paired" in gaitd("unpair", "leg", status=2).stderr
