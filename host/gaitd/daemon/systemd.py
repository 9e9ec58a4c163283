"""Tells systemd how the daemon is, by the protocol of sd_notify(3). Elsewhere it does nothing."""

import os
import socket
import sys
from contextlib import suppress


def notify(*assignments: str) -> None:
    """Never waits and never fails: a missed message is for systemd's own timeouts to judge."""
    address = os.environ.get("NOTIFY_SOCKET", "")
    if sys.platform == "linux" and address.startswith(("/", "@")):
        with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
            manager.setblocking(False)
            manager.sendto("\n".join(assignments).encode(), "\0" + address[1:] if address[0] == "@" else address)
