"""What Home Assistant is told: each entity's discovery message, and the payloads that it reads.

The format is at https://www.home-assistant.io/integrations/mqtt/#mqtt-discovery. Templates here are constants, so no
name ever becomes part of one.
"""

import json
from dataclasses import dataclass
from typing import Any

from gaitd import __version__
from gaitd.events import Label, WalkEvent
from gaitd.outputs.mqtt.topics import Person, Place, Topics
from gaitd.store.history import PastWalk

NOT_RECOGNISED = "not recognised"
# Home Assistant takes the first three to mean that there is no value.
_RESERVED_STATES = {"None", "unknown", "unavailable", NOT_RECOGNISED}
# No `scores`: they name everyone who is enrolled.
_WALK_FIELDS = {"person", "decision", "confidence", "direction", "walking_s", "walk", "started", "ended", "conflict"}
_SEEN_FIELDS = ("source", "zone", "ended", "direction", "confidence", "corrected", "walk")
# Not "None", which empties a text sensor only in later releases: 2024.3 shows the word.
_STATE = {"value_template": "{{ value_json.state or 'unknown' }}"}


@dataclass(frozen=True, eq=False)
class Entity:
    aspect: str  # the last level of its topic; without "_", which would make ids ambiguous
    component: str
    title: str
    options: dict[str, Any]


PERSON = Entity("person", "sensor", "last person", {**_STATE, "icon": "mdi:account"})
WALK = Entity("walk", "event", "walk", {"event_types": ["known", "unknown"], "icon": "mdi:walk"})
TERRAIN = Entity("terrain", "sensor", "terrain", {**_STATE, "icon": "mdi:stairs"})
SEEN = Entity("seen", "sensor", "last seen", {**_STATE, "icon": "mdi:map-marker-account"})
HEALTH = Entity(
    "health",
    "binary_sensor",
    "problem",
    {
        "value_template": "{{ 'ON' if value_json.problem else 'OFF' }}",
        "device_class": "problem",
        "entity_category": "diagnostic",
    },
)
BATTERY = Entity(
    "battery",
    "sensor",
    "battery voltage",
    {
        "value_template": "{{ value_json.battery_v }}",
        "device_class": "voltage",
        "state_class": "measurement",
        "unit_of_measurement": "V",
        "suggested_display_precision": 2,
        "entity_category": "diagnostic",
    },
)


def discovery_message(topics: Topics, owner: Place | Person, entity: Entity) -> tuple[str, str]:
    topic = topics.entity(owner, entity.aspect)
    config = {
        "name": f"{owner.name}{' zone' if owner.kind == 'zone' else ''} {entity.title}",
        "unique_id": topics.unique_id(owner, entity.aspect),
        "state_topic": topic,
        **({} if entity is WALK else {"json_attributes_topic": topic}),  # an event brings its own
        **entity.options,
        "availability_topic": topics.availability,
        "device": {
            "identifiers": [topics.client_id],
            "name": f"gaitd {topics.daemon_name}",
            "model": "gaitd",
            "sw_version": __version__,
        },
        "origin": {"name": "gaitd", "sw_version": __version__},
    }
    return topics.discovery(entity.component, owner, entity.aspect), _json(config)


def walk_payload(walk: WalkEvent) -> str:
    return _json({"event_type": walk.decision, **walk.model_dump(mode="json", include=_WALK_FIELDS)})


def person_payload(walk: WalkEvent | None, *, is_corrected: bool = False) -> str:
    if walk is None:
        return _json({"state": None, "person": None})
    state = NOT_RECOGNISED if walk.person is None else _as_state(walk.person)
    fields = {"state": state, **walk.model_dump(mode="json", include=_WALK_FIELDS)}
    return _json(fields | {"corrected": True} if is_corrected else fields)


def seen_payload(person: str, walk: PastWalk | None) -> str:
    if walk is None:
        return _json({"state": None, "person": person, **dict.fromkeys(_SEEN_FIELDS)})
    fields = walk.to_json()
    return _json({"state": _as_state(walk.place), "person": person, **{key: fields[key] for key in _SEEN_FIELDS}})


def terrain_payload(stride: Label | None) -> str:
    if stride is None:
        return _json({"state": None, "label": None})
    return _json({"state": _as_state(stride.label), "label": stride.label, "walk": stride.walk})


def health_payload(state: str, detail: str | None) -> str:
    """No counters: Home Assistant records every change."""
    return _json({"problem": detail is not None, "status": state, "detail": detail})


def battery_payload(volts: float) -> str:
    return _json({"battery_v": round(volts, 2)})


def _as_state(name: str) -> str:
    """A state holds 255 characters, and a name has at most 100."""
    return f'"{name}"' if name in _RESERVED_STATES else name


def _json(fields: dict[str, Any]) -> str:
    return json.dumps(fields, separators=(",", ":"))
