"""What a real Mosquitto is given, and keeps."""

import json
import re
from contextlib import closing
from datetime import UTC, datetime, timedelta

import pytest

from gaitd.events import Label, Status
from gaitd.recognition.enrolment import enrol
from gaitd.sensors import SENSORS
from gaitd.store import NewRecording, Store
from tests.support.daemons import publish_walk, quiet_daemon
from tests.support.mosquitto import Broker, Listener
from tests.support.system import eventually
from tests.support.terrain import scene
from tests.support.walkers import enrol_walkers

# What Home Assistant takes for a discovery topic.
DISCOVERY = re.compile(r"homeassistant/(sensor|binary_sensor|event)/[a-zA-Z0-9_-]+/[a-zA-Z0-9_-]+/config")
PERSON, WALK = "gaitd/home/source/hall/person", "gaitd/home/source/hall/walk"


@pytest.fixture
def broker(tmp_path):
    with Broker(tmp_path) as broker:
        yield broker


@pytest.fixture
def listener(broker):
    with closing(Listener(broker)) as listener:
        yield listener


def discovered(broker):
    retained = broker.retained()
    return {topic: json.loads(text) for topic, text in retained.items() if not topic.startswith("gaitd/")}


def wait_online(listener, times=1):
    eventually(lambda: listener.texts("gaitd/home/availability").count("online") >= times)


def test_every_walk_is_an_event_and_only_the_last_person_is_retained(broker, listener):
    enrol_walkers(Store(), one=1)
    with quiet_daemon(broker.table(), {"name": "hall", "zone": "hall"}) as daemon:
        wait_online(listener)
        events = [publish_walk(daemon, "one", phase="update"), publish_walk(daemon, "one"), publish_walk(daemon, "one")]
        events.append(publish_walk(daemon, None, decision="no_gait"))
        presence = publish_walk(daemon, None, zone="hall")
        listener.wait_for("gaitd/home/zone/hall/walk", event_type="unknown", person=None, conflict=False)
        assert listener.texts("gaitd/home/identity/hall") == [event.model_dump_json() for event in events]
        assert listener.texts("gaitd/home/presence/hall") == [presence.model_dump_json()]
        walks = [(walk["event_type"], walk["person"], walk["walk"]) for walk in map(json.loads, listener.texts(WALK))]
        assert walks == [("known", "one", event.walk) for event in events[1:3]]

        assert "absent.csv" in listener.wait_for("gaitd/home/source/hall/health", problem=True)["detail"]
        retained = broker.retained()
        states = {topic.removeprefix("gaitd/home/") for topic in retained if not DISCOVERY.fullmatch(topic)}
        of_places = {"source/hall/person", "source/hall/health", "zone/hall/person"}
        assert states == {"availability", *of_places, "person/one/seen"}
        assert json.loads(retained[PERSON]).items() >= {"state": "one", "walk": events[2].walk}.items()
        assert json.loads(retained["gaitd/home/zone/hall/person"])["state"] == "not recognised"
        assert "everyone-enrolled" not in str(retained)
        last = publish_walk(daemon, "one")
    listener.wait_for(WALK, walk=last.walk)
    eventually(lambda: broker.retained()["gaitd/home/availability"] == "offline")
    assert json.loads(broker.retained()[PERSON]) == {"state": None, "person": None}


def test_a_name_leaves_the_broker_when_its_person_is_renamed_or_forgotten(broker, listener):
    enrol_walkers(store := Store(), walker_a=1)
    with quiet_daemon(broker.table(), {"name": "hall", "zone": "ground"}) as daemon:
        for name, state, remove in [
            ("walker_a", "walker_a", lambda: store.rename("walker_a", "None")),
            ("None", '"None"', lambda: store.forget("None")),  # which Home Assistant would take for no value
        ]:
            publish_walk(daemon, name)
            publish_walk(daemon, name, zone="ground")
            listener.wait_for("gaitd/home/zone/ground/person", state=state, person=name)
            assert sum(name in text for topic, text in broker.retained().items() if topic.endswith("/person")) == 2
            remove()
            eventually(lambda name=name: not any(name in text for text in broker.retained().values()))


def test_awkward_names_stay_text_and_apart(broker, listener):
    names = ["a/b", "a+b", "a#b", "a b", "a_b", "a-b", "a--b", "A_b", "#", "+", "$SYS", "玄関", "台所", "{{ 1 }}"]
    names += ["a_b_person", "\uffff", "長" * 100]
    with quiet_daemon(broker.table(name="$/#"), *({"name": name, "zone": name} for name in names)) as daemon:
        root = daemon.state()["mqtt"]["topic"]
        eventually(lambda: listener.texts(f"{root}/availability"))
        configs = discovered(broker)
        assert all(map(DISCOVERY.fullmatch, configs))
        for key in ("unique_id", "state_topic", "name"):
            assert len({config[key] for config in configs.values()}) == 5 * len(names)
        assert len({config.get("value_template") for config in configs.values()}) == 3
        topics = {config["name"]: config["state_topic"] for config in configs.values()}
        for name in names:
            walk = publish_walk(daemon, None, source=name).walk
            assert listener.wait_for(topics[f"{name} walk"])["walk"] == walk


def test_a_restart_keeps_ids_and_removes_only_what_it_no_longer_has(broker, listener):
    with quiet_daemon(broker.table(name="home2"), "attic"), quiet_daemon(broker.table(), "hall", "attic"):
        eventually(lambda: len(discovered(broker)) == 9)
    before = discovered(broker)
    with quiet_daemon(broker.table(), "hall"):
        eventually(lambda: not any(re.search("home/.*attic", topic) for topic in broker.retained()))
        assert discovered(broker) == {topic: c for topic, c in before.items() if "home/source_attic" not in topic}
        assert not any(m.payload == b"" and "hall" in m.topic for m in listener.messages)

        told = len(listener.texts(topic := "homeassistant/event/gaitd-home/source_hall_walk/config"))
        listener.client.publish("homeassistant/status", "online")
        eventually(lambda: len(listener.texts(topic)) > told)
    with quiet_daemon(broker.table(discovery=False), "hall"):
        eventually(lambda: set(discovered(broker)) == {topic for topic in before if "home2" in topic})


def test_a_source_has_a_terrain_once_that_is_trained(broker, listener):
    with quiet_daemon(broker.table(), {"name": "lab", "sensor": "joints"}) as daemon:
        wait_online(listener)
        assert [config["name"] for config in discovered(broker).values()] == ["lab problem"]
        examples = [NewRecording(who, "simulated", walk, label) for who, label, walk in scene()[0][:10]]
        enrol(Store(), SENSORS["joints"], examples, "terrain")
        listener.wait_for("homeassistant/sensor/gaitd-home/source_lab_terrain/config", name="lab terrain")
        now = daemon.sources["lab"].status.time
        stride = {"task": "terrain", "label": "stairs_up", "confidence": 1.0, "walk": "w", "started": now, "ended": now}
        event = daemon.publisher.publish(Label, source="lab", sensor="joints", **stride)
        assert listener.wait_for("gaitd/home/label/lab") == event.model_dump(mode="json")
        assert json.loads(broker.retained()["gaitd/home/source/lab/terrain"])["state"] == "stairs_up"


def test_a_battery_gets_an_entity_that_outlives_a_restart(broker, listener):
    topic, config = "gaitd/home/source/hall/battery", "homeassistant/sensor/gaitd-home/source_hall_battery/config"
    with quiet_daemon(broker.table()) as daemon:
        wait_online(listener)
        assert config not in broker.retained()
        status = daemon.sources["hall"].status.model_dump(exclude={"type", "version", "seq", "time"})
        for volts, shown in [(3.912, 3.91), (3.9, 3.91), (3.85, 3.85)]:
            daemon.publisher.publish(Status, **status | {"battery_v": volts})
            eventually(lambda shown=shown: json.loads(broker.retained().get(topic, "{}")) == {"battery_v": shown})
    assert len(listener.texts(topic)) == 2
    wanted = {"device_class": "voltage", "unit_of_measurement": "V", "state_topic": topic}
    assert discovered(broker)[config].items() >= wanted.items()
    with quiet_daemon(broker.table()):
        wait_online(listener, 2)
    assert {topic, config} <= broker.retained().keys()


def test_a_late_walk_fires_nothing_and_replaces_no_later_one(broker, listener):
    enrol_walkers(Store(), one=1)
    then = datetime.now(UTC) - timedelta(seconds=20)
    with quiet_daemon(broker.table()) as daemon:
        wait_online(listener)
        late = publish_walk(daemon, "one", started=then, ended=then, late_s=20)
        listener.wait_for(PERSON, walk=late.walk)
        fresh = publish_walk(daemon, None)
        overtaken = publish_walk(daemon, "one", started=then, ended=then, late_s=20)
        listener.wait_for(PERSON, walk=fresh.walk)
        last = publish_walk(daemon, None)
        listener.wait_for(WALK, walk=last.walk)
    assert [json.loads(text)["walk"] for text in listener.texts(WALK)] == [fresh.walk, last.walk]
    assert overtaken.walk not in str(listener.texts(PERSON))
