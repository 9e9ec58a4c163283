import logging
import os
import subprocess
import sys

import pytest

from gaitd.cli.logs import CalmHandler
from tests.support.commands import GAITD
from tests.support.shared import ROOT
from tests.support.system import eventually

CHATTER = """
import logging, threading
from gaitd.cli.logs import start_logging
start_logging()
for number in range(1000):
    logging.warning("%s: %s", "leg", number)
logging.warning("%s: %s", "hall", "one\\n<0>two \\x1b[31m")
thread = threading.Thread(target=lambda: 1 / 0)
thread.start(), thread.join()
raise ValueError("last")
"""


def logged(command, path, is_journal=True):
    with path.open("wb") as stream:
        stat = os.fstat(stream.fileno())
        env = os.environ | {"JOURNAL_STREAM": f"{stat.st_dev}:{stat.st_ino + (not is_journal)}"}
        status = subprocess.run(command, stderr=stream, env=env).returncode
    return status, path.read_text().splitlines()


def test_the_journal_gets_one_line_for_each_record_and_no_flood(tmp_path):
    _, lines = logged([sys.executable, "-c", CHATTER], tmp_path / "log")
    assert lines[:9] == [f"<4>leg: {number}" for number in range(9)]
    hushed, other, thread, crash, last = lines[9:]
    assert hushed.startswith("<4>leg: 9 (this keeps changing")
    assert other == r"<4>hall: one | <0>two \x1b[31m"
    assert thread.startswith("<3>a thread failed | Traceback")
    assert (crash[:3], crash[-16:]) == ("<2>", "ValueError: last")
    assert last == "<4>leg: 999 (the last of 990 held back)"


@pytest.mark.parametrize(("is_journal", "start"), [(True, "<3>cannot read"), (False, "gaitd: cannot read")])
def test_a_bad_configuration_ends_with_the_status_that_the_unit_does_not_restart(tmp_path, is_journal, start):
    status, [line] = logged([*GAITD, "run"], tmp_path / "log", is_journal)
    assert line.startswith(start)
    assert f"\nRestartPreventExitStatus={status}\n" in (ROOT / "packaging/gaitd.service").read_text()


def test_the_last_state_of_a_flapping_device_is_told_in_the_end(tmp_path):
    handler, log = CalmHandler(burst=2, period_s=0.3), tmp_path / "log"
    with log.open("w") as stream:
        handler.setStream(stream)
        for state in ["lost", "streaming"] * 5 + ["gone for good"]:
            handler.handle(logging.makeLogRecord({"msg": "%s: %s", "args": ("leg", state)}))
        eventually(lambda: "gone for good" in log.read_text())
        handler.close()
