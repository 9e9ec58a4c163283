"""Each enrolled person's entity, on a real Mosquitto."""

import json
import re
from contextlib import closing
from datetime import datetime, timedelta

import pytest

from gaitd.outputs.mqtt import output
from gaitd.store import Store
from tests.support.daemons import make_daemon, publish_walk
from tests.support.mosquitto import Broker, Listener
from tests.support.system import eventually
from tests.support.walkers import enrol_walkers

SOURCE = {"name": "hall", "zone": "ground", "sensor": "knee", "driver": "file", "path": "absent.csv"}


@pytest.fixture
def broker(tmp_path, monkeypatch):
    monkeypatch.setattr(output, "_LOOK_S", 0.02)
    with Broker(tmp_path) as broker:
        yield broker


def home(broker, days=None, **keys):
    return make_daemon([SOURCE], mqtt=broker.table(name="home", **keys), **{"history": {"days": days}} if days else {})


def entities(broker):
    """Each person's discovery message and state, by the entity's name."""
    retained = broker.retained()
    configs = [json.loads(text) for topic, text in retained.items() if topic.endswith("_seen/config")]
    return {c["name"].removesuffix(" last seen"): (c, json.loads(retained[c["state_topic"]])) for c in configs}


def wait_for_places(broker, **places):
    eventually(lambda: {name: state["state"] for name, (_, state) in entities(broker).items()} == places)


def wait_until_unnamed(broker, name):
    eventually(lambda: name not in str(broker.retained()))


def test_it_follows_walks_corrections_renames_merges_and_forgetting(broker):
    enrol_walkers(store := Store(), walker_a=1, walker_b=2)
    with home(broker) as daemon:
        wait_for_places(broker, walker_a=None, walker_b=None)
        walk = publish_walk(daemon, "walker_a")
        wait_for_places(broker, walker_a="hall", walker_b=None)
        _, state = entities(broker)["walker_a"]
        assert state.items() >= {"source": "hall", "zone": None, "walk": walk.walk, "corrected": False}.items()
        assert abs(datetime.fromisoformat(state["ended"]) - walk.ended) < timedelta(milliseconds=1)

        daemon.walks.correct([walk.walk], "walker_b")
        wait_for_places(broker, walker_a=None, walker_b="hall")
        publish_walk(daemon, "walker_b", zone="ground")
        wait_for_places(broker, walker_a=None, walker_b="ground")
        for change, gone, places in [
            (lambda: store.rename("walker_b", "walker_c"), "walker_b", {"walker_a": None, "walker_c": "ground"}),
            (lambda: store.merge("walker_c", "walker_a"), "walker_c", {"walker_a": "ground"}),
            (lambda: store.forget("walker_a"), "walker_a", {}),
        ]:
            change()
            daemon.reload()
            wait_for_places(broker, **places)
            wait_until_unnamed(broker, gone)


def test_a_stop_leaves_only_names_and_a_start_catches_up_with_the_store(broker):
    enrol_walkers(store := Store(), walker_a=1, walker_b=2, walker_c=3)
    with home(broker, days=1) as daemon:
        walks = [publish_walk(daemon, name).walk for name in ("walker_a", "walker_b")]
        wait_for_places(broker, walker_a="hall", walker_b="hall", walker_c=None)
    wait_for_places(broker, walker_a=None, walker_b=None, walker_c=None)
    assert not any(walk in str(broker.retained()) for walk in walks)

    store.rename("walker_b", "walker_d")
    store.forget("walker_c")
    with closing(Listener(broker)) as listener, home(broker, days=1):
        wait_for_places(broker, walker_a="hall", walker_d="hall")
        wait_until_unnamed(broker, "walker_b")
        wait_until_unnamed(broker, "walker_c")
        assert not any(m.payload == b"" and "walker_a" in m.topic for m in listener.messages)
        store.forget_history()
        wait_for_places(broker, walker_a=None, walker_d=None)


def test_the_place_and_time_expire_with_the_history(broker, monkeypatch):
    monkeypatch.setattr("gaitd.daemon.walks._TIDY_S", 0.0)
    enrol_walkers(Store(), walker_a=1)
    with home(broker, days=1) as daemon:
        later = publish_walk(daemon, "walker_a").ended + timedelta(days=1, seconds=1)
        wait_for_places(broker, walker_a="hall")
        monkeypatch.setattr("gaitd.store.history._now", lambda: {"now": later.timestamp()})
        wait_for_places(broker, walker_a=None)


@pytest.mark.parametrize("key", ["people", "discovery"])
def test_without_them_a_stopped_daemon_leaves_no_name(broker, key):
    enrol_walkers(Store(), walker_a=1)
    with home(broker):
        wait_for_places(broker, walker_a=None)
    with home(broker, **{key: False}) as daemon:
        publish_walk(daemon, "walker_a")
        wait_for_places(broker)
        eventually(lambda: ("gaitd/home/person/walker_a/seen" in broker.retained()) == (key == "discovery"))
    wait_until_unnamed(broker, "walker_a")


def test_awkward_names_stay_text_and_apart(broker):
    names = ["a/b", "a+b", "#", "{{ 1 }}", "hall", "長" * 100]
    enrol_walkers(Store(), **{name: seed for seed, name in enumerate(names)})
    with home(broker) as daemon:
        for name in names:
            publish_walk(daemon, name)
        wait_for_places(broker, **dict.fromkeys(names, "hall"))
        found = entities(broker)
        assert [found[name][1]["person"] for name in names] == names
        assert len({config["unique_id"] for config, _ in found.values()}) == len(names)
        assert len({config["value_template"] for config, _ in found.values()}) == 1
        assert all(re.fullmatch(r"[\w/-]+", topic, re.ASCII) for topic in broker.retained())
