import socket
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from itertools import chain
from threading import Event
from types import SimpleNamespace

import numpy as np
import pytest

from gaitd.config.reader import parse_config
from gaitd.daemon.tap import open_tap
from gaitd.drivers.sensor_logger import server
from gaitd.drivers.sensor_logger import session as sensor_logger_session
from gaitd.drivers.sensor_logger.driver import push_urls
from gaitd.errors import GaitdError
from gaitd.setup.checkup import check_tap
from gaitd.simulate.phone_apps import SimulatedSensorLogger, push, sensor_logger_messages
from gaitd.store import Store
from tests.support.commands import free_port, write_config
from tests.support.daemons import make_daemon
from tests.support.phones import Running, make_driver, walk
from tests.support.system import eventually

WALK, OTHER = walk(4), walk(4, pace=5)


@pytest.fixture
def port():
    return free_port()


@pytest.fixture
def url(port):
    return f"http://127.0.0.1:{port}/data"


@contextmanager
def listening(port, **keys):
    def sources():
        return len(set(getattr(server._servers.get(("127.0.0.1", port)), "holds", [])))

    before = sources()
    with Running("sensor-logger", **{"listen": f"127.0.0.1:{port}", "timeout_s": 60} | keys) as source:
        eventually(lambda: sources() > before)
        yield source


def messages(samples=WALK, **keys):
    return list(sensor_logger_messages([samples], 100, **keys))


def send(url, batch):
    return [push(url, message)[0] for message in batch]


def assert_walk(source, samples=WALK, stream=0):
    np.testing.assert_allclose(source.wait_for_rows(len(samples), stream)[2], samples, atol=1e-4)


@pytest.mark.parametrize(
    ("app", "keys"),
    [
        ({}, {}),
        ({"batch_s": 0.1}, {}),
        ({"sensors": ["accelerometer", "totalacceleration"]}, {}),
        ({"sensors": ["accelerometeruncalibrated"]}, {}),
        ({"sensors": ["accelerometeruncalibrated"], "ios": True}, {}),
        ({"sensors": ["accelerometer", "gravity", "accelerometeruncalibrated"], "ios": True}, {}),
        ({"ios": True}, {"ios_signs": True}),
    ],
)
def test_every_kind_of_phone_gives_the_same_walk(port, url, app, keys):
    with listening(port, **keys) as source, SimulatedSensorLogger(url, [WALK], 100, speed=100, **app):
        info, times_s, _ = source.wait_for_rows(400)
        assert_walk(source)
    assert (info.rate_hz, info.device_id) == (100, "simulated")
    np.testing.assert_allclose(times_s, np.arange(400) / 100, atol=1e-6)


def test_a_message_as_the_app_documents_it(port, url):
    """Written out here, so that the driver and the simulator cannot share a mistake. Gravity lags and is slower."""
    start = 1698501144401773000
    linear = [
        {"name": "accelerometer", "time": start + n * 10**7, "values": {"z": 3, "y": 2, "x": 1}} for n in range(101)
    ]
    gravity = [
        {"name": "gravity", "time": start + n * 2 * 10**7, "values": {"x": 0, "y": n / 25, "z": 9}} for n in range(51)
    ]
    place = {"name": "location", "time": start, "values": {"latitude": 1}}
    linear[5]["values"]["x"] = None
    with listening(port) as source:
        for number, payload in enumerate([[place, *linear, *gravity[:40]], gravity[40:]]):
            assert push(url, {"messageId": number, "sessionId": "s", "deviceId": "d", "payload": payload}) == (
                200,
                "ok",
            )
        assert_walk(source, np.array([[np.nan if n == 5 else 1, 2 + n / 50, 12] for n in range(101)]))


def test_messages_out_of_order_and_repeated(port, url, monkeypatch):
    monkeypatch.setattr(sensor_logger_session, "_OVERTAKEN_S", 60)
    batch = messages()
    with listening(port) as source:
        send(url, [batch[n] for n in (1, 0, 0, 3, 3, 1, 2)])
        assert_walk(source)


def test_a_lost_message_is_a_gap(port, url, monkeypatch):
    monkeypatch.setattr(sensor_logger_session, "_OVERTAKEN_S", 0.1)
    batch = messages()
    with listening(port) as source:
        send(url, [batch[n] for n in (0, 2, 3)])
        assert_walk(source, np.delete(WALK, slice(100, 200), axis=0))
    assert [block.index for block in source.streams[0][1]] == [0, 200, 300]


def test_a_new_session_is_a_new_stream_which_stragglers_and_tests_leave_alone(port, url):
    old, new = messages(), messages(OTHER)
    test = {"messageId": 0, "sessionId": "test", "deviceId": "simulated", "payload": [{"name": "test"}]}
    with listening(port) as source:
        send(url, [*old[:3], new[0], old[3], test, *new[1:]])
        assert_walk(source, OTHER, stream=1)
        assert_walk(source, WALK[:300])


def test_a_clock_that_is_set_back_is_a_new_stream(port, url):
    batch = messages()
    for reading in batch[2]["payload"] + batch[3]["payload"]:
        reading["time"] -= 3600 * 10**9
    with listening(port) as source:
        send(url, batch)
        assert_walk(source, WALK[200:], stream=1)


def test_a_second_phone_is_never_mixed_in(port, url):
    with listening(port) as source:
        assert push(url, {"deviceId": "bo", "payload": []})[0] == 200  # a test claims nothing
        for ann, bo in zip(messages(device="ann"), messages(OTHER, device="bo"), strict=True):
            assert push(url, ann)[0] == 200
            assert push(url, bo) == (499, 'No gaitd source takes this phone. Add one with device = "bo".')
        assert_walk(source)


def test_sources_share_a_port_each_with_its_phone_and_token(port, url):
    with listening(port, token="for-any") as anyone, listening(port, device="bo", token="for-bo") as named:
        assert send(f"{url}?token=for-any", messages(device="bo")[:1]) == [499]
        for ann, bo in zip(messages(device="ann"), messages(OTHER, device="bo"), strict=True):
            assert send(f"{url}?token=for-bo", [bo]) + send(f"{url}?token=for-any", [ann]) == [200, 200]
        assert_walk(anyone)
        assert_walk(named, OTHER)
    socket.create_server(("127.0.0.1", port)).close()  # the port was released


def test_the_token(port, url):
    batch, intruding = messages(), messages(OTHER, device="other")[0]
    with listening(port, token="right-secret") as source:
        for target, header in [("", ""), ("?token=right", ""), ("?token=%C3%A9", ""), ("/wrong", "Bearer wröng")]:
            assert push(url + target, intruding, {"Authorization": header})[0] == 401
        ways = [("?token=right-secret", ""), ("/right-secret", ""), ("", "Bearer right-secret"), ("", "right-secret")]
        for message, (target, header) in zip(batch, ways, strict=True):
            assert push(url + target, message, {"Authorization": header})[0] == 200
        assert_walk(source)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"listen": "0.0.0.0:8000"}, "set `token`"),
        ({"listen": "[::]:8000", "token": "short"}, "8 characters"),
        ({"listen": "8000"}, "`listen` cannot be"),
        ({"listen": "127.0.0.1:70000"}, "`listen` cannot be"),
        ({"token": "a&b"}, "`token` is not valid"),
    ],
)
def test_unsafe_settings_are_refused(tmp_path, keys, message):
    with pytest.raises(GaitdError, match=message):
        parse_config({"source": [{"name": "a", "sensor": "knee", "driver": "sensor-logger", **keys}]}, tmp_path)


def test_bad_pushes_are_answered_and_do_no_harm(port, url):
    reading = {"name": "gravity", "time": 1, "values": {"x": 1, "y": 1, "z": 1}}
    junk = [b"{", b"[]", b"\xff", b"[" * 100_000, {"payload": 3}, {"payload": [reading]}]
    junk += [{"deviceId": "d", "payload": [reading | damage]} for damage in ({"time": "noon"}, {"values": []})]
    with listening(port) as source:
        assert send(url, junk) == [400] * len(junk)
        assert push(url, b" " * (server.MAX_PUSH_BYTES + 1))[0] == 413
        assert push(url, messages(OTHER)[0], {"Origin": "null"})[0] == 403
        assert push(url, b"") == (200, "gaitd hears you. Turn on Accelerometer and Gravity, then start recording.")
        send(url, messages())
        assert_walk(source)


def test_a_stalled_request_blocks_nobody_and_is_dropped(port, url, monkeypatch):
    with listening(port) as source, socket.create_connection(("127.0.0.1", port), timeout=60) as stalled:
        stalled.sendall(b"POST / HTTP/1.1\r\nHost: gaitd\r\nContent-Length: 50\r\n\r\n{")
        send(url, messages())
        assert_walk(source)
        monkeypatch.setattr("gaitd.http_server.BODY_WAIT_S", 0.2)
        with socket.create_connection(("127.0.0.1", port), timeout=60) as slow:
            slow.sendall(b"POST / HTTP/1.1\r\nHost: gaitd\r\nContent-Length: 50\r\n\r\n{")
            assert slow.recv(12) == b"HTTP/1.1 408"


def test_the_status_tells_what_to_type_and_the_port_stays_open_between_tries(port, url):
    with listening(port, token="right-secret", timeout_s=0.3) as source:
        assert f"Push URL {url}?token=YOUR-TOKEN" in source.wait_for_reason("waiting for a phone")
        assert push(url, {})[0] == 401
        source.wait_for_reason("a push came without the right token")
        assert send(f"{url}?token=right-secret", messages(batch_s=4)) == [200]
        assert_walk(source)
    assert "right-secret" not in "".join(source.reasons)
    assert "a `token`" not in "".join(source.reasons)  # it has one


def test_a_new_recording_is_no_fault(port, url):
    table = {"name": "phone", "sensor": "phone", "driver": "sensor-logger", "listen": f"127.0.0.1:{port}"}
    events = []
    with make_daemon([table | {"timeout_s": 60}]) as daemon, daemon.publisher.listening(events.append):
        eventually(lambda: ("127.0.0.1", port) in server._servers)
        for session in ("first", "second"):
            send(url, [message | {"sessionId": session} for message in messages()])
        eventually(lambda: sum(getattr(event, "state", "") == "streaming" for event in events) >= 2)
    assert not any("restarted" in (getattr(event, "detail", None) or "") for event in events)


@pytest.mark.parametrize("is_borrowed", [False, True])
def test_doctor_blames_no_cable_for_a_new_recording(port, url, is_borrowed):
    table = {"name": "phone", "sensor": "phone", "driver": "sensor-logger", "listen": f"127.0.0.1:{port}"}
    write_config(table)
    with make_daemon([table]) if is_borrowed else nullcontext(), open_tap("phone", Store().folder, None) as tap:
        eventually(lambda: ("127.0.0.1", port) in server._servers)
        send(url, messages())
        info = tap.connect()
        send(url, messages())
        findings = check_tap(nullcontext(replace(tap, items=chain([info], tap.items))), Store())
    (cure,) = (finding.cure for finding in findings if finding.check == "link")
    assert "new recording" in cure
    assert "cable" not in cure


def test_missing_gravity_is_told_to_the_status_and_the_phone(port, url):
    batch = messages(sensors=["accelerometer"])
    with listening(port) as source:
        send(url, batch[:3])
        source.wait_for_reason("turn on both Accelerometer and Gravity")
        status, text = push(url, batch[3])
    assert (status, "needs gravity" in text, source.streams) == (499, True, [])


def test_a_port_in_use():
    with socket.create_server(("127.0.0.1", 0)) as taken, pytest.raises(GaitdError, match="cannot listen on"):
        next(make_driver("sensor-logger", listen=f"127.0.0.1:{taken.getsockname()[1]}").stream(Event()))


def test_the_url_for_the_whole_network_has_this_computers_addresses(monkeypatch):
    found = {"lo": "127.0.0.1", "docker0": "172.17.0.1", "usb0": "169.254.3.4", "eth0": "10.0.0.2", "w": "192.168.1.5"}
    cards = [SimpleNamespace(nice_name=name, ips=[SimpleNamespace(ip=ip, is_IPv4=True)]) for name, ip in found.items()]
    monkeypatch.setattr("ifaddr.get_adapters", lambda: cards)
    assert push_urls("0.0.0.0", 80, False) == ["http://192.168.1.5:80/data", "http://10.0.0.2:80/data"]
