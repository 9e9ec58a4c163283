"""Two real daemons on one host and one broker, with the same configuration but for their stores."""

import json
import signal
from contextlib import closing

from gaitd.setup.starter import toml_lines
from gaitd.store import Store
from tests.support.commands import SCHEMA, gaitd, running_daemon
from tests.support.mosquitto import Broker, Listener
from tests.support.system import eventually
from tests.support.walkers import enrol_walkers, save, still, walk


def test_a_person_exported_from_one_room_is_named_in_the_other(tmp_path):
    stores = [Store(tmp_path / room) for room in ("kitchen", "stairs")]
    enrol_walkers(stores[0], walker_a=1)
    path = save(tmp_path / "walk.csv", still(1), walk(1, 8), still(3))
    source = {"name": "door", "sensor": "knee", "driver": "file", "path": path, "loop": True, "speed": 8, "zone": "in"}

    def room(store):
        table = "\n".join(["[mqtt]", *toml_lines(broker.table())])
        return running_daemon(source, extra=table, env={"GAITD_STORE": str(store.folder)})

    def roots():
        return list(dict.fromkeys(m.topic.rpartition("/")[0] for m in listener.messages if m.payload == b"online"))

    def wait_until_offline(root):
        eventually(lambda: broker.retained()[f"{root}/availability"] == "offline")

    with Broker(tmp_path) as broker, closing(Listener(broker)) as listener, room(stores[0]) as first:
        [kitchen] = eventually(roots)
        with room(stores[1]) as second:
            [stairs] = eventually(lambda: roots()[1:])
            listener.wait_for(f"{kitchen}/source/door/person", state="walker_a")
            listener.wait_for(f"{stairs}/source/door/person", state="not recognised")
            ids = [json.loads(text)["unique_id"] for topic, text in broker.retained().items() if "/config" in topic]
            assert len(set(ids)) == 11  # five a room, and the kitchen's one person

            gaitd("export", tmp_path / "people.gaitd", "--store", stores[0].folder)
            gaitd("import", tmp_path / "people.gaitd", "--store", stores[1].folder)
            listener.wait_for(f"{stairs}/zone/in/walk", event_type="known", person="walker_a")
            by_zeromq = second.wait_for("identity.door", phase="final", person="walker_a")
            by_mqtt = listener.wait_for(f"{stairs}/identity/door", seq=by_zeromq["seq"])
            assert {"topic": "identity.door", **by_mqtt} == by_zeromq
            SCHEMA.validate(by_mqtt)
            assert [listener.texts(f"{root}/availability") for root in (kitchen, stairs)] == [["online"], ["online"]]

            second.stop(signal.SIGKILL)
            wait_until_offline(stairs)
        assert broker.retained()[f"{kitchen}/availability"] == "online"
        assert first.stop() == 0
        wait_until_offline(kitchen)
        named = [topic for topic, text in broker.retained().items() if "walker_a" in text and topic.endswith("person")]
        assert sorted(named) == [f"{stairs}/source/door/person", f"{stairs}/zone/in/person"]

        # Forgotten while its daemon was dead: the next start, under the same ids, withdraws the name.
        stores[1].forget("walker_a")
        with room(stores[1]):
            eventually(lambda: broker.retained()[f"{stairs}/availability"] == "online")
            own = stairs.removeprefix("gaitd/")
            eventually(
                lambda: not any(own in kept and "walker_a" in kept for kept in map(str, broker.retained().items()))
            )
            assert roots() == [kitchen, stairs]
