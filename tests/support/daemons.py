"""Daemons inside the test's process, and walks to publish on their behalf."""

import uuid
from datetime import UTC, datetime

from gaitd.config.reader import parse_config
from gaitd.daemon.service import Daemon
from gaitd.events import Identity, Presence
from gaitd.store import Store


def make_daemon(sources, store=None, folder=None, **tables):
    """On a free port. Paths are relative to `folder`, or else to the store's."""
    store = store or Store()
    document = {"publish": {"endpoint": "tcp://127.0.0.1:*"}, "source": list(sources), **tables}
    return Daemon(parse_config(document, folder or store.folder), store)


def quiet_daemon(mqtt, *sources, folder=None):
    """It is called "home", and its sources are silent. Each is a name, or a table's other keys."""
    tables = [
        {"sensor": "knee", "driver": "file", "path": "absent.csv"} | (s if isinstance(s, dict) else {"name": s})
        for s in sources or ["hall"]
    ]
    return make_daemon(tables, folder=folder, mqtt={"name": "home"} | mqtt)


def publish_walk(daemon, person, source="hall", zone=None, **fields):
    now = datetime.now(UTC)
    walk = {"walk": uuid.uuid4().hex, "phase": "final", "decision": "known" if person else "unknown", "person": person}
    walk |= {"confidence": 0.9, "scores": {"everyone-enrolled": 1.0}, "direction": None, "walking_s": 4.0}
    walk |= {"started": now, "ended": now} | fields
    if zone:
        return daemon.publisher.publish(Presence, zone=zone, sources={source: "x"}, conflict=False, **walk)
    return daemon.publisher.publish(Identity, source=source, sensor="knee", **walk)
