import stat
from contextlib import ExitStack, closing

import pytest
import zmq
from zmq.auth import load_certificate

from gaitd.client import Subscriber
from gaitd.config.reader import Publish, parse_config
from gaitd.errors import GaitdError
from gaitd.events import Heartbeat
from gaitd.keys import read_secret_key, write_key_pair
from gaitd.outputs.zeromq import Publisher
from tests.support.commands import gaitd

SOURCE = {"name": "a", "sensor": "knee", "driver": "file", "path": "a.csv"}


def test_only_a_listed_key_hears_anything(tmp_path, caplog):
    gaitd("keys", "daemon", "friend", "other", cwd=tmp_path)
    assert stat.S_IMODE((tmp_path / "daemon.key_secret").stat().st_mode) == 0o600
    public, secret = load_certificate(tmp_path / "friend.key_secret")  # as plain pyzmq reads it
    assert (zmq.curve_public(secret), None) == (public, None) == load_certificate(tmp_path / "friend.key")

    keys = {"secret_key": tmp_path / "daemon.key_secret", "allowed_keys": [tmp_path / "friend.key"]}
    with closing(Publisher(Publish(endpoint="tcp://127.0.0.1:*", **keys))) as publisher, ExitStack() as stack:

        def subscriber(**names):
            files = {option: tmp_path / name for option, name in names.items()}
            return stack.enter_context(Subscriber(publisher.endpoint, **files))

        refused = [
            subscriber(),
            subscriber(daemon_key="daemon.key", secret_key="other.key_secret"),
            subscriber(daemon_key="other.key", secret_key="friend.key_secret"),
        ]
        friend, heard = subscriber(daemon_key="daemon.key", secret_key="friend.key_secret"), 0
        while heard < 50 or "refused a subscriber" not in caplog.text:
            publisher.publish(Heartbeat, uptime_s=0, sources={})
            heard += friend.receive(0.1) is not None
        assert [stranger.receive(0.2) for stranger in refused] == [None] * 3


@pytest.mark.parametrize(
    ("publish", "cure"),
    [
        ({}, "gaitd keys"),
        ({"secret_key": "d.key_secret"}, "go together"),
        ({"secret_key": "d.key_secret", "allowed_keys": []}, "go together"),
        ({"secret_key": "d.key_secret", "allowed_keys": ["a.key"]}, None),
        ({"allow_plaintext": True}, None),
    ],
)
def test_beyond_loopback_needs_keys_or_an_explicit_setting(tmp_path, publish, cure):
    document = {"publish": {"endpoint": "tcp://*:5556", **publish}, "source": [SOURCE]}
    if cure:
        with pytest.raises(GaitdError, match=cure):
            parse_config(document, tmp_path)
    else:
        assert parse_config(document, tmp_path).publish.endpoint == "tcp://*:5556"


def test_the_wrong_half_is_named_and_no_key_is_replaced(tmp_path):
    public, _ = write_key_pair(tmp_path / "a")
    with pytest.raises(GaitdError, match=r"no secret key; give the \.key_secret"):
        read_secret_key(public)
    with pytest.raises(GaitdError, match="already there"):
        write_key_pair(tmp_path / "a")
