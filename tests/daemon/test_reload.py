"""A running daemon takes a changed configuration."""

import os
import pty
import signal
import socket
import subprocess
import sys
from dataclasses import replace

import pytest

from gaitd.client import Subscriber
from gaitd.config.reader import Publish, parse_config
from gaitd.errors import GaitdError
from gaitd.events import Identity, Presence
from gaitd.store import Store
from tests.support.commands import GAITD, PATIENCE_S, free_port, gaitd, running_daemon, write_config
from tests.support.console import unplugged_source, walker_source
from tests.support.daemons import make_daemon, publish_walk
from tests.support.mosquitto import Broker
from tests.support.system import eventually
from tests.support.walkers import enrol_walkers


def configure(daemon, sources, **tables):
    document = {"publish": {"endpoint": "tcp://127.0.0.1:*"}, "source": sources, **tables}
    daemon.configure(parse_config(document, daemon.store.folder))


def test_sighup_and_the_command_take_a_good_file_and_explain_a_bad_one(tmp_path, capfd):
    leg, other = walker_source(tmp_path, speed=1), unplugged_source(tmp_path, "other")
    with running_daemon(leg) as daemon:
        write_config(leg, other, endpoint=daemon.endpoint)
        daemon.process.send_signal(signal.SIGHUP)
        daemon.wait_for("status.other", state="disconnected")

        write_config(leg | {"colour": "red"}, endpoint=daemon.endpoint)
        daemon.process.send_signal(signal.SIGHUP)
        eventually(lambda: "unknown key `colour`" in capfd.readouterr().err)
        assert "nothing has changed" in gaitd("reload", status=2).stderr
        write_config(endpoint=daemon.endpoint)  # as an editor leaves it for a moment
        assert "`source` is missing" in gaitd("reload", status=2).stderr
        assert "other" in gaitd("status").stdout

        write_config(leg, endpoint=daemon.endpoint)
        assert "has 1 source." in gaitd("reload").stdout
        daemon.wait_for("status.other", state="stopped")
        daemon.wait_for("heartbeat", sources={"leg": "streaming"})
        numbers = [event["seq"] for event in daemon.events]
        assert numbers == list(range(numbers[0], numbers[0] + len(numbers)))
        assert not [e for e in daemon.events if e["topic"] == "status.leg" and e["state"] == "stopped"]
    assert "no daemon is running" in gaitd("reload", status=2).stderr


def test_closing_its_terminal_still_ends_the_daemon(tmp_path):
    write_config(unplugged_source(tmp_path))
    terminal, inside = pty.openpty()
    adopt = "import fcntl, os, sys, termios; fcntl.ioctl(0, termios.TIOCSCTTY); os.execv(sys.argv[1], sys.argv[1:])"
    command = [sys.executable, "-c", adopt, *GAITD, "run"]
    with subprocess.Popen(command, stdin=inside, stderr=subprocess.PIPE, text=True, start_new_session=True) as process:
        try:
            os.close(inside)
            next(line for line in process.stderr if "publishing on" in line)
            process.send_signal(signal.SIGHUP)
            next(line for line in process.stderr if "took the configuration" in line)
            os.close(terminal)
            assert process.wait(PATIENCE_S) == 0
        finally:
            process.kill()


def test_a_walk_goes_on_through_new_settings_and_ends_in_the_zone_where_it_began(tmp_path):
    enrol_walkers(Store(), one=4)
    leg, events = walker_source(tmp_path, speed=3), []
    with make_daemon([leg | {"zone": "old"}]) as daemon, daemon.publisher.listening(events.append):
        source = daemon.sources["leg"]
        eventually(lambda: any(isinstance(event, Presence) for event in events))
        configure(daemon, [leg | {"zone": "new"}], recognition={"stranger_rate": 0.1, "learn": True})
        eventually(lambda: any(event.topic == "presence.new" for event in events))
        assert daemon.sources["leg"] is source
        assert daemon.galleries.for_source(source.config).stranger_rate == 0.1
        assert daemon.walks.learn
        configure(daemon, [])
        last = {event.walk: event for event in events if isinstance(event, Identity | Presence)}
        assert {event.phase for event in last.values()} == {"final"}
        assert next(iter(last.values())).person == "one"


def test_what_fails_late_changes_nothing(tmp_path):
    leg = unplugged_source(tmp_path, "leg")
    with make_daemon([leg]) as daemon, socket.create_server(("127.0.0.1", 0)) as taken:
        before = daemon.config, daemon.endpoint, daemon.sources
        broker = {"host": "127.0.0.1", "port": free_port(), "username": "a", "password_file": "absent"}
        for tables in ({"publish": {"endpoint": f"tcp://127.0.0.1:{taken.getsockname()[1]}"}}, {"mqtt": broker}):
            with pytest.raises(GaitdError, match="cannot"):
                configure(daemon, [leg | {"name": "other"}], **tables)
        endpoint = daemon.endpoint.replace("127.0.0.1", "no-such-interface")
        with pytest.raises(GaitdError, match="cannot publish"):  # on the same port, which had to be closed for it
            daemon.configure(replace(daemon.config, publish=Publish(endpoint=endpoint)))
        assert (daemon.config, daemon.endpoint, daemon.sources) == before
        for endpoint in (daemon.endpoint, f"tcp://127.0.0.1:{free_port()}"):
            configure(daemon, [leg], publish={"endpoint": endpoint})
            with Subscriber(endpoint) as subscriber:
                assert subscriber.receive(PATIENCE_S)


def test_a_history_keeps_only_the_walks_after_it_was_asked_for(tmp_path):
    hall = unplugged_source(tmp_path, "hall")
    with make_daemon([hall]) as daemon:
        publish_walk(daemon, None)
        configure(daemon, [hall], history={"days": 1})
        kept = publish_walk(daemon, None)
        assert [walk.walk for walk in daemon.walks.recent()] == [kept.walk]
    assert [walk.walk for walk in Store().history.recent(9)] == [kept.walk]


def test_a_broker_gains_and_loses_entities(tmp_path):
    def states():
        return {topic.split("/")[3]: text for topic, text in broker.retained().items() if topic.endswith("/health")}

    one, two = unplugged_source(tmp_path, "one"), unplugged_source(tmp_path, "two")
    with Broker(tmp_path) as broker, make_daemon([one]) as daemon:
        eventually(lambda: daemon.sources["one"].status.state == "disconnected")
        configure(daemon, [one], mqtt=broker.table())
        eventually(lambda: "disconnected" in states().get("one", ""))
        configure(daemon, [two], mqtt=broker.table())
        eventually(lambda: list(states()) == ["two"])
        configure(daemon, [two])
        assert [text for topic, text in broker.retained().items() if topic.endswith("availability")] == ["offline"]
