"""Reads the password and the certificates that [mqtt] names."""

import ssl
from typing import NoReturn

from gaitd.config.mqtt import MqttSettings
from gaitd.errors import GaitdError
from gaitd.small_files import read_small_text

_LARGEST_PASSWORD_FILE_BYTES = 10_000
_LARGEST_PEM_BYTES = 1 << 22


def read_password(settings: MqttSettings) -> str | None:
    if not (path := settings.password_file):
        return settings.password
    # The path is not echoed: it may be the password itself, under the wrong key.
    text = read_small_text(path, "`password_file`", _LARGEST_PASSWORD_FILE_BYTES)
    lines = [line for line in text.split("\n") if line.strip()]
    if len(lines) != 1:
        raise GaitdError(f"`password_file` has {len(lines)} lines of text; put the password alone on one")
    return lines[0].strip()


def tls_context(settings: MqttSettings) -> ssl.SSLContext:
    """It checks the broker's certificate and host name, against `ca_file` alone if there is one."""
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    if settings.ca_file:
        what = f"`ca_file` {settings.ca_file}"
        authorities = read_small_text(settings.ca_file, what, _LARGEST_PEM_BYTES).encode("ascii", "ignore").decode()
        try:
            context.load_verify_locations(cadata="\n".join(line.strip() for line in authorities.splitlines()))
        except (ssl.SSLError, ValueError) as error:
            raise GaitdError(f"{what} holds no certificate; give a PEM file, with BEGIN CERTIFICATE") from error
    else:
        context.load_default_certs()
    if settings.cert_file:
        for key, path in (("cert_file", settings.cert_file), ("key_file", settings.key_file)):
            if path:  # OpenSSL would not say which of the two it cannot read
                read_small_text(path, f"`{key}` {path}", _LARGEST_PEM_BYTES)
        try:
            context.load_cert_chain(settings.cert_file, settings.key_file, password=_refuse_passphrase)
        except OSError as error:
            raise GaitdError(
                f"`cert_file` {settings.cert_file} and `key_file` are not a certificate and its key; "
                "give both as PEM files"
            ) from error
    return context


def _refuse_passphrase() -> NoReturn:
    """OpenSSL would otherwise wait for one on the terminal."""
    raise GaitdError("the certificate's key has a passphrase; remove it with `openssl pkey -in OLD -out NEW`")
