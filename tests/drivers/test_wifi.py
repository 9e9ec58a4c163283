"""The port that nodes call, with callers from docs/reference/protocol.md. hil/test_wifi.py runs the firmware."""

import socket
import ssl
import struct
from contextlib import ExitStack, suppress

import pytest

from gaitd.certificate import ensure_certificate
from gaitd.drivers.token_bucket import TokenBucket
from gaitd.drivers.wifi import server as wifi_server
from gaitd.pairing import Pairing
from gaitd.signals import StreamInfo
from gaitframe import Hello, Samples
from tests.support.commands import PATIENCE_S, free_port
from tests.support.system import eventually
from tests.support.wifi import WifiSource

CREDENTIAL = bytes(range(32))
HELLO = Hello(
    1, device_id="0a", firmware="", sensor="knee", quantity="acceleration", channels=3, rate_hz=100, scale=1, offset=0
).encode()


@pytest.fixture(scope="module")
def keys(tmp_path_factory):
    folder = ensure_certificate(tmp_path_factory.mktemp("keys")).path.parent
    Pairing(folder, "0a").grant(CREDENTIAL)
    return folder


@pytest.fixture
def daemon(keys):
    port = free_port()

    def connect():
        with suppress(ConnectionRefusedError):
            return opened.enter_context(socket.create_connection(("127.0.0.1", port), PATIENCE_S))

    with WifiSource(keys, port, "0a") as source, ExitStack() as opened:
        source.connect = lambda: eventually(connect)
        yield source


def call(daemon, keys, node=b"0a", credential=CREDENTIAL, position=0, then=b""):
    """The connection, and the daemon's first word."""
    context = ssl.create_default_context(cadata=ensure_certificate(keys).der)
    connection = context.wrap_socket(daemon.connect(), server_hostname="gaitd")
    connection.sendall(
        b"gaitd/1\n" + node.ljust(32, b"\0") + credential + b"session1" + struct.pack("<I", position) + then
    )
    return connection, struct.unpack("<I", connection.recv(4))[0]


def test_bytes_that_come_twice_are_passed_on_once(daemon, keys):
    first, second = (Samples(1, index, bytes(6)).encode() for index in (0, 1))
    connection, welcome = call(daemon, keys, then=HELLO + first + second[:9])
    assert (welcome, connection.recv(4)) == (0, struct.pack("<I", len(HELLO + first) + 1))  # up to its last zero
    again, _ = call(daemon, keys, then=HELLO + first + second)
    eventually(lambda: daemon.end_index == 2)
    assert connection.recv(4) == b""  # a node has one connection
    assert (list(daemon.rows()[0]), len(daemon.of(StreamInfo))) == ([0, 1], 1)
    again.close()


@pytest.mark.parametrize("claim", [{"credential": bytes(32)}, {"node": b"../0a"}, {"node": b"\xff\n0a"}])
def test_a_wrong_claim_is_refused_and_its_frames_are_not_read(daemon, keys, claim):
    connection, word = call(daemon, keys, then=HELLO + Samples(1, 0, bytes(6)).encode(), **claim)
    connection.close()
    assert (word, daemon.messages) == (0xFFFFFFFF, [])


def test_a_silent_caller_is_hung_up_on(daemon, monkeypatch):
    monkeypatch.setattr(wifi_server, "HANDSHAKE_S", 0.2)
    assert daemon.connect().recv(1) == b""


def test_silent_callers_are_few_and_do_not_stop_a_node_that_is_connected(daemon, keys, monkeypatch):
    monkeypatch.setattr(wifi_server, "HANDSHAKE_S", 10 * PATIENCE_S)
    connection, _ = call(daemon, keys)
    callers = [daemon.connect() for _ in range(wifi_server.MOST_HANDSHAKES_EACH + 1)]
    assert callers[-1].recv(1) == b""
    connection.sendall(HELLO + Samples(1, 0, bytes(6)).encode())
    eventually(lambda: daemon.end_index == 1)
    connection.close()


def test_calls_beyond_a_burst_get_no_handshake(daemon, keys, monkeypatch):
    monkeypatch.setattr(wifi_server, "CALLS_PER_S_EACH", 0)
    monkeypatch.setattr(wifi_server, "MOST_HANDSHAKES_EACH", 100)
    for _ in range(wifi_server.CALLS_BURST_EACH):
        call(daemon, keys, credential=bytes(32))[0].close()
    with pytest.raises((ssl.SSLError, ConnectionError)):
        call(daemon, keys)


def test_an_allowance_refills_at_its_rate_up_to_its_burst():
    now_s = [0.0]
    allowance = TokenBucket(10, 30, lambda: now_s[0])
    allowance.spend(50)
    for now_s[0], left in ((0, -20), (2.5, 5), (100, 30)):
        assert allowance.left() == left
