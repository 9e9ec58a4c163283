"""Changes a running daemon's configuration and its file together, or neither."""

import errno
import logging
import secrets
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from gaitd.certificate import ensure_certificate
from gaitd.config.mqtt import MqttSettings
from gaitd.config.reader import Config, config_from_text
from gaitd.daemon.service import Daemon
from gaitd.drivers import DRIVERS
from gaitd.drivers.browser.driver import DEFAULT_PORT, BrowserSettings
from gaitd.errors import GaitdError
from gaitd.names import clean_name
from gaitd.network import listen_on, own_addresses
from gaitd.pairing import FOLDER_NAME
from gaitd.setup import forms, tables
from gaitd.setup.config_file import ReadOnlyError, current_text, replacing

Common = Mapping[Literal["name", "sensor", "zone"], str]

LOOPBACK = "127.0.0.1"
_SOURCE, _MQTT = "[[source]]", "[mqtt]"
_PLACEHOLDER = "TYPE-IT-HERE"
_BROKER_IDENTITY = ("host", "port", "username", "tls")

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class ByHand:
    """What to do to a file that the daemon may not write."""

    path: str
    step: str
    lines: str = ""


class Editor:
    """Each change returns None once it is made. It starts from the file as it is now, so edits by hand are kept."""

    def __init__(self, daemon: Daemon) -> None:
        if not daemon.config.path:
            raise GaitdError("this daemon has no configuration file to change")
        self._daemon, self._path = daemon, daemon.config.path

    def read_again(self) -> None:
        self._daemon.read_config_again()

    def add_source(self, common: Common, driver: str, texts: Mapping[str, str]) -> ByHand | None:
        if not forms.can_add(driver):
            raise GaitdError(f"the page cannot add a source with the driver {driver!r}; do that in the file")
        keys = forms.typed(DRIVERS[driver].settings_type, texts)
        _check_port(driver, keys)
        return self._add(_common_keys(common) | {"driver": driver} | keys)

    def add_phone(self, name: str, host: str) -> ByHand | None:
        """This is the owner's request to listen on that address."""
        if host not in (LOOPBACK, *own_addresses()):
            raise GaitdError(f"this computer has no address {host!r}; load the page again, and choose one")
        phones = [each.settings for each in self._daemon.config.sources if isinstance(each.settings, BrowserSettings)]
        shared = next((each for each in phones if each.address[0] in (host, "0.0.0.0")), None)
        listen = shared.listen if shared else f"{host}:{_free_port(host)}"
        keys = shared.keys if shared else self._daemon.store.folder / FOLDER_NAME
        ensure_certificate(keys)
        table = {"name": clean_name(name), "sensor": "phone", "driver": "browser", "phone": secrets.token_hex(4)}
        return self._add(table | {"listen": listen, "keys": str(keys)})

    def change_source(self, name: str, common: Common, texts: Mapping[str, str]) -> ByHand | None:
        source = self._daemon.config.source(name)
        keys = forms.typed(type(source.settings), texts)
        if keys.get("port") != getattr(source.settings, "port", None):
            _check_port(source.driver, keys)
        keys = _common_keys(common) | keys
        return self._edit(
            lambda text: tables.with_keys(text, "source", tables.source_index(text, name), keys),
            _step_for(f"In the source {name!r}", keys),
            keys,
        )

    def remove_source(self, name: str) -> ByHand | None:
        """A phone or a node is unpaired too."""
        pairing = self._daemon.config.source(name).pairing
        by_hand = self._edit(
            lambda text: tables.without_table(text, "source", tables.source_index(text, name)),
            f"Take out the {_SOURCE} named {name!r}",
        )
        if pairing and not by_hand:
            pairing.revoke()
        return by_hand

    def set_broker(self, texts: Mapping[str, str]) -> ByHand | None:
        keys = forms.typed(MqttSettings, texts)
        with self._daemon.changing:
            old = config_from_text(current_text(self._path), self._path, may_be_empty=True).mqtt
            if not old:
                return self._edit(lambda text: tables.with_new_table(text, _MQTT, keys), "Add these lines", keys, _MQTT)
            # Or the page could have the stored password sent to a server of its choice.
            if "password" in keys or any(key in keys and keys[key] != getattr(old, key) for key in _BROKER_IDENTITY):
                keys |= {key: keys.get(key) for key in ("password", "password_file") if getattr(old, key)}
            return self._edit(
                lambda text: tables.with_keys(text, "mqtt", None, keys), _step_for(f"In {_MQTT}", keys), keys
            )

    def remove_broker(self) -> ByHand | None:
        if not self._daemon.config.mqtt:
            raise GaitdError("no broker is connected")
        return self._edit(lambda text: tables.without_table(text, "mqtt", None), f"Take out {_MQTT}")

    def _add(self, keys: tables.Keys) -> ByHand | None:
        return self._edit(lambda text: tables.with_new_table(text, _SOURCE, keys), "Add these lines", keys, _SOURCE)

    def _edit(
        self, change: Callable[[str], str], step: str, keys: tables.Keys | None = None, header: str = ""
    ) -> ByHand | None:
        daemon, path = self._daemon, self._path
        hidden = {key: _PLACEHOLDER for key, value in (keys or {}).items() if key in forms.SECRETS and value}
        with daemon.changing:
            before, text = daemon.config, current_text(path)
            config_from_text(text, path, may_be_empty=True)  # a fault that is there already is told as it is
            config = _checked(text := change(text), path)
            try:
                with replacing(path, text, adds_secret=bool(hidden)):
                    daemon.configure(config)
            except ReadOnlyError as error:
                log.info("%s", error)
                if daemon.config is not before:
                    daemon.configure(before)
                return ByHand(str(path), step, tables.table_text(header, {**(keys or {}), **hidden}).strip())
        return None


def _checked(text: str, path: Path) -> Config:
    """The error is about the form, so it does not say where in the file the fault would be."""
    try:
        return config_from_text(text, path, may_be_empty=True)
    except GaitdError as error:
        cause: BaseException = error
        while isinstance(cause.__cause__, GaitdError):
            cause = cause.__cause__
        raise cause from None


def _common_keys(texts: Common) -> dict[str, Any]:
    return {key: text.strip() or None for key, text in texts.items()}


def _step_for(place: str, keys: tables.Keys) -> str:
    gone = [f"`{key}`" for key, value in keys.items() if value is None]
    steps = [f"take out {', '.join(gone)}"] if gone else []
    if len(gone) < len(keys):
        steps.append("set these lines")
    return f"{place}, {' and '.join(steps)}"


def _check_port(driver: str, keys: tables.Keys) -> None:
    """A port is a path, and some of pyserial's URLs write files."""
    port = keys.get("port") if driver == "serial" else None
    if port and port not in [device.settings["port"] for device in DRIVERS[driver].discover()]:
        raise GaitdError(f"{port!r} is not among the ports that are plugged in; set any other in the file")


def _free_port(host: str) -> int:
    """The usual one, unless another program has it."""
    for port in (DEFAULT_PORT, 0):
        try:
            with listen_on((host, port)) as trial:
                return trial.getsockname()[1]
        except OSError as error:
            if error.errno != errno.EADDRINUSE:
                raise GaitdError(f"cannot listen on {host}: {error.strerror}; choose another address") from error
    raise GaitdError(f"{host} has no free port; close some programs")
