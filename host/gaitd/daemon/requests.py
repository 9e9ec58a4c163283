"""What the daemon answers to commands on its control socket."""

from typing import TYPE_CHECKING, Any

from gaitd.daemon.control import Channel
from gaitd.daemon.source import Source
from gaitd.daemon.tap import send_items
from gaitd.errors import GaitdError
from gaitd.recognition.corrections import UnknownWalkError

if TYPE_CHECKING:
    from gaitd.daemon.service import Daemon


def answer(daemon: "Daemon", request: dict[str, Any], channel: Channel) -> None:
    match request:
        case {"ask": "state"}:
            channel.send(daemon.state())
        case {"ask": "reload"}:
            daemon.reload()
            channel.send({})
        case {"ask": "configure"}:
            daemon.read_config_again()
            channel.send({"path": str(daemon.config.path), "sources": list(daemon.sources)})
        case {"ask": "walks", "limit": int(limit)}:
            groups = [[walk.walk for walk in group] for group in daemon.walks.groups()]
            recent = [walk.to_json() for walk in daemon.walks.recent(limit)]
            channel.send({"walks": recent, "groups": groups, "on_disk": daemon.config.history_days is not None})
        case {"ask": "correct", "walks": list(walks), "person": str() | None as person}:
            try:
                channel.send({"corrected": daemon.walks.correct([*map(str, walks)], person).to_json()})
            except UnknownWalkError as error:
                channel.send({"not_held": str(error)})
        case {"ask": "forget walks"}:
            channel.send({"erased": daemon.walks.forget_all()})
        case {"ask": "tap", "source": str(name)} if source := _source_to_lend(daemon, name, request.get("device")):
            reply = {"sensor": source.config.sensor.kind, "tone_hz": source.config.tone_hz}
            channel.send(reply | {"endpoint": daemon.endpoint, "restart_notice": source.capture.restart_notice})
            with source.capture.tap() as inbox:
                send_items(inbox, channel, source.capture.feedback)
        case {"ask": "tap"}:
            channel.send({"sensor": None})
        case _:
            raise GaitdError("the running daemon is another release, and does not know this request; restart it")


def _source_to_lend(daemon: "Daemon", name: str, device: object) -> Source | None:
    """By its device, or by its name alone for a command that has no configuration of it."""
    if device is None:
        return daemon.sources.get(name)
    same = [source for source in daemon.sources.values() if source.config.device == device]
    return min(same, key=lambda source: source.config.name != name, default=None)
