"""The console's socket and token. They are made before the daemon's slow start, so that a mistake shows at once."""

import errno
import ipaddress
import logging
import os
import re
import secrets
import socket
import stat
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import quote

from gaitd.certificate import Certificate, ensure_certificate
from gaitd.errors import GaitdError
from gaitd.pairing import FOLDER_NAME
from gaitd.private_files import write_private
from gaitd.small_files import read_small_text

DEFAULT_ADDRESS = "127.0.0.1:5557"
_ADDRESS = re.compile(r"(?P<host>\[[0-9a-fA-F:.]+\]|[A-Za-z0-9._-]{1,253}):(?P<port>[0-9]{1,5})")
_TOKEN = re.compile(r"[A-Za-z0-9._~+/=-]{16,200}")  # what a Bearer header can carry
_LARGEST_TOKEN_FILE_BYTES = 4096
_TOKEN_FILE_NAME = "console-token"

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Listener:
    socket: socket.socket
    address: str  # as a browser is given it
    token: str = field(repr=False)
    token_file: Path | None = None
    certificate: Certificate | None = None

    @property
    def link(self) -> str:
        return f"{self.address}?token={quote(self.token, safe='')}"

    def invitation(self, *, hides_token: bool) -> str:
        if hides_token and self.token_file:
            return f"{self.address}?token=TOKEN, with the TOKEN in {self.token_file}"
        return self.link

    @property
    def is_loopback(self) -> bool:
        return ipaddress.ip_address(self.socket.getsockname()[0]).is_loopback


@contextmanager
def open_listener(
    listen: str | None,
    token_file: Path | None = None,
    *,
    store: Path | None = None,
    https: bool = False,
    or_any_port: bool = False,
) -> Iterator[Listener]:
    """The store keeps the token and the certificate. `or_any_port` takes a free port if the default is in use."""
    parts = _ADDRESS.fullmatch(DEFAULT_ADDRESS if listen is None else listen.strip())
    if not parts or int(parts["port"]) > 65535:
        raise GaitdError(
            f"--listen cannot be {str(listen)[:60]!r}; give HOST:PORT, such as {DEFAULT_ADDRESS}, "
            "or 0.0.0.0:5557 to be reached from other devices"
        )
    host = parts["host"]
    try:
        listener = _bind(host, int(parts["port"]))
    except GaitdError:
        if listen or not or_any_port:
            raise
        listener = _bind(host, 0)
    with listener:
        token_file = token_file or (store and _own_token_file(store))
        token = _kept_token(token_file) if token_file else secrets.token_urlsafe(24)
        certificate = ensure_certificate(store / FOLDER_NAME) if https and store else None
        bound, port = listener.getsockname()[:2]
        name = socket.gethostname() if ipaddress.ip_address(bound).is_unspecified else host
        yield Listener(
            listener, f"{'https' if certificate else 'http'}://{name}:{port}/", token, token_file, certificate
        )


def _bind(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if host.startswith("[") else socket.AF_INET
    both = host == "[::]" and socket.has_dualstack_ipv6()
    try:
        found = socket.getaddrinfo(host.strip("[]"), port, family, socket.SOCK_STREAM)[0][4]
        return socket.create_server(found, family=family, dualstack_ipv6=both)
    except (socket.gaierror, UnicodeError) as error:
        raise GaitdError(f"the console cannot listen on {host}: no such host; give --listen an address") from error
    except OSError as error:
        cures = {
            errno.EADDRINUSE: "stop the program that has it (another gaitd?), or choose another port with --listen",
            errno.EACCES: "choose a port above 1023 with --listen",
        }
        cure = cures.get(error.errno or 0, "give --listen one of this computer's own addresses")
        reason = os.strerror(error.errno) if error.errno else error
        raise GaitdError(f"the console cannot listen on {host}:{port}: {reason}; {cure}") from error


def _own_token_file(store: Path) -> Path | None:
    """A full disk costs only the lasting link, not the console."""
    try:
        _make_token(path := store / FOLDER_NAME / _TOKEN_FILE_NAME)
    except GaitdError as error:
        log.warning("the console's link will last for this run only: %s", error)
        return None
    return path


def _make_token(path: Path) -> None:
    if not os.path.lexists(path):
        write_private(path, f"{secrets.token_urlsafe(24)}\n".encode(), replace=False)


def _kept_token(path: Path) -> str:
    _make_token(path)
    try:
        mode = path.stat().st_mode
    except OSError as error:
        raise GaitdError(f"cannot use the token file {path}: {error.strerror}; choose another place") from error
    if not stat.S_ISREG(mode):
        raise GaitdError(f"the token file {path} is not a file; name one, which is made if it is missing")
    if sys.platform != "win32" and mode & (stat.S_IROTH | stat.S_IWOTH):
        raise GaitdError(f"the token file {path} is open to every user of this computer; run `chmod o= {path}`")
    token = read_small_text(path, f"the token file {path}", _LARGEST_TOKEN_FILE_BYTES).strip()
    if not _TOKEN.fullmatch(token):
        raise GaitdError(
            f"the token file {path} must hold one line of 16 to 200 letters, digits or ._~+/=- characters; "
            "delete it to have a new one made"
        )
    return token
