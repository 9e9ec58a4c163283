"""The address, the token file, and the commands that take them."""

import re
import signal
import socket
import stat
import subprocess
import sys
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest

from gaitd.console import listener
from gaitd.console.listener import open_listener
from gaitd.errors import GaitdError
from tests.support.commands import GAITD, PATIENCE_S, free_port, gaitd, running_daemon, write_config
from tests.support.console import request, trusting, unplugged_source

TOKEN = "0123456789abcdef+/="


@contextmanager
def taken_address():
    with socket.create_server(("127.0.0.1", 0)) as server:
        yield f"127.0.0.1:{server.getsockname()[1]}"


@pytest.mark.parametrize("listen", ["", "5557", ":5557", "127.0.0.1", "127.0.0.1:65536", "http://127.0.0.1:1", "::1:5"])
def test_a_bad_address_gets_an_example(listen):
    with pytest.raises(GaitdError, match="give HOST:PORT, such as"), open_listener(listen):
        pass


@pytest.mark.parametrize("host", ["localhost", "[::1]"])
def test_each_run_has_its_own_port_and_token(host):
    with open_listener(f"{host}:0") as one, open_listener(f"{host}:0") as other:
        assert one.link == f"http://{host}:{one.socket.getsockname()[1]}/?token={one.token}"
        assert one.is_loopback
        assert one.token != other.token


def test_a_port_in_use_is_told_before_anything_else_is_read():
    with taken_address() as address:
        for command in ("run", "demo"):  # and there is no configuration
            done = gaitd(command, "--listen", address, status=2)
            assert re.search(f"cannot listen on {address}: .*another port", done.stderr)
            assert not done.stdout


def test_only_the_demo_moves_from_the_default_port(monkeypatch):
    with taken_address() as address:
        monkeypatch.setattr(listener, "DEFAULT_ADDRESS", address)
        with open_listener(None, or_any_port=True) as moved:
            assert address not in moved.address
        with pytest.raises(GaitdError, match="cannot listen"), open_listener(None):
            pass


@pytest.mark.parametrize("encoding", ["ascii", "utf-8-sig", "utf-16"])
def test_a_token_file_is_read_as_people_save_it(tmp_path, encoding):
    (path := tmp_path / "token").touch(0o640)
    path.write_bytes(f" {TOKEN}\r\n\r\n".encode(encoding))
    with open_listener("127.0.0.1:0", path) as opened:
        assert opened.token == TOKEN
        assert opened.link.endswith("?token=0123456789abcdef%2B%2F%3D")


@pytest.mark.parametrize(
    ("text", "mode", "cure"),
    [
        ("", 0o600, "delete it"),
        ("short", 0o600, "16 to 200"),
        (f"{TOKEN}\n{TOKEN}", 0o600, "one line"),
        (TOKEN, 0o644, "chmod"),
    ],
)
def test_a_weak_or_exposed_token_is_refused(tmp_path, text, mode, cure):
    (path := tmp_path / "token").write_text(text)
    path.chmod(mode)
    with pytest.raises(GaitdError, match=cure), open_listener("127.0.0.1:0", path):
        pass
    with pytest.raises(GaitdError, match="is not a file"), open_listener("127.0.0.1:0", tmp_path):
        pass


def test_run_keeps_its_token_out_of_the_log_and_leaves_quietly_with_browsers_attached(tmp_path):
    write_config(unplugged_source(tmp_path))
    path = tmp_path / "new" / "token"
    command = [*GAITD, "run", "--listen", "127.0.0.1:0", "--token-file", path]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        try:
            line = next(line for line in process.stderr if "the console is at" in line)
            port, token = int(re.search(r":(\d+)/", line)[1]), path.read_text().strip()
            assert stat.S_IMODE(path.stat().st_mode) == 0o600
            with socket.create_connection(("127.0.0.1", port)) as unfinished:
                head = f"POST /api/forget HTTP/1.1\r\nHost: localhost\r\nAuthorization: Bearer {token}\r\n"
                unfinished.sendall(f"{head}Content-Type: application/json\r\nContent-Length: 9\r\n\r\n{{".encode())
                assert request(port, f"/?token={token}", None, {"Via": "proxy"}).status == 200
                process.send_signal(signal.SIGTERM)
                assert process.wait(PATIENCE_S) == 0
            log = line + process.stderr.read()
        finally:
            process.kill()
    assert token not in log
    assert "Traceback" not in log


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_without_the_options_only_the_events_have_a_port(tmp_path):
    with running_daemon(unplugged_source(tmp_path)) as daemon:
        folder, opened = Path(f"/proc/{daemon.process.pid}"), set()
        for descriptor in (folder / "fd").iterdir():
            with suppress(FileNotFoundError):
                opened.add(descriptor.readlink().name)
        rows = [line.split() for table in folder.glob("net/tcp*") for line in table.read_text().splitlines()]
    ports = [int(row[1][-4:], 16) for row in rows if row[3] == "0A" and f"socket:[{row[9]}]" in opened]
    assert ports == [int(daemon.endpoint.rpartition(":")[2])]


def test_the_link_outlives_a_restart_and_can_be_encrypted(tmp_path):
    command, links = [*GAITD, "run", "--https", "--listen", f"127.0.0.1:{(port := free_port())}"], []
    write_config()
    for _ in range(2):
        with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
            try:
                links.append(next(line for line in process.stderr if "the console is at" in line).split()[-1])
                path = links[0].removeprefix(f"https://127.0.0.1:{port}")
                answer = request(port, path, None, {"Via": "elsewhere"}, tls=trusting(tmp_path / "store"))
                assert (answer.status, "Secure" in answer.headers["Set-Cookie"]) == (200, True)
            finally:
                process.terminate()
    assert links[0] == links[1]
