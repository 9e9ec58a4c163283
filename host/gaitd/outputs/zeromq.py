"""The ZeroMQ socket that events leave by."""

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any, TypeVar

import zmq
from zmq.utils import z85

from gaitd.config.reader import Publish
from gaitd.errors import GaitdError
from gaitd.events import Event
from gaitd.keys import read_public_key, read_secret_key

_LINGER_MS = 500  # enough for the last events to leave; a stalled subscriber cannot hold up the exit
_QUEUED_PER_SUBSCRIBER = 1000

E = TypeVar("E", bound=Event)

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class _Binding:
    """A [publish] table with its key files read, since those may change too."""

    endpoint: str
    secret: bytes | None = field(repr=False)
    allowed: frozenset[bytes]

    @classmethod
    def of(cls, settings: Publish) -> "_Binding":
        secret = read_secret_key(settings.secret_key) if settings.secret_key else None
        allowed = frozenset(z85.decode(read_public_key(path).decode()) for path in settings.allowed_keys)
        return cls(settings.endpoint, secret, allowed)

    def open(self, endpoint: str) -> "zmq.Socket[bytes]":
        context = zmq.Context()
        socket = context.socket(zmq.PUB)
        socket.linger = _LINGER_MS
        socket.sndhwm = _QUEUED_PER_SUBSCRIBER
        socket.ipv6 = "[" in endpoint
        if self.secret:
            gate = context.socket(zmq.REP)
            gate.bind("inproc://zeromq.zap.01")  # before the endpoint, or the first subscriber would pass unasked
            threading.Thread(target=_admit, args=(gate, self.allowed), name="admit", daemon=True).start()
            socket.curve_secretkey = self.secret
            socket.curve_server = True
            socket.zap_domain = b"gaitd"
        try:
            socket.bind(endpoint.replace("tcp://localhost:", "tcp://127.0.0.1:"))  # bind takes no host names
        except zmq.ZMQError as error:
            _close(socket)
            cure = "stop the program that has it (another gaitd?), or " if error.errno == zmq.EADDRINUSE else ""
            raise GaitdError(
                f"cannot publish on {endpoint}: {zmq.strerror(error.errno or 0)}; "
                f"{cure}set another `endpoint` under [publish]"
            ) from error
        return socket


class Publisher:
    """Numbers and sends events from any thread, and never waits for a subscriber."""

    def __init__(self, settings: Publish) -> None:
        self._lock = threading.Lock()
        self._seq = 0
        self._listeners: list[Callable[[Event], None]] = []
        self._bind(_Binding.of(settings), settings.endpoint)

    def _bind(self, binding: _Binding, endpoint: str) -> None:
        self._socket, self._binding = binding.open(endpoint), binding
        self.endpoint = self._socket.getsockopt_string(zmq.LAST_ENDPOINT)

    def follow(self, settings: Publish) -> None:
        """Subscribers stay connected unless the endpoint or a key has changed. If the new one fails, the old stays."""
        if (binding := _Binding.of(settings)) == self._binding:
            return
        with self._lock:
            old = self._socket
            if is_same_port := _port(binding.endpoint) == _port(self.endpoint):
                _close(old)
            try:
                self._bind(binding, binding.endpoint)
            except GaitdError:
                if is_same_port:
                    self._bind(self._binding, self.endpoint)
                raise
        _close(old)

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
        _close(self._socket)


def _port(endpoint: str) -> str:
    """Or the path of an ipc endpoint."""
    return endpoint.rpartition(":")[2]


def _close(socket: "zmq.Socket[bytes]") -> None:
    socket.close()
    socket.context.term()


def _admit(gate: "zmq.Socket[bytes]", allowed: frozenset[bytes]) -> None:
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
