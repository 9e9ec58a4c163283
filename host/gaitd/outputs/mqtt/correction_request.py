"""Reads and checks a message that asks for a walk to be corrected."""

import json
from datetime import datetime, timedelta
from typing import Any, Self

from pydantic import AwareDatetime, BaseModel, ConfigDict, Field, ValidationError, model_validator

from gaitd.errors import GaitdError
from gaitd.names import clean_name
from gaitd.outputs.mqtt.topics import Place

LARGEST_BYTES = 4096
LONGEST_REACH_S = 120
_LONGEST_ID = 100
_SECONDS = f"seconds, from 0 to {LONGEST_REACH_S}"


class CorrectionRequest(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)

    walk: str | None = Field(None, pattern=r"^[0-9A-Za-z]{1,64}$", description="the `walk` of an event")
    source: str | None = Field(None, description="a source's name")
    zone: str | None = Field(None, description="a zone's name")
    time: AwareDatetime | None = Field(
        None, strict=False, description="ISO 8601 with its offset, such as 2030-01-31T18:00:00Z, or Unix seconds"
    )
    before_s: float = Field(10.0, ge=0, le=LONGEST_REACH_S, description=_SECONDS)
    after_s: float = Field(20.0, ge=0, le=LONGEST_REACH_S, description=_SECONDS)
    person: str | None = Field(None, description="a name, as text")
    # Not a null `person`, which is what a template gives for a door code that it does not know.
    nobody: bool = Field(False, description="true or false")
    new: bool = Field(False, description="true or false")
    id: str | None = Field(None, max_length=_LONGEST_ID, description=f"text of up to {_LONGEST_ID} characters")

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        if sum(key is not None for key in (self.walk, self.source, self.zone)) != 1:
            raise ValueError("the message does not say which walk; give exactly one of `walk`, `source` and `zone`")
        if (self.person is not None) == self.nobody:
            raise ValueError('the message does not say whose walk it was; give either `person` or `"nobody": true`')
        if self.nobody and self.new:
            raise ValueError("`new` needs a `person`; leave it out")
        if self.walk is None and self.time is None:
            raise ValueError(
                "without `time`, a message that arrives late or twice could label a later walk; say when it happened"
            )
        if self.walk is not None and self.model_fields_set & {"time", "before_s", "after_s"}:
            raise ValueError("`time`, `before_s` and `after_s` are of no use with `walk`; leave them out")
        return self

    @property
    def place(self) -> Place | None:
        if self.zone is not None:
            return Place("zone", self.zone)
        return None if self.source is None else Place("source", self.source)

    @property
    def window(self) -> tuple[datetime, datetime]:
        """Only for a request that names a place."""
        assert self.time is not None
        return self.time - timedelta(seconds=self.before_s), self.time + timedelta(seconds=self.after_s)


def read_fields(payload: bytes) -> dict[str, Any]:
    if len(payload) > LARGEST_BYTES:
        raise GaitdError(f"the message has {len(payload)} bytes; the limit is {LARGEST_BYTES}")
    try:
        fields = json.loads(payload.decode("utf-8-sig"))
    except (ValueError, RecursionError):
        fields = None
    if not isinstance(fields, dict):
        raise GaitdError('the message is not a JSON object in UTF-8; send one such as {"walk": "ID", "person": "NAME"}')
    return fields


def id_in(fields: dict[str, Any]) -> str | None:
    """Even of a faulty message, so that its sender can find the answer."""
    return given if isinstance(given := fields.get("id"), str) and len(given) <= _LONGEST_ID else None


def parse_request(fields: dict[str, Any]) -> CorrectionRequest:
    keys = CorrectionRequest.model_fields
    for key in fields:
        if key not in keys:
            raise GaitdError(f"unknown key {key[:40]!r}; allowed keys: {', '.join(keys)}")
    names = {
        key: clean_name(fields[key], f"`{key}`")
        for key in ("person", "source", "zone")
        if isinstance(fields.get(key), str)
    }
    try:
        return CorrectionRequest.model_validate(fields | names)
    except ValidationError as error:
        problem = error.errors()[0]
        if not problem["loc"]:
            raise GaitdError(problem["msg"].removeprefix("Value error, ")) from None
        key = str(problem["loc"][0])
        raise GaitdError(f"`{key}` cannot be {repr(fields[key])[:60]}; allowed: {keys[key].description}") from None
