"""Reads and checks gaitd.toml."""

import difflib
import ipaddress
import os
import re
import tomllib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, Field, ValidationError

from gaitd.config.mqtt import MqttSettings
from gaitd.drivers import DRIVERS
from gaitd.drivers.base import ConfigPath, Driver, Settings
from gaitd.errors import GaitdError
from gaitd.events import DEFAULT_ENDPOINT
from gaitd.names import clean_name
from gaitd.pairing import Pairing
from gaitd.recognition.gallery import identifies
from gaitd.sensors import SENSORS, STRANGER_RATES, STRANGER_RATES_IN_WORDS
from gaitd.sensors.base import Sensor
from gaitd.sensors.terrain import TERRAIN
from gaitd.small_files import read_small_text

FILE_NAME = "gaitd.toml"
_LARGEST_FILE_BYTES = 1 << 20
_ENDPOINT = re.compile(r"tcp://(?P<host>.+):(?P<port>\d{1,5}|\*)|ipc://.+")
_DEVICE_KEYS = {
    "port",
    "device",
    "channel",
    "channels",
    "server",
    "url",
    "listen",
    "node",
    "phone",
    "path",
    "columns",
    "where",
    "side",
}

Table = TypeVar("Table", bound=BaseModel)


class Publish(Settings):
    endpoint: str = Field(DEFAULT_ENDPOINT, description=f"tcp://HOST:PORT or ipc://PATH, such as {DEFAULT_ENDPOINT}")
    secret_key: ConfigPath | None = Field(None, description="the daemon's .key_secret file, from `gaitd keys`")
    allowed_keys: tuple[ConfigPath, ...] = Field((), description="a list of subscribers' .key files, from `gaitd keys`")
    allow_plaintext: bool = Field(False, description="true or false")


class Recognition(Settings):
    stranger_rate: float | None = Field(
        None,
        ge=STRANGER_RATES[0],
        le=STRANGER_RATES[1],
        description=f"the share of strangers' walks that may be named, {STRANGER_RATES_IN_WORDS}",
    )
    learn: bool = Field(False, description="true or false")


class HistorySettings(Settings):
    days: float = Field(gt=0, le=3650, description="how long walks are kept, as a number above 0 and up to 3650")


class _SourceKeys(Settings):
    name: str = Field(description="text, different for each source")
    sensor: str = Field(description=f"one of: {', '.join(SENSORS)}")
    driver: str = Field(description=f"one of: {', '.join(DRIVERS)}")
    method: str | None = Field(None, description="the name of one of the sensor's methods")
    zone: str | None = Field(None, description="text, the same for the sources that watch one place")


class _Tables(Settings):
    publish: dict[str, Any] = Field({}, description="a [publish] table")
    recognition: dict[str, Any] = Field({}, description="a [recognition] table")
    source: list[dict[str, Any]] = Field([], description="one [[source]] table for each device")
    mqtt: dict[str, Any] | None = Field(None, repr=False, description="one [mqtt] table")
    history: dict[str, Any] | None = Field(None, description="one [history] table")


@dataclass(frozen=True)
class SourceConfig:
    name: str
    sensor: Sensor
    method: str  # for identity; or for terrain, if the sensor identifies nobody
    driver: str
    settings: Settings
    zone: str | None
    stranger_rate: float

    @property
    def tone_hz(self) -> int | None:
        """Of the tone that its driver plays."""
        return getattr(self.settings, "tone_hz", None)

    @property
    def pairing(self) -> Pairing | None:
        """Of a device that must show a credential."""
        return getattr(self.settings, "pairing", None)

    @property
    def device(self) -> dict[str, str]:
        """The same for two sources that take the same samples, whatever they are called. It holds no secret."""
        keys = {key: value for key, value in self.settings if key in _DEVICE_KEYS and value is not None}
        found = {key: os.path.realpath(value) if isinstance(value, Path) else str(value) for key, value in keys.items()}
        return {"sensor": self.sensor.kind, "driver": self.driver, **found}

    def streams_as(self, other: "SourceConfig") -> bool:
        """True if they differ at most in how their walks are judged."""
        return all(getattr(self, key) == getattr(other, key) for key in ("name", "sensor", "driver", "settings"))

    def make_driver(self) -> Driver:
        return DRIVERS[self.driver](self.settings, self.sensor.quantity)


@dataclass(frozen=True)
class Config:
    publish: Publish
    sources: tuple[SourceConfig, ...]
    mqtt: MqttSettings | None = None
    path: Path | None = None  # of the file that it was read from
    learn: bool = False
    history_days: float | None = None
    may_be_empty: bool = False  # as it may where a console can add sources

    def source(self, name: str) -> SourceConfig:
        for source in self.sources:
            if source.name == name:
                return source
        raise GaitdError(f"there is no source {name!r}; choose from: {', '.join(s.name for s in self.sources)}")


def config_path(given: Path | None = None) -> Path:
    """The option, else $GAITD_CONFIG, else gaitd.toml here, else the one in the user's configuration folder."""
    if given or os.environ.get("GAITD_CONFIG"):
        return given or Path(os.environ["GAITD_CONFIG"])
    from platformdirs import user_config_path

    personal = user_config_path("gaitd", appauthor=False) / FILE_NAME
    return personal if personal.exists() and not Path(FILE_NAME).exists() else Path(FILE_NAME)


def read_config_text(path: Path) -> str:
    cure = "write one with `gaitd init`, or give --config, or set up from the page of `gaitd run --console`"
    return read_small_text(path, f"the configuration {path}", _LARGEST_FILE_BYTES, cure)


def load_config(given: Path | None = None, *, may_be_empty: bool = False) -> Config:
    """With `may_be_empty`, the file need have no source, nor exist."""
    path = config_path(given)
    text = "" if may_be_empty and not os.path.lexists(path) else read_config_text(path)
    return config_from_text(text, path, may_be_empty=may_be_empty)


def config_from_text(text: str, path: Path, *, may_be_empty: bool = False) -> Config:
    with _within(path):
        config = parse_config(_parse_toml(text), path.absolute().parent)
        if not (config.sources or may_be_empty):
            raise GaitdError("`source` is missing; add one from the page of `gaitd run --console`, or as [[source]]")
    return replace(config, path=path.absolute(), may_be_empty=may_be_empty)


def _parse_toml(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        cure = "put text in straight quotes, and a Windows path in single ones"
        if "Cannot" in str(error):  # declare twice, overwrite or redefine
            cure = "give each key and table once, and begin every source with [[source]]"
        raise GaitdError(f"it is not valid TOML: {error}; {cure}") from error


def parse_config(document: Mapping[str, Any], folder: Path) -> Config:
    """Paths in the document are relative to `folder`."""
    tables = _check(_Tables, document, folder)
    with _within("[publish]"):
        publish = _check(Publish, tables.publish, folder)
        _check_endpoint(publish)
    with _within("[recognition]"):
        recognition = _check(Recognition, tables.recognition, folder)
    sources: dict[str, SourceConfig] = {}
    for number, table in enumerate(tables.source, 1):
        with _within(f"[[source]] {number}" + (f" ({str(table['name'])[:40]!r})" if "name" in table else "")):
            source = _parse_source(table, recognition, folder)
            if sources.setdefault(source.name, source) is not source:
                raise GaitdError("an earlier source has this `name`; give each its own")
            _check_port_sharing(source, sources.values())
    with _within("[mqtt]"):
        mqtt = None if tables.mqtt is None else _parse_mqtt(tables.mqtt, folder)
    with _within("[history]"):
        days = None if tables.history is None else _check(HistorySettings, tables.history, folder).days
    return Config(publish, tuple(sources.values()), mqtt, learn=recognition.learn, history_days=days)


@contextmanager
def _within(place: object) -> Iterator[None]:
    try:
        yield
    except GaitdError as error:
        raise GaitdError(f"{place}: {error}") from error


def _parse_source(table: Mapping[str, Any], recognition: Recognition, folder: Path) -> SourceConfig:
    common = _SourceKeys.model_fields.keys()
    if table.get("driver") in list(DRIVERS):  # first, since a misspelt key explains a missing one
        _refuse_unknown_keys(table, [*common, *DRIVERS[table["driver"]].settings_type.model_fields])
    elif "driver" not in table:
        _refuse_unknown_keys(difflib.get_close_matches("driver", list(table), 1, 0.8), common)
    keys = _check(_SourceKeys, {key: table[key] for key in table if key in common}, folder)
    sensor = SENSORS[keys.sensor]
    settings = _check(
        DRIVERS[keys.driver].settings_type, {key: table[key] for key in table if key not in common}, folder
    )
    method = (sensor.methods if identifies(sensor) else sensor.tasks[TERRAIN]).resolve(keys.method)
    zone = None if keys.zone is None else clean_name(keys.zone, "zone")
    if zone and not identifies(sensor):
        raise GaitdError(
            f"the {sensor.kind} sensor identifies nobody, so it has nothing to give a `zone`; leave that out"
        )
    if zone and method != sensor.methods.resolve(None):
        raise GaitdError(f"the `method` {method!r} gives no odds that a `zone` could combine; leave one of the two out")
    stranger_rate = recognition.stranger_rate or sensor.stranger_rate
    return SourceConfig(clean_name(keys.name), sensor, method, keys.driver, settings, zone, stranger_rate)


def _check_port_sharing(source: SourceConfig, sources: Iterable[SourceConfig]) -> None:
    """A port has one certificate, and a paired device's calls go to one source."""
    if not source.pairing:
        return
    for other in sources:
        if other is not source and other.pairing and other.driver == source.driver:
            own, theirs = source.settings.model_dump(), other.settings.model_dump()
            if other.pairing.node == source.pairing.node:
                key = "node" if "node" in own else "phone"
                raise GaitdError(f"the source {other.name!r} has this `{key}` already; take one of them out")
            if theirs["listen"] == own["listen"] and theirs["keys"].resolve() != own["keys"].resolve():
                raise GaitdError(f"it shares `listen` with {other.name!r}, so it needs the same `keys`")


def _parse_mqtt(table: Mapping[str, Any], folder: Path) -> MqttSettings:
    mqtt = _check(MqttSettings, table, folder)
    if not (_is_loopback(mqtt.host) or mqtt.uses_tls or mqtt.allow_plaintext):
        raise GaitdError(
            f"plain MQTT to {mqtt.host} would show anyone on the network who is walking, and any password; "
            "set `tls = true` (with `ca_file`, if the broker has an authority of its own), "
            "or `allow_plaintext = true` if you trust that network"
        )
    return mqtt if mqtt.name is None else mqtt.model_copy(update={"name": clean_name(mqtt.name, "`name`")})


def _refuse_unknown_keys(table: Iterable[str], allowed: Iterable[str]) -> None:
    allowed = list(allowed)
    for key in table:
        if key not in allowed:
            guess = "".join(f" (did you mean `{near}`?)" for near in difflib.get_close_matches(key.lower(), allowed, 1))
            raise GaitdError(f"unknown key `{key}`{guess}; allowed keys: {', '.join(allowed)}")


def _check(model: type[Table], table: Mapping[str, Any], folder: Path) -> Table:
    _refuse_unknown_keys(table, model.model_fields)
    try:
        return model.model_validate(table, context={"folder": folder})
    except ValidationError as error:
        problem = error.errors()[0]
        if not problem["loc"]:
            raise GaitdError(problem["msg"].removeprefix("Value error, ")) from None
        key = str(problem["loc"][0])
        field = model.model_fields[key]
        if problem["type"] == "missing":
            fault = "is missing"
        else:
            fault = f"cannot be {repr(table[key])[:60]}" if field.repr else "is not valid"
        # No cause is attached, as pydantic's error quotes the value.
        raise GaitdError(f"`{key}` {fault}; allowed: {field.description or problem['msg']}") from None


def _check_endpoint(publish: Publish) -> None:
    parts = _ENDPOINT.fullmatch(publish.endpoint)
    if not parts or (parts["port"] not in (None, "*") and int(parts["port"]) > 65535):
        allowed = Publish.model_fields["endpoint"].description
        raise GaitdError(f"`endpoint` cannot be {publish.endpoint!r}; allowed: {allowed}")
    if bool(publish.secret_key) != bool(publish.allowed_keys):
        raise GaitdError("`secret_key` and `allowed_keys` go together; make a pair for each side with `gaitd keys`")
    if parts["host"] and not (_is_loopback(parts["host"]) or publish.secret_key or publish.allow_plaintext):
        raise GaitdError(
            f"`endpoint` {publish.endpoint} would tell anyone on the network who is walking; "
            "use 127.0.0.1, or set `secret_key` and `allowed_keys` (see `gaitd keys --help`), "
            "or `allow_plaintext = true` if you trust that network"
        )


def _is_loopback(host: str) -> bool:
    try:
        return host == "localhost" or ipaddress.ip_address(host.strip("[]")).is_loopback
    except ValueError:
        return False
