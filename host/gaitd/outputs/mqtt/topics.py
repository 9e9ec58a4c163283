"""What one daemon calls itself on a broker, and the topics and ids that follow."""

import hashlib
import os
import re
import socket
import unicodedata
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from gaitd.config.mqtt import MqttSettings
from gaitd.events import Correction, Presence, SourceEvent

ONLINE, OFFLINE = "online", "offline"  # Home Assistant's defaults, for availability and for its birth message
_PLAIN = re.compile(r"[A-Za-z0-9]+([_-][A-Za-z0-9]+)*")


@dataclass(frozen=True)
class Place:
    """Where walks are seen. A source and a zone may have the same name."""

    kind: Literal["source", "zone"]
    name: str


@dataclass(frozen=True)
class Person:
    name: str
    kind: Literal["person"] = "person"


def place_of(event: SourceEvent | Presence | Correction) -> Place:
    if isinstance(event, Correction):
        return Place("zone", event.zone) if event.zone else Place("source", event.source or "")
    return Place("zone", event.zone) if isinstance(event, Presence) else Place("source", event.source)


def key_for(name: str) -> str:
    """A name as one level of a topic, or part of an id. No plain name holds "--", so none meets another's key."""
    if _PLAIN.fullmatch(name):
        return name
    return f"{_readable(name)}--{hashlib.sha256(name.encode()).hexdigest()[:12]}"


def _readable(name: str) -> str:
    letters = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    return "-".join(re.findall(r"[A-Za-z0-9]+", letters[:40])) or "x"


def default_name(*paths: Path) -> str:
    """The host's name, and a mark of this computer and these paths, which tell apart two daemons on it."""
    host, machine = socket.gethostname().partition(".")[0], b""
    with suppress(OSError):
        machine = Path("/etc/machine-id").read_bytes()
    parts = [os.fsencode(host), machine, *(os.fsencode(path.resolve()) for path in paths)]
    mark = hashlib.sha256(b"\0".join(parts)).hexdigest()[:8]
    return f"{_readable(host)}-{mark}"


class Topics:
    def __init__(self, settings: MqttSettings, daemon_name: str) -> None:
        self.daemon_name = daemon_name
        self.client_id = f"gaitd-{key_for(daemon_name)}"
        self.root = f"{settings.prefix}/{key_for(daemon_name)}"
        self.availability = f"{self.root}/availability"
        self.correct = f"{self.root}/correct"
        self.result = f"{self.root}/result"
        self.correction = f"{self.root}/correction"
        self.birth = f"{settings.discovery_prefix}/status"
        self._discovery_prefix = settings.discovery_prefix

    def event(self, event_type: str, place: Place) -> str:
        return f"{self.root}/{event_type}/{key_for(place.name)}"

    def entity(self, owner: Place | Person, aspect: str) -> str:
        return f"{self.root}/{owner.kind}/{key_for(owner.name)}/{aspect}"

    def discovery(self, component: str, owner: Place | Person, aspect: str) -> str:
        return (
            f"{self._discovery_prefix}/{component}/{self.client_id}/{owner.kind}_{key_for(owner.name)}_{aspect}/config"
        )

    def unique_id(self, owner: Place | Person, aspect: str) -> str:
        return ".".join((self.client_id, owner.kind, key_for(owner.name), aspect))

    def retained_filters(self) -> list[str]:
        """They match all that this daemon may have left in any earlier run, and nothing of another's."""
        return [
            f"{self._discovery_prefix}/+/{self.client_id}/+/config",
            f"{self.root}/source/+/+",
            f"{self.root}/zone/+/+",
            f"{self.root}/person/+/+",
        ]
