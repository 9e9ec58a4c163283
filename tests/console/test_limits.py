"""Stalled browsers, many viewers, and a large site."""

import socket
import threading
import tracemalloc
from contextlib import ExitStack, suppress
from datetime import UTC, datetime

import pytest

from gaitd.console import plots
from gaitd.console.recent_events import MOST_RECENT
from gaitd.events import Identity
from gaitd.http_server import MOST_CONNECTIONS
from gaitd.store import Store
from tests.support.commands import PATIENCE_S
from tests.support.console import add_people, serving, walker_source
from tests.support.system import eventually

NAMES = [f"synthetic-{number}" for number in range(500)]


def publish_walks(served, sources):
    scores, now = {name: -float(rank) for rank, name in enumerate(NAMES)}, datetime.now(UTC)
    walk = {"phase": "final", "decision": "known", "person": NAMES[0], "confidence": 0.9, "scores": scores}
    rest = {"sensor": "knee", "walk": "w", "direction": None, "walking_s": 4, "started": now, "ended": now}
    for source in sources:
        served.daemon.publisher.publish(Identity, source=source, **walk, **rest)


def stall(port):
    """Asks and asks, reading nothing, until the console stops listening to it."""
    browser = socket.socket()
    browser.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1024)
    browser.connect(("127.0.0.1", port))
    browser.settimeout(0.5)
    with pytest.raises(TimeoutError):
        browser.sendall(b"GET /api/news?signals=0-0 HTTP/1.1\r\nHost: localhost\r\n\r\n" * 1_000_000)
    return browser


def test_a_stalled_browser_costs_no_event_no_sample_and_no_growing_memory(tmp_path):
    add_people(Store(), NAMES)
    with ExitStack() as browsers, serving(Store(), walker_source(tmp_path)) as served:
        browsers.enter_context(stall(served.port))
        finals = []
        with served.daemon.publisher.listening(lambda event: finals.append(getattr(event, "phase", "") == "final")):
            eventually(lambda: sum(finals) >= 2)
        tracemalloc.start()
        try:
            publish_walks(served, ["leg"] * 2 * MOST_RECENT)
            full_bytes = tracemalloc.get_traced_memory()[0]
            publish_walks(served, ["leg"] * 10 * MOST_RECENT)  # 10 MB of events
            grown_bytes = tracemalloc.get_traced_memory()[0] - full_bytes
        finally:
            tracemalloc.stop()
        assert grown_bytes < 1e6
        assert len(served.news()["recent"]) == MOST_RECENT
        assert served.daemon.sources["leg"].status.dropped_samples == 0
    eventually(lambda: not any(thread.name.startswith("console") for thread in threading.enumerate()))


def test_idle_connections_make_way_for_a_live_one(tmp_path):
    with serving(Store(), walker_source(tmp_path, speed=1)) as served, ExitStack() as stack:
        idle = []
        for _ in range(MOST_CONNECTIONS + 10):
            idle.append(stack.enter_context(socket.create_connection(("127.0.0.1", served.port), PATIENCE_S)))
            assert served.ask("/static/icon.svg").status == 200
        for oldest in idle[:10]:
            with suppress(ConnectionResetError):
                assert oldest.recv(1) == b""


def test_a_signal_is_computed_once_for_all_and_only_while_it_is_watched(tmp_path, monkeypatch):
    made = []
    monkeypatch.setattr(plots, "Plot", lambda sensor, real=plots.Plot: made.append(sensor) or real(sensor))
    monkeypatch.setattr(plots, "UNWATCHED_S", PATIENCE_S)
    with serving(Store(), *(walker_source(tmp_path, name, speed=1) for name in "ab")) as served:
        eventually(lambda: served.news() and served.daemon.sources["b"].capture.samples > 50)
        assert not made
        [first] = eventually(lambda: served.news("signals=1-0")["signals"])
        [second] = served.news("signals=1-0")["signals"]
        [later] = eventually(lambda: served.news(f"signals=1-{first['cursor']}")["signals"])
        [whole] = served.news("signals=1-0")["signals"]
        assert second["pieces"][: len(first["pieces"])] == first["pieces"]
        assert whole["pieces"][: len(first["pieces"] + later["pieces"])] == first["pieces"] + later["pieces"]
        assert (first["follows"], later["follows"], len(made)) == (False, True, 1)
        assert "gaitd_console_signals 1.0" in served.ask("/metrics").text
        monkeypatch.setattr(plots, "UNWATCHED_S", 0.0)
        eventually(lambda: "gaitd_console_signals 0.0" in served.ask("/metrics").text)


def test_what_is_sent_for_80_sources_and_500_people_is_capped(tmp_path, monkeypatch):
    monkeypatch.setattr(plots, "UNWATCHED_S", PATIENCE_S)
    add_people(Store(), NAMES)
    names = [f"room {number}" for number in range(80)]
    with serving(Store(), *(walker_source(tmp_path, name, speed=0.05) for name in names)) as served:
        publish_walks(served, names * 2)
        whole = served.ask("/api/news")
        assert len(whole.text) < 200_000
        assert whole.json["recent"][-1]["scores"] == [[name, -rank] for rank, name in enumerate(NAMES[:3])]
        assert len(served.ask(f"/api/news?edition={whole.json['edition']}&seq={10**9}").text) < 300
        served.news("signals=" + ".".join(f"{index}-0" for index in range(80)))
        assert served.news("signals=79-0")["signals"] == [{"source": 79, "crowded": True}]
        eventually(lambda: f"gaitd_console_signals {plots.MOST_PLOTS}.0" in served.ask("/metrics").text)
