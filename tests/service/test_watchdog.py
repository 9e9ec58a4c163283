import socket
import sys
import uuid
from types import SimpleNamespace

import pytest

from gaitd.daemon.systemd import Watchdog, notify

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="systemd is Linux's")


@pytest.fixture
def manager(monkeypatch):
    name = uuid.uuid4().hex
    monkeypatch.setenv("NOTIFY_SOCKET", f"@{name}")
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
        manager.bind(f"\0{name}")
        manager.setblocking(False)
        yield manager


def test_it_is_not_fed_while_a_running_source_has_no_new_status(manager):
    watchdog, fed = Watchdog(), []
    for now_s, seq in [(0, 2), (10, 2), (20, 3), (40, 3), (50, 4)]:
        watchdog.report([SimpleNamespace(seq=1, state="ended"), SimpleNamespace(seq=seq, state="streaming")], now_s)
        fed.append(b"WATCHDOG=1" in manager.recv(999))
    assert fed == [True, True, True, False, True]


def test_a_manager_that_does_not_read_holds_nothing_up(manager):
    for _ in range(2000):
        notify("WATCHDOG=1")
    assert manager.recv(999) == b"WATCHDOG=1"
