"""One node's TLS connection, as in docs/reference/protocol.md: a greeting, then frames in and confirmations out."""

import ssl
import struct
import time
from contextlib import suppress
from dataclasses import dataclass, field

from gaitframe import MAX_FRAME_BYTES

GREETING = struct.Struct("<8s32s32s8sI")  # magic, node, credential, session, position
MAGIC = b"gaitd/1\n"
POSITION_MASK = (1 << 28) - 1
REFUSED = 0xFFFFFFFF

_READ_BYTES = 1 << 14
_SEND_S = 0.25


@dataclass(eq=False)
class Call:
    """Its methods raise OSError when the connection fails."""

    connection: ssl.SSLSocket
    node: str
    credential: bytes = field(repr=False)
    session: bytes  # new at each start of the node
    position: int  # of the next byte that `receive` gives, among all of the session
    _unfinished: bytes = field(default=b"", repr=False)

    @classmethod
    def greeted(cls, connection: ssl.SSLSocket, deadline_s: float) -> "Call":
        """Shakes hands and reads the greeting, and not a byte more, by a time of `time.monotonic`."""

        def limit_wait() -> None:
            if (left_s := deadline_s - time.monotonic()) <= 0:
                raise TimeoutError
            connection.settimeout(left_s)

        limit_wait()
        connection.do_handshake()
        greeting = b""
        while len(greeting) < GREETING.size:
            limit_wait()
            if not (data := connection.recv(GREETING.size - len(greeting))):
                raise ConnectionResetError
            greeting += data
        magic, node, credential, session, position = GREETING.unpack(greeting)
        if magic != MAGIC:
            raise ConnectionAbortedError
        return cls(connection, node.rstrip(b"\0").decode("ascii", "replace"), credential, session, position)

    def receive(self, wait_s: float) -> tuple[bytes, int]:
        """Whole frames, and how many bytes were read. Half a frame is never confirmed, so no restart can split one."""
        self.connection.settimeout(wait_s)
        try:
            data = self.connection.recv(_READ_BYTES)
        except TimeoutError:
            return b"", 0
        if not data:
            raise ConnectionResetError
        held = self._unfinished + data
        end = held.rfind(b"\0") + 1
        if len(held) - end > MAX_FRAME_BYTES:  # no frame, as the decoder will find
            end = len(held)
        self._unfinished, self.position = held[end:], (self.position + end) & POSITION_MASK
        return held[:end], len(data)

    def confirm(self) -> None:
        self._send(self.position & POSITION_MASK)

    def refuse(self) -> None:
        with suppress(OSError):
            self._send(REFUSED)
        self.close()

    def close(self) -> None:
        self.connection.close()

    def _send(self, word: int) -> None:
        self.connection.settimeout(_SEND_S)
        self.connection.sendall(struct.pack("<I", word))
