"""Passwords, certificates and outages, against a real Mosquitto."""

import json
import logging
import subprocess
import tracemalloc
from contextlib import closing

import pytest

from gaitd.errors import GaitdError
from gaitd.outputs.mqtt import link, outbox, output
from gaitd.setup.checkup import check_setup
from tests.support.commands import gaitd
from tests.support.daemons import publish_walk, quiet_daemon
from tests.support.mosquitto import PASSWORD, Broker, Listener
from tests.support.system import eventually, program

LOGIN = {"username": "gaitd", "password": PASSWORD}
TRUST = {"host": "localhost", "ca_file": "ca.crt"}
CLIENT = {"cert_file": "client.crt", "key_file": "client.key"}


@pytest.fixture(scope="module")
def guarded(tmp_path_factory):
    with Broker(tmp_path_factory.mktemp("broker"), guarded=True) as broker:
        yield broker


@pytest.fixture
def attempts(monkeypatch, caplog):
    """Hastens the retries, and lists them."""
    caplog.set_level(logging.INFO, "gaitd")
    monkeypatch.setattr(output, "FIRST_RETRY_S", 0.02)
    monkeypatch.setattr(output, "LONGEST_RETRY_S", 0.02)
    made, connect = [], link.Link.connect
    monkeypatch.setattr(link.Link, "connect", lambda *arguments: made.append(1) or connect(*arguments))
    return made


def told(caplog, level=logging.WARNING):
    return [r.getMessage() for r in caplog.records if r.name == output.__name__ and r.levelno == level]


def assert_delivers(daemon, broker):
    eventually(lambda: daemon.state()["mqtt"]["connected"])
    with closing(Listener(broker)) as listener:
        listener.wait_for("gaitd/home/identity/hall", walk=publish_walk(daemon, None).walk)


@pytest.mark.parametrize(
    ("listener", "keys"),
    [
        ("password", LOGIN),
        ("tls", LOGIN | TRUST),
        ("tls", LOGIN | {"host": "localhost", "tls": True}),
        ("mutual", TRUST | CLIENT),
    ],
    ids=["password", "own authority", "system's authorities", "client certificate"],
)
def test_it_is_admitted(guarded, monkeypatch, listener, keys):
    if "tls" in keys:
        monkeypatch.setenv("SSL_CERT_FILE", str(guarded.folder / "ca.crt"))
    with quiet_daemon(guarded.table(listener, **keys), folder=guarded.folder) as daemon:
        assert_delivers(daemon, guarded)


@pytest.mark.parametrize(
    ("listener", "keys", "cure"),
    [
        ("password", {}, "set `username`"),
        ("password", LOGIN | {"password": PASSWORD + "!"}, "refuses this `username` and password"),
        ("password", LOGIN | TRUST, "its TLS port"),
        ("tls", LOGIN, "set `tls = true`"),
        ("tls", LOGIN | {"host": "localhost", "tls": True}, "set `ca_file`"),
        ("tls", LOGIN | TRUST | {"ca_file": "other-ca.crt"}, "set `ca_file`"),
        ("tls", LOGIN | TRUST | {"host": "127.0.0.1"}, "a name that the certificate lists"),
        ("mutual", TRUST, "`cert_file`"),
        ("mutual", TRUST | {"cert_file": "other-ca.crt", "key_file": "other-ca.key"}, "`cert_file`"),
    ],
)
def test_a_refusal_is_told_once_with_its_cure(guarded, attempts, caplog, listener, keys, cure):
    with quiet_daemon(guarded.table(listener, **keys), folder=guarded.folder) as daemon:
        eventually(lambda: len(attempts) > 3)
        [warning] = told(caplog)
        assert cure in warning
        assert daemon.state()["mqtt"].items() >= {"connected": False, "detail": warning.removeprefix("MQTT: ")}.items()
    assert PASSWORD not in caplog.text


def test_a_user_who_may_not_write_is_told_so(guarded, attempts, caplog, monkeypatch):
    monkeypatch.setattr(output, "ECHO_S", 0.1)
    with quiet_daemon(guarded.table("password", username="reader", password=PASSWORD)):
        assert "read and write gaitd/home/#" in eventually(lambda: told(caplog))[0]


def test_a_corrected_password_file_needs_no_restart(guarded, attempts, caplog, tmp_path):
    (tmp_path / "password").write_text("wrong\n")
    with quiet_daemon(guarded.table("password", username="gaitd", password_file="password"), folder=tmp_path) as daemon:
        eventually(lambda: told(caplog))
        (tmp_path / "password").write_text(PASSWORD + "\n", encoding="utf-8")
        assert_delivers(daemon, guarded)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"ca_file": "absent"}, "cannot read `ca_file`"),
        ({"ca_file": "ca.key"}, "holds no certificate"),
        (CLIENT | {"key_file": "absent"}, "cannot read `key_file`"),
        (CLIENT | {"key_file": "ca.key"}, "not a certificate and its key"),
        (CLIENT | {"key_file": "locked.key"}, "has a passphrase"),
    ],
)
def test_an_unusable_file_stops_the_start(guarded, keys, words):
    lock = ["pkey", "-in", "client.key", "-out", "locked.key", "-aes128", "-passout", "pass:secret"]
    subprocess.run([program("openssl"), *lock], cwd=guarded.folder, check=True)
    with pytest.raises(GaitdError, match=words), quiet_daemon(guarded.table("mutual", **keys), folder=guarded.folder):
        pass


def test_two_daemons_of_one_name_are_told_so_once(guarded, attempts, caplog):
    with quiet_daemon(guarded.table()), quiet_daemon(guarded.table()):
        eventually(lambda: len(attempts) > 20)
    assert 1 <= sum("give each its own `name`" in warning for warning in told(caplog)) <= 2
    assert len(told(caplog) + told(caplog, logging.INFO)) <= 10


def test_a_broker_that_comes_late_or_loses_everything_is_brought_up_to_date(tmp_path, attempts, caplog):
    broker = Broker(tmp_path)
    with quiet_daemon(broker.table()) as daemon:
        walk = publish_walk(daemon, None).walk
        eventually(lambda: len(attempts) > 3)
        [warning] = told(caplog)
        assert "start the broker" in warning
        eventually(lambda: daemon.sources["hall"].status.state == "disconnected")
        kept = []
        for _ in range(2):
            with broker:
                eventually(lambda: broker.retained().get("gaitd/home/availability") == "online")
                kept.append(broker.retained())
        assert kept[0] == kept[1]
        assert json.loads(kept[1]["gaitd/home/source/hall/person"])["walk"] == walk
        assert len(told(caplog, logging.INFO)) >= 2


def test_a_stalled_broker_costs_no_memory_and_gets_no_stale_walk(tmp_path, attempts, caplog, monkeypatch):
    with Broker(tmp_path) as broker, closing(Listener(broker)) as listener, quiet_daemon(broker.table()) as daemon:
        assert_delivers(daemon, broker)
        listener.wait_for("gaitd/home/source/hall/health", problem=True)
        broker.freeze()
        with monkeypatch.context() as hurried:
            hurried.setattr(link, "ANSWER_S", 0.3)
            hurried.setattr(outbox, "FRESH_S", 0.3)
            stale = {publish_walk(daemon, None).walk}
            tracemalloc.start()
            try:
                sizes = []
                for _ in range(2):
                    for _ in range(outbox.MOST_WAITING):
                        last = publish_walk(daemon, None, walk="stale")
                    sizes.append(tracemalloc.get_traced_memory()[0])
            finally:
                tracemalloc.stop()
            assert sizes[1] < 1.3 * sizes[0]
            tried = len(attempts)
            eventually(lambda: len(attempts) > tried + 1)
            [warning] = told(caplog)
            assert "does not answer" in warning
            broker.thaw()
            listener.wait_for("gaitd/home/source/hall/person", walk=last.walk)
        assert_delivers(daemon, broker)
        for topic in ("gaitd/home/identity/hall", "gaitd/home/source/hall/walk"):
            assert not {json.loads(text)["walk"] for text in listener.texts(topic)} & {*stale, "stale"}
        broker.freeze()  # and it must not keep the daemon from stopping


@pytest.mark.parametrize(("password", "cure"), [(PASSWORD, None), ("wrong", "refuses this `username` and password")])
def test_doctor_tries_the_broker_and_leaves_nothing_there(guarded, password, cure):
    daemon, before = quiet_daemon(guarded.table("password", username="gaitd", password=password)), guarded.retained()
    (finding,) = [finding for finding in check_setup(daemon.config, daemon.store) if finding.check == "broker"]
    assert cure in finding.cure if cure else finding.cure is None
    assert guarded.retained() == before


def test_status_says_where_events_go(guarded):
    with quiet_daemon(guarded.table()) as daemon:
        eventually(lambda: daemon.state()["mqtt"]["connected"])
        assert f"127.0.0.1:{guarded.ports['open']}, under gaitd/home/" in gaitd("status").stdout
