import itertools
import json
import socket
import time
from contextlib import closing
from threading import Event, Thread

import numpy as np
import pytest
from pydantic import ValidationError

from gaitd.drivers import reconnect
from gaitd.drivers.phyphox import request as phyphox_http
from gaitd.errors import GaitdError
from gaitd.signals import Block, Quantity
from gaitd.simulate.phone_apps import SimulatedPhyphox
from tests.support.phones import Running, make_driver, walk
from tests.support.system import eventually

WALK = walk(4)


@pytest.fixture(autouse=True)
def quick_retries(monkeypatch):
    monkeypatch.setattr(reconnect, "RETRY_S", 0.05)


def following(app):
    return Running("phyphox", url=app.url, timeout_s=30)


def endless(**keys):
    return SimulatedPhyphox(itertools.repeat(WALK), 100, speed=10, **keys)


def refusal(url, **keys):
    with pytest.raises(GaitdError) as caught:
        next(make_driver("phyphox", url=url, **keys).stream(Event()))
    return str(caught.value)


def test_every_sample_comes_once_with_its_time_and_a_loss_shows():
    times_s = np.arange(400) / 100 + np.random.default_rng(0).uniform(0, 0.002, 400) + 0.2 * (np.arange(400) >= 300)
    samples = WALK.copy()
    samples[77, 1] = np.nan  # sent as null
    with SimulatedPhyphox([Block(0, samples, times_s)], 100, speed=10) as app, following(app) as source:
        info, found_s, found = source.wait_for_rows(400)
    assert (info.quantity, info.channels, info.rate_hz) == (Quantity.ACCELERATION, 3, pytest.approx(100, abs=0.5))
    np.testing.assert_allclose(found, samples, atol=1e-5)
    np.testing.assert_allclose(found_s, times_s - times_s[0], atol=1e-6)
    assert source.streams[0][1][-1].end_index == 420


def test_a_pause_is_respected_and_ends_the_stream():
    with endless() as app, following(app) as source:
        source.wait_for_rows(1)
        app.pause()
        eventually(lambda: len(source.reasons) >= 3)
        assert set(source.reasons) == {f"phyphox at {app.url} is paused: tap ▶"}
        app.play()
        source.wait_for_rows(1, stream=1)


@pytest.mark.parametrize("new_session", [False, True])
def test_a_restarted_clock_is_a_new_stream(new_session):
    with endless() as app, following(app) as source:
        source.wait_for_rows(500)
        app.clear(new_session=new_session)
        if not new_session:  # a new one is started by the driver
            app.play()
        _, times_s, _ = source.wait_for_rows(100, stream=1)
    np.testing.assert_allclose(np.diff(times_s), 0.01, atol=1e-5)


def test_what_was_measured_before_is_skipped():
    slope = np.column_stack([np.arange(100_000), np.full((100_000, 2), 7)])
    with SimulatedPhyphox([slope], 100, speed=10) as app:
        app.play()
        eventually(lambda: (json.loads(app.answer("/get?accX")[1])["buffer"]["accX"]["buffer"][0] or 0) > 100)
        with following(app) as source:
            assert source.wait_for_rows(1)[2][0, 0] > 100


def test_uneven_buffers_and_an_app_without_config():
    class Early(SimulatedPhyphox):
        def answer(self, target):
            status, body = super().answer(target.replace("/config", "/missing"))
            document = json.loads(body)
            if "accZ" in target and not self.finished.is_set():
                del document["buffer"]["accZ"]["buffer"][-1:]
            return status, json.dumps(document).encode()

    with Early([WALK], 100, speed=10) as app, following(app) as source:
        np.testing.assert_allclose(source.wait_for_rows(390)[2][:390], WALK[:390], atol=1e-5)


def test_the_wrong_experiment():
    with endless(sensor="linear_acceleration") as app:
        assert "has 'linear_acceleration' open: go back, open 'Acceleration with g'" in refusal(app.url)


@pytest.mark.parametrize(
    ("status", "body", "message"),
    [
        (200, b'{"buffer": {}, "status": {"session": "a", "measuring": true}}', "another experiment open"),
        (200, b'{"buffer": {"acc_time": {"buffer": ["x"]}}, "status": {"session": 1, "measuring": 1}}', "other JSON"),
        (200, b"<html>", "no JSON object"),
        (200, b"[" * 50_000, "no JSON object"),
        (200, b" " * 100_001, "tap the bin"),
        (302, b"", "a redirect"),
        (500, b"", "HTTP status 500"),
    ],
    ids=range(7),
)
def test_an_answer_that_is_not_phyphoxs(monkeypatch, status, body, message):
    monkeypatch.setattr(phyphox_http, "MAX_REPLY_BYTES", 100_000)
    with endless() as app:
        app.answer = lambda target: (status, body)
        assert message in refusal(app.url)


def test_a_proxy_is_not_used(monkeypatch):
    with endless() as proxy, endless() as app:
        asked = []
        proxy.answer = lambda target: asked.append(target) or (502, b"")
        for name, value in {"http_proxy": proxy.url, "HTTP_PROXY": proxy.url, "no_proxy": "", "NO_PROXY": ""}.items():
            monkeypatch.setenv(name, value)
        with following(app) as source:
            source.wait_for_rows(1)
    assert not asked


def test_a_trickling_reply_times_out_and_a_stop_does_not_wait_for_one():
    def trickle():
        with server.accept()[0] as client, pytest.raises(ConnectionError):  # noqa: PT012
            client.sendall(b"HTTP/1.0 200 OK\r\n\r\n")
            while client.send(b" "):
                time.sleep(0.01)

    with socket.create_server(("127.0.0.1", 0)) as server:
        url, thread = f"127.0.0.1:{server.getsockname()[1]}", Thread(target=trickle, daemon=True)
        thread.start()
        assert "(timed out): open 'Acceleration with g'" in refusal(url, timeout_s=0.3)
        thread.join(60)
        assert not thread.is_alive()
        with Running("phyphox", url=url, timeout_s=3600):
            waiting = server.accept()[0]
        waiting.close()


def test_an_app_that_measures_nothing():
    with SimulatedPhyphox([WALK], 100, speed=1e-9) as app:
        assert "gives no samples" in refusal(app.url, timeout_s=1)


@pytest.mark.parametrize("url", ["", "file:///walk", "https://phone", "http://phone:99999", "me@phone", "phone/get?x"])
def test_the_url_is_a_host_and_a_port(url):
    with pytest.raises(ValidationError):
        make_driver("phyphox", url=url)


def test_a_refused_start_is_told_and_asked_for_again():
    class Refusing(SimulatedPhyphox):
        refuses = True

        def answer(self, target):
            return (200, b'{"result": false}') if "control" in target and self.refuses else super().answer(target)

    with Refusing([WALK], 100, speed=10) as app, following(app) as source:
        source.wait_for_reason("refuses to start")
        app.refuses = False
        source.wait_for_rows(1)


def test_the_countdown_of_a_timed_run_is_no_pause():
    class Timed(SimulatedPhyphox):
        left_ms = 500

        def answer(self, target):
            document = json.loads(super().answer(target)[1])
            if "status" in document and self.left_ms:
                self.left_ms -= 100
                document["status"] |= {"timedRun": True, "countDown": self.left_ms}
                if not self.left_ms:
                    self.play()
            return 200, json.dumps(document).encode()

    source = make_driver("phyphox", url=(app := Timed([WALK], 100, speed=10)).url, timeout_s=30)
    source._started = app._session  # so it is the user who has tapped ▶
    with app, closing(source.stream(Event())) as messages:
        assert next(messages).rate_hz == 100


def test_an_experiment_that_uses_up_its_samples():
    class Consuming(SimulatedPhyphox):
        polls = 0

        def answer(self, target):
            self.polls += "accZ" in target
            if self.polls % 2 == 0:
                self._measured.clear()
            return super().answer(target)

    with Consuming(itertools.repeat(WALK), 100, speed=10) as app, following(app) as source:
        source.wait_for_reason("keeps clearing its samples")


def test_a_reply_that_breaks_off_blames_the_link():
    def answer():
        with server.accept()[0] as client:
            client.recv(4096)
            client.sendall(b'HTTP/1.1 200 OK\r\nContent-Length: 500\r\n\r\n{"inputs": [')

    with socket.create_server(("127.0.0.1", 0)) as server:
        Thread(target=answer, daemon=True).start()
        assert "(its reply broke off)" in refusal(f"127.0.0.1:{server.getsockname()[1]}", timeout_s=30)
