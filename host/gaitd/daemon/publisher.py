"""The ZeroMQ socket that events leave by."""

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from typing import Any, TypeVar

import zmq
from zmq.utils import z85

from gaitd.daemon.config import Publish
from gaitd.errors import GaitdError
from gaitd.events import Event
from gaitd.keys import read_public_key, read_secret_key

_LINGER_MS = 500  # enough for the last events to leave; a stalled subscriber cannot hold up the exit
_QUEUED_PER_SUBSCRIBER = 1000

E = TypeVar("E", bound=Event)

log = logging.getLogger(__name__)


class Publisher:
    """Numbers and sends events from any thread, and never waits for a subscriber."""

    def __init__(self, settings: Publish) -> None:
        endpoint = settings.endpoint
        secret = read_secret_key(settings.secret_key) if settings.secret_key else None
        allowed = {z85.decode(read_public_key(path).decode()) for path in settings.allowed_keys}
        self._lock = threading.Lock()
        self._seq = 0
        self._listeners: list[Callable[[Event], None]] = []
        self._context = zmq.Context()
        self._socket = self._context.socket(zmq.PUB)
        self._socket.linger = _LINGER_MS
        self._socket.sndhwm = _QUEUED_PER_SUBSCRIBER
        self._socket.ipv6 = "[" in endpoint
        if secret:
            gate = self._context.socket(zmq.REP)
            gate.bind("inproc://zeromq.zap.01")  # before the endpoint, or the first subscriber would pass unasked
            threading.Thread(target=_admit, args=(gate, allowed), name="admit", daemon=True).start()
            self._socket.curve_secretkey = secret
            self._socket.curve_server = True
            self._socket.zap_domain = b"gaitd"
        try:
            self._socket.bind(endpoint.replace("tcp://localhost:", "tcp://127.0.0.1:"))  # bind takes no host names
        except zmq.ZMQError as error:
            self.close()
            cure = "stop the program that has it (another gaitd?), or " if error.errno == zmq.EADDRINUSE else ""
            raise GaitdError(
                f"cannot publish on {endpoint}: {zmq.strerror(error.errno or 0)}; "
                f"{cure}set another `endpoint` under [publish]"
            ) from error
        self.endpoint = self._socket.getsockopt_string(zmq.LAST_ENDPOINT)

    def publish(self, event_type: type[E], **fields: Any) -> E:
        with self._lock:
            event = event_type(seq=self._seq + 1, time=datetime.now(UTC), **fields)
            self._seq += 1
            if not self._socket.closed:
                self._socket.send_multipart([event.topic.encode(), event.model_dump_json().encode()])
            for listener in self._listeners:
                try:
                    listener(event)
                except Exception:  # an output's fault must not end a walk
                    log.exception("an event could not be passed on")
        return event

    @contextmanager
    def listening(self, listener: Callable[[Event], None]) -> Iterator[None]:
        """Gives it every event, in order. It runs in the publishing thread, so it must only note or queue them."""
        with self._lock:
            self._listeners.append(listener)
        try:
            yield
        finally:
            with self._lock:
                self._listeners.remove(listener)

    def close(self) -> None:
        with self._lock:
            self._socket.close()
        self._context.term()


def _admit(gate: "zmq.Socket[bytes]", allowed: set[bytes]) -> None:
    """Answers ZeroMQ's authentication requests (RFC 27). pyzmq's own handler needs asyncio, which fails on Windows."""
    last_refused = None
    gate.setsockopt(zmq.LINGER, 0)
    with gate, suppress(zmq.ContextTerminated):
        while True:
            version, request, _, address, *_, key = gate.recv_multipart()
            if key not in allowed and key != last_refused:
                last_refused = key
                log.warning("refused a subscriber at %s: its key is not in `allowed_keys`", address.decode())
            gate.send_multipart([version, request, b"200" if key in allowed else b"400", b"", b"", b""])
