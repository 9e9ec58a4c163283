"""Someone who follows a page: types its commands into bash in order, in a home folder of their own."""

import os
import re
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

from tests.docs.ledger import needs_a_test
from tests.support.commands import PATIENCE_S, free_port
from tests.support.system import eventually, program

_LONGEST_COMMAND_S = 280
_ADDRESS = re.compile(
    r"""\b(?!127\.0\.0\.1\b)\d+(\.\d+){3}\b  # another host, or every interface
      | ://(?!127\.0\.0\.1:)\S+
      | :(5556|5557|1883|8883|8000|8080)\b   # a documented port, where something of the user's may be listening
      | \b[\w-]+\.local\b | /dev/(?!null|std)\S+ | (?<![\w.-])/(etc|opt|run|usr|var)/\S* | \bsudo\b""",
    re.VERBOSE,
)


def outside_address(text):
    """The first thing in a command or a configuration that would reach beyond the test, comments aside."""
    found = _ADDRESS.search(re.sub(r"(^|\s)#.*", "", text))
    return found and found[0]


class Job:
    """A command in a terminal of its own."""

    def __init__(self, label, script, cwd, env, log, typed=""):
        self.label, self._log = label, log
        with log.open("wb") as output:
            self.process = subprocess.Popen(
                [program("bash"), "-e", "-o", "pipefail", "-c", script],
                cwd=cwd,
                env=env,
                stdin=subprocess.PIPE,
                stdout=output,
                stderr=output,
                start_new_session=True,
            )
        with suppress(BrokenPipeError), self.process.stdin as keyboard:
            keyboard.write(typed.encode())

    @property
    def said(self):
        return self._log.read_text(encoding="utf-8", errors="replace")

    def wait_for(self, pattern):
        def look():
            has_ended, found = self.process.poll() is not None, re.search(pattern, self.said, re.MULTILINE)
            assert found or not has_ended
            return found

        try:
            return eventually(look)
        except AssertionError:
            raise AssertionError(f"{self.label} never printed {pattern!r}, but:\n{self.said}") from None

    def finish(self, statuses=(0,), patience_s=_LONGEST_COMMAND_S):
        with suppress(subprocess.TimeoutExpired):
            self.process.wait(patience_s)
        status, said = self.process.returncode, self.said
        assert status in statuses, f"{self.label} has the exit status {status}:\n{said}"
        assert "Traceback" not in said, f"{self.label} crashed:\n{said}"
        return said

    def interrupt(self):
        """Ctrl-C, which must end it cleanly."""
        self.signal(signal.SIGINT)
        return self.finish(patience_s=PATIENCE_S)

    def signal(self, number):
        if self.process.poll() is None:
            os.killpg(self.process.pid, number)


class Reader:
    """`swaps` maps an address in the page to its stand-in's. It is all that is changed in a command or a block."""

    def __init__(self, page, headings, folder):
        missing = set(headings) - set(page.headings)
        assert not missing, f"{page.name} has no heading {missing}; mend this test's @follows"
        self.page, self.home, self.bin, self._logs = page, folder / "home", folder / "bin", folder / "terminals"
        for made in (self.home, self.bin, self._logs):
            made.mkdir()
        self._examples = [each for each in page.examples if not headings or each.heading in headings]
        self._ahead = list(filter(needs_a_test, self._examples))
        self._jobs, self._cwd = [], self.home
        self.endpoint = f"tcp://127.0.0.1:{free_port()}"
        self.swaps = {"tcp://127.0.0.1:5556": self.endpoint, " --console": " --console --listen 127.0.0.1:0"}
        own = ("GAITD_", "XDG_", "PULSE_", "BASH_ENV", "MAKE", "MFLAGS")
        self.env = {key: value for key, value in os.environ.items() if not key.startswith(own)}
        self.env["HOME"] = str(self.home)
        # Or matplotlib would list the fonts again for every reader.
        self.env["XDG_CACHE_HOME"] = os.environ.get("XDG_CACHE_HOME") or str(Path.home() / ".cache")
        self.env["PATH"] = os.pathsep.join([str(self.bin), str(Path(sys.executable).parent), os.environ["PATH"]])
        self.env["PYTHONUNBUFFERED"] = "1"  # as on a terminal

    def run(self, start, *, typed="", statuses=(0,)):
        """Runs the page's next command, which begins with `start`, and returns what it printed."""
        example, state = self._next(start), self._logs / "state"
        assert example.is_command, f"{example} is not in a shell block; label its fence `sh`"
        keep_state = f'{{ printf "%s\\0" "$PWD"; env -0; }} > "{state}"'
        script = f"{self.swapped(example.text)}\nstatus=$?; {keep_state}; exit $status"
        state.unlink(missing_ok=True)
        said = self._spawn(example, script, typed).finish(statuses)
        if state.exists():  # `cd` and `export` last
            self._cwd, *variables = state.read_text().split("\0")[:-1]
            self.env = dict(variable.split("=", 1) for variable in variables)
        return said

    def start(self, start, until=None):
        """The same for a command that keeps running. Returns once it has printed `until`."""
        example = self._next(start)
        return self.start_own(example.text, until, example)

    def run_own(self, command):
        """A command of the test's, to set the scene or to look at the result."""
        return self.start_own(command).finish()

    def start_own(self, command, until=None, label=None):
        job = self._spawn(label or f"`{command}`", self.swapped(command))
        if until:
            job.wait_for(until)
        return job

    def inline(self, start):
        """The text of a code span in the page's prose."""
        spans = [span.text for span in self.page.spans if span.text.startswith(start)]
        assert spans, f"{self.page.name} no longer says `{start}`; mend the page or this test"
        return spans[0]

    def take(self, start=""):
        """The next example's text, which the test must then put to use."""
        return self._next(start).text

    def blocks(self, language):
        """Of a language that is checked everywhere, so they need not all be used."""
        return [example.text for example in self._examples if example.language == language]

    def write(self, name, text):
        (self.home / name).parent.mkdir(parents=True, exist_ok=True)
        (self.home / name).write_text(self.swapped(text), encoding="utf-8")
        return self.home / name

    def read(self, name):
        return (self.home / name).read_text(encoding="utf-8")

    def configure(self, text):
        """Saves gaitd.toml. The default endpoint is spelt out first, so that it is swapped too."""
        default = "" if "[publish]" in text else '\n[publish]\nendpoint = "tcp://127.0.0.1:5556"\n'
        self.write("gaitd.toml", text + default)

    def swapped(self, text):
        for documented, stand_in in self.swaps.items():
            text = text.replace(documented, stand_in)
        address = outside_address(text)
        assert not address, f"{self.page.name}: {address} is outside the test; give it a stand-in in `reader.swaps`"
        return text

    def check_done(self):
        assert not self._ahead, (
            f"{self._ahead[0]} was not run. Add a step for it to this test; "
            "or, if CI cannot run it, list it in tests/docs/not_run.py"
        )

    def close(self):
        for job in self._jobs:
            job.signal(signal.SIGTERM)
        for job in self._jobs:
            with suppress(subprocess.TimeoutExpired):
                job.process.wait(10)
            job.signal(signal.SIGKILL)
            job.process.wait()

    def _next(self, start):
        assert self._ahead, f"{self.page.name} no longer shows `{start}` here; mend the page or this test"
        assert self._ahead[0].text.startswith(start), (
            f"{self._ahead[0]} comes next, but this test expects `{start}`. Give the test the page's steps in order; "
            "or, if CI cannot run this one, list it in tests/docs/not_run.py"
        )
        return self._ahead.pop(0)

    def _spawn(self, label, script, typed=""):
        self._jobs.append(Job(label, script, self._cwd, self.env, self._logs / f"{len(self._jobs)}.log", typed))
        return self._jobs[-1]
