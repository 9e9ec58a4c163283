"""A daemon inside the test's process, whose sources are silent, and walks to publish on its behalf."""

import uuid
from datetime import UTC, datetime

from gaitd.daemon.config import parse_config
from gaitd.daemon.service import Daemon
from gaitd.events import Identity, Presence
from gaitd.store import Store


def quiet_daemon(mqtt, *sources, folder=None):
    """It is called "home". A source is a name, or a table's other keys."""
    store = Store()
    tables = [
        {"sensor": "knee", "driver": "file", "path": "absent.csv"} | (s if isinstance(s, dict) else {"name": s})
        for s in sources or ["hall"]
    ]
    document = {"publish": {"endpoint": "tcp://127.0.0.1:*"}, "mqtt": {"name": "home"} | mqtt, "source": tables}
    return Daemon(parse_config(document, folder or store.folder), store)


def publish_walk(daemon, person, source="hall", zone=None, **fields):
    now = datetime.now(UTC)
    walk = {"walk": uuid.uuid4().hex, "phase": "final", "decision": "known" if person else "unknown", "person": person}
    walk |= {"confidence": 0.9, "scores": {"everyone-enrolled": 1.0}, "direction": None, "walking_s": 4.0}
    walk |= {"started": now, "ended": now} | fields
    if zone:
        return daemon.publisher.publish(Presence, zone=zone, sources={source: "x"}, conflict=False, **walk)
    return daemon.publisher.publish(Identity, source=source, sensor="knee", **walk)
