"""One request to phyphox's remote interface. http.client knows neither proxies nor redirects, which is the point."""

import json
import socket
import time
from concurrent.futures import Future, wait
from contextlib import closing, suppress
from http.client import HTTPConnection, HTTPException, IncompleteRead
from threading import Event, Thread
from typing import Any
from urllib.parse import urlsplit

from gaitd.errors import GaitdError

MAX_REPLY_BYTES = 8_000_000  # over four minutes at 500 Hz

_POLL_S = 0.05


class Stopped(Exception):
    """The source was told to stop during a request."""


class NotPhyphox(GaitdError):
    def __init__(self, url: str, what: str) -> None:
        super().__init__(f"{url} answers with {what}, unlike phyphox: set `url` to the address that the app shows")


def ask(url: str, target: str, timeout_s: float, stop: Event) -> dict[str, Any]:
    """A thread does the waiting, so that neither a slow name server nor a trickling reply outlasts the deadline."""
    address = urlsplit(url)
    connection = HTTPConnection(address.hostname or "", address.port or 80, timeout=timeout_s)
    reply: Future[tuple[int, bytes]] = Future()
    sockets: list[socket.socket] = []

    def fetch() -> None:
        try:
            with closing(connection):
                connection.connect()
                sockets.append(connection.sock)
                if reply.cancelled():
                    return
                connection.request("GET", target, headers={"Connection": "close"})
                with connection.getresponse() as response:
                    body = response.read(MAX_REPLY_BYTES + 1)
                    if response.length and len(body) <= MAX_REPLY_BYTES:  # a read with a limit does not complain
                        raise IncompleteRead(body)
                    reply.set_result((response.status, body))
        except Exception as error:
            with suppress(Exception):  # nobody waits any more
                reply.set_exception(error)

    Thread(target=fetch, name="phyphox request", daemon=True).start()
    deadline = time.monotonic() + timeout_s
    while not wait([reply], _POLL_S).done:
        if (stop.is_set() or time.monotonic() > deadline) and reply.cancel():
            for abandoned in sockets:
                with suppress(OSError):
                    abandoned.shutdown(socket.SHUT_RDWR)
            raise Stopped if stop.is_set() else _unreachable(url, "timed out")
    try:
        status, body = reply.result()
    except (OSError, UnicodeError) as error:
        raise _unreachable(url, getattr(error, "strerror", None) or str(error)) from error
    except IncompleteRead as error:
        raise _unreachable(url, "its reply broke off") from error
    except HTTPException as error:
        raise NotPhyphox(url, "broken HTTP") from error
    return _parse(url, status, body)


def _parse(url: str, status: int, body: bytes) -> dict[str, Any]:
    if status != 200:
        raise NotPhyphox(url, "a redirect" if 300 <= status < 400 else f"HTTP status {status}")
    if len(body) > MAX_REPLY_BYTES:
        raise GaitdError(f"{url} sent over {MAX_REPLY_BYTES // 10**6} MB at once: in phyphox, tap the bin to clear it")
    with suppress(ValueError, RecursionError):
        if isinstance(document := json.loads(body), dict):
            return document
    raise NotPhyphox(url, "no JSON object")


def _unreachable(url: str, cause: str) -> GaitdError:
    return GaitdError(
        f"cannot reach phyphox at {url} ({cause}): open 'Acceleration with g', tap ⋮ and 'Allow remote access', "
        "check that it still shows this address, and keep the app on the screen and the phone on this network"
    )
