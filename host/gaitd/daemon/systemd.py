"""Tells systemd how the daemon is, by the protocol of sd_notify(3). Elsewhere it does nothing."""

import os
import socket
import sys
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress

from gaitd.daemon.source import STATUS_EVERY_S
from gaitd.events import Status

_OVERDUE_S = 3 * STATUS_EVERY_S


class Watchdog:
    """Recognition publishes each source's status, so a status that is overdue means that it is stuck."""

    def __init__(self) -> None:
        self._first_seen_s: dict[int, float] = {}  # of each source's current status, by its `seq`

    def report(self, statuses: Sequence[Status], now_s: float, remark: str = "") -> None:
        running = [status.seq for status in statuses if status.state != "ended"]
        self._first_seen_s = {seq: self._first_seen_s.get(seq, now_s) for seq in running}
        if any(now_s - seen_s > _OVERDUE_S for seen_s in self._first_seen_s.values()):
            notify("STATUS=Recognition is stuck")
            return
        counts = Counter(status.state for status in statuses)
        notify("WATCHDOG=1", f"STATUS=Sources: {', '.join(f'{n} {state}' for state, n in counts.items())}{remark}")


def notify(*assignments: str) -> None:
    """Never waits and never fails: a missed message is for systemd's own timeouts to judge."""
    address = os.environ.get("NOTIFY_SOCKET", "")
    if sys.platform == "linux" and address.startswith(("/", "@")):
        with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
            manager.setblocking(False)
            manager.sendto("\n".join(assignments).encode(), "\0" + address[1:] if address[0] == "@" else address)
