"""One connection to the broker, by MQTT 3.1.1, driven by a single thread. Each failure names its cause and cure."""

import select
import socket
import ssl
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

from paho.mqtt.client import Client, MQTTMessage, MQTTMessageInfo
from paho.mqtt.enums import CallbackAPIVersion, MQTTErrorCode
from paho.mqtt.reasoncodes import ReasonCode

from gaitd.config.mqtt import MqttSettings
from gaitd.errors import GaitdError
from gaitd.outputs.mqtt.credentials import read_password, tls_context
from gaitd.outputs.mqtt.topics import OFFLINE, Topics

ANSWER_S = 10.0
_KEEPALIVE_S = 20  # the broker sends the will after one and a half of these without a word
_TICK_S = 0.1
_BAD_CREDENTIALS = ("Bad user name or password", "Not authorized")
_WRONG_HOST = (62, 64)  # OpenSSL's X509_V_ERR_HOSTNAME_MISMATCH and X509_V_ERR_IP_ADDRESS_MISMATCH


class Link:
    """Never reused: paho would resend on a new connection the walks that the last one left unconfirmed."""

    def __init__(self, settings: MqttSettings, topics: Topics, receive: Callable[[MQTTMessage], None]) -> None:
        self._settings, self._topics = settings, topics
        self._verdict: ReasonCode | None = None
        self._echoed = False
        self._last_sent: MQTTMessageInfo | None = None
        self._client = client = Client(CallbackAPIVersion.VERSION2, topics.client_id, reconnect_on_failure=False)
        client.connect_timeout = ANSWER_S
        client.will_set(topics.availability, OFFLINE, qos=1, retain=True)
        client.username_pw_set(settings.username, read_password(settings))
        if settings.uses_tls:
            client.tls_set_context(tls_context(settings))
        client.on_connect = self._take_verdict
        client.on_unsubscribe = self._take_echo
        client.on_message = lambda _client, _data, message: receive(message)

    def connect(self, filters: Sequence[str]) -> None:
        try:
            self._client.connect(self._settings.host, self._settings.broker_port, _KEEPALIVE_S)
            if isinstance(connection := self._client.socket(), socket.socket):
                connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        except OSError as error:
            raise GaitdError(self._explain_unreachable(error)) from error
        self._wait_until(lambda: self._verdict is not None)
        if filters:
            self._client.subscribe([(topic_filter, 0) for topic_filter in filters])

    def send(self, topic: str, payload: str, *, retain: bool) -> None:
        self._last_sent = self._client.publish(topic, payload, qos=1, retain=retain)

    def flush(self) -> None:
        """Returns once the broker has all that was sent, so nothing piles up behind a stalled one."""
        if last := self._last_sent:
            self._wait_until(lambda: last.rc == MQTTErrorCode.MQTT_ERR_SUCCESS and last.is_published())

    def probe(self) -> None:
        """Returns once the broker has shown that it is awake, by answering a request that changes nothing."""
        self._echoed = False
        self._client.unsubscribe(f"{self._topics.root}/probe")
        self._wait_until(lambda: self._echoed)

    def idle(self, bell: socket.socket, timeout_s: float) -> None:
        """Keeps the connection alive until the bell or the broker has something to say."""
        connection: Any = self._client.socket()
        if connection and not (isinstance(connection, ssl.SSLSocket) and connection.pending()):
            select.select([connection, bell], [], [], timeout_s)
        self._turn(0.0)

    def leave(self) -> None:
        """Without this, the broker sends the will."""
        self._client.disconnect()

    def close(self) -> None:
        if connection := self._client.socket():
            with suppress(OSError):
                connection.close()
        # They refer back to this object, and the cycle would keep paho's own sockets open until a collection.
        self._client.on_connect = self._client.on_unsubscribe = None

    def _take_verdict(self, _client: Client, _data: object, _flags: object, verdict: ReasonCode, _: object) -> None:
        self._verdict = verdict

    def _take_echo(self, *_: object) -> None:
        self._echoed = True

    def _wait_until(self, is_done: Callable[[], bool]) -> None:
        deadline_s = time.monotonic() + ANSWER_S
        while not is_done():
            if time.monotonic() > deadline_s:
                raise GaitdError(self._explain_silence())
            self._turn(_TICK_S)

    def _turn(self, timeout_s: float) -> None:
        if (result := self._client.loop(timeout_s)) != MQTTErrorCode.MQTT_ERR_SUCCESS:
            is_silent = result == MQTTErrorCode.MQTT_ERR_KEEPALIVE
            raise GaitdError(self._explain_silence() if is_silent else self._explain_closing())

    def _explain_silence(self) -> str:
        return f"{self._settings.broker} does not answer; check that an MQTT broker runs there, and the network"

    def _explain_closing(self) -> str:
        settings, broker = self._settings, self._settings.broker
        if self._verdict is None:
            cure = (
                "if it wants a client certificate, give one that it trusts as `cert_file` and `key_file`"
                if settings.uses_tls
                else "check that `port` is its MQTT port, and set `tls = true` if it expects TLS there"
            )
            return f"{broker} hung up without a reply; {cure}"
        if str(self._verdict) in _BAD_CREDENTIALS:
            if settings.username:
                return f"{broker} refuses this `username` and password; correct them, or add that user to the broker"
            return f"{broker} refuses clients without a password; set `username` and `password_file`"
        if self._verdict.is_failure:
            return f"{broker} refuses the connection ({self._verdict}); the broker's log says why"
        return (
            f"the connection to {broker} was lost; unless the broker or the network went down, "
            f"another daemon is also called {self._topics.daemon_name!r}: give each its own `name` under [mqtt]"
        )

    def _explain_unreachable(self, error: OSError) -> str:
        settings, broker = self._settings, self._settings.broker
        if isinstance(error, ssl.SSLCertVerificationError):
            cure = (
                "set `host` to a name that the certificate lists"
                if error.verify_code in _WRONG_HOST
                else "set `ca_file` to the authority that signed it, and check its dates and this computer's clock"
            )
            return f"the certificate of {broker} is not trusted ({error.verify_message.rstrip('.')}); {cure}"
        if isinstance(error, TimeoutError):
            return self._explain_silence()
        if isinstance(error, socket.gaierror):
            return f"cannot find {settings.host}: {error.strerror}; check `host` and the network"
        if settings.uses_tls and isinstance(error, ssl.SSLError | ConnectionResetError):
            return f"TLS with {broker} failed; check that `port` is its TLS port, and whether it wants a `cert_file`"
        return f"cannot reach {broker}: {error.strerror or error}; start the broker, or check `host` and `port`"
