"""The port that nodes call. Sources that name one address share it, and each is handed its own node's calls."""

import logging
import os
import socket
import socketserver
import ssl
import threading
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from gaitd.certificate import Certificate, read_certificate
from gaitd.drivers.shared_port import SharedServer, holding
from gaitd.drivers.token_bucket import TokenBucket
from gaitd.drivers.wifi.call import Call
from gaitd.network import Address
from gaitd.pairing import Pairing

# These bound callers that have not yet shown a credential. After that, a node has one connection.
HANDSHAKE_S = 10.0
MOST_HANDSHAKES, MOST_HANDSHAKES_EACH = 32, 4
CALLS_PER_S, CALLS_BURST = 20, 64
CALLS_PER_S_EACH, CALLS_BURST_EACH = 1, 10

_REMEMBERED_ADDRESSES = 1024
_POLL_S = 0.1

log = logging.getLogger(__name__)


class Mailbox:
    """Where a source finds its node's newest call."""

    def __init__(self, pairing: Pairing) -> None:
        self.pairing = pairing
        self.last_refusal: str | None = None  # for the source's status
        self._call: Call | None = None
        self._changed = threading.Condition()

    def offer(self, call: Call | None) -> None:
        with self._changed:
            if self._call:
                self._call.close()
            self._call = call
            self._changed.notify()

    def take(self, wait_s: float) -> Call | None:
        with self._changed:
            self._changed.wait_for(lambda: self._call, wait_s)
            call, self._call = self._call, None
            return call


_servers: dict[Address, "_Server"] = {}


@contextmanager
def listening(address: Address, mailbox: Mailbox, stop: threading.Event) -> Iterator[None]:
    certificate = read_certificate(mailbox.pairing.folder)
    with holding(_servers, address, mailbox, lambda: _Server(address, certificate), stop) as server:
        with server.routing:
            if certificate != server.certificate:  # it was made anew, and the nodes are being paired again
                server.certificate, server.context = certificate, certificate.server_context()
        yield


class _Server(SharedServer[Mailbox], socketserver.ThreadingTCPServer):
    daemon_threads = True
    allow_reuse_address = os.name != "nt"  # on Windows it would share a port that is in use
    request_queue_size = MOST_HANDSHAKES

    def __init__(self, address: Address, certificate: Certificate) -> None:
        self.certificate, self.context = certificate, certificate.server_context()
        SharedServer.__init__(self)
        socketserver.ThreadingTCPServer.__init__(self, address, socketserver.BaseRequestHandler)
        self._handshakes: Counter[str] = Counter()
        self._calls = TokenBucket(CALLS_PER_S, CALLS_BURST)
        self._calls_from: dict[str, TokenBucket] = {}  # the longest unheard first
        self._warnings = TokenBucket(1 / 60, 5)
        threading.Thread(target=self.serve_forever, args=(_POLL_S,), name="wifi", daemon=True).start()
        self.running.callback(self.server_close)
        self.running.callback(self.shutdown)

    def release(self, hold: Mailbox) -> None:
        super().release(hold)
        if hold not in self.holds:
            hold.offer(None)

    def verify_request(self, request: Any, client_address: Any) -> bool:
        """Before any thread or cryptography is spent on the caller."""
        host = client_address[0]
        own = self._calls_from.pop(host, None) or TokenBucket(CALLS_PER_S_EACH, CALLS_BURST_EACH)
        self._calls_from[host] = own
        if len(self._calls_from) > _REMEMBERED_ADDRESSES:
            del self._calls_from[next(iter(self._calls_from))]
        with self.routing:
            is_busy = self._handshakes.total() >= MOST_HANDSHAKES or self._handshakes[host] >= MOST_HANDSHAKES_EACH
            if is_busy or min(own.left(), self._calls.left()) < 1:
                return False
            self._handshakes[host] += 1
        own.spend(1)
        self._calls.spend(1)
        return True

    def finish_request(self, request: Any, client_address: Any) -> None:
        host, connection = client_address[0], request
        try:
            request.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # the node waits for confirmations
            connection = self.context.wrap_socket(request, server_side=True, do_handshake_on_connect=False)
            self._route(Call.greeted(connection, time.monotonic() + HANDSHAKE_S), host)
        except OSError as error:
            connection.close()
            if isinstance(error, ssl.SSLError) and error.reason == "TLSV1_ALERT_UNKNOWN_CA":
                self._warn(f"{host} expects another daemon's certificate")
        finally:
            with self.routing:
                self._handshakes -= Counter([host])

    def _route(self, call: Call, host: str) -> None:
        with self.routing:
            mailbox = next((mailbox for mailbox in self.holds if mailbox.pairing.node == call.node), None)
            if mailbox and mailbox.pairing.admits(call.credential):
                mailbox.offer(call)
                return
        call.refuse()
        if mailbox:
            mailbox.last_refusal = f"{host} called in its name with a credential that is not paired"
        # A name that is not configured is the caller's own text, so it stays out of the log.
        self._warn(
            f"refused {host}, which is not paired" + (f" as node {call.node}" if mailbox else " with any source")
        )

    def _warn(self, message: str) -> None:
        if self._warnings.left() >= 1:
            self._warnings.spend(1)
            log.warning("Wi-Fi: %s; if it is your node, pair it with `gaitd flash knee --wifi NETWORK`", message)
