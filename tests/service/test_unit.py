"""The unit by systemd's own tools, and the daemon under as much of it as can be had without booting systemd."""

import os
import re
import shutil
import signal
import socket
import subprocess
import tempfile
from contextlib import closing, suppress
from pathlib import Path

import pytest

from gaitd.boards.calibration import Calibration, Calibrations
from gaitd.daemon.control import reload_daemons
from gaitd.drivers.serial.ports import PICO_USB_IDS
from gaitd.setup.starter import toml_lines
from hil.pulse import VirtualCard
from tests.support.commands import GAITD, PATIENCE_S, gaitd, write_config
from tests.support.mosquitto import Broker, Listener
from tests.support.shared import ROOT
from tests.support.system import program
from tests.support.walkers import save, still, walk

UNIT = (ROOT / "packaging/gaitd.service").read_text()
SERVICE_UID = 54321


def setting(key):
    return re.findall(rf"^{key}=(.*)$", UNIT, re.MULTILINE)


def analyze(*words):
    return subprocess.run([program("systemd-analyze"), *map(str, words)], capture_output=True, text=True)


def allowed_calls():
    groups = {
        block.split()[0]: re.findall(r"^ +([@\w-]+)$", block, re.M)
        for block in analyze("syscall-filter").stdout.strip().split("\n\n")
    }

    def calls(names):
        return set().union(*(calls(groups[name]) if name[0] == "@" else {name} for name in names))

    allowed, denied = setting("SystemCallFilter")
    return calls(["@default", *allowed.split()]) - calls(denied.removeprefix("~").split())


def test_systemd_accepts_the_unit_and_finds_it_well_confined(tmp_path):
    unit = tmp_path / "gaitd.service"
    unit.write_text(gaitd("service", "unit").stdout.replace("/usr/local/bin/gaitd", " ".join(GAITD)))
    verdict = analyze("verify", "--man=no", unit)
    assert (verdict.returncode, [line for line in verdict.stderr.splitlines() if "gaitd" in line]) == (0, [])
    verdict = analyze("security", "--offline=true", "--threshold=20", unit)  # 2.0 out of 10
    assert verdict.returncode == 0, verdict.stdout


def test_the_user_and_the_rule_match_the_unit_and_the_driver(tmp_path):
    (tmp_path / "etc").mkdir()
    make_users = [program("systemd-sysusers"), "--dry-run", f"--root={tmp_path}", ROOT / "packaging/gaitd.sysusers"]
    made = subprocess.run(make_users, check=True, capture_output=True, text=True).stderr
    assert f"Creating user '{setting('User')[0]}'" in made
    groups = {*setting("Group"), *setting("SupplementaryGroups")[0].split()}
    assert set(re.findall(r"Creating group '(\w+)'", made)) == groups
    rule = (ROOT / "packaging/70-gaitd.rules").read_text()
    for action in ("ID_MM_DEVICE_IGNORE", "SYMLINK"):
        matches = re.findall(rf'ATTRS{{idVendor}}=="(\w+)", ATTRS{{idProduct}}=="([\w|]+)".*{action}', rule)
        ids = {(int(vendor, 16), int(product, 16)) for vendor, products in matches for product in products.split("|")}
        assert ids == PICO_USB_IDS
    assert re.search(r'GROUP="(\w+)"', rule)[1] in groups


@pytest.fixture
def machine():
    """The service's folders. pytest's own are closed to other users."""
    if os.name != "posix" or os.geteuid() != 0:
        pytest.skip("needs root, to play both root and the service's user")
    with tempfile.TemporaryDirectory() as name:
        (folder := Path(name)).chmod(0o755)
        for part in ("store", "run"):
            (folder / part).mkdir(0o700)
            os.chown(folder / part, SERVICE_UID, SERVICE_UID)
        yield folder


def test_what_root_makes_in_the_store_becomes_the_owners_but_links_are_left(machine):
    store = machine / "store"
    gaitd("people", "--store", store)
    Calibrations(store).set("board", Calibration())
    reload_daemons(store)
    assert {path.name: path.stat().st_uid for path in store.iterdir()} == {
        "gaitd.sqlite": SERVICE_UID,
        "calibrations.json": SERVICE_UID,
    }
    (roots := machine / "root's").touch()
    for link in (Path.symlink_to, Path.hardlink_to):
        (store / "calibrations.json").unlink()
        link(store / "calibrations.json", roots)
        reload_daemons(store)
        assert roots.stat().st_uid == 0


def test_the_daemon_works_as_the_service_user_within_the_filter(machine, tmp_path):
    store, trace, journal = machine / "store", tmp_path / "trace", tmp_path / "journal"
    path = save(machine / "walk.csv", still(1), walk(1, 12), still(3))
    (store / "daemons").mkdir()
    (store / "daemons/killed").write_text(str(machine / "run/gaitd-old/control"))
    gaitd("enroll", "walker_a", path, "--sensor", "knee", "--store", store)
    with (
        VirtualCard() as card,
        Broker(tmp_path) as broker,
        closing(Listener(broker)) as listener,
        socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager,
        journal.open("wb") as stream,
    ):
        manager.bind(str(machine / "notify"))
        (machine / "notify").chmod(0o777)
        manager.settimeout(PATIENCE_S)
        shutil.copy(Path(card.env["HOME"]) / ".asoundrc", store)
        Path(card.env["HOME"]).chmod(0o755)
        write_config(
            {"name": "leg", "sensor": "knee", "driver": "file", "path": path, "loop": True, "speed": 8},
            {"name": "hall", "sensor": "sonar", "driver": "audio", "device": card.device},
            {"name": "port", "sensor": "knee", "driver": "serial", "port": machine / "tty"},
            extra="\n".join(["[mqtt]", *toml_lines(broker.table(name="home"))]),
        )
        env = os.environ | {
            "GAITD_STORE": str(store),
            "HOME": str(store),
            "PULSE_SERVER": card.env["PULSE_SERVER"],
            "RUNTIME_DIRECTORY": str(machine / "run"),
            "NOTIFY_SOCKET": manager.getsockname(),
            "JOURNAL_STREAM": f"{journal.stat().st_dev}:{journal.stat().st_ino}",
        }
        command = [program("strace"), "--follow-forks", "--seccomp-bpf", "--output", trace]
        # Only what the unit would refuse is traced, and each socket's family.
        command += ["--trace=!" + ",".join(f"?{call}" for call in allowed_calls() - {"socket", "execve"})]
        command += [program("setpriv"), f"--reuid={SERVICE_UID}", f"--regid={SERVICE_UID}", "--clear-groups"]
        # It may read anything, as Python may be installed in root's home. It writes as an ordinary user.
        command += ["--inh-caps=+dac_read_search", "--ambient-caps=+dac_read_search", "--no-new-privs", *GAITD, "run"]
        with subprocess.Popen(command, env=env, stderr=stream, start_new_session=True) as tracer:
            try:
                assert manager.recv(999) == b"READY=1"
                listener.wait_for("gaitd/home/source/leg/walk", person="walker_a")
                listener.wait_for("gaitd/home/source/hall/health", status="streaming")
                while manager.recv(999) != b"WATCHDOG=1\nSTATUS=Sources: 2 streaming, 1 disconnected":
                    pass
                [pointer] = (store / "daemons").iterdir()
                assert Path(pointer.read_text()).is_relative_to(machine / "run")
                assert "walker_a" in gaitd("status", "--store", store).stdout
                os.kill(int(Path(f"/proc/{tracer.pid}/task/{tracer.pid}/children").read_text()), signal.SIGTERM)
                while manager.recv(999) != b"STOPPING=1":
                    pass
                assert tracer.wait(PATIENCE_S) == 0
            finally:
                with suppress(ProcessLookupError):
                    os.killpg(tracer.pid, signal.SIGKILL)

    calls = trace.read_text().split('"run"]')[-1]  # from the daemon's own start
    assert '"-P"' in calls  # the sound-capture process was followed
    assert set(re.findall(r"^\d+ +(\w+)\(", calls, re.M)) == {"socket", "execve"}
    assert set(re.findall(r"socket\((\w+)", calls)) <= set(setting("RestrictAddressFamilies")[0].split())
    lines = journal.read_text().splitlines()
    assert all(re.match(r"<[46]>(?!gaitd:)", line) for line in lines)
    assert any(line.startswith("<4>port: ") for line in lines)
    assert "walker_a" not in journal.read_text()
