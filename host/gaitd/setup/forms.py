"""Which keys of the configuration a page may see and set. It is shown no secret, and can name no file."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, get_args, get_type_hints

from pydantic import TypeAdapter, ValidationError

from gaitd.config.mqtt import MqttSettings
from gaitd.drivers import DRIVERS
from gaitd.drivers.base import Settings
from gaitd.errors import GaitdError

SECRETS = ("token", "password")
_BROKER_KEYS = {
    "host": "the broker's name or address, such as homeassistant.local",
    "port": "usually 1883, or 8883 with TLS",
    "username": "leave it empty if the broker asks for none",
    "password": "it is kept in the configuration file",
    "tls": "whether the connection is encrypted; by default, only on port 8883",
    "allow_plaintext": "choose true to use a broker on another computer without TLS, on a network that you trust",
    "allow_corrections": "whether anyone who can publish to the broker may correct walks and enrol people",
    "people": "whether each enrolled person gets an entity",
}


def can_add(driver: str) -> bool:
    """Not one that needs a file or a folder."""
    shape = DRIVERS[driver].settings_type
    return not any(field.is_required() and _kind(shape, key) is Path for key, field in shape.model_fields.items())


def open_keys(shape: type[Settings]) -> list[str]:
    if shape is MqttSettings:
        return list(_BROKER_KEYS)
    if any(_kind(shape, key) is Path for key in shape.model_fields):  # the others say how that file is read
        return [key for key in shape.model_fields if key == "listen"]
    return list(shape.model_fields)


def describe(shape: type[Settings]) -> list[dict[str, Any]]:
    fields = {key: shape.model_fields[key] for key in open_keys(shape)}
    return [
        {
            "key": key,
            "hint": _BROKER_KEYS[key] if shape is MqttSettings else field.description,
            "default": None if field.is_required() or field.default is None else _text(field.default),
            "required": field.is_required(),
            "kind": "secret" if key in SECRETS else "switch" if _kind(shape, key) is bool else "text",
        }
        for key, field in fields.items()
    ]


def shown(settings: Settings) -> dict[str, str | bool]:
    """The keys that the file sets, as text. A secret is only True."""
    given = {key: value for key, value in settings if key in settings.model_fields_set and value is not None}
    if "password_file" in given:
        given["password"] = True
    return {key: key in SECRETS or _text(given[key]) for key in open_keys(type(settings)) if key in given}


def typed(shape: type[Settings], texts: Mapping[str, str]) -> dict[str, Any]:
    """What was typed, as the file's values. Nothing typed is None. What fits no type stays text, and is refused."""
    allowed, values = open_keys(shape), dict[str, Any]()
    for key, text in texts.items():
        if key not in allowed:
            raise GaitdError(f"the page cannot set `{key}`; do that in the configuration file")
        values[key] = (text if key in SECRETS else text.strip()) or None
        if values[key] and _kind(shape, key) in (bool, int, float):
            try:
                values[key] = TypeAdapter(_kind(shape, key)).validate_python(values[key])
            except ValidationError:
                continue
    return values


def _kind(shape: type[Settings], key: str) -> Any:
    hint = get_type_hints(shape)[key]
    return next(iter(get_args(hint)), hint)


def _text(value: object) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)
