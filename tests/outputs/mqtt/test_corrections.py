"""Corrections that arrive through a real Mosquitto."""

import json
import logging
import shutil
import threading
import uuid
from contextlib import closing, contextmanager
from datetime import UTC, datetime, timedelta

import pytest

from gaitd.daemon.walks import WalkKeeper
from gaitd.outputs.mqtt import corrector, output
from gaitd.store import Store
from tests.support.daemons import make_daemon, publish_walk, quiet_daemon
from tests.support.mosquitto import Broker, Listener
from tests.support.system import eventually
from tests.support.walkers import enrol_walkers, save, still, walk

CORRECT, RESULT, PERSON = "gaitd/home/correct", "gaitd/home/result", "gaitd/home/source/hall/person"
HALL = {"source": "hall", "person": "one", "before_s": 1, "after_s": 1}


class Home:
    """A daemon that seems to have run for an hour, and someone who sends it corrections."""

    def __init__(self, daemon, listener):
        self.daemon, self.listener, self._now = daemon, listener, datetime.now(UTC)
        daemon._mqtt._corrector._started -= timedelta(hours=1)
        eventually(lambda: "online" in listener.texts("gaitd/home/availability"))

    def at(self, seconds):
        """Counted from a moment far enough back that windows have closed."""
        return self._now + timedelta(seconds=seconds - 20)

    def walk(self, start_s=0, end_s=0, person=None, **fields):
        return publish_walk(self.daemon, person, started=self.at(start_s), ended=self.at(end_s), **fields).walk

    def send(self, retain=False, **fields):
        fields = {"id": uuid.uuid4().hex} | fields
        self.listener.client.publish(CORRECT, json.dumps(fields, default=datetime.isoformat), qos=1, retain=retain)
        return fields["id"]

    def result(self, sent):
        return self.listener.wait_for(RESULT, id=sent)

    def ask(self, **fields):
        return self.result(self.send(**fields))

    def wait_until_received(self):
        assert "error" in self.ask()

    def corrected(self):
        return {walk.walk: walk.person for walk in self.daemon.walks.recent() if walk.corrected}


@pytest.fixture(autouse=True)
def _hurried(monkeypatch):
    monkeypatch.setattr(output, "_LOOK_S", 0.02)
    monkeypatch.setattr(corrector, "FIRST_UPDATE_S", 0.0)


@pytest.fixture
def broker(tmp_path):
    with Broker(tmp_path) as broker:
        yield broker


@contextmanager
def running(broker, **keys):
    table = broker.table(**{"allow_corrections": True} | keys)
    with closing(Listener(broker)) as listener, quiet_daemon(table, {"name": "hall", "zone": "ground"}) as daemon:
        yield Home(daemon, listener)


@pytest.fixture(scope="module")
def members(tmp_path_factory):
    enrol_walkers(store := Store(tmp_path_factory.mktemp("members") / "store"), one=1, two=2)
    return store.folder


@pytest.fixture
def home(broker, members):
    shutil.copytree(members, Store().folder, dirs_exist_ok=True)
    with running(broker) as home:
        yield home


def test_a_correction_gets_the_next_walk_named(broker, tmp_path):
    enrol_walkers(Store(), walker_a=2)
    path = tmp_path / "walk.csv"
    source = {"name": "hall", "sensor": "knee", "driver": "file", "path": path.name, "speed": 40, "loop": True}
    save(path, still(1), walk(1, 12), still(3))
    table = broker.table(name="home", allow_corrections=True)
    with closing(Listener(broker)) as listener, make_daemon([source], folder=tmp_path, mqtt=table) as daemon:
        home = Home(daemon, listener)
        first = listener.wait_for("gaitd/home/source/hall/walk", event_type="unknown")["walk"]
        result = home.ask(walk=first, person="Walker_A", new=True)
        assert result.items() >= {"ok": True, "walk": first, "person": "Walker_A", "new": True}.items()
        assert any("'walker_a'" in warning for warning in result["warnings"])

        save(tmp_path / "next.csv", still(1), walk(1, 8, take=1), still(3)).replace(path)
        eventually(
            lambda: any(
                event["person"] == "Walker_A" and event["walking_s"] < 9
                for event in map(json.loads, listener.texts("gaitd/home/source/hall/walk"))
            )
        )
        listener.wait_for("gaitd/home/person/Walker_A/seen", state="hall", corrected=False)


def test_they_are_off_unless_allowed(broker):
    with running(broker, allow_corrections=False) as home:
        assert "`allow_corrections = true`" in home.ask(walk=home.walk(), nobody=True)["error"]
        assert not home.corrected()


def test_the_last_person_follows_a_correction_of_the_last_walk_only(home, broker, caplog):
    caplog.set_level(logging.INFO, "gaitd")
    earlier, last = home.walk(), home.walk(5, 9, "two")
    assert home.ask(walk=earlier, person="one")["ok"]
    assert json.loads(broker.retained()[PERSON]).items() >= {"state": "two", "walk": last}.items()
    for fields, state in (({"person": "one"}, "one"), ({"nobody": True}, "not recognised")):
        assert home.ask(walk=last, **fields)["person"] == fields.get("person")
        assert json.loads(broker.retained()[PERSON]).items() >= {"state": state, "corrected": True}.items()
    home.listener.wait_for("gaitd/home/correction", walk=last, source="hall", person=None)
    assert len(home.listener.texts("gaitd/home/source/hall/walk")) == 2  # a correction switches no light on
    assert f"the walk {last} was corrected" in caplog.text
    assert "corrected" not in home.listener.wait_for(PERSON, walk=home.walk())


def test_a_code_typed_before_during_or_after_a_walk_labels_it(home):
    after, during, before = home.walk(-10, -8), home.walk(-3, 3), home.walk(8, 10, zone="ground")
    home.walk(0, 1, decision="no_gait")
    assert home.ask(**HALL, time=home.at(-7.5))["walk"] == after
    assert home.ask(**HALL, time=home.at(0).timestamp())["walk"] == during
    assert home.ask(zone="ground", nobody=True, time=home.at(7), after_s=2)["walk"] == before
    assert home.corrected() == {after: "one", during: "one", before: None}


def test_it_waits_for_a_walk_that_has_not_begun_or_not_ended(home):
    sent = home.send(**HALL, time=(now := datetime.now(UTC)))
    publish_walk(home.daemon, None, walk="a1a1", phase="update", started=now)
    by_id = home.send(walk="a1a1", person="one")
    home.wait_until_received()
    assert not home.corrected()
    publish_walk(home.daemon, None, walk="a1a1", started=now)
    assert home.result(sent)["walk"] == home.result(by_id)["walk"] == "a1a1"


def test_it_does_not_guess(home, monkeypatch):
    assert "nobody walked" in home.ask(**HALL, time=home.at(-15))["error"]
    walks = home.walk(-12, -10.5), home.walk(-9.5, -8)
    assert ", ".join(walks) in home.ask(**HALL, time=home.at(-10))["error"]

    home.walk(0, 1, walk="a1a1", phase="update")
    codes = [home.send(**HALL | {"person": person}, time=home.at(0)) for person in ("one", "two")]
    home.wait_until_received()
    home.walk(0, 3, walk="a1a1")
    assert all("different people" in home.result(code)["error"] for code in codes)

    monkeypatch.setattr(corrector, "LONGEST_WAIT_S", 0.0)
    assert "has not ended" in home.ask(walk=home.walk(10, 11, phase="update"), person="one")["error"]
    assert not home.corrected()


def test_a_message_that_comes_again_labels_no_later_walk_and_undoes_nothing(home):
    meant, message = home.walk(0, 2), HALL | {"time": home.at(0)}
    assert home.ask(**message)["walk"] == meant
    home.walk(10, 20)
    assert home.ask(**message)["walk"] == meant
    assert len(home.listener.texts("gaitd/home/correction")) == 1
    home.daemon.walks.correct([meant], "two")
    assert "corrected already" in home.ask(**message)["error"]
    assert home.corrected() == {meant: "two"}


def test_a_retained_message_is_refused_and_removed(broker):
    with closing(Listener(broker)) as sender:
        message = {"source": "hall", "person": "someone", "new": True, "time": datetime.now(UTC).isoformat()}
        sender.client.publish(CORRECT, json.dumps(message), qos=1, retain=True).wait_for_publish()
    with running(broker) as home:
        assert "without `retain`" in home.result(None)["error"]
        eventually(lambda: CORRECT not in broker.retained())
        home.wait_until_received()
        assert len(home.listener.texts(RESULT)) == 2


def test_what_cannot_be_done_is_explained_and_logged(home, caplog):
    last, hall = home.walk(), HALL | {"time": home.at(0)}
    for fields, words in [
        ({"walk": last, "person": "ONE"}, "did you mean 'one'"),
        ({"walk": last, "person": "twoo"}, "did you mean 'two'"),
        ({"walk": last, "person": "three"}, '`"new": true`'),
        ({"walk": "f" * 32, "person": "one"}, "gaitd walks"),
        (hall | {"source": "ground"}, "choose from: hall"),
        (hall | {"time": home.at(-100)}, "check both clocks"),
        (hall | {"time": home.at(1000)}, "check both clocks"),
        (hall | {"time": "0001-01-01T00:00:00+14:00"}, "check both clocks"),
    ]:
        assert words in home.ask(**fields)["error"]
        assert words in caplog.text
    home.daemon._mqtt._corrector._started = home.at(1)
    assert "since the daemon started" in home.ask(**hall)["error"]
    assert not home.corrected()


def test_a_slow_store_or_a_surprise_holds_up_nothing(broker, monkeypatch):
    entered, released = threading.Event(), threading.Event()

    def correct(*_):
        entered.set()
        released.wait()
        raise KeyError

    monkeypatch.setattr(WalkKeeper, "correct", correct)
    with running(broker) as home:
        sent = [home.send(walk="a1a1", nobody=True) for _ in range(2)]
        eventually(entered.is_set)
        home.listener.wait_for(PERSON, walk=home.walk())
        released.set()
        assert all("please report this" in home.result(each)["error"] for each in sent)


def test_the_queue_and_the_rate_are_bounded_and_a_stop_answers_what_waits(broker):
    with closing(Listener(broker)) as listener:
        with running(broker) as home:
            message = {"source": "hall", "nobody": True, "time": datetime.now(UTC), "after_s": 120}
            sent = [home.send(**message) for _ in range(3 * corrector.MOST_A_MINUTE)]
            assert "waiting already" in home.result(sent[corrector.MOST_WAITING])["error"]
            assert "in a minute" in home.result(None)["error"]
        assert "stopped" in listener.wait_for(RESULT, id=sent[corrector.MOST_WAITING - 1])["error"]
        assert len(listener.texts(RESULT)) == corrector.MOST_A_MINUTE + 1
