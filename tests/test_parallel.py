"""Each case runs in a process of its own, since one that has threads is not forked."""

import os
import subprocess
import sys
import time
from pathlib import Path

import pytest

pytestmark = pytest.mark.skipif(
    sys.platform != "linux" or len(os.sched_getaffinity(0)) < 2, reason="needs Linux and two cores"
)
HEAD = """
import logging, os, signal, sys, threading, time
from gaitd.errors import GaitdError
from gaitd.parallel import in_parallel, use_every_core
logging.basicConfig(stream=sys.stdout, format="%(message)s")
"""


def printed(script):
    return subprocess.check_output([sys.executable, "-uc", HEAD + script], text=True, timeout=60).splitlines()


def test_results_and_messages_keep_their_order_however_long_each_takes():
    script = """
use_every_core()
def work(number):
    time.sleep(0.05 * (number % 7 == 0))
    logging.getLogger("gaitd.any").warning("about %r", number)
    return number**2, os.getpid()
workers = set()
for square, pid in in_parallel(work, range(60)):
    print(square)
    workers.add(pid)
print(len(workers - {os.getpid()}) > 1)
"""
    assert printed(script) == [*(line for n in range(60) for line in (f"about {n}", str(n**2))), "True"]


def test_an_error_comes_in_its_turn_and_leaves_no_worker():
    script = """
use_every_core()
try:
    for result in in_parallel(lambda number: 6 // (2 - number), range(9)):
        print(result)
except ZeroDivisionError:
    print(repr(open(f"/proc/self/task/{os.getpid()}/children").read()))
"""
    assert printed(script) == ["3", "6", "''"]


def test_a_worker_that_is_killed_is_an_error_in_words():
    script = """
use_every_core()
try:
    list(in_parallel(lambda number: number == 3 and os.kill(os.getpid(), signal.SIGKILL), range(9)))
except GaitdError as error:
    print(error)
"""
    assert "a worker process was stopped" in printed(script)[0]


@pytest.mark.parametrize(
    "before", ["", "use_every_core(); threading.Thread(target=time.sleep, args=(60,), daemon=True).start()"]
)
def test_a_program_that_has_not_asked_or_has_threads_is_not_forked(before):
    assert printed(f"{before}\nprint(set(in_parallel(lambda _: os.getpid(), range(9))) == {{os.getpid()}})") == ["True"]


def test_workers_end_when_the_command_is_killed():
    script = (
        "use_every_core()\nfor pid in in_parallel(lambda _: time.sleep(0.05) or os.getpid(), range(9999)): print(pid)"
    )
    with subprocess.Popen([sys.executable, "-uc", HEAD + script], stdout=subprocess.PIPE) as command:
        workers = {int(command.stdout.readline()) for _ in range(10)}
        command.kill()
        command.stdout.read()  # which ends once no worker holds the pipe
    time.sleep(0.2)
    states = [Path(f"/proc/{pid}/stat") for pid in workers]
    assert [path for path in states if path.exists() and path.read_text().split()[2] != "Z"] == []


def test_an_interrupt_in_the_moment_of_forking_is_not_lost():
    script = """
use_every_core()
os.register_at_fork(after_in_parent=lambda: signal.raise_signal(signal.SIGINT))
signal.signal(signal.SIGINT, signal.default_int_handler)
try:
    list(in_parallel(abs, range(9)))
except KeyboardInterrupt:
    print(repr(open(f"/proc/self/task/{os.getpid()}/children").read()))
"""
    assert printed(script) == ["''"]
