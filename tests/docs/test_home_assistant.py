"""The door code and the access rules of docs/guides/home-assistant.md, against a real Mosquitto."""

import json
import re
from contextlib import closing
from datetime import UTC, datetime

import yaml

from gaitd.config.mqtt import MqttSettings
from gaitd.outputs.mqtt import corrector
from gaitd.outputs.mqtt.correction_request import CorrectionRequest
from gaitd.store import Store
from tests.docs.ledger import follows
from tests.docs.pages import page
from tests.support.daemons import publish_walk, quiet_daemon
from tests.support.mosquitto import PASSWORD, Broker, Listener
from tests.support.system import eventually
from tests.support.walkers import enrol_walkers

PAGE = "docs/guides/home-assistant.md"


@follows(PAGE, "Label a walk with a door code", "Who may correct")
def test_the_door_code_labels_a_walk_and_only_home_assistant_may_send_it(reader, tmp_path, monkeypatch):
    monkeypatch.setattr(corrector, "FIRST_UPDATE_S", 0.0)
    (automation,) = yaml.safe_load(*reader.blocks("yaml"))["automation"]
    publish = automation["action"][0]["data"]
    enrol_walkers(Store(), NAME=1)
    (tmp_path / "broker").mkdir()
    with (
        Broker(tmp_path / "broker", guarded=True, rights=reader.take("user gaitd")) as broker,
        closing(Listener(broker)) as listener,
        quiet_daemon(broker.table("password", username="gaitd", password=PASSWORD, allow_corrections=True)) as daemon,
    ):
        eventually(lambda: listener.texts("gaitd/home/availability"))
        values = {"source": "hall", "person": "NAME", "time": datetime.now(UTC).isoformat()}
        message = {key: values[key] for key in re.findall(r"'(\w+)':", publish["payload"])} | {"after_s": 1}
        walk = publish_walk(daemon, None).walk
        for user in ("reader", "homeassistant"):
            broker.publish_as(user, publish["topic"], json.dumps(message | {"id": user}))
        listener.wait_for("gaitd/home/result", id="homeassistant", ok=True, walk=walk, person="NAME")
        assert len(listener.texts("gaitd/home/result")) == 1


def test_every_setting_and_every_field_of_a_correction_is_listed():
    for heading, model in (("Key", MqttSettings), ("Field", CorrectionRequest)):
        listed = {
            key for row in page("docs/reference/mqtt.md").table(heading) for key in re.findall(r"`(\w+)`", row[0])
        }
        assert listed == set(model.model_fields)
