"""The pages about hearing events: subscribers, keys and MQTT."""

import json
import tomllib
from contextlib import closing

import yaml

from gaitd.store import Store
from tests.docs.habits import NAMED, enrol_member, looping_source
from tests.docs.ledger import follows
from tests.support.mosquitto import PASSWORD, Broker, Listener
from tests.support.shared import ROOT


@follows("docs/reference/events.md")
def test_the_subscribers_that_it_links_to_hear_the_walker(reader):
    enrol_member(reader)
    reader.configure(looping_source(reader, "leg"))
    reader.start_own("gaitd run", until="publishing on")
    folder = (ROOT / reader.page.name).parent
    linked = {(folder / link.text).resolve() for link in reader.page.links if link.text.endswith(".py")}
    assert linked == set((ROOT / "examples").glob("*.py"))
    scripts = [reader.write(path.name, path.read_text()).name for path in linked]
    for job in [reader.start_own(f"python {script} {reader.endpoint}") for script in scripts]:
        job.wait_for("^leg NAME$")


@follows("docs/guides/privacy.md")
def test_a_subscriber_with_its_key_hears_the_walker(reader):
    enrol_member(reader)
    reader.swaps |= {"tcp://*:5556": reader.endpoint, "tcp://HOST:5556": reader.endpoint}
    reader.run("gaitd keys")
    reader.configure(reader.blocks("toml")[0] + looping_source(reader, "leg"))
    reader.start_own("gaitd run", until="publishing on")
    reader.start_own(reader.inline("gaitd watch tcp://"), until=NAMED).interrupt()


@follows("docs/guides/home-assistant.md", "Connect Home Assistant", "Switch on a light for someone")
def test_the_automation_finds_its_entity_and_its_person_on_a_broker(reader, tmp_path):
    (table,), (automation,) = reader.blocks("toml"), yaml.safe_load(*reader.blocks("yaml"))["automation"]
    enrol_member(reader)
    (tmp_path / "broker").mkdir()
    with Broker(tmp_path / "broker", guarded=True) as broker, closing(Listener(broker)) as listener:
        reader.write(tomllib.loads(table)["mqtt"]["password_file"], PASSWORD)
        # The broker's certificate is for this name, and from an authority that is made the system's.
        reader.swaps['"homeassistant.local"'] = f'"localhost"\nport = {broker.ports["tls"]}'
        reader.env["SSL_CERT_FILE"] = str(broker.folder / "ca.crt")
        reader.configure(table + looping_source(reader, "hall"))
        reader.start_own("gaitd run", until="MQTT: publishing")

        listener.wait_for(reader.inline("gaitd/home/"), person="NAME", phase="update")
        configs = [json.loads(text) for topic, text in broker.retained().items() if topic.endswith("/config")]
        # Home Assistant makes an entity's id from the device's name and its own.
        by_id = {f"{config['device']['name']} {config['name']}".replace(" ", "_"): config for config in configs}
        entity = by_id[automation["trigger"][0]["entity_id"].removeprefix("event.")]
        assert "known" in entity["event_types"]
        assert "attributes.person == 'NAME'" in automation["condition"]
        listener.wait_for(entity["state_topic"], person="NAME")


@follows("docs/guides/home-assistant.md", "Many rooms")
def test_people_are_copied_to_another_host(reader):
    enrol_member(reader)
    reader.run("gaitd export")
    reader.env["GAITD_STORE"] = str(reader.home / "other-host")
    reader.run("gaitd import")
    assert {entry.person for entry in Store(reader.home / "other-host").entries()} == {"NAME"}
