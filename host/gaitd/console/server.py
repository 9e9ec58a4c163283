"""Serves the console beside a running daemon."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

from gaitd.console.access import Access
from gaitd.console.door import Door
from gaitd.console.enroller import Cue
from gaitd.console.routes import make_app
from gaitd.console.site import Site
from gaitd.daemon.service import Daemon
from gaitd.http_server import serving

log = logging.getLogger(__name__)


@contextmanager
def serve_console(daemon: Daemon, door: Door, cue: Cue | None = None) -> Iterator[None]:
    if not (door.is_loopback or door.certificate):
        log.warning("the console is not encrypted, so anyone on the network can read it and its token; add --https")
    tls = door.certificate.server_context() if door.certificate else None
    access = Access(door.token, daemon.store.path)
    with Site(daemon, cue) as site, serving(make_app(site, access), door.listener, "console", tls):
        yield
