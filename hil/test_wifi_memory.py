"""Whether a Wi-Fi node fits a Pico W. The emulated Pico has no TLS, so that part is measured on Unix MicroPython."""

import json
import os
import re
import socket
import subprocess
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from gaitd.boards.micropython import Prompt
from gaitd.certificate import ensure_certificate
from gaitd.config.reader import load_config
from gaitframe import Status
from hil.pico.harness import HERE, UNIQUE_ID, EmulatedPico, Listener
from hil.wifi.harness import NETWORK, PASSWORD, micropython
from tests.support.commands import PATIENCE_S, gaitd
from tests.support.shared import ROOT

TLS_BYTES = 32 * 1024
HEAP_BYTES = 166 * 1024  # the fixed heap of a Pico W's first MicroPython; it has since grown by about 30 KiB


def test_real_tls_takes_no_more_than_its_stand_in(tmp_path):
    certificate, folder = ensure_certificate(tmp_path), ROOT / "hil/wifi"
    (tmp_path / "pinned.der").write_bytes(certificate.der)
    subprocess.run(["gcc", "-shared", "-fPIC", "-O2", folder / "heap_peak.c", "-o", tmp_path / "peak.so"], check=True)

    def serve():
        with certificate.server_context().wrap_socket(server.accept()[0], server_side=True) as connection:
            return connection.recv(100)

    with socket.create_server(("127.0.0.1", 0)) as server, ThreadPoolExecutor() as pool:
        server.settimeout(PATIENCE_S)
        heard = pool.submit(serve)
        words = [folder / "handshake.py", ROOT / "firmware/knee", tmp_path / "pinned.der", str(server.getsockname()[1])]
        env = os.environ | {"LD_PRELOAD": str(tmp_path / "peak.so")}
        peak_bytes = int(subprocess.check_output([micropython(), *words], env=env, timeout=PATIENCE_S))
    print(f"\nTLS takes {peak_bytes} bytes at most")
    assert heard.result() == b"hello"
    assert 16_384 + 4_096 < peak_bytes <= TLS_BYTES


@pytest.mark.timeout(900)
@pytest.mark.emulated("knee", "stands in for the radio")
def test_a_node_is_paired_and_reconnects_within_a_pico_ws_heap(knee_flash, tmp_path):
    # A heap spends 2 bits on each block of 16 bytes, and a third for finalisers.
    shrink = f"import gc\nballast = bytearray(gc.mem_free() + gc.mem_alloc() - {HEAP_BYTES * 128 // 131})\n"
    with EmulatedPico(knee_flash, tmp_path, sensor={"name": "lsm6ds3"}) as pico:
        pico.hurry()
        with Prompt(pico.port) as prompt:
            for path in (HERE / "pico_w").glob("*.py"):
                prompt.write(path.name, path.read_bytes())
            prompt.write("pico_w.py", f"TLS_BYTES = {TLS_BYTES}".encode())
            prompt.write("boot.py", shrink.encode())
        options = ["--port", pico.port, "--sensor", "auto", "--wifi", NETWORK, "--daemon", "127.0.0.1:5599"]
        done = gaitd("flash", "knee", *options, typed=PASSWORD + "\n")
        assert "lsm6ds3, 3 axes at 104 Hz over Wi-Fi" in done.stdout

        with Prompt(pico.port) as prompt:
            secrets = json.loads(prompt.read("wifi.json"))
        settings = load_config(None).source("knee").settings
        assert (settings.node, settings.listen) == (UNIQUE_ID, "127.0.0.1:5599")
        assert (secrets["network"], secrets["password"]) == (NETWORK, PASSWORD)
        assert settings.pairing.admits(bytes.fromhex(secrets["credential"]))
        kept = [path for path in Path(os.environ["GAITD_STORE"]).rglob("*") if path.is_file()]
        assert {path.stat().st_mode & 0o777 for path in kept} == {0o600}
        written = done.stdout + done.stderr + "".join(path.read_text() for path in [*kept, tmp_path / "gaitd.toml"])
        assert PASSWORD not in written
        assert secrets["credential"] not in written

        for sensor, rate_hz in (("lsm6ds3", 200), ("adxl330", 100)):
            wanted = {"link": "wifi", "sensor": sensor, "rate_hz": rate_hz, "pause_when_still": False}
            states, free_bytes, dropped = three_connections(pico, wanted)
            print(f"\n{sensor} at {rate_hz} Hz: {free_bytes} bytes free beside TLS")
            assert states == [b"joining", b"connected", b"no daemon", b"connected", b"no daemon", b"connected"]
            assert dropped == 0


def three_connections(pico, settings):
    def states():
        return re.findall(rb"wifi: ([a-z ]+)\r", node.heard)[:6]

    with Prompt(pico.port) as prompt:
        prompt.write("knee.json", json.dumps(settings).encode())
        prompt.resume()
        node = Listener(prompt.transport.serial)
        node.until(lambda: len(states()) == 6 or b"memory" in node.heard or b"Error" in node.heard)
    free_bytes = min(map(int, re.findall(rb"(\d+) bytes free", node.heard)), default=0)
    return states(), free_bytes, max((status.dropped for status in node.of(Status)), default=None)
