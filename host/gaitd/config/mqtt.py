"""The [mqtt] table."""

import ipaddress
import re
from typing import Self

from pydantic import Field, field_validator, model_validator

from gaitd.drivers.base import ConfigPath, Settings
from gaitd.network import address_text

_PLAIN_PORT, _TLS_PORT = 1883, 8883
_PREFIX = r"^[A-Za-z0-9_-]+(/[A-Za-z0-9_-]+)*$"
_PREFIX_RULE = "up to 100 letters, digits, - and _, with / between levels"


class MqttSettings(Settings):
    """A field with `repr=False` may hold a password, and is never echoed."""

    host: str = Field(
        repr=False, description="the broker's name or IP address alone, with no mqtt://, user or port; see `port`"
    )
    port: int | None = Field(None, ge=1, le=65535, description="a port from 1 to 65535")
    username: str | None = Field(
        None, min_length=1, max_length=1000, repr=False, description="text, in quotes and not empty"
    )
    password: str | None = Field(
        None, min_length=1, max_length=4096, repr=False, description="text, in quotes and not empty"
    )
    password_file: ConfigPath | None = Field(None, repr=False, description="a file that holds only the password")
    tls: bool | None = Field(None, description="true or false")
    ca_file: ConfigPath | None = Field(None, description="a PEM file with the authority that certified the broker")
    cert_file: ConfigPath | None = Field(None, description="a PEM file with this daemon's certificate")
    key_file: ConfigPath | None = Field(None, description="a PEM file with that certificate's key")
    allow_plaintext: bool = Field(False, description="true or false")
    allow_corrections: bool = Field(False, description="true or false")
    people: bool = Field(True, description="true or false")
    name: str | None = Field(None, description="text, different for each daemon on the broker")
    prefix: str = Field("gaitd", pattern=_PREFIX, max_length=100, description=_PREFIX_RULE)
    discovery: bool = Field(True, description="true or false")
    discovery_prefix: str = Field("homeassistant", pattern=_PREFIX, max_length=100, description=_PREFIX_RULE)

    @field_validator("host")
    @classmethod
    def _bare_host(cls, host: str) -> str:
        host = host.strip().strip("[]").lower()
        if not re.fullmatch(r"[\w-]+(\.[\w-]+)*\.?", host):
            ipaddress.IPv6Address(host)
        host.encode("idna")  # as the resolver will, which refuses overlong parts
        return host

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        if self.password and self.password_file:
            raise ValueError("`password` and `password_file` say the same thing; leave one out")
        if (self.password or self.password_file) and not self.username:
            raise ValueError("a password needs a `username`; add one")
        if self.key_file and not self.cert_file:
            raise ValueError("`key_file` needs the certificate that it belongs to; add `cert_file`")
        if self.tls is False and (self.ca_file or self.cert_file):
            raise ValueError("certificates are of no use with `tls = false`; leave out that, or them")
        return self

    @property
    def uses_tls(self) -> bool:
        return bool(self.ca_file or self.cert_file or self.port == _TLS_PORT) if self.tls is None else self.tls

    @property
    def broker_port(self) -> int:
        return self.port or (_TLS_PORT if self.uses_tls else _PLAIN_PORT)

    @property
    def broker(self) -> str:
        return address_text(self.host, self.broker_port)
